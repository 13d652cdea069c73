"""Active exponential parts that are repaired only once their subsystem is down (Dhillon 1978).

A subsystem goes down by open failures, by a short circuit of any part, or by a common cause.
"""

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError
from .._io import checks
from .base import (
    AVAILABILITY_FEATURES,
    WHEN_DOWN,
    Column,
    Feature,
    Options,
    Parameters,
    Probabilities,
    Row,
)
from .erlang import SHAPE
from .exponential import FAILURE_RATE, LIFE_COLUMNS, Exponential, failure_rate
from .maintenance import MTTR, REPAIR_RATE, repair_rate

# With the failure rate before them, these are the columns of the kernel's rates.
SHORT_RATE, COMMON_RATE, *_OTHER_REPAIRS = (
    Column(f"{name}_rate", checks.AMOUNT, unit="rate", default=0.0)
    for name in ("short", "common", "short_repair", "common_repair")
)
REPAIR_RATES = (REPAIR_RATE, *_OTHER_REPAIRS)
RATES = (SHORT_RATE, COMMON_RATE, *REPAIR_RATES)
_MOST_WORK = 2e11


class RepairWhenDown(Exponential):
    name = "repair when down, shorts or a common_rate"
    columns = (*RATES, MTTR, *LIFE_COLUMNS)
    combines_with = frozenset({Feature.RELIABILITY, Feature.TIME, *AVAILABILITY_FEATURES.values()})

    def read(self, row: Row) -> Parameters | None:
        """Take a row with any of RATES, and an active exponential one if availability is asked."""
        rates, asked = [row[column] for column in RATES], AVAILABILITY_FEATURES.values()
        rates[2] = repair_rate(row) if row.repair == WHEN_DOWN else 0.0
        wanted = any(feature in asked for feature in row.features)
        if not (any(rates) or (wanted and row.repair == WHEN_DOWN)):
            return None
        rate = failure_rate(row, row[SHAPE])
        causes = zip((FAILURE_RATE, *RATES), (rate, *rates), REPAIR_RATES, rates[2:], strict=False)
        for cause, cause_rate, repair, given in causes:
            if wanted and cause_rate and not given and row.is_empty(repair):
                expected = f"expected the rate at which a failure by {cause.name} is repaired"
                hint = ", or give an mttr" * (repair is REPAIR_RATE)
                row.refuse(repair, f"{expected}, got nothing; 0 means never{hint}")
        column = next((column for column in (*RATES, MTTR) if row[column]), None)
        unlike = [f.value for f in (Feature.MIXING, Feature.STANDBY) if f in row.features]
        hint = '; repair = "each" is' if unlike and rate is not None and not any(rates[:2]) else ""
        unlike += ["a part that is not exponential"] * (rate is None or row[SHAPE] != 1)
        if column and unlike:
            row.refuse(column, f"{self.name} is not offered with {unlike[0]}{hint}")
        if unlike and rate is not None and Feature.STEADY_AVAILABILITY in row.features:
            row.refuse(REPAIR_RATE, f"steady availability is not offered with {unlike[0]}")
        return None if unlike or rate is None else (rate, *rates)

    def repair_policy(self, parameters: Parameters) -> str | None:
        return WHEN_DOWN if any(parameters[3:]) else None

    def degraded(self, options: Options, needed: int, kind: str | None) -> Floats:
        """Leave out the repaired parts, whose chain does not follow them while they are down."""
        is_repaired = options.parameters[3:].any(axis=0)
        return np.where(is_repaired, np.nan, super().degraded(options, needed, kind))

    def outage_frequency(self, options: Options) -> Floats:
        """Add up the flows out of the down states."""
        down = _solved(options, options.parameters_by_part, "steady")[2:]
        return np.asarray((down * options.parameters[3:]).sum(axis=0))

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        """Let a part whose RATES are all 0 be plotted on standby, like any exponential one."""
        if feature in Exponential.combines_with and not any(parameters[1:]):
            return None
        return super().refusal(feature, parameters)

    def reliability(self, options: Options) -> Floats:
        """Use the binomial tail, or with shorts or common causes the chain without repair."""
        rates = options.parameters_by_part.copy()
        by_chain, rates[3:] = (rates[1] + rates[2] > 0)[options.part], 0.0
        if by_chain.all():
            return _solved(options, rates, "point")[:2]
        probabilities = super().reliability(options)
        if by_chain.any():
            probabilities[:, by_chain] = _solved(options.where(by_chain), rates, "point")[:2]
        return probabilities

    def availability(self, options: Options, kind: str) -> Probabilities:
        return _solved(options, options.parameters_by_part, kind)


def _solved(options: Options, rates_by_part: Floats, kind: str) -> Floats:
    """Return the probabilities of being up, down, and down by each cause, as (5, options)."""
    from fastrap_kernels.models import markov, uniformisation

    rates, n, spares = rates_by_part.T.take(options.part, axis=0), options.n, options.n - options.k
    pmfs = np.empty((n.size, 1 + markov.CAUSES))
    if kind == "steady":
        markov.steady(rates, n, spares, pmfs)
    else:
        rates, sizes = rates * options.time, np.empty((n.size, 4), np.int64)
        sizes[:, markov.COUNT], sizes[:, markov.SPARES] = n, spares
        work, *states = markov.plan_steps(rates, sizes)
        if work > _MOST_WORK:
            raise InputError(
                f"n_max: repairable subsystems of up to {n.max():,} parts would take too long "
                'at these rates; lower it, or ask for availability = "steady"'
            )
        order = (spares << 12 | sizes[:, markov.HALVINGS]).argsort()
        markov.transient(rates, sizes, order, uniformisation.new_workspace(*states), pmfs)
    up, by_open, by_short, by_common = pmfs.T
    return np.array([up, by_open + by_short + by_common, by_open, by_short, by_common])
