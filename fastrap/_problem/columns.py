"""The columns of a parts table that describe the model."""

from typing import Any

from .._errors import InputError, nearest
from .._io import checks
from .._io.headers import LIVES, normalised
from .._io.table import Table
from .keys import ProblemKeys
from .spec import AVAILABILITY, ROLES, Repair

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
    "mixing": checks.YES_OR_NO,
    "role": checks.one_of(*ROLES),
    "weibull_shape": checks.POSITIVE,
    "weibull_scale": checks.POSITIVE,
    "standby_rate": checks.AMOUNT,
    **dict.fromkeys(Repair._fields, checks.AMOUNT),
}


def model_columns(table: Table) -> dict[str, list[Any]]:
    """Every column of the model, checked. An absent column or an empty cell gives None."""
    for name in ("subsystem", "type"):
        if name not in table.columns:
            raise _missing(table, name, name)
    if not any(name in table.columns for name in LIVES):
        raise _missing(table, "reliability, failure_rate, mtbf or weibull_scale", *LIVES)
    return {
        name: checked_cells(table, name, kind, required=name in ("subsystem", "type"))
        for name, kind in KINDS.items()
    }


def has_availability(table: Table, keys: ProblemKeys) -> bool:
    """Whether the problem asks for availability, or gives repair rates to find it from."""
    named = AVAILABILITY in map(normalised, keys.objectives)
    repairs = (table.columns.get(name, ()) for name in Repair._fields if "repair" in name)
    return (
        (named and AVAILABILITY not in table.columns)
        or keys.availability is not None
        or AVAILABILITY in keys.minimums
        or any(cell is not None for cells in repairs for cell in cells)
    )


def checked_cells(table: Table, name: str, kind: checks.Kind[Any], *, required: bool) -> list[Any]:
    if name not in table.columns:
        return [None] * len(table.row_numbers)
    return kind.check_all(
        table.columns[name], lambda row: table.place(row, name), required=required
    )


def _missing(table: Table, description: str, *names: str) -> InputError:
    unknown = [column for column in table.columns if column not in KINDS]
    match = next(filter(None, (nearest(name, unknown) for name in names)), None)
    hint = f"is {match!r} meant as one?" if match else f"found {', '.join(table.columns)[:200]!r}"
    return InputError(f"{table.header_place}: missing column {description}; {hint}")
