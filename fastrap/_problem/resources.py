"""The columns of a parts table that are resources, those derived from them, and those ignored."""

import math
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from typing import Any

from .._errors import InputError, InputWarning, nearest, suggestion
from .._io import checks
from .._io.names import normalised
from .._parts.columns import COLUMNS, LIVES
from .._parts.headers import resource_name
from .._parts.table import Table
from .keys import KEYS, ProblemKeys
from .parts import has_availability
from .spec import (
    AVAILABILITY,
    INSTALLATION,
    LIFE_COST,
    NET_VALUE,
    PROFIT,
    PURCHASE,
    RELIABILITY,
    REPAIR_LOAD,
    minimum_key,
)

_FREQUENCY = "repair_frequency"
# What each repair adds to a derived resource.
_PER_REPAIR = {LIFE_COST: "repair_cost", REPAIR_LOAD: "repair_time"}
_RESOURCE_LIKE = re.compile("cost|price|weight|mass|volume|power|space|area|components|use|repair")
_NEEDS = {
    PROFIT: "the table profit, with a revenue_rate (--profit revenue_rate=2)",
    NET_VALUE: "the key reliability_value (--reliability-value)",
}


def resource_columns(table: Table, keys: ProblemKeys) -> dict[str, list[float]]:
    """Each part's use of each resource, by the name that the limits or the objective give it."""
    needed = _needed(table, keys, [name for name in table.columns if name not in COLUMNS])
    table = _with_stand_ins(table, needed)
    others = [name for name in table.columns if name not in COLUMNS]
    derived = {
        needed[column][0]: _derived(table, keys, column, keys.place(needed[column][1]))
        for column in _PER_REPAIR
        if column in needed and column not in others
    }
    for column, (name, key) in needed.items():
        if column not in others and name not in derived:
            raise InputError(f"{keys.place(key)}: {_no_resource(table, column, key, others)}")
    resources, inputs = {}, (_FREQUENCY, *_PER_REPAIR.values()) if derived else ()
    for column in others:
        if column in needed:
            resources[needed[column][0]] = _amounts(table, column)
        elif column not in inputs and _is_spare_resource(table, column):
            resources[column] = _amounts(table, column)
    return resources | derived


def _needed(table: Table, keys: ProblemKeys, others: list[str]) -> dict[str, tuple[str, str]]:
    """The columns that must be resources, each with its name and the key that asks for it."""
    offered = {
        RELIABILITY: True,
        AVAILABILITY: has_availability(table, keys),
        PROFIT: keys.profit is not None,
        NET_VALUE: keys.reliability_value is not None,
    }
    for name in others:
        if offered.get(name):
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


def _with_stand_ins(table: Table, needed: Collection[str]) -> Table:
    """A column such as "Price" or "Mass (kg)" serves for a resource that is needed and absent."""
    renamed: dict[str, str] = {}
    wanted = {*needed, PURCHASE} if LIFE_COST in needed else set(needed)
    for name in sorted(wanted.difference(table.columns, COLUMNS)):
        found = [c for c in table.columns if c not in wanted and resource_name(c) == name]
        if found[1:]:
            raise InputError(
                f"{table.header_place}, column {found[1]}: may be the {name}, as may {found[0]}; "
                "give the limit the name of one"
            )
        renamed |= dict.fromkeys(found, name)
    return replace(
        table,
        columns={renamed.get(name, name): cells for name, cells in table.columns.items()},
        labels=table.labels | {new: old for old, new in renamed.items()},
        of_a_type=frozenset(renamed.get(name, name) for name in table.of_a_type),
    )


def _amounts(table: Table, column: str) -> list[float]:
    return table.checked(column, checks.AMOUNT, required=True)


def _derived(table: Table, keys: ProblemKeys, name: str, place: str) -> list[float]:
    """In decimal, so that a design exactly at a limit stays there."""
    repairs = [_FREQUENCY, _PER_REPAIR[name]]
    if name == LIFE_COST and repairs[1] not in table.columns:
        repairs = []
    columns = [*repairs, PURCHASE] if name == LIFE_COST else repairs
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
    return totals


def _no_resource(table: Table, column: str, key: str, others: list[str]) -> str:
    is_objective = key.startswith("objective")
    if is_objective and column in _NEEDS:
        return f"{column} needs {_NEEDS[column]}"
    if not is_objective and column in (RELIABILITY, AVAILABILITY):
        return f"the limit on {column} is the key {minimum_key(column)}"
    if not is_objective and column in KEYS:
        return f"{column} is not a resource; in a problem file it belongs above [limits]"
    if column in COLUMNS:
        return f"{column} describes the model, and cannot be a resource"
    choices = [*others, RELIABILITY, AVAILABILITY, *_NEEDS] if is_objective else others
    return f"{table.source} has no column {column!r}; {suggestion(column, choices)}"


def _is_spare_resource(table: Table, column: str) -> bool:
    """Whether a column that nothing limits or minimises can be totalled. Warns if it is odd."""
    cells = table.columns[column]
    if all(cell is None for cell in cells):
        return False
    meant = nearest(column, [name for name in COLUMNS if name not in table.columns])
    if (
        meant
        and meant.endswith("_rate")
        and meant not in LIVES
        and not nearest(column[-4:], ["rate"])
    ):
        meant = None  # such as repair_cost
    flaw = next((row for row, cell in enumerate(cells) if not checks.AMOUNT.accepts(cell)), None)
    if column in KEYS and column not in (PROFIT, AVAILABILITY):
        message = f"{table.header_place}, column {column}: ignored; it is a key of the problem"
    elif meant:
        message = f"{table.header_place}, column {column}: ignored; did you mean {meant!r}?"
    elif flaw is None:
        if not _RESOURCE_LIKE.search(resource_name(column)):
            message = "not part of the model, and nothing limits it; it is only totalled"
            if "k" not in table.columns and "k" in column and len(column) < 8:
                message += "; did you mean 'k'?"
            message = f"{table.header_place}, column {column}: {message}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return True
    elif any(_is_number(cell) for cell in cells):
        message = f"{table.place(flaw, column)}: not a number of 0 or more; the column is ignored"
    else:
        message = f"{table.header_place}, column {column}: ignored, since it holds text"
    warnings.warn(message, InputWarning, stacklevel=2)
    return False


def _is_number(cell: Any) -> bool:
    try:
        return math.isfinite(float(cell))
    except (TypeError, ValueError, OverflowError):
        return False
