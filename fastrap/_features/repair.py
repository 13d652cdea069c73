"""Repair, and common causes of failure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._models.base import DOWNTIME_CAUSES, EACH, WHEN_DOWN
from .._parts.table import Table
from .._problem.build import Reading
from .._problem.repair import is_filled
from .._problem.spec import RELIABILITY, Spec
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System

_POLICIES = {
    EACH: "each part as it fails (each)",
    WHEN_DOWN: "only once the subsystem is down (when_down)",
    "both": "each in some subsystems, and when_down in others",
    None: "none",
}
_REPAIR = {
    None: "No part is repaired.",
    EACH: "Each failed part is repaired as soon as a crew is free.",
    WHEN_DOWN: "Nothing is repaired until its subsystem is down. All its parts are then restored.",
    "both": "Some subsystems repair each part as it fails, and others only once they are down.",
}


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    is_series = spec.structure is None or spec.structure.is_series
    if spec.repair_policy and not is_series and spec.is_probability(RELIABILITY):
        yield (
            "The reliability counts a subsystem as lost from its first outage on, even if it is "
            "repaired while another branch works. It is therefore only a lower bound."
        )
        if spec.probability == RELIABILITY and spec.repair_policy == EACH:
            yield "The design is chosen by that bound. The availability is the better guide."


def defaults(spec: Spec, table: Table) -> Iterator[str]:
    if spec.model is not None:
        return
    if is_filled(table, "common_fraction", "common_rate"):
        yield "A common cause fails all the parts of one subsystem, and never those of another."
    else:
        yield "No common cause fails several parts at once."
    if is_filled(table, "availability", "unavailability"):
        yield "A part's given availability is taken to allow for its repair."
    if spec.repair_policy or not is_filled(table, "availability", "unavailability"):
        yield _REPAIR[spec.repair_policy]
    if spec.repair_policy in (EACH, "both"):
        if is_filled(table, "crews"):
            yield "Subsystems do not share repair crews."
        else:
            yield "Each part has a repair crew of its own."
    if spec.repair_policy:
        yield "A repaired part has constant rates of failure and of repair, and returns as new."


def problem_rows(spec: Spec) -> Iterator[tuple[str, str]]:
    yield "Repair", _POLICIES[spec.repair_policy]


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    """Give each subsystem its policy, and split its unavailability by cause if that has causes."""
    spec, tables = system.spec, system.tables
    if tables.downtime is None:
        return
    groups = {block["block"] for block in fields.get("blocks", ()) if block["kind"] != "leaf"}
    firsts = [columns[0] for columns in spec.columns_of.values()]
    downtime, numbers = tables.downtime.T[design].tolist(), tables.genes_of[design, 1].tolist()
    for entry, column in zip(fields["subsystems"], firsts, strict=True):
        mix, number, causes = tables.mixes.get(column), numbers[column], downtime[column]
        part = spec.subsystems[column].parts[number if mix is None else mix[number].argmax()]
        policy, scale = part.model.repair_policy(part.parameters), entry["unavailability"]
        shares = (
            [cause * scale / (sum(causes) or 1) for cause in causes]
            if "blocks" in fields
            else causes
        )
        has_causes = EACH not in (policy, spec.repair_policy) and entry["subsystem"] not in groups
        entry["downtime"] = dict(zip(DOWNTIME_CAUSES, shares, strict=True)) if has_causes else None
        entry["repair_policy"] = policy


def condition_rows(result: ResultRecord) -> Iterator[tuple[str, str]]:
    if result.repair_policy is None:
        return
    names: dict[str | None, list[str]] = {}
    for scores in result.subsystems or ():
        names.setdefault(scores.get("repair_policy"), []).append(scores["subsystem"])
    usual = max(names, key=lambda policy: len(names[policy]), default=result.repair_policy)
    yield "Repair", _POLICIES[usual]
    for policy, own in names.items():
        others = f" and {len(own) - 10:,} more" if own[10:] else ""
        if policy != usual:
            yield "", f"except {', '.join(own[:10])}{others}: {_POLICIES[policy]}"
