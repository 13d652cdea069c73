"""k-out-of-n subsystems of exponential parts, each repaired as it fails. See docs/models.md.

State j of the Markov chain has j failed parts, and the subsystem is down from j = n - k + 1. A
repair leads to j - 1, and a common cause to n. When a running part fails, each spare that fails to
start adds one more to j, so the length of that jump is geometric. Carrying such jumps along the
states makes a product with the generator take O(n).

A row of ``rates`` has the columns FAIL and WAIT, the rates at which a running and a waiting part
fail by themselves, COMMON, REPAIR, and START, the probability that a spare fails to start. A row of
``sizes`` has N, K, RUNNING and CREWS, and then STATES, HALVINGS and SQUARED. RUNNING is 0 for
active parts. On standby it is how many parts run, which is at least K.
"""

import math

from .._jit import inline, kernel, routine
from .._simd import splat
from .._types import Floats, Ints, int64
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

FAIL, WAIT, COMMON, REPAIR, START = range(5)
N, K, RUNNING, CREWS, STATES, HALVINGS, SQUARED = range(7)
# Workspace.rates has those five rows for each state, with REPAIR the rate into it from the next,
# and START the probability that a jump passes over it. The shifted generator's diagonal follows.
_STAY = 5
_NEGLIGIBLE = 1e-20
_SMALL = 12  # So few states are solved for without looking for a shortcut.


@inline
def _leaving(rate: Floats, size: Ints, j: int) -> tuple[float, float, float, float]:
    """Return state j's rates of running failure, waiting failure and repair, and its START."""
    sound = size[N] - j
    running = min(sound, size[RUNNING]) if size[RUNNING] else sound
    passing = rate[START] if size[RUNNING] and sound >= size[RUNNING] else 0.0
    repairs = min(j, size[CREWS]) * rate[REPAIR]
    return running * rate[FAIL], (sound - running) * rate[WAIT], repairs, passing


@routine
def _steady(rate: Floats, size: Ints, common: float) -> tuple[float, float, float]:
    """Return the long-run probabilities of being up and down, and the frequency of outages.

    The flow from the states up to j into those above it equals the flow of repairs from j + 1. That
    gives each state's probability from the earlier ones, with no subtraction.
    """
    own, up, down, frequency, jumping = 1.0, 1.0, 0.0, 0.0, 0.0
    for j in range(size[N]):
        fails, waits, _, passing = _leaving(rate, size, j)
        jumping = jumping * passing + own * fails
        flow = jumping + own * waits + (up + down) * common
        own = flow / (min(j + 1, size[CREWS]) * rate[REPAIR])
        frequency = flow if j == size[N] - size[K] else frequency
        up, down = (up + own, down) if j < size[N] - size[K] else (up, down + own)
        scale = 1.0 / (up + down)
        own, up, down = own * scale, up * scale, down * scale
        frequency, jumping = frequency * scale, jumping * scale
    return up, down, frequency


@kernel
def steady(rates: Floats, sizes: Ints, out: Floats) -> None:
    """Solve each chain in the long run, by its cut equations, in O(n).

    Args:
        rates: (chains, 5) In any one unit of time. REPAIR must be above 0.
        sizes: (chains, 4 or more).
        out: (3, chains) Gets the probabilities of being up and down, and the frequency of outages.
    """
    for chain in range(rates.shape[0]):
        found = _steady(rates[chain], sizes[chain], rates[chain, COMMON])
        out[0, chain], out[1, chain], out[2, chain] = found


@inline
def _states_needed(rate: Floats, size: Ints, absorbing: bool) -> int:
    """Count the states that matter. It is 0 where only a common cause, if anything, does."""
    first_down = size[N] - size[K] + 1
    states: int = (first_down if absorbing else size[N]) + 1
    if states <= _SMALL or rate[REPAIR] == 0.0 or (rate[COMMON] > 0.0 and not absorbing):
        return states
    # The chain is stochastically monotone, so the long run bounds the outages that a mission has.
    _, down, frequency = _steady(rate, size, 0.0)
    outages = frequency + down * (1.0 + size[N] * (rate[FAIL] + rate[WAIT]))
    if outages <= _NEGLIGIBLE * min(rate[COMMON], 1.0):
        return 0
    # Among the down states the chain is one of births and deaths, whose ratios only fall.
    odds = 1.0
    for j in range(first_down, states - 1):
        odds *= _leaving(rate, size, j)[0] / _leaving(rate, size, j + 1)[2]
        if odds < _NEGLIGIBLE:
            return j + 1
    return states


@kernel
def plan_steps(rates: Floats, sizes: Ints, absorbing: bool) -> tuple[float, int, int]:
    """Choose each chain's states and step length, and whether to square the step or to repeat it.

    Args:
        rates: (chains, 5) The rates times the mission time.
        sizes: (chains, 7) Receives the columns STATES, HALVINGS and SQUARED.
        absorbing: Whether the first outage is final, as it is for reliability.

    Returns:
        The number of vector operations needed, the most states of any chain, and the most states of
        a squared one.
    """
    operations, most, most_squared = 0.0, 0, 0
    for chain in range(sizes.shape[0]):
        rate, size = rates[chain], sizes[chain]
        states = size[STATES] = _states_needed(rate, size, absorbing)
        events = max(states - 1.0, 1.0)
        for j in range(states - absorbing):
            fails, waits, repairs, _ = _leaving(rate, size, j)
            events = max(events, fails + waits + repairs + rate[COMMON])
        size[HALVINGS], squared, needed = plan(events, states)
        size[SQUARED], operations = squared, operations + needed
        most, most_squared = max(most, states), max(most_squared, states * squared)
    return operations, most, most_squared


@routine
def _step(work: Workspace, states: int, row: int) -> None:
    """Advance a pmf by one step, in O(TERMS states). See `uniformisation.evolver`."""
    rates, term, pmf, one = work.rates, work.term, work.square, splat(1.0, CHAINS)
    for state in range(states):
        put(term, state, at(pmf, row + state))
    for power in range(1, TERMS + 1):
        factor = splat(1.0 / power, CHAINS)
        waited = jumping = common = splat(0.0, CHAINS)
        for state in range(states):
            old, passing = at(term, state), at(rates, START * states + state)
            if state + 1 < states:
                inflow = at(term, state + 1) * at(rates, REPAIR * states + state)
                inflow = inflow + jumping * (one - passing)
            else:
                inflow = common + jumping
            new = (old * at(rates, _STAY * states + state) + waited + inflow) * factor
            put(term, state, new)
            put(pmf, row + state, at(pmf, row + state) + new)
            jumping = jumping * passing + old * at(rates, FAIL * states + state)
            waited = old * at(rates, WAIT * states + state)
            common = common + old * at(rates, COMMON * states + state)
    rescale(pmf, row, states)


_evolve = evolver(_step)


@inline
def _set_rates(work: Workspace, lane: int, rate: Floats, size: Ints, absorbing: bool) -> None:
    """Fill one lane of ``work.rates`` with a chain's transition rates, times its step."""
    states, step, from_next = size[STATES], 0.5 ** size[HALVINGS], 0.0
    for j in range(states - 1, -1, -1):
        fails, waits, repairs, passing = _leaving(rate, size, j)
        onward = step * (j < states - 1)
        fails, waits, common = onward * fails, onward * waits, onward * rate[COMMON]
        repairs *= onward if absorbing else step
        stay = max(SHIFT - fails - waits - common - repairs, 0.0)
        for kind, value in enumerate((fails, waits, common, from_next, passing, stay)):
            work.rates[(kind * states + j) * CHAINS + lane] = value
        from_next = repairs


@kernel
def transient(
    rates: Floats,
    sizes: Ints,
    order: Ints,
    absorbing: bool,
    work: Workspace,
    out: Floats,
) -> None:
    """Compute each chain's reliability, or its point availability, by uniformisation.

    With h halvings, repeating the step takes O(2**h states), and squaring it O(h states**3).

    Args:
        rates: (chains, 5) The rates times the mission time.
        sizes: (chains, 7) As `plan_steps` leaves them.
        order: (chains,) The chains, with those of equal STATES and HALVINGS together.
        absorbing: As in `plan_steps`.
        work: Scratch space. See `Workspace`.
        out: (2, chains) Receives the probabilities of being up and down.
    """
    last = int64(0)
    while last < order.size:
        first, size = last, sizes[order[last]]
        states, halvings = size[STATES], size[HALVINGS]
        while last < min(first + CHAINS, order.size):
            if sizes[order[last], STATES] != states or sizes[order[last], HALVINGS] != halvings:
                break
            last += 1
        for lane in range(CHAINS):
            chain = order[min(first + lane, last - 1)]
            _set_rates(work, lane, rates[chain], sizes[chain], absorbing)
        row = _evolve(work, states, halvings, size[SQUARED] != 0) if states else 0
        pmf = work.square[row * CHAINS :]
        for lane in range(last - first):
            chain, up, down = order[first + lane], 0.0, 0.0
            for j in range(states):
                own, is_up = pmf[j * CHAINS + lane], j <= sizes[chain, N] - sizes[chain, K]
                up, down = (up + own, down) if is_up else (up, down + own)
            if not states:
                up, down = math.exp(-rates[chain, COMMON]), -math.expm1(-rates[chain, COMMON])
            out[0, chain], out[1, chain] = up, down
