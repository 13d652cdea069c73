"""Exponential parts that are never repaired, where spares may fail to start or share a cause."""

from fastrap_kernels._types import Floats

from .base import Feature, Options, Parameters, Row
from .erlang import SHAPE
from .exponential import Exponential, failure_rate
from .maintenance import (
    CHAIN_COLUMNS,
    COMMON_FRACTION,
    START_FAILURE,
    chain_parameters,
    solve_chain,
)


class StartFailure(Exponential):
    name = "failure to start, or a common cause on standby"
    columns = CHAIN_COLUMNS
    combines_with = frozenset(
        {Feature.RELIABILITY, Feature.STANDBY, Feature.TIME, Feature.PROFIT}
        | {Feature.POINT_AVAILABILITY, Feature.MEAN_AVAILABILITY}
    )

    def read(self, row: Row) -> Parameters | None:
        if not (row[START_FAILURE] or row[COMMON_FRACTION]) or row[SHAPE] != 1:
            return None
        return None if (rate := failure_rate(row)) is None else chain_parameters(row, rate, 0.0)

    def reliability(self, options: Options) -> Floats:
        return solve_chain(options, None)

    def availability(self, options: Options, kind: str) -> Floats:
        return solve_chain(options, kind, is_repaired=False)

    def degraded(self, options: Options, needed: int, kind: str | None) -> Floats:
        return solve_chain(options, kind, is_repaired=False, needed=needed)
