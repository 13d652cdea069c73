"""Parts whose reliability r is a decision, within a range. On standby they are exponential."""

from dataclasses import replace

import numpy as np

from fastrap_kernels._types import Floats

from .._io import checks
from .base import ACTIVE, Column, Feature, Options, Parameters, Row, SubsystemModel
from .option import exact_reliability
from .redundancy import erlang_k_out_of_n, k_out_of_n

RELIABILITY_MIN = Column("reliability_min", checks.PROBABILITY, (), "probability", is_life=True)
RELIABILITY_MAX = Column("reliability_max", checks.PROBABILITY, (), "probability")


def parameters_at(r: float, least: float, most: float) -> Parameters:
    """Return the parameters of a part whose r has been chosen within a range."""
    return r, float(1 - exact_reliability(r)), least, most


class ChosenReliability(SubsystemModel):
    """Its parameters are r, 1 - r, and the ends of the range. Until r is chosen it is the least."""

    name = "a chosen reliability"
    columns = (RELIABILITY_MIN, RELIABILITY_MAX)
    combines_with = frozenset(
        {Feature.RELIABILITY, Feature.STANDBY, Feature.SWITCH, Feature.CONTINUOUS_SWITCH}
    )

    def read(self, row: Row) -> Parameters | None:
        least, most = row[RELIABILITY_MIN], row[RELIABILITY_MAX]
        if least is None and most is None:
            return None
        if least is None:
            row.refuse(RELIABILITY_MIN, "a reliability_max needs a reliability_min beside it")
        if most is None:
            row.refuse(RELIABILITY_MIN, "a reliability_min needs a reliability_max beside it")
        if least > most:
            row.refuse(RELIABILITY_MAX, f"{most} is below the reliability_min of {least}")
        return parameters_at(least, least, most)

    def reliability(self, options: Options) -> Floats:
        probabilities = k_out_of_n(
            replace(options, strategy=0 * options.strategy), options.parameters_by_part[:2]
        )
        if (waits := (options.strategy != ACTIVE) & (options.n > options.k)).any():
            works, fails = options.parameters_by_part[:2]
            with np.errstate(divide="ignore"):
                exposure = np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))
            one_mission = replace(options.where(waits), mission_time=1.0)
            probabilities[:, waits] = erlang_k_out_of_n(one_mission, exposure)
        return probabilities

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        if feature is Feature.TIME:
            return "a plot over time needs lifetimes, and some parts have a chosen reliability"
        return super().refusal(feature, parameters)
