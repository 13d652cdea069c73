"""The state of a run: its parameters, its parents and children, and the best design so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._buckets import Buckets, new_buckets
from ..._cutoff import Cutoff, new_cutoff
from ..._jit import by_reference
from ..._random import Stream
from ..._types import Designs, Floats, Indices, Ints
from .migration import Habitats
from .space import SearchSpace, new_designs

# Positions in Population.counters: the current generation, that of the last improvement, that at
# which the population was last drawn anew, the size of the core, and the filled rows of the trace.
GENERATION, IMPROVED, RESTARTED, CORE, TRACED = range(5)
# Positions in Population.scalars: the best feasible cost so far, and the weight of the violation.
BEST_COST, PENALTY = range(2)
DUPLICATE = 1e308  # the fitness of a duplicate, which is worse than any other design's
SLOTS, AHEAD = (
    4,
    8,
)  # of a hash set: its slots for each entry, and how far ahead they are prefetched
_TRACE_ROWS = 128


@by_reference
class Parameters(NamedTuple):
    """The settings of a run of the GA or of BBO.

    Attributes:
        key: The seed.
        published: Whether to use the published operators and penalty, instead of the default ones.
        crossover_rate: The probability that a child of the GA has two parents.
        mutation_rate: The probability that a child of the GA is mutated.
        gene_rate: The probability that the published mutation redraws a given gene.
        repair_rate: The probability that a child is repaired. Those that get a local search count
            toward it.
        search_rate: The probability that a child gets a local search.
        penalty_step: What the weight of the published penalty gains in each generation.
        restart_after: The generations with no improvement after which the default search restarts.
        blackbox: Whether to change the published search so that it reads only the scores of whole
            designs. It then has uniform crossover or the migration of whole columns, one rate for
            all genes, and the default's survival with a penalty scaled to the best cost.
        given: The number of children of the first population that the caller has already set.
        habitats: The rates of BBO, or None for the GA. See `Habitats`.
    """

    key: Stream
    published: bool
    crossover_rate: float
    mutation_rate: float
    gene_rate: float
    repair_rate: float
    search_rate: float
    penalty_step: float
    restart_after: int
    blackbox: bool
    given: int
    habitats: Habitats | None


@by_reference
class Population(NamedTuple):
    """2 n members, of which the first n are parents and the rest children.

    Survival copies a child over a parent, so the children stay as they are until the next are bred.

    Attributes:
        designs: (2 n, padded) Each member's design.
        cost: (2 n,) Each member's cost.
        violation: (2 n,) Each member's violation, which is 0 if it is feasible.
        digest: (2 n,) A hash of each member's totals, by which duplicates are found.
        best: (padded,) The best feasible design so far.
        counters: (5,) Indexed by GENERATION, IMPROVED, RESTARTED, CORE and TRACED.
        scalars: (2,) Indexed by BEST_COST and PENALTY.
        trace: (_TRACE_ROWS, 3) For each improvement: its generation, its cost, and the evaluations
            plus probes so far. When it is full, every other row is dropped.
        spent: (n,) How much of the budget was spent once each child was scored. It is empty if the
            run has no budget.
    """

    designs: Designs
    cost: Floats
    violation: Floats
    digest: NDArray[np.uint64]
    best: Indices
    counters: Ints
    scalars: Floats
    trace: Floats
    spent: Ints


@by_reference
class Scratch(NamedTuple):
    """The scratch space of survival, which takes the parents and the children in equal parts.

    Attributes:
        fitness: (2 n,) Each member's cost plus its penalty. Less is better.
        buckets: The members that may survive, by their fitness. See `Buckets`.
        cutoff: The selection, from each part of the parents and then of the children. See `Cutoff`.
        hashes: (2 n + AHEAD,) A hash of each member in ``buckets.grouped``.
        seen: For each bucket in hand, a set of those hashes, with SLOTS slots for each.
        winners: (n,) The children that survive.
        worst: (parts,) The greatest fitness of each part's parents.
        least: (parts,) The least cost of each part's feasible children.
        counts: (parts,) Each bucket's distinct members, and later each part's feasible parents.
        limit: (1,) The greatest fitness that may survive.
    """

    fitness: Floats
    buckets: Buckets
    cutoff: Cutoff
    hashes: NDArray[np.uint64]
    seen: NDArray[np.uint64]
    winners: Indices
    worst: Floats
    least: Floats
    counts: Ints
    limit: Floats


def new_population(size: int, space: SearchSpace, core: int, has_budget: bool) -> Population:
    """Allocate a population of ``size`` parents."""
    members = 2 * size
    designs = new_designs(space, members)
    return Population(
        designs,
        np.empty(members),
        np.empty(members),
        np.empty(members, np.uint64),
        np.zeros(designs.shape[1], np.uint32),
        np.array([0, 0, 0, core, 0], np.int64),
        np.array([math.inf, 1.0]),
        np.zeros((_TRACE_ROWS, 3)),
        np.zeros(size * has_budget, np.int64),
    )


def new_scratch(size: int, parts: int, workers: int) -> Scratch:
    """Allocate the scratch space of survival for ``size`` parents."""
    buckets, cutoff = new_buckets(2 * size, parts, workers), new_cutoff(2 * parts)
    cutoff.level[0] = DUPLICATE  # Parents that a caller sets may include duplicates.
    return Scratch(
        np.empty(2 * size),
        buckets,
        cutoff,
        np.empty(2 * size + AHEAD, np.uint64),
        np.empty(SLOTS * buckets.sorter.bins.size, np.uint64),
        np.empty(size, np.uint32),
        np.zeros(parts),
        np.zeros(parts),
        np.zeros(parts, np.int64),
        np.zeros(1),
    )
