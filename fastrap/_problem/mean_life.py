"""The objective mttf: the system's mean time to failure, for parts that are not repaired."""

from collections.abc import Iterator
from dataclasses import replace

from .._errors import InputError
from .._io.names import normalised
from .._io.units import HOURS_A_YEAR
from .._models.base import Feature
from .._parts.table import Table
from .keys import ProblemKeys
from .spec import MTTF, RELIABILITY, Spec

_REFUSAL = "the objective mttf is not offered with"


def needs_no_mission(keys: ProblemKeys) -> bool:
    """Say whether the mean time to failure is asked for, and nothing at the end of a mission."""
    asked = {*map(normalised, keys.objectives)}.difference(keys.resources)
    others = keys.minimums or keys.profit or keys.reliability_value or keys.availability
    return MTTF in asked and RELIABILITY not in asked and not others


def read(spec: Spec, table: Table, keys: ProblemKeys) -> Spec:
    """Refuse what has no mean life, and supply a mission time at which to state the reliability."""
    if MTTF not in spec.measures:
        return spec
    for sub in spec.subsystems:
        for part in sub.parts:
            place = table.place(part.row, "type")
            if part.model.repair_policy(part.parameters):
                raise InputError(f"{place}: {_REFUSAL} repaired parts; ask for the availability")
            if part.model.refusal(Feature.TIME, part.parameters):
                raise InputError(f"{place}: {_REFUSAL} a part that has no lifetime distribution")
        if sub.switch < 1 and sub.strategies != ("active",):
            place = table.place(sub.parts[0].row, "subsystem")
            if spec.switch_model == "bound":
                raise InputError(
                    f'{place}: {_REFUSAL} the switch model "bound", which holds for one mission '
                    "only; use continuous or per_demand (--switch-model)"
                )
            if spec.switch_model == "continuous" and keys.mission_time is None:
                raise InputError(f"{place}: the switch's reliability needs the key mission_time")
    if spec.demand and not spec.demand.levels[-1] and spec.demand.weights[-1]:
        raise InputError(f"{keys.place('demand')}: {_REFUSAL} a level of 0, which is met for ever")
    return replace(
        spec, mission_time=spec.mission_time or (HOURS_A_YEAR if spec.time_unit else 1.0)
    )


def assumptions(spec: Spec, table: Table, keys: ProblemKeys) -> Iterator[str]:
    if MTTF in spec.measures and keys.mission_time is None:
        time = "one year" if spec.time_unit else "the time 1"
        yield f"No mission_time is given, so the reliability is stated at {time}."
    if MTTF in spec.measures and spec.has_levels:
        yield "The mttf is the mean over the levels of demand, each held for the system's life."
