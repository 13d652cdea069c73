"""Availability of repairable k-out-of-n subsystems, as Markov chains. See docs/models.md.

The states are 0..n-k failed parts, and then down by each cause. The transient solution is by
uniformisation: a Taylor series over a short step, which is then squared or repeated. Shifting the
generator by a multiple of the identity makes every term non-negative, so nothing cancels and the
least probability keeps its relative precision. Rows are rescaled to sum to 1, which keeps squaring
from doubling their error.

CHAINS chains of one size are solved at once, one in each lane of a vector.

A row of ``rates`` has a part's rates of open and of short failure, the rate of common-cause
failure, and then the repair rate for each of those three causes.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import inline, kernel, routine
from .._memory import aligned_zeros
from .._simd import Vector, load, splat, store
from .._types import Floats, Ints, int64

CHAINS = 8
CAUSES = 3  # open, short and common
FAIL, SHORT, COMMON, REPAIR = range(4)  # columns of the rates; the three repairs come last
_SHIFT = 0.5  # the uniformisation rate times the length of a step
_TERMS = 17  # of the Taylor series
_STAY, _RATE_ROWS = 3, 4  # row _STAY of Workspace.rates is the shifted generator's diagonal


# Each term's weight in the mean over a step: the integral of u^n exp(shift (1 - u)) from 0 to 1.
_MEAN_WEIGHTS = np.array(
    [sum(_SHIFT**j / math.perm(n + j + 1, j + 1) for j in range(20)) for n in range(_TERMS)]
)
COUNT, SPARES, HALVINGS, SQUARED = range(4)  # columns of the sizes


class Workspace(NamedTuple):
    """Scratch space of `transient`: flat arrays whose entries are vectors of CHAINS numbers.

    The shapes count vectors.

    Attributes:
        rates: (_RATE_ROWS, states) Each state's rates times the step, in the rows FAIL, SHORT,
            COMMON and _STAY. Row FAIL ends with the repair rates of the down states.
        term: (states,) The current term of the series.
        mean: (2, states) The time average of the pmf so far, and a temporary row.
        square: Two (states, states) transition matrices, or one pmf if the step is repeated.
    """

    rates: Floats
    term: Floats
    mean: Floats
    square: Floats


def new_workspace(states: int, squared_states: int) -> Workspace:
    """Allocate a workspace for the two numbers of states that `plan_steps` returns."""
    row = states * CHAINS
    term, mean, square = _RATE_ROWS * row, (_RATE_ROWS + 1) * row, (_RATE_ROWS + 3) * row
    whole = aligned_zeros((square + row + 2 * CHAINS * squared_states**2,), np.float64)
    return Workspace(whole[:term], whole[term:mean], whole[mean:square], whole[square:])


@kernel
def plan_steps(rates: Floats, sizes: Ints) -> tuple[float, int, int]:
    """Choose each chain's step length, and whether to square the step or to repeat it.

    The mission is halved until no state's total rate, times the step, exceeds _SHIFT. The method
    with the lower count of operations is then chosen. Each chain takes O(1).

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
        # A step must hold few events: of those likely, and of those needed to reach the far states.
        events = max(sizes[chain, COUNT] * (rate[FAIL] + rate[SHORT]) + rate[COMMON], states - 2.0)
        for cause in range(CAUSES):
            events = max(events, rate[REPAIR + cause])
        halvings = sizes[chain, HALVINGS] = math.ceil(math.log2(events / _SHIFT))
        step = 5.0 * _TERMS * states
        repeating, squaring = step * 2.0**halvings, step * states + halvings * float(states) ** 3
        sizes[chain, SQUARED] = squaring < repeating
        operations, most = operations + min(repeating, squaring), max(most, states)
        most_squared = max(most_squared, states * (squaring < repeating))
    return operations, most, most_squared


@inline
def _at(array: Floats, index: int) -> Vector:
    """Load vector number ``index`` of an array of vectors."""
    return load(array, index * CHAINS, CHAINS)


@inline
def _put(array: Floats, index: int, value: Vector) -> None:
    """Store vector number ``index`` of an array of vectors."""
    store(array, index * CHAINS, value)


@inline
def _rescale(array: Floats, row: int, states: int) -> None:
    """Scale the ``states`` vectors from index ``row`` on, so that they sum to 1 in each lane."""
    total = splat(0.0, CHAINS)
    for state in range(row, row + states):
        total = total + _at(array, state)
    factor = splat(1.0, CHAINS) / total
    for state in range(row, row + states):
        _put(array, state, _at(array, state) * factor)


@routine
def _step(work: Workspace, states: int, row: int, with_mean: bool) -> None:
    """Advance the pmf at index ``row`` of ``work.square`` by one step, in O(_TERMS states).

    If ``with_mean``, also add its time average over the step, unnormalised, to ``work.mean``.
    """
    rates, term, pmf, up = work.rates, work.term, work.square, states - CAUSES
    for state in range(states):
        _put(term, state, _at(pmf, row + state))
    for power in range(1, _TERMS + 1):
        weight, factor = splat(_MEAN_WEIGHTS[power - 1], CHAINS), splat(1.0 / power, CHAINS)
        for state in range(states if with_mean else 0):
            _put(work.mean, state, _at(work.mean, state) + weight * _at(term, state))
        inflow = shorted = common = splat(0.0, CHAINS)
        for state in range(up, states):
            inflow = inflow + _at(term, state) * _at(rates, state)
        for state in range(states):
            old = _at(term, state)
            inflow = inflow if state <= up else shorted if state == up + SHORT else common
            new = (old * _at(rates, _STAY * states + state) + inflow) * factor
            _put(term, state, new)
            _put(pmf, row + state, _at(pmf, row + state) + new)
            inflow = old * _at(rates, state)
            shorted = shorted + old * _at(rates, SHORT * states + state)
            common = common + old * _at(rates, COMMON * states + state)
    _rescale(pmf, row, states)


@routine
def _multiply(
    source: Floats, row: int, matrices: Floats, matrix: int, target: Floats, to: int, states: int
) -> None:
    """Multiply a pmf by a transition matrix, and rescale the product to sum to 1.

    Args:
        source: The array of vectors that holds the pmf.
        row: The index at which the pmf starts.
        matrices: The array of vectors that holds the (states, states) matrix.
        matrix: The index at which the matrix starts.
        target: The array of vectors that receives the product.
        to: The index at which to write it.
        states: The number of states.
    """
    for state in range(states):
        total = splat(0.0, CHAINS)
        for via in range(states):
            total = total + _at(source, row + via) * _at(matrices, matrix + via * states + state)
        _put(target, to + state, total)
    _rescale(target, to, states)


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
            (fail, short, common, max(_SHIFT - fail - short - common, 0.0))
        ):
            work.rates[(kind * states + state) * CHAINS + lane] = value


@inline
def _evolve(work: Workspace, states: int, halvings: int, squared: bool, with_mean: bool) -> int:
    """Solve the chains in ``work`` over 2**halvings steps, starting with all parts working.

    If ``with_mean``, the time average of the pmf is left in ``work.mean``.

    Returns:
        The index in ``work.square`` of the final pmf.
    """
    square, mean, zero, one = work.square, work.mean, splat(0.0, CHAINS), splat(1.0, CHAINS)
    for state in range(states):
        _put(mean, state, zero)
    for row in range(states if squared else 1):
        for state in range(states):
            _put(square, row * states + state, one if state == row else zero)
        for _ in range(1 if squared else 1 << halvings):
            _step(work, states, row * states, with_mean and row == 0)
    _rescale(mean, int64(0), states)
    here, there = int64(0), states * states
    for left in range(halvings if squared else 0, 0, -1):
        if with_mean:
            _multiply(mean, int64(0), square, here, mean, states, states)
            for state in range(states):
                both = _at(mean, state) + _at(mean, states + state)
                _put(mean, state, both * splat(0.5, CHAINS))
        for row in range(0, states * (states if left > 1 else 1), states):
            _multiply(square, here + row, square, here, square, there + row, states)
        here, there = there, here
    return here


@kernel
def transient(
    rates: Floats, sizes: Ints, order: Ints, with_mean: bool, work: Workspace, out: Floats
) -> None:
    """Compute each chain's point or mean availability, and its unavailability by cause.

    The method is uniformisation. With h halvings, repeating the step takes O(2**h states), and
    squaring it O(h states**3).

    Args:
        rates: (chains, 6) The rates times the mission time.
        sizes: (chains, 4) As `plan_steps` leaves them.
        order: (chains,) The chains, listed so that those with the same spares and halvings are
            together.
        with_mean: Whether to average over the mission, instead of taking its end.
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
        row = _evolve(work, states, halvings, squared != 0, with_mean)
        pmf = work.mean if with_mean else work.square[row * CHAINS :]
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
