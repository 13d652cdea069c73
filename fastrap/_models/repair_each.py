"""Exponential parts that are each repaired as they fail: active, or on cold or warm standby."""

from fastrap_kernels._types import Floats

from .base import AVAILABILITY_FEATURES, EACH, Feature, Options, Parameters, Row, SubsystemModel
from .erlang import SHAPE
from .exponential import failure_rate
from .fixed_availability import AVAILABILITY, UNAVAILABILITY
from .fixed_reliability import given_pair
from .maintenance import (
    CHAIN_COLUMNS,
    COMMON_FRACTION,
    CREWS,
    MTTR,
    REPAIR_RATE,
    chain_parameters,
    repair_rate,
    solve_chain,
)
from .repair_when_down import RATES


def _rate(row: Row) -> float | None:
    """Return the failure rate, which may follow from an availability and a repair time."""
    pair = given_pair(row, AVAILABILITY, UNAVAILABILITY) if Feature.REPAIR in row.features else None
    if pair is None or failure_rate(row) is not None:
        return failure_rate(row)
    if not pair[0]:
        row.refuse(MTTR, "a part that is never available has no repair time")
    return repair_rate(row) * pair[1] / pair[0]


class RepairEach(SubsystemModel):
    name = "repair of each part"
    columns = (MTTR, REPAIR_RATE, CREWS, *CHAIN_COLUMNS, AVAILABILITY, UNAVAILABILITY)
    combines_with = frozenset(
        {Feature.RELIABILITY, Feature.STANDBY, Feature.MIXING, Feature.TIME, Feature.REPAIR}
        | set(AVAILABILITY_FEATURES.values())
    )

    def read(self, row: Row) -> Parameters | None:
        if row.repair != EACH or row[SHAPE] != 1 or (rate := _rate(row)) is None:
            return None
        if Feature.REPAIR not in row.features:
            # A part that cannot fail has a long run too, whatever its repair would be.
            is_sound = rate == 0 and Feature.STEADY_AVAILABILITY in row.features
            return chain_parameters(row, rate, 1.0) if is_sound else None
        for column in (column for column in RATES if column != REPAIR_RATE and row[column]):
            row.refuse(
                column,
                f'this column is not offered with {self.name}; it belongs to repair = "when_down". '
                "Here a common cause is a common_fraction",
            )
        if Feature.MIXING in row.features:
            shares_crews = row[CREWS] and (row.n_max is None or row[CREWS] < row.n_max)
            for column in [COMMON_FRACTION] * bool(row[COMMON_FRACTION]) + [CREWS] * bool(
                shares_crews
            ):
                row.refuse(column, "mixing is not offered with parts that depend on each other")
        return chain_parameters(row, rate, repair_rate(row))

    def reliability(self, options: Options) -> Floats:
        """Give the probability of no outage, with repairs going on meanwhile."""
        return solve_chain(options, None)

    def availability(self, options: Options, kind: str) -> Floats:
        return solve_chain(options, kind)[:2]

    def degraded(self, options: Options, needed: int, kind: str | None) -> Floats:
        return solve_chain(options, kind, needed=needed)[:2]

    def outage_frequency(self, options: Options) -> Floats:
        return solve_chain(options, "steady")[2:].ravel()

    def repair_policy(self, parameters: Parameters) -> str:
        return EACH
