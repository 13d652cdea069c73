"""One thread's scratch space.

Children are made in batches, one step at a time for a whole batch. The children of a step do not
wait for each other, so the processor overlaps their work and their cache misses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline
from ..._random import Stream, draw
from ..._types import Floats, Indices, Ints, int64
from ...systems.diagram import FIRST_SUBSYSTEM
from .space import SearchSpace

BATCH_SIZE = 32
MOST_MOVES = 256
UNLIMITED = 2**62  # the budget of a run that has none
_DRAWS = 6


class Workspace(NamedTuple):
    """The scratch space of one thread, for the GA, BBO and NSGA-II.

    The local search lists its moves here. Move 0 changes nothing, which lets an exchange of three
    moves stand for one of one or two.

    Attributes:
        totals: (cols,) The totals of the design in hand.
        allowance: (cols,) The most that an exchange may add to each total. Other steps keep their
            caps or their weights here.
        option: (MOST_MOVES + 1,) The option that each move takes.
        reduced_cost: (MOST_MOVES + 1,) Each move's change of reduced cost, rising from move 1 on.
        change: (MOST_MOVES + 1, cols) Each move's change of each total.
        exchange: (3,) The moves of the best exchange.
        counts: (2,) The evaluations and the probes made so far.
        budget: The most that those may add up to, or UNLIMITED. A run with a budget has one thread.
        registers: (registers, 2) The probabilities of a diagram. It has no rows for a series
            system.
        slopes: (registers, 2) The derivatives of Q in them.
        parents: (BATCH_SIZE, 2) The rows of the two parents of each child of the batch.
        draws: (_DRAWS, BATCH_SIZE) The first random numbers of each child's stream.
    """

    totals: Floats
    allowance: Floats
    option: Indices
    reduced_cost: Floats
    change: Floats
    exchange: Ints
    counts: Ints
    budget: int
    registers: Floats
    slopes: Floats
    parents: Indices
    draws: NDArray[np.uint64]


def new_workspace(space: SearchSpace, budget: int = UNLIMITED) -> Workspace:
    """Allocate one thread's scratch space for a problem."""
    moves, width = MOST_MOVES + 1, space.caps.size
    gates = 0 if space.structure is None else len(space.structure.diagram.gates)
    registers = FIRST_SUBSYSTEM + space.start.size - 1 + gates if gates else 0
    return Workspace(
        np.zeros(width),
        np.zeros(width),
        np.zeros(moves, np.uint32),
        np.zeros(moves),
        np.zeros((moves, width)),
        np.zeros(3, np.int64),
        np.zeros(2, np.int64),
        budget,
        np.zeros((registers, 2)),
        np.zeros((registers, 2)),
        np.zeros((BATCH_SIZE, 2), np.uint32),
        np.zeros((_DRAWS, BATCH_SIZE), np.uint64),
    )


@inline
def budget_left(work: Workspace) -> int:
    """Return how many more evaluations and probes the budget pays for."""
    return int64(work.budget - work.counts[0] - work.counts[1])


@inline
def probe_share(left: int) -> int:
    """Return the most probes for one child, when ``left`` of the budget remains.

    It is half of what the child's own evaluation leaves, so that other children get their turn.
    """
    return (left - 1) >> 1


@inline
def draw_ahead(work: Workspace, streams: Stream, first: int, last: int) -> None:
    """Fill ``work.draws`` for the children ``first:last``, in a loop that can be vectorised."""
    for at in range(last - first):
        for n in range(_DRAWS):
            work.draws[n, at] = draw(draw(streams, first + at), n)
