"""One thread's scratch space.

Children are made in batches, one step at a time for a whole batch. The children of a step do not
wait for each other, so the processor overlaps their work and their cache misses.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._atomics import add_shared
from ..._jit import by_reference, inline
from ..._random import Stream, draw, happens, odds
from ..._types import Designs, Floats, Indices, Ints, StopFlag, int64
from ...systems.cases import registers_shape
from ...systems.diagram import FIRST_SUBSYSTEM
from .space import SearchSpace

BATCH_SIZE = 32
MOST_MOVES = 256
MIGRANTS = 128  # BBO fetches options from their donors once it has listed this many
UNLIMITED = 2**62  # the budget of a run that has none
_DRAWS = 6


@by_reference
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
        counts: (2,) The evaluations and the probes made so far, by all threads together.
        budget: The most that those may add up to, or UNLIMITED. A run with a budget has one thread.
        registers: (registers, 2) The probabilities of a diagram, or with cases those of several.
        chain: (registers, 2) The derivatives of the system's probability of failing in them.
        slopes: (s x cases,) What `find_slopes` gives.
        margins: (terms, 4) What the greedy moves know of each term of the design in hand.
        sums: (cols + 2, BATCH_SIZE) The totals of the children of the batch, and then their
            violations and their digests.
        migrants: (MIGRANTS + s,) For BBO, the options that are to immigrate, each as its row times
            2**32 plus its subsystem.
        donors: (MIGRANTS + s,) The random number that chooses the donor of each.
        picks: (3, BATCH_SIZE) For each child of the batch, the rows of its two parents and its own.
            The GA's mutation then reuses the last for a place in `LagrangianData.ranked`.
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
    chain: Floats
    slopes: Floats
    margins: Floats
    sums: Floats
    migrants: Ints
    donors: Ints
    picks: Indices
    draws: NDArray[np.uint64]


class Child(NamedTuple):
    """A design to change, and the means for that. A routine that takes one returns its probes.

    Attributes:
        designs, row: (rows, padded) The designs, and the row of this one.
        work: This thread's scratch space.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.
    """

    designs: Designs
    row: int
    work: Workspace
    stop: StopFlag
    most: int


def _own(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Return zeros with spare rows after them, so that no two threads write in one cache line."""
    return np.zeros((shape[0] + 16 // math.prod(shape[1:]) + 1, *shape[1:]), dtype)[: shape[0]]


def new_workspace(
    space: SearchSpace, budget: int = UNLIMITED, counts: Ints | None = None
) -> Workspace:
    """Allocate one thread's scratch space for a problem. The threads of a run share ``counts``."""
    moves, width, s = MOST_MOVES + 1, space.caps.size, space.start.size - 1
    registers = cases = terms = 0
    if space.terms is not None:
        registers = math.prod(registers_shape(space.terms.cases)) // 2
        cases, terms = space.terms.cases.weights.size, len(space.terms.factors)
        if gates := len(space.terms.diagram.gates):
            registers = FIRST_SUBSYSTEM + s + gates
    return Workspace(
        _own((width,)),
        _own((width,)),
        np.zeros(moves, np.uint32),
        np.zeros(moves),
        np.zeros((moves, width)),
        _own((3,), np.int64),
        np.zeros(2, np.int64) if counts is None else counts,
        budget,
        _own((registers, 2)),
        _own((registers, 2)),
        _own((s * cases,)),
        _own((terms, 4)),
        _own((width + 2, BATCH_SIZE)),
        np.empty(MIGRANTS + s, np.int64),
        np.empty(MIGRANTS + s, np.int64),
        _own((3, BATCH_SIZE), np.uint32),
        _own((_DRAWS, BATCH_SIZE), np.uint64),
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
def add_effort(work: Workspace, evaluations: int, probes: int) -> None:
    """Add to the counts that all threads share."""
    add_shared(work.counts, 0, evaluations)
    add_shared(work.counts, 1, probes)


@inline
def draw_ahead(work: Workspace, streams: Stream, first: int, last: int, numbers: int) -> None:
    """Draw the first ``numbers`` of the children ``first:last``, in loops that are vectorised."""
    own = work.draws[numbers - 1]
    for at in range(last - first):
        own[at] = draw(streams, first + at)
    for n in range(numbers - 1):
        for at in range(last - first):
            work.draws[n, at] = draw(own[at], n)
    for at in range(last - first):
        own[at] = draw(own[at], numbers - 1)


@inline
def children_with(choices: NDArray[np.uint64], count: int, which: int, probability: float) -> int:
    """Return a bit for each child of a batch, set if something `happens` by its ``choices``."""
    chosen, chance = 0, odds(probability)
    for at in range(count):
        chosen |= int64(happens(choices[at], which, chance)) << at
    return chosen
