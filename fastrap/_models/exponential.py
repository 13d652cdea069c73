"""Parts with a constant failure rate: active, on cold standby, or under the mixed strategy."""

import math

from fastrap_kernels._types import Floats

from .._io import checks
from .._io.units import HOURS_A_YEAR
from .base import STANDBY, Column, Feature, Options, Parameters, Row, SubsystemModel
from .redundancy import erlang_k_out_of_n, standby_chain

_RATES = "lambda λ hazard_rate failure_rate_lambda failure_rate_λ fit fits fpmh"
_MEANS = "mttf mean_life mean_time_between_failures mean_time_to_failure"
FAILURE_RATE = Column("failure_rate", checks.AMOUNT, tuple(_RATES.split()), "rate", is_life=True)
MTBF = Column("mtbf", checks.POSITIVE, tuple(_MEANS.split()), "time", is_life=True)
_YEARLY = ("annualized_failure_rate", "annualised_failure_rate", "annual_failure_rate")
AFR = Column("afr", checks.PROBABILITY, _YEARLY, "probability", is_life=True)
LIFE_COLUMNS = (FAILURE_RATE, MTBF, AFR)
# How far a mean time, rounded to three digits, can be from the rate beside it.
ROUNDED_MEAN = 0.005
_IN_HOURS = " (both in hours, if they had units)"


def failure_rate(row: Row, shape: int = 1) -> float | None:
    """Return a row's rate, from the first of LIFE_COLUMNS that it fills, or else None.

    With an Erlang ``shape`` it is the rate of each stage, since the MTBF is the mean life.
    """
    rate: float | None = row[FAILURE_RATE]
    mtbf: float | None = row[MTBF]
    if rate is None and mtbf is None and (yearly := row[AFR]) is not None:
        if yearly == 1 or shape != 1:
            row.refuse(
                AFR,
                "expected the probability, below 100%, that an exponential part fails in a year",
            )
        return -math.log1p(-yearly) / HOURS_A_YEAR
    if mtbf is None:
        return rate
    if rate is not None and abs(rate * mtbf / shape - 1) > ROUNDED_MEAN:
        implied = f"which gives a mean life of {shape / rate:.6g}" if rate else "which is 0"
        row.refuse(MTBF, f"{mtbf:g} disagrees with the failure_rate, {implied}{_IN_HOURS}")
    return shape / mtbf if rate is None else rate


class Exponential(SubsystemModel):
    """Its first parameter, and that of each model derived from it, is the failure rate."""

    name = "an exponential life"
    columns: tuple[Column, ...] = LIFE_COLUMNS
    combines_with = frozenset(
        {Feature.RELIABILITY, Feature.MIXING, Feature.TIME, Feature.PROFIT}
        | {Feature.STANDBY, Feature.MIXED_STRATEGY, Feature.SWITCH, Feature.CONTINUOUS_SWITCH}
        | {Feature.POINT_AVAILABILITY, Feature.MEAN_AVAILABILITY}
    )

    def read(self, row: Row) -> Parameters | None:
        return None if (rate := failure_rate(row)) is None else (rate,)

    def reliability(self, options: Options) -> Floats:
        rate = options.parameters_by_part[0]
        probabilities = erlang_k_out_of_n(options, rate)
        if (mixed := options.strategy > STANDBY).any():
            probabilities[:, mixed] = standby_chain(options.where(mixed), rate, 0 * rate)
        return probabilities

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float:
        return parameters[0]

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        if feature is Feature.STEADY_AVAILABILITY and feature not in self.combines_with:
            return f"{feature.value} is not offered with a part that has no repair; give it an mttr"
        return super().refusal(feature, parameters)
