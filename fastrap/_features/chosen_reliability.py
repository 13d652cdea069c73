"""Parts whose reliability r is a decision."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._numbers import reliability_text
from .._parts.columns import SPARE
from .._problem.build import Reading
from .._problem.part_reliability import reliability_of
from .._problem.spec import Spec
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    waiting = (sub for sub in spec.subsystems if spec.ranges and "standby" in sub.strategies)
    if any(part.row in spec.ranges for sub in waiting for part in sub.parts):
        yield "On standby, a part with a chosen reliability r is exponential, with λT = -ln r."
    if spec.has_function_of_r:
        yield "A Python function of r cannot be bounded, so no design can be proved optimal."


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    spec, tables = system.spec, system.tables
    if not spec.ranges:
        return
    for entry, (column, *_) in zip(fields["design"], spec.columns_of.values(), strict=True):
        sub, part = tables.catalogue.parts[tables.part_of[design[column]]]
        is_one_type = sub.role != SPARE and not sub.mixing
        entry["part_reliability"] = reliability_of(spec, sub, part) if is_one_type else None


def design_columns(result: ResultRecord) -> Iterator[tuple[str, dict[str, dict[str, str]]]]:
    if cells := {
        entry["subsystem"]: reliability_text(entry["part_reliability"])
        for entry in result.design or ()
        if entry.get("part_reliability") is not None
    }:
        yield "k", {"Part reliability": cells}
