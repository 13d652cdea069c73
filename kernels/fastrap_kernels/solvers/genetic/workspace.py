"""One thread's scratch space.

Children are made in batches, one step at a time for a whole batch. The children of a step do not
wait for each other, so the processor overlaps their work and their cache misses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline
from ..._random import Stream, draw
from ..._types import Floats, Indices, Ints
from ...systems.diagram import FIRST_COLUMN
from .space import SearchSpace

BATCH_SIZE = 32
MOST_MOVES = 256
_DRAWS = 6


class Workspace(NamedTuple):
    """Move 0 changes nothing, which lets a trade be of 1, 2 or 3."""

    totals: Floats
    allowance: Floats  # the most that a trade may add to each total
    option: Indices  # per move
    reduced_cost: Floats  # per move: its change of regret, rising from move 1 on
    change: Floats  # per move: its change of each total
    exchange: Ints
    counts: Ints  # evaluations and probes so far
    registers: Floats  # of a diagram
    slopes: Floats
    parents: Indices  # the parents of each child of the batch
    draws: NDArray[np.uint64]  # the first random numbers of each child's stream


def new_workspace(space: SearchSpace) -> Workspace:
    moves, width = MOST_MOVES + 1, space.caps.size
    gates = 0 if space.structure is None else len(space.structure.diagram.gates)
    registers = FIRST_COLUMN + space.start.size - 1 + gates if gates else 0
    return Workspace(
        np.zeros(width),
        np.zeros(width),
        np.zeros(moves, np.uint32),
        np.zeros(moves),
        np.zeros((moves, width)),
        np.zeros(3, np.int64),
        np.zeros(2, np.int64),
        np.zeros((registers, 2)),
        np.zeros((registers, 2)),
        np.zeros((BATCH_SIZE, 2), np.uint32),
        np.zeros((_DRAWS, BATCH_SIZE), np.uint64),
    )


@inline
def draw_ahead(work: Workspace, streams: Stream, first: int, last: int) -> None:
    """For the children ``first:last``. In a loop of their own, the draws are vectorised."""
    for at in range(last - first):
        for n in range(_DRAWS):
            work.draws[n, at] = draw(draw(streams, first + at), n)
