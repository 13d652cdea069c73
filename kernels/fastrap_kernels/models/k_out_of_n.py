"""Reliability of k-out-of-n subsystems, for every count of every part. See docs/models.md."""

import math
from typing import NamedTuple

from .._jit import kernel, routine
from .._types import Flags, Floats, Ints
from .tails import NEGLIGIBLE, binomial_tails, log_probability, poisson_tails, poisson_term

BOUND, CONTINUOUS, PER_DEMAND = range(3)
SCRATCH_ROWS = 4
_binomial_tails, _poisson_tails = routine(binomial_tails), routine(poisson_tails)


class Parts(NamedTuple):
    """One element per part type."""

    first_option: Ints  # with the count k
    k: Ints
    n_max: Ints
    shape: Ints  # Erlang stages; 0 for a part given by `works` and `fails`
    exposure: Floats  # failure rate x mission time
    works: Floats
    fails: Floats
    switch_works: Floats
    switch_fails: Floats
    active: Flags
    standby: Flags
    renewals_at: Ints  # where a part given by `works` has its law in the table of renewals


@routine
def _position_failures(mean: float, shape: int, spares: int, exact: Floats, more: Floats) -> None:
    """P(X = x) and P(X > x), x <= spares, for the failures X of one position that is refilled."""
    beyond = _poisson_tails(mean, (spares + 1) * shape)[1]
    for x in range(spares, -1, -1):
        probability = 0.0
        for stage in range(x * shape, (x + 1) * shape):
            probability += poisson_term(mean, stage)
        exact[x], more[x] = probability, beyond
        beyond += probability


@routine
def _add_failures(spares: int, exact: Floats, more: Floats, other: Floats, beyond: Floats) -> None:
    """Replace the law of X by that of X + Y. Going down, it also works when Y's arrays are X's."""
    for x in range(spares, -1, -1):
        probability, tail = 0.0, more[x]
        for y in range(x + 1):
            probability += exact[y] * other[x - y]
            tail += exact[y] * beyond[x - y]
        exact[x], more[x] = probability, tail


@routine
def _standby_failures(parts: Parts, part: int, renewals: Floats, scratch: Floats) -> None:
    """Put P(X = x) in row 0 and P(X > x) in row 1, for the failures X of all k positions."""
    exact, more, power, power_more = scratch[0], scratch[1], scratch[2], scratch[3]
    k, spares, shape = parts.k[part], parts.n_max[part] - parts.k[part], parts.shape[part]
    if shape == 1:
        _position_failures(k * parts.exposure[part], shape, spares, exact, more)
        return
    if shape:
        _position_failures(parts.exposure[part], shape, spares, power, power_more)
    else:
        for x in range(spares + 1):
            power[x], power_more[x] = renewals[parts.renewals_at[part] + x]
    for x in range(spares + 1):
        exact[x], more[x] = power[x], power_more[x]
    remaining = k - 1
    while remaining:
        if remaining & 1:
            _add_failures(spares, exact, more, power, power_more)
        remaining >>= 1
        if remaining:
            _add_failures(spares, power, power_more, power, power_more)


@routine
def _switch_probabilities(
    model: int, works: float, fails: float, demands: int
) -> tuple[float, float]:
    """The chances that the switch does and does not get through so many part failures."""
    if model == BOUND or fails == 0.0 or works == 0.0:
        return works, fails
    hazard = -log_probability(works, fails)
    if model == PER_DEMAND:
        return math.exp(-hazard * demands), -math.expm1(-hazard * demands)
    # The switch takes a Poisson number of shocks, and all must come after the last demand.
    holds, breaks, all_later, shocks = works, 0.0, 1.0, 0
    while True:
        shocks += 1
        all_later *= shocks / (demands + shocks)
        probability = poisson_term(hazard, shocks)
        holds += probability * all_later
        breaks += probability * (1.0 - all_later)
        if shocks > hazard and probability <= NEGLIGIBLE * breaks:
            return holds, breaks


@routine
def record(out: Floats, option: int, reliability: float, unreliability: float) -> None:
    if unreliability < reliability:
        reliability = 1.0 - unreliability
    else:
        unreliability = 1.0 - reliability
    out[0, option], out[1, option] = reliability, unreliability
    out[2, option] = -log_probability(reliability, unreliability)


@kernel
def fill_options(
    parts: Parts, switch_model: int, renewals: Floats, scratch: Floats, out: Floats
) -> None:
    """Write R, 1 - R and -log R of every option to the three rows of ``out``.

    A part's options go by strategy (active first), then by count from k to n_max. ``renewals`` has
    P(X = x) and P(X > x) for one position. ``scratch`` is (SCRATCH_ROWS, most spares + 1).
    """
    for part in range(parts.k.size):
        k, spares, shape = parts.k[part], parts.n_max[part] - parts.k[part], parts.shape[part]
        option, works, fails = parts.first_option[part], parts.works[part], parts.fails[part]
        if shape:
            works, fails = _poisson_tails(parts.exposure[part], shape)
        if parts.active[part]:
            for n in range(k, k + spares + 1):
                reliability, unreliability = _binomial_tails(n, k, works, fails)
                record(out, option, reliability, unreliability)
                option += 1
        if parts.standby[part]:
            # With no spare the strategies are one design, so they get the very same number.
            reliability, unreliability = _binomial_tails(k, k, works, fails)
            record(out, option, reliability, unreliability)
            _standby_failures(parts, part, renewals, scratch)
            lost_to_switch = 0.0
            for x in range(1, spares + 1):
                holds, breaks = _switch_probabilities(
                    switch_model, parts.switch_works[part], parts.switch_fails[part], x
                )
                reliability += holds * scratch[0, x]
                lost_to_switch += breaks * scratch[0, x]
                record(out, option + x, reliability, lost_to_switch + scratch[1, x])
