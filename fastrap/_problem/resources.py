"""Decides which columns are resources, derives others from them, and warns of those ignored."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal

from .._errors import InputError, suggestion, warn_of_input
from .._io import checks
from .._io.cells import number_in
from .._io.names import normalised
from .._models.option import OptionFunction
from .._parts.columns import COMMON_COLUMNS
from .._parts.headers import RESOURCE_UNITS, columns_for
from .._parts.table import Table
from .keys import KEYS, ProblemKeys
from .other_columns import is_totalled
from .repair import has_availability
from .spec import (
    AVAILABILITY,
    INSTALLATION,
    LIFE_COST,
    MTTF,
    NET_VALUE,
    PROFIT,
    PURCHASE,
    RELIABILITY,
    REPAIR_LOAD,
    Resource,
    minimum_key,
)

_COMMON = [column.name for column in COMMON_COLUMNS]
_WITH_UNIT = re.compile(rf"(?i)({RESOURCE_UNITS}) ?(\d.*)|(.*\d) ?({RESOURCE_UNITS})")
_FREQUENCY = "repair_frequency"
# What each repair adds to a derived resource.
_PER_REPAIR = {LIFE_COST: "repair_cost", REPAIR_LOAD: "repair_time"}
_NEEDS = {
    PROFIT: "the table profit, with a revenue_rate (--profit revenue_rate=2)",
    NET_VALUE: "the key reliability_value (--reliability-value)",
}


def read_resources(
    table: Table,
    keys: ProblemKeys,
    formulas: Mapping[str, OptionFunction],
    read: Collection[str],
    set_aside: list[str],
) -> dict[str, Resource]:
    """Collect the resources, each by the name that the limits or the objective give it.

    Args:
        formulas: By normalised name. Each takes the place of a column of that name.
        read: The columns that functions read, which are resources only if a key names them.
        set_aside: Gets the columns of amounts whose names show that they are not resources.
    """
    needed = _needed(table, keys, [*_undeclared(table), *formulas])
    names = stand_ins(table, keys)
    table, read = table.renamed(names), {names.get(column, column) for column in read}
    others, nothing = _undeclared(table), [0.0] * len(table.row_numbers)
    derived = {
        needed[column][0]: _derived(table, keys, column, keys.place(needed[column][1]), formulas)
        for column in _PER_REPAIR
        if column in needed and column not in (*others, *formulas)
    }
    for column, (name, key) in needed.items():
        if column not in others and column not in formulas and name not in derived:
            problem = _no_resource(table, column, key, [*others, *formulas])
            raise InputError(f"{keys.place(key)}: {problem}")
    resources, inputs = {}, (_FREQUENCY, *_PER_REPAIR.values()) if derived else ()
    for column in dict.fromkeys([*others, *formulas]):
        name = needed[column][0] if column in needed else column
        if column in formulas:
            resources[name] = Resource(nothing, formulas[column])
        elif column == AVAILABILITY and has_availability(table, keys):
            set_aside.append(column)
            message = f"{table.header_place}, column {column}: ignored, since the model computes it"
            warn_of_input(message)
        elif column in needed or (
            column not in inputs
            and column not in read
            and is_totalled(table, keys, column, set_aside)
        ):
            resources[name] = Resource(_amounts(table, column))
    for column, cells in table.columns.items():
        is_unused = column in table.declared and keys.model and column not in _COMMON
        if (is_unused or column in formulas) and column not in read and any(cells):
            why = "the model does not read it" if is_unused else "a formula takes its place"
            message = f"{table.header_place}, column {column}: ignored, since {why}"
            warn_of_input(message)
    return resources | derived


def _undeclared(table: Table) -> list[str]:
    return [name for name in table.columns if name not in table.declared]


def _needed(table: Table, keys: ProblemKeys, others: list[str]) -> dict[str, tuple[str, str]]:
    """Map each column that must be a resource to its name and the key that asks for it."""
    offered = {
        RELIABILITY: True,
        AVAILABILITY: has_availability(table, keys),
        MTTF: MTTF not in (*others, *keys.resources),
        PROFIT: keys.profit is not None,
        NET_VALUE: keys.reliability_value is not None,
    }
    for name, formula in keys.resources.items():
        if offered.get(name) or name in table.declared:
            raise InputError(f"{formula.place}: {name} describes the model; rename the resource")
    for name in others:
        if offered.get(name) and (name != AVAILABILITY or name in map(normalised, keys.limits)):
            place = f"{table.header_place}, column {name}"
            raise InputError(f"{place}: the model computes the {name}; rename the column")
    needed = {normalised(name): (name, f"limits.{name}") for name in keys.limits}
    for name in keys.objectives:
        if not offered.get(normalised(name)):
            needed.setdefault(normalised(name), (name, keys.objective_key))
    if offered[PROFIT]:
        for column in [PURCHASE, INSTALLATION] if INSTALLATION in others else [PURCHASE]:
            needed.setdefault(column, (column, "profit"))
    if offered[NET_VALUE]:
        needed.setdefault(LIFE_COST, (LIFE_COST, "reliability_value"))
    return needed


def stand_ins(table: Table, keys: ProblemKeys) -> dict[str, str]:
    """Map a column such as "Price" or "Mass (kg)" to the absent resource that it serves for."""
    needed, names = _needed(table, keys, _undeclared(table)), dict[str, str]()
    wanted = {*needed, PURCHASE} if LIFE_COST in needed else set(needed)
    for name in sorted(wanted.difference(table.columns, table.declared, keys.resources)):
        found = columns_for(
            name, [c for c in _undeclared(table) if c not in wanted and c not in names]
        )
        if found[1:]:
            raise InputError(
                f"{table.header_place}, column {found[1]}: may be the {name}, as may {found[0]}; "
                "give the limit the name of one"
            )
        names |= dict.fromkeys(found, name)
    return names


def _amounts(table: Table, column: str) -> list[float]:
    """Check a resource's cells. They may name a unit, as in "12 kg", if all name the same."""
    cells, units = list(table.columns[column]), dict[str, int]()
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell)):
            units.setdefault((match[1] or match[4]).lower(), row)
            cells[row] = number_in(match[2] or match[3], set(table.marks), Decimal(1), False)
    if len(units) > 1:
        first, second, *_ = units
        raise InputError(
            f"{table.place(units[second], column)}: is in {second}, and another cell in {first}"
        )
    return checks.AMOUNT.check_all(cells, lambda row: table.place(row, column), required=True)


def _derived(
    table: Table, keys: ProblemKeys, name: str, place: str, formulas: Mapping[str, OptionFunction]
) -> Resource:
    """Compute the life cost or the repair load in decimal, so that limits stay exact."""
    repairs = [_FREQUENCY, _PER_REPAIR[name]]
    if both := formulas.keys() & repairs:
        raise InputError(f"{place}: {name} needs {min(both)} as a column, not as a formula")
    if name == LIFE_COST and repairs[1] not in table.columns:
        repairs = []
    purchase = formulas.get(PURCHASE) if name == LIFE_COST else None
    columns = [*repairs, PURCHASE] if name == LIFE_COST and purchase is None else repairs
    for column in columns:
        if column not in table.columns:
            raise InputError(f"{place}: {name} needs the column {column} in {table.source}")
    if repairs and keys.mission_time is None:
        raise InputError(f"{place}: {name} needs the key mission_time (--mission-time)")
    totals, time = [], Decimal(repr(keys.mission_time or 0))
    for row, cells in enumerate(zip(*(_amounts(table, column) for column in columns), strict=True)):
        amounts = [Decimal(repr(cell)) for cell in cells]
        repairing = time * amounts[0] * amounts[1] if repairs else 0
        total = float(repairing + sum(amounts[len(repairs) :]))
        totals.append(checks.AMOUNT.check(total, table.place(row, name)))
    return Resource(totals or [0.0] * len(table.row_numbers), purchase)


def _no_resource(table: Table, column: str, key: str, others: list[str]) -> str:
    is_objective = key.startswith("objective")
    if is_objective and column in _NEEDS:
        return f"{column} needs {_NEEDS[column]}"
    if not is_objective and column in (RELIABILITY, AVAILABILITY):
        return f"the limit on {column} is the key {minimum_key(column)}"
    if column in ("downtime", "unavailability", "nines"):
        return f"{column} follows from the availability; use that, or the key min_availability"
    if not is_objective and column in KEYS:
        return f"{column} is not a resource; in a problem file it belongs above [limits]"
    if column in table.declared:
        return f"{column} describes the model, and cannot be a resource"
    choices = [*others, RELIABILITY, AVAILABILITY, MTTF, *_NEEDS] if is_objective else others
    return f"{table.source} has no column {column!r}; {suggestion(column, choices)}"
