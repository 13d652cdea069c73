"""The state of a run of NSGA-II."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._memory import aligned_zeros
from ..._random import Stream
from ..._sort import Keyed, new_keyed
from ..._types import Flags, Floats, Indices, Ints
from ..genetic.space import SortedOptions
from ..pareto.ranking import Fronts, new_fronts

RANDOM, SEEDED, WEIGHTED_SUM = range(3)  # the kinds of first population
# Positions in Population.counters: the current generation, the number of parents (0 at first),
# and the filled rows of the archive.
GENERATION, PARENTS, ARCHIVED = range(3)
# Volumes are taken against blocks of this many neighbours on each side.
WINDOW = 16
_MOST_WINDOWS = 4


class Objectives(NamedTuple):
    """The objectives, all minimised. Profit or net value, if it is one, is the first.

    Attributes:
        columns: (m,) Each objective's column of `SearchSpace.values`.
        is_probability: (m,) Whether each objective is -log of a probability.
        least: (m,) A lower bound on each objective that is one.
        is_objective: (cols,) Whether each column of the values is, or counts toward, an objective.
        per_span: (cols,) 1 over the range of each column's total.
        repair_order: (limited resources,) Their columns, in the order in which the seeded start
            repairs them.
        options: The undominated options. See `SortedOptions`.
        frugal: (s,) The least reliable options that can work, where a tree or a network starts.
    """

    columns: Ints
    is_probability: Flags
    least: Floats
    is_objective: Flags
    per_span: Floats
    repair_order: Ints
    options: SortedOptions
    frugal: Indices


class Parameters(NamedTuple):
    """The settings of a run of NSGA-II.

    Attributes:
        key: The seed.
        start: RANDOM, SEEDED or WEIGHTED_SUM.
        published: Whether to use the published mating and mutation, instead of the default ones.
        by_volume: Whether crowding is measured by volume, instead of by distance.
        roulette: Whether parents are chosen by roulette, instead of by binary tournament.
        keep_repeats: Whether a copy of a point is ranked like the original, instead of last.
        crossover_rate: The probability that a child has two parents.
        mutation_rate: The probability that a child is mutated.
        gene_rate: The probability that the published mutation redraws a given gene.
        search_rate: The probability that a child gets a local search.
        blackbox: Whether the published mutation goes with the default mating.
        given: The number of children of the first population that the caller has already set.
    """

    key: Stream
    start: int
    published: bool
    by_volume: bool
    roulette: bool
    keep_repeats: bool
    crossover_rate: float
    mutation_rate: float
    gene_rate: float
    search_rate: float
    blackbox: bool = False
    given: int = 0


class Population(NamedTuple):
    """2 n rows, half of them parents and the rest free for children. Designs are never moved.

    Attributes:
        designs: (2 n, padded) The designs.
        points: (2 n, m) Each row's objectives.
        spread: (2 n, m) The same, on the scale on which crowding is measured.
        violation: (2 n,) Each row's weighted excess over the limits, which is 0 if it is feasible.
        order: 2 n rows keyed by their first objective: the parents in lexicographic order, and then
            space for the children. See `Keyed`.
        children: (n + 1,) The free rows, and one element of padding.
        parent_fitness: (n,) The fitness of each parent in ``order``, where less is better. For a
            roulette it is the cumulative sum of their weights instead.
        counters: (3,) Indexed by GENERATION, PARENTS and ARCHIVED.
        archive: (capacity, padded) Designs that were in the first front when they were made. The
            capacity is 0 if no archive is kept.
        archive_points: (capacity, m) Their objectives.
    """

    designs: Indices
    points: Floats
    spread: Floats
    violation: Floats
    order: Keyed
    children: Indices
    parent_fitness: Floats
    counters: Ints
    archive: Indices
    archive_points: Floats


class Scratch(NamedTuple):
    """The scratch space of survival.

    The *reach* is the number of neighbours on each side that a point's volume takes into account.

    Attributes:
        merged: 2 n keys and labels, for sorting and as a heap. See `Keyed`.
        buffer: As many again, as the buffer of a sort.
        fitness: (2 n,) Each row's crowding measure, and afterwards its fitness, where less is
            better. A fitness under 1 marks the first front.
        fronts: The ranks of the rows. See `Fronts`.
        listed: (2 n,) The feasible rows, in lexicographic order.
        grouped: (2 n,) The same, front by front.
        scaled: (m, 2 n + 2 reach) One front scaled to [0, 1], between margins as wide as the reach.
        excess: (2 reach,) How much worse each neighbour is than a point, summed over the
            objectives.
    """

    merged: Keyed
    buffer: Keyed
    fitness: Floats
    fronts: Fronts
    listed: Indices
    grouped: Indices
    scaled: NDArray[np.float32]
    excess: NDArray[np.float32]


def new_population(size: int, padded_subsystems: int, m: int, archive: int) -> Population:
    """Allocate a population of ``size`` parents, with an archive of ``archive`` rows."""
    rows = 2 * size
    return Population(
        aligned_zeros((rows, padded_subsystems), np.uint32),
        np.zeros((rows, m)),
        np.zeros((rows, m)),
        np.full(rows, np.inf),
        new_keyed(rows),
        np.arange(size + 1, dtype=np.uint32),  # one extra, for writing without a branch
        np.zeros(size),
        np.zeros(3, np.int64),
        np.zeros((archive, padded_subsystems), np.uint32),
        np.zeros((archive, m)),
    )


def new_scratch(size: int, m: int) -> Scratch:
    """Allocate the scratch space of survival for ``size`` parents and m >= 2 objectives."""
    # With more objectives, a point's true neighbours lie further apart in the first one's order.
    rows, windows = 2 * size, size ** (1 - 1 / (m - 1)) / WINDOW
    reach = WINDOW * min(max(round(windows), 1), _MOST_WINDOWS)
    return Scratch(
        new_keyed(rows),
        new_keyed(rows),
        np.zeros(rows),
        new_fronts(rows),
        np.zeros(rows, np.uint32),
        np.zeros(rows, np.uint32),
        np.zeros((m, rows + 2 * reach), np.float32),
        aligned_zeros((2 * reach,), np.float32),
    )


def bytes_per_member(padded_subsystems: int, m: int) -> int:
    """Estimate the bytes that the population and the scratch space take for each parent."""
    return 8 * padded_subsystems + 40 * m + 180
