"""Exponential parts that also fail while they wait, at a lower rate."""

from fastrap_kernels._types import Floats

from .._io import checks
from .base import Column, Feature, Options, Parameters, Row
from .erlang import SHAPE
from .exponential import LIFE_COLUMNS, Exponential, failure_rate
from .redundancy import standby_chain

STANDBY_RATE = Column(
    "standby_rate", checks.AMOUNT, unit="rate", default=0.0, only_with=Feature.STANDBY
)


def standby_rate(row: Row, running_rate: float) -> float:
    if row[STANDBY_RATE] > running_rate * (1 + 1e-9):
        row.refuse(STANDBY_RATE, "a waiting part cannot fail faster than a running one")
    return float(row[STANDBY_RATE])


class WarmStandby(Exponential):
    name = "warm standby"
    columns = (STANDBY_RATE, *LIFE_COLUMNS)
    combines_with = Exponential.combines_with - {Feature.MIXED_STRATEGY, Feature.MIXING}

    def read(self, row: Row) -> Parameters | None:
        if not row[STANDBY_RATE] or row[SHAPE] != 1 or (rate := failure_rate(row)) is None:
            return None
        return rate, standby_rate(row, rate)

    def reliability(self, options: Options) -> Floats:
        probabilities = super().reliability(options)
        if (warm := options.running < options.n).any():
            probabilities[:, warm] = standby_chain(options.where(warm), *options.parameters_by_part)
        return probabilities
