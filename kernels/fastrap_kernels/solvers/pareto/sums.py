"""Minkowski sums of two sets of points, for the dynamic programs over fronts.

A *state* is the point of a partial design, and a *step* is a point to add to it.
"""

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._types import Floats, Indices, Ints, StopFlag, int64


@inline
def _precedes(heads: Floats, one: int, other: int) -> bool:
    """Return whether one step's current sum is lexicographically before another's.

    Equal sums go in the order of their steps.
    """
    for column in range(heads.shape[1]):
        if heads[one, column] != heads[other, column]:
            return bool(heads[one, column] < heads[other, column])
    return one < other


@inline
def _is_covered(out: Floats, made: int, heads: Floats, step: int) -> bool:
    """Return whether the last of the ``made`` sums written covers a step's current sum."""
    covered = made > 0
    for column in range(1, heads.shape[1]):
        covered &= out[max(made - 1, 0), column] <= heads[step, column]
    return covered


@inline
def _advance(
    states: Floats,
    steps: Floats,
    caps: Floats,
    step: int,
    cursors: Ints,
    heads: Floats,
    out: Floats,
    made: int,
) -> bool:
    """Move a step on to its next sum that is within the caps and not covered by the last written.

    Args:
        states: (states, columns) The first set, in lexicographic order.
        steps: (steps, columns) The second set.
        caps: (columns,) The limit on each coordinate of a sum.
        step: The step to advance.
        cursors: (steps,) The state of each step's current sum, which is updated.
        heads: (steps, columns) Each step's current sum, which is updated.
        out: (states x steps, columns) The sums written.
        made: Their number.

    Returns:
        Whether there is such a sum.
    """
    for state in range(cursors[step] + 1, states.shape[0]):
        fits = True
        for column in range(caps.size):
            heads[step, column] = states[state, column] + steps[step, column]
            fits &= heads[step, column] <= caps[column]
        if fits and not _is_covered(out, made, heads, step):
            cursors[step] = state
            return True
    return False


@kernel
def add_sets(
    states: Floats,
    steps: Floats,
    caps: Floats,
    heads: Floats,
    work: Ints,
    out: Floats,
    origins: Indices,
    stop: StopFlag,
) -> int:
    """List the sums of a state and a step that are within the caps, in lexicographic order.

    Each step's sums are already in order, so a binary heap merges them in
    O(states x steps x log steps) comparisons. A sum that the one before it covers is left out. With
    two columns, that removes every dominated sum.

    Args:
        states: (states, columns) The first set, in lexicographic order.
        steps: (steps, columns) The second set.
        caps: (columns,) The limit on each coordinate of a sum.
        heads: (steps, columns) Scratch space.
        work: (2, steps) Scratch space.
        out: (states x steps, columns) Receives the sums.
        origins: (states x steps, 2) Receives the state and the step of each sum.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        The number of sums written.
    """
    cursors, heap, size, made = work[0], work[1], 0, int64(0)
    for step in range(steps.shape[0]):
        cursors[step] = -1
        if _advance(states, steps, caps, step, cursors, heads, out, made):
            at, size = size, size + 1
            while at and _precedes(heads, step, heap[(at - 1) >> 1]):
                heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
            heap[at] = step
    while size and not is_raised(stop):
        step = heap[0]
        if not _is_covered(out, made, heads, step):
            for column in range(caps.size):
                out[made, column] = heads[step, column]
            origins[made, 0], origins[made, 1] = cursors[step], step
            made += 1
        if not _advance(states, steps, caps, step, cursors, heads, out, made):
            size -= 1
            step = heap[size]
        at = 0
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += child + 1 < size and _precedes(heads, heap[child + 1], heap[child])
            if not _precedes(heads, heap[child], step):
                break
            heap[at], at = heap[child], child
        heap[at] = step
    return made
