"""Axes: the columns whose cells may list several values, of which the design chooses one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._numbers import amount_text, tidy
from .._parts.columns import AXES, COLUMNS
from .._results.record import ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    spec, tables = system.spec, system.tables
    if not spec.axes:
        return
    for entry, (column, *_) in zip(fields["design"], spec.columns_of.values(), strict=True):
        _, part = tables.catalogue.parts[tables.part_of[design[column]]]
        for axis, value in zip(spec.axes, part.settings, strict=True):
            entry[axis] = tidy(value) if isinstance(value, float) else value


def design_columns(result: ResultRecord) -> Iterator[tuple[str, dict[str, dict[str, str]]]]:
    for axis in AXES:
        if cells := {
            entry["subsystem"]: value if isinstance(value, str) else amount_text(value)
            for entry in result.design or ()
            if (value := entry.get(axis)) is not None
        }:
            unit = (
                f" ({result.time_unit})"
                if result.time_unit and COLUMNS[axis].unit == "time"
                else ""
            )
            yield "Strategy", {axis.replace("_", " ").capitalize() + unit: cells}
