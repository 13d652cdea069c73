"""The system's mean time to failure, which for parts that are not repaired may be the objective."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._io.units import HOURS_A_YEAR
from .._models.base import Feature
from .._problem.build import Reading
from .._problem.spec import MTTF, Spec
from .._report.text import time_text
from .._results.record import Deferred, ResultRecord

if TYPE_CHECKING:
    from fastrap_kernels._types import Ints

    from .._systems.base import System


_REFUSAL = "the objective mttf is not offered with"


def read(spec: Spec, reading: Reading) -> Spec:
    """Refuse what has no mean life, and supply a mission time at which to state the reliability."""
    if MTTF not in spec.measures:
        return spec
    table, keys = reading.table, reading.keys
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


def assumptions(spec: Spec, reading: Reading) -> Iterator[str]:
    if MTTF in spec.measures and reading.keys.mission_time is None:
        time = "one year" if spec.time_unit else "the time 1"
        yield f"No mission_time is given, so the reliability is stated at {time}."
    if MTTF in spec.measures and spec.has_levels:
        yield "The mttf is the mean over the levels of demand, each held for the system's life."


def add_fields(system: "System", design: "Ints", fields: dict[str, Any]) -> None:
    """Unless it is an objective, leave it and the frequency of outages until they are read."""
    if MTTF in system.spec.measures:
        mttf = system.objective(MTTF).scores(design.astype("u4")[None])[1].item()
        fields["_long_run"] = Deferred(partial(dict, mttf=mttf))
        return
    genes = system.tables.genes_of[design]
    mixed = {column: counts[genes[column, 1]] for column, counts in system.tables.mixes.items()}
    fields["_long_run"] = Deferred(partial(_long_run, system.spec, genes, mixed))


def _long_run(*arguments: Any) -> dict[str, float]:
    from .._results.long_run import long_run_figures

    return long_run_figures(*arguments)


def score_rows(result: ResultRecord) -> Iterator[tuple[str, str]]:
    if result.mttf is not None:
        yield "MTTF", time_text(result.mttf, result.time_unit)
