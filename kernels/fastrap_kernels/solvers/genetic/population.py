"""The state of a run: its parameters, its parents and children, and the best design so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._memory import aligned_zeros
from ..._random import Stream
from ..._types import Floats, Indices, Ints
from .migration import Habitats

# Positions in Population.counters: the current generation, that of the last improvement, that at
# which the population was last drawn anew, the size of the core, and the filled rows of the trace.
GENERATION, IMPROVED, RESTARTED, CORE, TRACED = range(5)
# Positions in Population.scalars: the best feasible cost so far, and the weight of the violation.
BEST_COST, PENALTY = range(2)
_TRACE_ROWS = 128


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


class Population(NamedTuple):
    """2 n members, of which the first n are parents and the rest children.

    Designs are never moved: survival permutes ``members`` instead. The last four fields are its
    scratch space.

    Attributes:
        designs: (2 n, padded) The designs, in no order.
        members: (2 n,) Each member's row of ``designs``.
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
        fitness: (2 n,) Each member's cost plus its penalty. Less is better.
        scratch: (2 n,) Space for selecting among fitnesses.
        candidates: (2 n,) The children that may survive, and from n on the parents that do not.
        seen: (a power of two over 4 n,) A hash set of the values in ``digest``.
    """

    designs: Indices
    members: Indices
    cost: Floats
    violation: Floats
    digest: NDArray[np.uint64]
    best: Indices
    counters: Ints
    scalars: Floats
    trace: Floats
    spent: Ints
    fitness: Floats
    scratch: Floats
    candidates: Indices
    seen: NDArray[np.uint64]


def new_population(size: int, padded_subsystems: int, options: int, has_budget: bool) -> Population:
    """Allocate a population of ``size`` parents, with a core of ``options`` options."""
    members = 2 * size
    return Population(
        aligned_zeros((members, padded_subsystems), np.uint32),
        np.arange(members, dtype=np.uint32),
        np.full(members, math.inf),
        np.zeros(members),
        np.zeros(members, np.uint64),
        np.zeros(padded_subsystems, np.uint32),
        np.array([0, 0, 0, options, 0], np.int64),
        np.array([math.inf, 1.0]),
        np.zeros((_TRACE_ROWS, 3)),
        np.zeros(size * has_budget, np.int64),
        np.empty(members),
        np.empty(members),
        np.empty(members, np.uint32),
        np.empty(2 << members.bit_length(), np.uint64),
    )
