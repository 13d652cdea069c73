"""The sums of two sets of points, for the dynamic programs over fronts."""

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._types import Floats, Indices, Ints, StopFlag, int64


@inline
def _precedes(heads: Floats, one: int, other: int) -> bool:
    for column in range(heads.shape[1]):
        if heads[one, column] != heads[other, column]:
            return bool(heads[one, column] < heads[other, column])
    return one < other


@inline
def _is_covered(out: Floats, made: int, heads: Floats, step: int) -> bool:
    covered = made > 0
    for column in range(1, heads.shape[1]):
        covered &= out[np.uint64(max(made - 1, 0)), column] <= heads[step, column]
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
    """Move on to this step's next sum that fits, and that the last sum written does not cover."""
    for state in range(cursors[step] + 1, states.shape[0]):
        fits = True
        for column in range(caps.size):
            heads[step, column] = states[np.uint64(state), column] + steps[step, column]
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
    """Write the sums of a state and a step that are within ``caps``, and return their number.

    ``states`` are in lexicographic order, and so are the sums, for which ``origins`` gets (state,
    step). A sum that the one before it dominates is left out: with two columns, that is every
    dominated one. ``heads`` has the shape of ``steps``, and ``work`` two rows as long.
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
