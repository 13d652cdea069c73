"""The state of a run: its plan, its parents and children, and the best design so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._memory import aligned_zeros
from ..._random import Stream
from ..._types import Floats, Indices, Ints
from .migration import Habitats

# Positions in Pool.clock. RESTARTED is the generation at which the population was last drawn anew.
# NOTED is the number of rows of Pool.trace that are filled.
GENERATION, IMPROVED, RESTARTED, CORE, NOTED = range(5)
# Positions in Pool.levels.
BEST_COST, PENALTY = range(2)
_TRACE_ROWS = 128


class Parameters(NamedTuple):
    key: Stream
    published: bool
    crossover_rate: float
    mutation_rate: float
    gene_rate: float
    repair_rate: float
    search_rate: float
    penalty_step: float  # published: what the penalty's weight gains each generation
    restart_after: int  # generations with no improvement
    habitats: Habitats | None  # with these the search is BBO, and without them the GA


class Population(NamedTuple):
    """Of 2 n members, the first n are parents and the rest children. Designs are never moved."""

    designs: Indices
    members: Indices  # per member: its row of designs
    cost: Floats
    violation: Floats
    tag: NDArray[np.uint64]
    best: Indices
    counters: Ints
    scalars: Floats
    trace: Floats  # the generation and the cost of each improvement, thinned when full
    # Scratch space of the survival step.
    fitness: Floats
    scratch: Floats
    candidates: Indices
    seen: NDArray[np.uint64]


def new_population(size: int, padded_subsystems: int, options: int) -> Population:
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
        np.zeros((_TRACE_ROWS, 2)),
        np.empty(members),
        np.empty(members),
        np.empty(members, np.uint32),
        np.empty(2 << members.bit_length(), np.uint64),
    )
