"""Computes the reliability of k-out-of-n subsystems, active or on cold standby.

docs/models.md has the formulas. X is the number of failures by the time in question.
"""

import math
from typing import NamedTuple

from .._jit import by_reference, routine, short_kernel
from .._types import Floats, Ints, int64
from .tails import NEGLIGIBLE, binomial_tails, log_probability, poisson_tails, poisson_term

BOUND, CONTINUOUS, PER_DEMAND = range(3)
SWITCH_MODELS = {"bound": BOUND, "continuous": CONTINUOUS, "per_demand": PER_DEMAND}
SCRATCH_ROWS = 4
_STANDBY = 1
_binomial_tails, _poisson_tails = routine(binomial_tails), routine(poisson_tails)


@by_reference
class Options(NamedTuple):
    """Arrays of shape (options,). The options of one part are adjacent."""

    part: Ints
    n: Ints
    k: Ints
    strategy: Ints  # 1 is cold standby, and any other is taken as active


@routine
def _position_failures(mean: float, shape: int, spares: int, exact: Floats, more: Floats) -> None:
    """Write P(X = x) and P(X > x), x <= spares, for one position with Erlang parts."""
    beyond = _poisson_tails(mean, (spares + 1) * shape)[1]
    for x in range(spares, -1, -1):
        probability = 0.0
        for stage in range(x * shape, (x + 1) * shape):
            probability += poisson_term(mean, stage)
        exact[x], more[x] = probability, beyond
        beyond += probability


@routine
def _add_failures(spares: int, exact: Floats, more: Floats, other: Floats, beyond: Floats) -> None:
    """Convolve the distribution of X with Y's, in place. Y's arrays may be X's own."""
    for x in range(spares, -1, -1):
        probability, tail = 0.0, more[x]
        for y in range(x + 1):
            probability += exact[y] * other[x - y]
            tail += exact[y] * beyond[x - y]
        exact[x], more[x] = probability, tail


@routine
def _standby_failures(
    k: int, spares: int, lives: Floats, renewals: Floats, part: int, scratch: Floats
) -> None:
    """Compute the distribution of the failures X of all k positions, by repeated squaring.

    Args:
        k: The number of positions.
        spares: The greatest x that is needed.
        lives, renewals: As in `reliabilities`.
        part: The part's position in those two.
        scratch: (SCRATCH_ROWS, spares + 1) Row 0 gets P(X = x), and row 1 gets P(X > x).
    """
    exact, more, power, power_more = scratch[0], scratch[1], scratch[2], scratch[3]
    shape, exposure = int64(lives[0, part]), lives[1, part]
    if shape == 1:
        _position_failures(k * exposure, shape, spares, exact, more)
        return
    if shape:
        _position_failures(exposure, shape, spares, power, power_more)
    else:
        for x in range(spares + 1):
            power[x], power_more[x] = renewals[part, x]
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
def switch_after(model: int, works: float, fails: float, demands: int) -> tuple[float, float]:
    """Return the probabilities that the switch does and does not last through so many demands."""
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


@short_kernel
def reliabilities(
    options: Options,
    lives: Floats,
    renewals: Floats,
    switch: Floats,
    switch_model: int,
    scratch: Floats,
    out: Floats,
) -> None:
    """Compute R and 1 - R of each option.

    An active option is a binomial tail. On standby, R sums P(X = x) over the x that the spares
    cover, each weighted by the probability that the switch has worked. One distribution of X serves
    all the counts of a part.

    Args:
        options: See `Options`.
        lives: (4, parts) The Erlang shape and rate x time. Where the shape is 0, the last two rows
            have the probabilities that a part works and fails.
        renewals: (parts, most spares + 1, 2) P(X = x) and P(X > x) for one position of each part
            that has the shape 0 and is on standby.
        switch: (2, parts) The probabilities that the switch works and fails.
        switch_model: A value of SWITCH_MODELS.
        scratch: (SCRATCH_ROWS, most spares + 1).
        out: (2, options) Gets R and 1 - R.
    """
    last = 0
    while last < options.n.size:
        first, part, k, spares = last, options.part[last], options.k[last], int64(0)
        while last < options.n.size and options.part[last] == part:
            spares = max(spares, (options.n[last] - k) * (options.strategy[last] == _STANDBY))
            last += 1
        works, fails = lives[2, part], lives[3, part]
        if lives[0, part]:
            works, fails = _poisson_tails(lives[1, part], int64(lives[0, part]))
        if spares:
            _standby_failures(k, spares, lives, renewals, part, scratch)
            # Row 0 becomes R with x spares, and row 1 becomes 1 - R.
            scratch[0, 0], lost_to_switch = _binomial_tails(k, k, works, fails)[0], 0.0
            for x in range(1, spares + 1):
                holds, breaks = switch_after(switch_model, switch[0, part], switch[1, part], x)
                lost_to_switch += breaks * scratch[0, x]
                scratch[0, x] = scratch[0, x - 1] + holds * scratch[0, x]
                scratch[1, x] += lost_to_switch
        for at in range(first, last):
            # With no spare the strategies are one design, so they get the very same number.
            x = options.n[at] - k
            if x and options.strategy[at] == _STANDBY:
                out[0, at], out[1, at] = scratch[0, x], scratch[1, x]
            else:
                out[0, at], out[1, at] = _binomial_tails(options.n[at], k, works, fails)


@short_kernel
def complete(probabilities: Floats, out: Floats) -> int:
    """Make each pair of probabilities add to 1 by keeping the smaller, and add its logarithm.

    Args:
        probabilities: (2 or more, options) The probabilities p of working and 1 - p of failing.
        out: (3, options) Gets p, 1 - p and -log p.

    Returns:
        The first option whose pair is no probability and its complement, or else -1.
    """
    for option in range(out.shape[1]):
        works, fails = probabilities[0, option], probabilities[1, option]
        if not (works >= 0.0 and fails >= 0.0 and abs(works + fails - 1.0) < 1e-3):
            return option
        works, fails = (1.0 - fails, fails) if fails < works else (works, 1.0 - works)
        out[0, option], out[1, option] = works, fails
        out[2, option] = -log_probability(works, fails)
    return -1
