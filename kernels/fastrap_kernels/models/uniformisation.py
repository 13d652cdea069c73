"""The transient solution of small Markov chains, for the kernels of repair to share.

The method is uniformisation: a Taylor series over a short step, which is then squared or repeated.
Shifting the generator by a multiple of the identity makes every term non-negative, so nothing
cancels and the least probability keeps its relative precision. Rows are rescaled to sum to 1, which
keeps squaring from doubling their error.

CHAINS chains of one size are solved at once, one in each lane of a vector.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._jit import by_reference, inline, routine
from .._memory import aligned_zeros
from .._simd import Vector, load, splat, store
from .._types import Floats, int64

CHAINS = 8
SHIFT = 0.5  # the uniformisation rate times the length of a step
TERMS = 17  # of the Taylor series
_RATE_ROWS = 6


@by_reference
class Workspace(NamedTuple):
    """Scratch space: flat arrays whose entries are vectors of CHAINS numbers.

    The shapes count vectors.

    Attributes:
        rates: (_RATE_ROWS, states) Each state's rates times the step, as the chain lays them out.
        term: (states,) The current term of the series.
        square: Two (states, states) transition matrices, or one pmf if the step is repeated.
    """

    rates: Floats
    term: Floats
    square: Floats


def new_workspace(states: int, squared_states: int) -> Workspace:
    """Allocate a workspace for the most states of any chain, and of a squared one."""
    row = states * CHAINS
    term, square = _RATE_ROWS * row, (_RATE_ROWS + 1) * row
    whole = aligned_zeros((square + row + 2 * CHAINS * squared_states**2,), np.float64)
    return Workspace(whole[:term], whole[term:square], whole[square:])


@inline
def plan(events: float, states: int) -> tuple[int, bool, float]:
    """Choose a chain's step length, and whether to square the step or to repeat it.

    Args:
        events: A bound on any state's total rate times the mission, and at least the number of
            transitions to the farthest state. A step must hold few of either.

    Returns:
        How often to halve the mission, whether to square, and the vector operations needed.
    """
    halvings, step = math.ceil(math.log2(events / SHIFT)), 5.0 * TERMS * states
    repeating, squaring = step * 2.0**halvings, step * states + halvings * float(states) ** 3
    return halvings, squaring < repeating, min(repeating, squaring)


@inline
def at(array: Floats, index: int) -> Vector:
    """Load vector number ``index`` of an array of vectors."""
    return load(array, index * CHAINS, CHAINS)


@inline
def put(array: Floats, index: int, value: Vector) -> None:
    """Store vector number ``index`` of an array of vectors."""
    store(array, index * CHAINS, value)


@inline
def rescale(array: Floats, row: int, states: int) -> None:
    """Scale the ``states`` vectors from index ``row`` on, so that they sum to 1 in each lane."""
    total = splat(0.0, CHAINS)
    for state in range(row, row + states):
        total = total + at(array, state)
    factor = splat(1.0, CHAINS) / total
    for state in range(row, row + states):
        put(array, state, at(array, state) * factor)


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
            total = total + at(source, row + via) * at(matrices, matrix + via * states + state)
        put(target, to + state, total)
    rescale(target, to, states)


def evolver(step: Callable[[Workspace, int, int], None]) -> Callable[..., int]:
    """Make the routine that solves a kind of chain, from the routine for one of its steps.

    ``step(work, states, row)`` advances the pmf at index ``row`` of ``work.square``.
    """

    @inline
    def evolve(work: Workspace, states: int, halvings: int, squared: bool) -> int:
        """Solve the chains in ``work`` over 2**halvings steps, starting with all parts working.

        Returns:
            The index in ``work.square`` of the final pmf.
        """
        square, zero, one = work.square, splat(0.0, CHAINS), splat(1.0, CHAINS)
        for row in range(states if squared else 1):
            for state in range(states):
                put(square, row * states + state, one if state == row else zero)
            for _ in range(1 if squared else 1 << halvings):
                step(work, states, row * states)
        here, there = int64(0), states * states
        for left in range(halvings if squared else 0, 0, -1):
            for row in range(0, states * (states if left > 1 else 1), states):
                _multiply(square, here + row, square, here, square, there + row, states)
            here, there = there, here
        return here

    return evolve
