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

RANDOM, SEEDED, WEIGHTED_SUM = range(3)
# Positions in Flock.clock.
GENERATION, PARENTS, ARCHIVED = range(3)
# Volumes are taken against blocks of this many neighbours on each side.
WINDOW = 16
_MOST_WINDOWS = 4


class Objectives(NamedTuple):
    """The objectives, all minimised. Profit or net value, if it is one, is the first."""

    columns: Ints  # per objective: its column of Space.values
    is_probability: Flags  # per objective: whether it is -log of a probability
    least: Floats  # per objective: a lower bound, if it is a chance
    is_objective: Flags  # per column of values
    per_span: Floats  # per column: 1 over its range
    repair_order: Ints  # the columns of limited resources, as the seeded start repairs them
    options: SortedOptions


class Parameters(NamedTuple):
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


class Population(NamedTuple):
    """2 n rows, half of them parents and the rest free for children. Designs are never moved."""

    designs: Indices
    points: Floats  # per row: its objectives
    spread: Floats  # the same, on the scale on which crowding is measured
    violation: Floats
    order: Keyed  # the parents by their objectives, and then room for the children
    children: Indices  # the free rows
    standing: Floats  # per parent in order: less is better. For a roulette, cumulative chances
    counters: Ints
    archive: Indices  # designs that were in the first front when they were made
    archive_points: Floats


class Scratch(NamedTuple):
    merged: Keyed
    buffer: Keyed
    merit: Floats  # per row
    fronts: Fronts
    listed: Indices  # the feasible rows
    grouped: Indices  # the same, front by front
    scaled: NDArray[np.float32]  # (m, places): one front, between margins as wide as the reach
    excess: NDArray[np.float32]  # twice the reach


def new_population(size: int, padded_subsystems: int, m: int, archive: int) -> Population:
    rows = 2 * size
    return Population(
        aligned_zeros((rows, padded_subsystems), np.uint32),
        np.zeros((rows, m)),
        np.zeros((rows, m)),
        np.full(rows, np.inf),
        new_keyed(rows),
        np.arange(size + 1, dtype=np.uint32),  # one to spare, for writing without a branch
        np.zeros(size),
        np.zeros(3, np.int64),
        np.zeros((archive, padded_subsystems), np.uint32),
        np.zeros((archive, m)),
    )


def new_scratch(size: int, m: int) -> Scratch:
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
    return 8 * padded_subsystems + 40 * m + 180
