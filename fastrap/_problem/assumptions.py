"""Checks a problem's units of time, and words the assumptions that go with its answers."""

import warnings
from collections.abc import Collection

from .._errors import InputError, InputWarning
from .._models.base import EACH, WHEN_DOWN
from .._parts.columns import COLUMNS, LATER_COLUMNS, LIVES
from .._parts.headers import meaning_of
from .._parts.table import Table
from .keys import ProblemKeys
from .spec import RELIABILITY, Spec


def checked_time_unit(table: Table, keys: ProblemKeys) -> tuple[str | None, list[str]]:
    """Return "h" if anything has a unit of time, and the columns that then are taken in hours."""
    timed = {
        name: units
        for name, units in table.units.items()
        if name in table.declared and COLUMNS[name].unit in ("time", "rate")
    }
    with_unit = {name: units for name, units in timed.items() if any(units)}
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
            warnings.warn(
                f"{table.place(timed[name][None], name)}: has no unit, so it is taken "
                f"{'per hour' if is_rate else 'in hours'}, unlike the column "
                f"{table.labels.get(other, other)}; give its unit in the header or the cell",
                InputWarning,
                stacklevel=2,
            )
    if not (with_unit or keys.time_unit):
        return None, []
    return "h", bare + ["mission_time"] * bool(keys.mission_time and not keys.time_unit)


def repair_policy(policies: Collection[str | None]) -> str | None:
    """Name the policy of a whole system, given those of its parts."""
    return "both" if {EACH, WHEN_DOWN} <= {*policies} else next(filter(None, policies), None)


def assumptions(spec: Spec, table: Table, in_hours: list[str]) -> tuple[str, ...]:
    """Word what an answer rests on, beyond the manual's formulas.

    ``in_hours`` lists the columns and keys with no unit of time, beside others that have one.
    """
    sentences = []
    if in_hours:
        sentences.append(f"With no unit given, time is in hours for {', '.join(in_hours)}.")
    elif spec.repair_policy and spec.time_unit is None and table.units:
        sentences.append("No unit of time is given, so the outages a year assume hours.")
    for name in spec.resources if spec.model is None else ():
        if meaning_of(name).column in LATER_COLUMNS and name not in spec.formulas:
            sentences.append(f"The column {name} is a resource here, and no part of the model.")
    is_series = spec.structure is None or spec.structure.is_series
    if spec.repair_policy and not is_series and spec.is_probability(RELIABILITY):
        sentences.append(
            "The reliability counts a subsystem as lost from its first outage on, even if it is "
            "repaired while another branch works. It is therefore only a lower bound. The "
            "availability and the outages a year allow for such repairs."
        )
    if spec.availability == "mean" and spec.subsystems[1:]:
        sentences.append("The mean availability combines the subsystems' own means.")
    return tuple(sentences)
