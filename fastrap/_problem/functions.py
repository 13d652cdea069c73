"""Applies a user's model and the resource formulas to the parts table of one problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._errors import InputError
from .._formulas.formula import Formula
from .._models.option import PART_RELIABILITY, TIME, OptionFunction
from .keys import ProblemKeys
from .part_reliability import single_reliabilities
from .parts import PartReader
from .repair import why_no_reliability
from .spec import Ranges, Subsystem
from .uses import values_at_share, values_by_option


def formulas_for(
    reader: PartReader, subsystems: Sequence[Subsystem], ranges: Ranges
) -> dict[str, OptionFunction]:
    """Give each resource's formula or function the table, and check the names in a formula."""
    formulas, time, reliabilities = {}, reader.keys.mission_time, None
    for name, given in reader.keys.resources.items():
        cells, columns = reader.for_functions, []
        if isinstance(formula := given.function, Formula):
            columns = formula.columns_in(cells, time)
            columns += [PART_RELIABILITY] * ("r" in formula.names)
        if PART_RELIABILITY in columns or (ranges and not isinstance(formula, Formula)):
            place = getattr(formula, "place", given.place)
            reliabilities = reliabilities or _part_reliabilities(reader, subsystems, ranges, place)
            with_r = {**cells.columns, PART_RELIABILITY: reliabilities}
            cells = cells._replace(columns=with_r, ranges=ranges)
        formulas[name] = given.for_problem(cells, time)
        formulas[name].read.update(columns)
    return formulas


def _part_reliabilities(
    reader: PartReader, subsystems: Sequence[Subsystem], ranges: Ranges, place: str
) -> list[float]:
    """Return each row's r: its column ``reliability``, or else its model's R for one part alone."""
    given, keys = reader.for_functions.columns.get("reliability", [None]), reader.keys
    if all(isinstance(cell, int | float) for cell in given):
        return list(given)
    if keys.mission_time is None and reader.availability is not None:
        raise InputError(f"{place}: r needs the key mission_time (--mission-time)")
    if refusal := why_no_reliability(
        [replace(sub, mixing=False) for sub in subsystems], reader.table
    ):
        raise InputError(f"{place}: r is a part's reliability; {refusal.rpartition(';')[0]}")
    if all(part.row in ranges for sub in subsystems for part in sub.parts):
        return [ranges[row][0] for row in sorted(ranges)]
    return single_reliabilities(subsystems, keys.mission_time, keys.switch_model)


def call_on_every_option(
    model: OptionFunction | None,
    formulas: Mapping[str, OptionFunction],
    subsystems: Sequence[Subsystem],
    keys: ProblemKeys,
) -> set[str]:
    """Check every value that the tables will need, and return the columns that were read."""
    functions = [(formula, 0.0) for formula in formulas.values()]
    read = set()
    for function, absent in [(model, (0.0, 1.0)), *functions] if model else functions:
        for subsystem in subsystems:
            values_by_option(function, subsystem, absent)
            values_at_share(function, subsystem, 1.0)
        read |= function.read
    if model and keys.profit is not None and (TIME not in model.read or not keys.mission_time):
        raise InputError(
            f"{keys.place('profit')}: profit integrates the reliability over time, so it needs "
            "the key mission_time and a model that reads option.time"
        )
    return read
