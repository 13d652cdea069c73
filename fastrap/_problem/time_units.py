"""Checks that a problem's units of time leave no doubt."""

from decimal import Decimal

from .._errors import InputError, warn_of_input
from .._io.units import Unit
from .._parts.columns import COLUMNS, LIVES
from .._parts.table import Table
from .keys import ProblemKeys


def checked_time_unit(table: Table, keys: ProblemKeys) -> tuple[str | None, list[str]]:
    """Return "h" if anything has a unit of time, and the columns that then are taken in hours."""
    timed = {
        name: units
        for name, units in table.units.items()
        if name in table.declared and COLUMNS[name].unit in ("time", "rate")
    }
    with_unit = {name: units for name, units in timed.items() if any(units)}
    if "afr" in table.columns and "afr" in table.declared:
        with_unit["afr"] = {Unit(Decimal(1), False): -1}
    deciding = {name: with_unit[name] for name in LIVES if name in with_unit} or with_unit
    for name, units in deciding.items() if keys.mission_time and not keys.time_unit else ():
        if any(unit and not unit.in_hours for unit in units):
            raise InputError(
                f"{keys.place('mission_time')}: is it in hours, or in the unit of the column "
                f'{table.labels.get(name, name)}? Give it a unit, as in "{keys.mission_time:g} h" '
                f'or "{keys.mission_time:g} y"'
            )
    scaled = [name for name, units in with_unit.items() if any(u and u.scale != 1 for u in units)]
    bare = [name for name, units in timed.items() if None in units]
    for name in bare:
        is_rate = COLUMNS[name].unit == "rate"
        beside = (o for o in scaled if o == name or (is_rate and COLUMNS[o].unit == "rate"))
        if other := next(beside, None):
            unlike = (
                "other cells" if other == name else f"the column {table.labels.get(other, other)}"
            )
            warn_of_input(
                f"{table.place(timed[name][None], name)}: has no unit, so it is taken "
                f"{'per hour' if is_rate else 'in hours'}, unlike {unlike}; "
                "give its unit in the header or the cell"
            )
    if not (with_unit or keys.time_unit):
        return None, []
    return "h", bare + ["mission_time"] * bool(keys.mission_time and not keys.time_unit)
