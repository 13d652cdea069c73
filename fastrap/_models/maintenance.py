"""The columns and the Markov chain of maintained subsystems, for the models to share."""

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError
from .._io import checks
from .base import ACTIVE, Column, Feature, Options, Parameters, Row
from .exponential import LIFE_COLUMNS, ROUNDED_MEAN
from .warm_standby import STANDBY_RATE, standby_rate

MTTR = Column("mttr", checks.POSITIVE, ("mean_time_to_repair", "mean_repair_time"), "time")
REPAIR_RATE = Column("repair_rate", checks.AMOUNT, unit="rate", default=0.0)
CREWS = Column(
    "crews",
    checks.whole(1, 10**9),
    ("repair_crews", "repairmen"),
    per_subsystem=True,
    only_with=Feature.REPAIR,
)
START_FAILURE = Column(
    "start_failure",
    checks.PROBABILITY,
    ("start_failure_probability", "fail_to_start", "failure_to_start"),
    "probability",
    default=0.0,
    only_with=Feature.STANDBY,
)
COMMON_FRACTION = Column(
    "common_fraction",
    checks.PROBABILITY,
    ("beta_factor", "common_cause_fraction"),
    "probability",
    default=0.0,
)
CHAIN_COLUMNS = (START_FAILURE, COMMON_FRACTION, *LIFE_COLUMNS, STANDBY_RATE)
_MOST_WORK, _MOST_RATE, _MOST_EVENTS = 1e10, 1e100, 1e300


def repair_rate(row: Row) -> float:
    """Return a row's rate of repair, from MTTR or REPAIR_RATE. It is 0 if there is no repair."""
    mttr: float | None = row[MTTR]
    rate: float = row[REPAIR_RATE]
    if mttr is None or row.is_empty(REPAIR_RATE):
        return rate if mttr is None else min(1 / mttr, _MOST_RATE)
    if abs(rate * mttr - 1) > ROUNDED_MEAN:
        row.refuse(MTTR, f"{mttr:g} disagrees with the repair_rate of {rate:g}; give only one")
    return rate


def chain_parameters(row: Row, rate: float, repair: float) -> Parameters:
    """Return the failure rate, the crews, and then the kernel's row of rates."""
    rate, common = min(rate, _MOST_RATE), row[COMMON_FRACTION]
    own = (1 - common) * rate, (1 - common) * standby_rate(row, rate), common * rate
    return rate, row[CREWS] or 10**9, *own, repair, row[START_FAILURE]


def solve_chain(
    options: Options, kind: str | None, is_repaired: bool = True, needed: int | None = None
) -> Floats:
    """Return the probabilities of working and of failing, as (2, options).

    Args:
        options: Their parameters are those of `chain_parameters`.
        kind: The kind of availability, or None for reliability. With ``steady`` a third row has
            the frequency of outages.
        needed: How many sound parts count as working, if that is fewer than the k that run.
    """
    from fastrap_kernels.models import maintained, uniformisation

    rates = options.parameters_by_part[2:].T.take(options.part, axis=0)
    sizes, out = np.empty((options.n.size, 7), np.int64), np.empty((3, options.n.size))
    crews = options.parameters_by_part[1].take(options.part)
    sizes.T[:4] = options.n, options.k, options.k * (options.strategy != ACTIVE), crews
    sizes[:, maintained.K] = needed or options.k
    if kind == "steady":
        maintained.steady(rates, sizes, out)
        return out
    rates[:, : maintained.START] *= min(options.time, _MOST_EVENTS / max(rates.max(), 1.0))
    absorbing = kind is None or not is_repaired
    work, *states = maintained.plan_steps(rates, sizes, absorbing)
    if work > _MOST_WORK + 1e5 * options.n.size:  # small chains share their operations
        raise InputError(
            f"n_max: maintained subsystems of up to {options.n.max():,} parts would take too long; "
            "set it lower (--n-max), or leave out the mission time and ask for steady availability"
        )
    order = (sizes[:, maintained.STATES] << 12 | sizes[:, maintained.HALVINGS]).argsort()
    workspace = uniformisation.new_workspace(*states)
    maintained.transient(rates, sizes, order, absorbing, workspace, out)
    return out[:2]
