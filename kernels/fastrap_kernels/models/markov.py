"""Availability of k-out-of-n subsystems that are repaired only when down. See docs/models.md.

The states of the Markov chain are 0..n-k failed parts, and then down by each cause.

A row of ``rates`` has a part's rates of open and of short failure, the rate of common-cause
failure, and then the repair rate for each of those three causes.
"""

import math

from .._jit import inline, kernel, routine
from .._simd import splat
from .._types import Floats, Ints
from .uniformisation import (
    CHAINS,
    SHIFT,
    TERMS,
    Workspace,
    at,
    evolver,
    plan,
    put,
    rescale,
)

CAUSES = 3  # open, short and common
FAIL, SHORT, COMMON, REPAIR = range(4)  # columns of the rates; the three repairs come last
# Workspace.rates has the rows FAIL, SHORT and COMMON, and then the shifted generator's diagonal.
# Row FAIL ends with the repair rates of the down states.
_STAY = 3
COUNT, SPARES, HALVINGS, SQUARED = range(4)  # columns of the sizes


@kernel
def plan_steps(rates: Floats, sizes: Ints) -> tuple[float, int, int]:
    """Choose each chain's step length, and whether to square the step or to repeat it.

    Args:
        rates: (chains, 6) The rates times the mission time.
        sizes: (chains, 4) Has n in column COUNT and n - k in SPARES. Receives the columns HALVINGS
            and SQUARED.

    Returns:
        The number of vector operations needed, the most states of any chain, and the most states of
        a squared one.
    """
    operations, most, most_squared = 0.0, 0, 0
    for chain in range(sizes.shape[0]):
        rate, states = rates[chain], sizes[chain, SPARES] + 1 + CAUSES
        events = max(sizes[chain, COUNT] * (rate[FAIL] + rate[SHORT]) + rate[COMMON], states - 2.0)
        for cause in range(CAUSES):
            events = max(events, rate[REPAIR + cause])
        sizes[chain, HALVINGS], squared, needed = plan(events, states)
        sizes[chain, SQUARED], operations = squared, operations + needed
        most, most_squared = max(most, states), max(most_squared, states * squared)
    return operations, most, most_squared


@routine
def _step(work: Workspace, states: int, row: int) -> None:
    """Advance a pmf by one step, in O(TERMS states). See `uniformisation.evolver`."""
    rates, term, pmf, up = work.rates, work.term, work.square, states - CAUSES
    for state in range(states):
        put(term, state, at(pmf, row + state))
    for power in range(1, TERMS + 1):
        factor = splat(1.0 / power, CHAINS)
        inflow = shorted = common = splat(0.0, CHAINS)
        for state in range(up, states):
            inflow = inflow + at(term, state) * at(rates, state)
        for state in range(states):
            old = at(term, state)
            inflow = inflow if state <= up else shorted if state == up + SHORT else common
            new = (old * at(rates, _STAY * states + state) + inflow) * factor
            put(term, state, new)
            put(pmf, row + state, at(pmf, row + state) + new)
            inflow = old * at(rates, state)
            shorted = shorted + old * at(rates, SHORT * states + state)
            common = common + old * at(rates, COMMON * states + state)
    rescale(pmf, row, states)


_evolve = evolver(_step)


@inline
def _set_rates(work: Workspace, states: int, lane: int, rates: Floats, n: int, step: float) -> None:
    """Fill one lane of ``work.rates`` with a chain's transition rates, times the step.

    Args:
        work: See `Workspace`.
        states: The number of states.
        lane: The lane to fill.
        rates: (6,) The chain's rates times the mission time.
        n: The number of parts.
        step: The length of a step, as a fraction of the mission.
    """
    for state in range(states):
        running, up = n - state, states - CAUSES
        fail = step * (running * rates[FAIL] if state < up else rates[REPAIR + state - up])
        short = step * running * rates[SHORT] if state < up else 0.0
        common = step * rates[COMMON] if state < up and running >= 2 else 0.0
        for kind, value in enumerate(
            (fail, short, common, max(SHIFT - fail - short - common, 0.0))
        ):
            work.rates[(kind * states + state) * CHAINS + lane] = value


@kernel
def transient(rates: Floats, sizes: Ints, order: Ints, work: Workspace, out: Floats) -> None:
    """Compute each chain's point availability, and its unavailability by cause.

    The method is uniformisation. With h halvings, repeating the step takes O(2**h states), and
    squaring it O(h states**3).

    Args:
        rates: (chains, 6) The rates times the mission time.
        sizes: (chains, 4) As `plan_steps` leaves them.
        order: (chains,) The chains, listed so that those with the same spares and halvings are
            together.
        work: Scratch space. See `Workspace`.
        out: (chains, 1 + CAUSES) Receives the probabilities of being up, and down by each cause.
    """
    first = 0
    while first < order.size:
        _, spares, halvings, squared = sizes[order[first]]
        last = first + 1
        while last < min(first + CHAINS, order.size) and sizes[order[last], SPARES] == spares:
            if sizes[order[last], HALVINGS] != halvings:
                break
            last += 1
        states = spares + 1 + CAUSES
        for lane in range(CHAINS):
            chain = order[min(first + lane, last - 1)]
            _set_rates(work, states, lane, rates[chain], sizes[chain, COUNT], 0.5**halvings)
        row = _evolve(work, states, halvings, squared != 0)
        pmf = work.square[row * CHAINS :]
        for lane in range(last - first):
            chain = order[first + lane]
            out[chain, 0] = 0.0
            for state in range(spares + 1):
                out[chain, 0] += pmf[state * CHAINS + lane]
            for cause in range(CAUSES):
                out[chain, 1 + cause] = pmf[(spares + 1 + cause) * CHAINS + lane]
        first = last


@kernel
def steady(rates: Floats, counts: Ints, spares: Ints, out: Floats) -> None:
    """Compute each chain's steady-state availability, and its unavailability by cause.

    Every repair renews the subsystem, so a state's probability is its share of the mean time from
    one renewal to the next. Each chain takes O(n - k).

    Args:
        rates: (chains, 6) The rates, in any one unit of time.
        counts: (chains,) The number of parts, n.
        spares: (chains,) The number that may fail, n - k.
        out: (chains, 1 + CAUSES) Receives the probabilities of being up, and down by each cause.
    """
    for chain in range(counts.size):
        rate, pmf = rates[chain], out[chain]
        reached, pmf[0], pmf[1 + SHORT], pmf[1 + COMMON] = 1.0, 0.0, 0.0, 0.0
        for running in range(counts[chain], counts[chain] - spares[chain] - 1, -1):
            common = rate[COMMON] if running >= 2 else 0.0
            leaving = running * (rate[FAIL] + rate[SHORT]) + common
            if leaving == 0.0:
                pmf[0], reached = math.inf, 0.0
                break
            pmf[0] += reached / leaving
            pmf[1 + SHORT] += reached * (running * rate[SHORT] / leaving)
            pmf[1 + COMMON] += reached * (common / leaving)
            reached *= running * rate[FAIL] / leaving
            if reached == 0.0:
                break
        pmf[1 + FAIL] = reached
        # A down state that is never repaired is absorbing, so the chain ends in such a state.
        absorbed = False
        for cause in range(CAUSES):
            absorbed |= pmf[1 + cause] > 0.0 and rate[REPAIR + cause] == 0.0
        pmf[0] = total = 0.0 if absorbed else min(pmf[0], 1e308)
        for cause in range(CAUSES):
            if absorbed:
                pmf[1 + cause] *= rate[REPAIR + cause] == 0.0
            elif pmf[1 + cause] > 0.0:
                pmf[1 + cause] = min(pmf[1 + cause] / rate[REPAIR + cause], 1e307)
            total += pmf[1 + cause]
        for state in range(1 + CAUSES):
            pmf[state] /= total
