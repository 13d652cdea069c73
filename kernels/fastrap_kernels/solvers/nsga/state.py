"""The state of a run of NSGA-II."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._buckets import Buckets, new_buckets
from ..._cutoff import Cutoff, new_cutoff
from ..._jit import by_reference
from ..._memory import aligned_empty
from ..._random import Stream
from ..._sort import Sorter
from ..._types import Designs, Flags, Floats, Indices, Ints
from ...chromosomes import LANES
from ..genetic.space import SearchSpace, SortedOptions, design_bytes, new_designs
from ..pareto.ranking import Fronts, new_fronts

RANDOM, SEEDED, WEIGHTED_SUM = range(3)  # the kinds of first population
# Positions in Population.counters: the current generation, the number of parents (0 at first),
# and the filled rows of the archive.
GENERATION, PARENTS, ARCHIVED = range(3)
# Volumes are taken against blocks of this many neighbours on each side.
WINDOW = 16
_MOST_WINDOWS = 4
# Each band of a non-dominated sort tests the points of all later ones, so many would add much work.
_MOST_BANDS = 16
# Fitnesses: every infeasible design is worse than a kept feasible one, and a copy is worse still.
INFEASIBLE, REPEATED = 1e10, 1e300


@by_reference
class Objectives(NamedTuple):
    """The objectives, all minimised. Profit or net value, if it is one, is the first.

    Attributes:
        columns: (m,) Each objective's column of `SearchSpace.values`.
        is_probability: (m,) Whether each objective is -log of a probability.
        is_objective: (cols,) Whether each column of the values is, or counts toward, an objective.
        per_span: (cols,) 1 over the range of each column's total.
        repair_order: (limited resources,) Their columns, in the order in which the seeded start
            repairs them.
        options: The undominated options. See `SortedOptions`.
        frugal: (s,) The least reliable options that can work, where a tree or a network starts.
    """

    columns: Ints
    is_probability: Flags
    is_objective: Flags
    per_span: Floats
    repair_order: Ints
    options: SortedOptions
    frugal: Indices


@by_reference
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


@by_reference
class Population(NamedTuple):
    """2 n members: the parents in lexicographic order of their points, and then the children.

    Designs are never moved. Survival permutes ``rows`` instead.

    Attributes:
        designs: (2 n, padded) The designs, in no order.
        rows: (2 n,) Each member's row of ``designs``.
        points: (2 n, m + 1, rounded up as cols is) Each member's objectives, and then its weighted
            excess over the limits, which is 0 if it is feasible.
        keys: (n,) Each child's first objective once more.
        fitness: (n,) Each parent's fitness. Less is better, and under 1 marks the first front.
        standing: (n,) What parents are chosen by: the same array as ``fitness``, or for a roulette
            the cumulative sum of their weights.
        counters: (3,) Indexed by GENERATION, PARENTS and ARCHIVED.
        archive: (capacity, padded) Designs that were in the first front when they were made. The
            capacity is 0 if no archive is kept.
        archive_points: (capacity, m) Their objectives.
    """

    designs: Designs
    rows: Indices
    points: Floats
    keys: Floats
    fitness: Floats
    standing: Floats
    counters: Ints
    archive: Indices
    archive_points: Floats


@by_reference
class Scratch(NamedTuple):
    """The scratch space of survival. The *pool* is all the members, in lexicographic order.

    Attributes:
        points: (2 n, as in `Population`) The point at each place of the pool.
        rows: (2 n,) The row of its design.
        is_child: (2 n,) Whether it is a child.
        fitness: (2 n,) Its fitness. Less is better.
        buckets: The children by first objective, and later the pool by fitness. See `Buckets`.
        swapped: ``buckets.sorter``, with its items and its buffer exchanged.
        cutoff: The selection of the survivors. See `Cutoff`.
        fronts: The ranks of the pool's points. See `Fronts`.
        front_count: (1,) The number of fronts that it takes to hold n points.
        grouped: (2 n,) The places of those fronts' points, front by front.
        is_probability: (m,) As in `Objectives`.
        measure: The crowding of each front in hand, at the same offsets as ``buckets.sorter``.
        scaled: (m, as many and margins) Those fronts as whole numbers, each between margins as wide
            as the reach.
        reach: The number of neighbours on each side that a point's volume takes into account.
    """

    points: Floats
    rows: Indices
    is_child: Flags
    fitness: Floats
    buckets: Buckets
    swapped: Sorter
    cutoff: Cutoff
    fronts: Fronts
    front_count: Ints
    grouped: Indices
    is_probability: Flags
    measure: Floats
    scaled: NDArray[np.int16]
    reach: int


def _point_width(m: int) -> int:
    return LANES * (m // LANES + 1)


def new_population(
    size: int, space: SearchSpace, m: int, has_roulette: bool, archive: int
) -> Population:
    """Allocate a population of ``size`` parents, with an archive of ``archive`` rows."""
    rows, fitness = np.empty(2 * size, np.uint32), np.empty(size)
    rows[size:], designs = np.arange(size, dtype=np.uint32), new_designs(space, 2 * size)
    return Population(
        designs,
        rows,
        aligned_empty((2 * size, _point_width(m)), np.float64),
        np.empty(size),
        fitness,
        np.empty(size) if has_roulette else fitness,
        np.zeros(3, np.int64),
        np.zeros((archive, designs.shape[1]), np.uint32),
        np.zeros((archive, m)),
    )


def new_scratch(
    size: int,
    is_probability: Flags,
    ranges: tuple[float, float, float] | None,
    parts: int,
    workers: int,
) -> Scratch:
    """Allocate the scratch space for ``size`` parents. See `new_fronts` for the ranges."""
    m, pool, buckets = is_probability.size, 2 * size, new_buckets(2 * size, parts, workers)
    # With more objectives, a point's true neighbours lie further apart in the first one's order.
    reach = WINDOW * min(max(round(size ** (1 - 1 / (m - 1)) / WINDOW), 1), _MOST_WINDOWS)
    room, bands = buckets.sorter.bins.size, 1 + min(2 * workers, parts, _MOST_BANDS)
    return Scratch(
        aligned_empty((pool, _point_width(m)), np.float64),
        np.empty(pool, np.uint32),
        np.empty(pool, np.bool_),
        np.empty(pool),
        buckets,
        buckets.sorter._replace(items=buckets.sorter.buffer, buffer=buckets.sorter.items),
        new_cutoff(parts),
        new_fronts(pool, m, parts, bands, ranges),
        np.zeros(1, np.int64),
        np.empty(pool, np.uint32),
        is_probability,
        np.empty(room),
        np.empty((m, room + 2 * reach * (parts + workers)), np.int16),
        reach,
    )


def bytes_per_member(space: SearchSpace, m: int) -> int:
    """Estimate the bytes that the population and the scratch space take for each parent."""
    return 2 * design_bytes(space) + 32 * _point_width(m) + 140
