"""What each column of a parts table is: part of the model, a resource, or ignored."""

import math
import warnings
from typing import Any

from .._errors import InputError, InputWarning, nearest, suggestion
from .._files.table import Table, normalised
from . import checks
from .settings import KEYS, Settings, refuse_model
from .spec import AVAILABILITY, INSTALLATION, PROFIT, PURCHASE, RELIABILITY, Repair, floor_key

LIFE_COLUMNS = ("reliability", "failure_rate", "mtbf")
KINDS: dict[str, checks.Kind[Any]] = {
    "subsystem": checks.NAME,
    "type": checks.NAME,
    "reliability": checks.PROBABILITY,
    "failure_rate": checks.AMOUNT,
    "mtbf": checks.POSITIVE,
    "shape": checks.SHAPE,
    "k": checks.COUNT,
    "n_max": checks.COUNT,
    "strategy": checks.STRATEGY,
    "switch": checks.PROBABILITY,
    "role": checks.one_of("choice"),
    **dict.fromkeys(Repair._fields, checks.AMOUNT),
}
_OTHER_MODELS = {
    "weibull_shape": "Weibull lives are",
    "weibull_scale": "Weibull lives are",
    "standby_rate": "warm standby is",
}


def model_columns(table: Table) -> dict[str, list[Any]]:
    """Every column of the model, checked. An absent column or an empty cell gives None."""
    for name in ("subsystem", "type"):
        if name not in table.columns:
            raise _missing(table, name, name)
    for name, model in _OTHER_MODELS.items():
        for row, cell in enumerate(table.columns.get(name, ())):
            if cell is not None:
                raise InputError(f"{table.place(row, name)}: {model} not supported")
    if not any(name in table.columns for name in LIFE_COLUMNS):
        raise _missing(table, "reliability, failure_rate or mtbf", *LIFE_COLUMNS)
    return {
        name: _checked(table, name, kind, required=name in ("subsystem", "type"))
        for name, kind in KINDS.items()
    }


def has_availability(table: Table, settings: Settings) -> bool:
    """Whether the problem asks for availability, or gives repair rates to find it from."""
    named = AVAILABILITY in map(normalised, settings.objectives)
    repairs = (table.columns.get(name, ()) for name in Repair._fields if "repair" in name)
    return (
        (named and AVAILABILITY not in table.columns)
        or settings.availability is not None
        or AVAILABILITY in settings.floors
        or any(cell is not None for cells in repairs for cell in cells)
    )


def resource_columns(table: Table, settings: Settings) -> dict[str, list[float]]:
    """Each part's use of each resource, by the name that the limits or the objective give it."""
    others = [name for name in table.columns if name not in KINDS and name not in _OTHER_MODELS]
    needed = {normalised(name): (name, f"limits.{name}") for name in settings.limits}
    key = settings.objective_key
    offered = {AVAILABILITY: has_availability(table, settings), PROFIT: settings.profit is not None}
    modelled = [RELIABILITY, *(name for name, applies in offered.items() if applies)]
    for name in set(modelled) & set(others):
        raise InputError(
            f"{table.header_place}, column {name}: the model computes the {name}; rename the column"
        )
    for name in settings.objectives:
        if (column := normalised(name)) not in modelled:
            if column not in others:
                refuse_model(column, settings.place(key))
            needed.setdefault(column, (name, key))
    if settings.profit is not None:
        for column in [PURCHASE, INSTALLATION] if INSTALLATION in others else [PURCHASE]:
            needed.setdefault(column, (column, "profit"))
    for column, (_, key) in needed.items():
        if column not in others:
            raise InputError(f"{settings.place(key)}: {_no_resource(table, column, key, others)}")
    resources = {}
    for column in others:
        if column in needed:
            resources[needed[column][0]] = _checked(table, column, checks.AMOUNT, required=True)
        elif _is_spare_resource(table, column):
            resources[column] = _checked(table, column, checks.AMOUNT, required=True)
    return resources


def _checked(table: Table, name: str, kind: checks.Kind[Any], *, required: bool) -> list[Any]:
    if name not in table.columns:
        return [None] * len(table.row_numbers)
    return [
        kind.check(cell, table.place(row, name)) if required or cell is not None else None
        for row, cell in enumerate(table.columns[name])
    ]


def _missing(table: Table, description: str, *names: str) -> InputError:
    unknown = [column for column in table.columns if column not in KINDS]
    match = next(filter(None, (nearest(name, unknown) for name in names)), None)
    hint = f"is {match!r} meant as one?" if match else f"found {', '.join(table.columns)[:200]!r}"
    return InputError(f"{table.header_place}: missing column {description}; {hint}")


def _no_resource(table: Table, column: str, key: str, others: list[str]) -> str:
    is_objective = key.startswith("objective")
    if is_objective and column == PROFIT:
        return "profit needs the table profit, with a revenue_rate (--profit revenue_rate=2)"
    if not is_objective and column in (RELIABILITY, AVAILABILITY):
        return f"the limit on {column} is the key {floor_key(column)}"
    if not is_objective and column in KEYS:
        return f"{column} is not a resource; in a problem file it belongs above [limits]"
    if column in KINDS:
        return f"{column} describes the model, and cannot be a resource"
    choices = [RELIABILITY, AVAILABILITY, PROFIT, *others] if is_objective else others
    return f"{table.source} has no column {column!r}; {suggestion(column, choices)}"


def _is_spare_resource(table: Table, column: str) -> bool:
    """Whether a column that nothing limits or minimises can be totalled. Warns if it is odd."""
    cells = table.columns[column]
    if all(cell is None for cell in cells):
        return False
    meant = nearest(column, [name for name in KINDS if name not in table.columns])
    if meant in Repair._fields and not column.endswith("rate"):
        meant = None  # such as repair_cost
    flaw = next((row for row, cell in enumerate(cells) if not checks.AMOUNT.accepts(cell)), None)
    if column in KEYS and column not in (PROFIT, AVAILABILITY):
        message = f"{table.header_place}, column {column}: ignored; it is a key of the problem"
    elif meant:
        message = f"{table.header_place}, column {column}: ignored; did you mean {meant!r}?"
    elif flaw is None:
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
