"""Profit, and net value."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._numbers import amount_text, rounded_text
from .._problem.build import Reading
from .._problem.spec import NET_VALUE, PROFIT, RELIABILITY, UPTIME, Spec
from .._report.text import time_text
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    if spec.profit is None:
        return
    if spec.has_levels:
        yield "The system earns its whole revenue while it meets the demand, and otherwise none."
    if spec.profit.damage_cost and any(sub.mixing for sub in spec.subsystems):
        yield "The damage in a mix follows from the mean of its parts' frequencies of failure."


def problem_rows(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.profit is not None:
        terms = dataclasses.asdict(spec.profit).items()
        shown = (
            f"{key} = {own if isinstance(own, str) else amount_text(own)}" for key, own in terms
        )
        yield "Profit", ", ".join(shown)


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    spec, designs = system.spec, design.astype("u4")[None]
    if spec.profit is not None:
        uptime = system.measure(UPTIME)
        fields[UPTIME] = uptime.table.scale * uptime.means(designs)[0].item()
        fields[PROFIT] = system.objective(PROFIT).scores(designs)[1].item()
    if spec.reliability_value is not None and RELIABILITY in fields:
        worth = spec.reliability_value * fields[RELIABILITY]
        fields[NET_VALUE] = worth - fields["resources"][spec.life_cost]


def score_rows(result: ResultRecord) -> Iterator[tuple[str, str]]:
    if result.profit is not None:
        yield "Profit", rounded_text(result.profit)
        yield "Uptime", time_text(result.uptime or 0, result.time_unit)
    if result.net_value is not None:
        yield "Net value", rounded_text(result.net_value)
