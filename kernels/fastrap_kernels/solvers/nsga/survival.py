"""Survival in NSGA-II, by constrained domination and crowding, once the pool is ranked.

Feasible designs are ordered by their front and then by crowding. They come before infeasible ones,
which are ordered by violation. These are steps of `generation`, in the order in which they run.
"""

import math

import numpy as np

from ..._bits import bits_float, choose, float_bits
from ..._buckets import scratch_start
from ..._cutoff import list_items
from ..._jit import inline, routine
from ..._schedule import share
from ..._simd import load, store
from ..._types import YES, int64
from ...chromosomes import LANES
from .crowding import DROPPED, by_distance, by_volume
from .state import ARCHIVED, PARENTS, Parameters, Population, Scratch


@inline
def pool_size(pop: Population) -> int:
    """Return the number of parents and children. The first generation has no parents."""
    return int64(pop.counters[PARENTS] + pop.keys.size)


@routine
def archive_front(pop: Population, scratch: Scratch) -> None:
    """Append to the archive the children that are in the first front."""
    count = pop.counters[ARCHIVED]
    for at in range(int64(scratch.fronts.sizes[min(scratch.front_count[0], 1)])):
        place = scratch.grouped[at]
        if scratch.is_child[place]:
            for column in range(pop.designs.shape[1]):
                pop.archive[count, column] = pop.designs[scratch.rows[place], column]
            for objective in range(scratch.fronts.m):
                pop.archive_points[count, objective] = scratch.points[place, objective]
            count += 1
    pop.counters[ARCHIVED] = count


@routine
def group_by_front(pop: Population, scratch: Scratch, part: int) -> None:
    """Enter a part of the pool in ``scratch.grouped``."""
    fronts, count = scratch.fronts, scratch.front_count[0]
    first, last = share(pool_size(pop), len(fronts.chunks), part)
    listed = first
    for place in range(first, last):
        fronts.pending[listed] = place
        listed += fronts.ranks[place] < count
    for at in range(first, listed):
        place = fronts.pending[at]
        scratch.grouped[fronts.sizes[fronts.ranks[place]] + fronts.places[place]] = place


@inline
def _first_front(scratch: Scratch, points: int) -> int:
    """Return the first front that has at least so many points in the fronts before it."""
    low, high = int64(0), scratch.front_count[0]
    while low < high:
        middle = (low + high) >> 1
        if scratch.fronts.sizes[middle] < points:
            low = middle + 1
        else:
            high = middle
    return low


@routine
def crowd(params: Parameters, pop: Population, scratch: Scratch, part: int, worker: int) -> None:
    """Set the fitness of the points of a part of the fronts: the rank plus at most 0.5.

    The parts go from the last front to the first, since the last may have to be thinned.
    """
    starts, parts = scratch.fronts.sizes, len(scratch.fronts.chunks)
    part = parts - 1 - part
    low, high = share(int64(starts[scratch.front_count[0]]), parts, part)
    for rank in range(_first_front(scratch, low), _first_front(scratch, high)):
        first, last = int64(starts[rank]), int64(starts[rank + 1])
        front, own = (
            scratch.grouped[first:last],
            scratch_start(scratch.buckets, worker, first, last - first),
        )
        if params.by_volume:
            margins = part if own == first else parts + worker
            by_volume(scratch, front, own, margins, last - pop.keys.size)
        else:
            by_distance(scratch, front, own)
        measure = scratch.measure[own:]
        for at in range(front.size):
            # The root keeps tiny volumes apart beside a rank.
            root = math.sqrt(abs(measure[at]))
            fitness = rank + 0.5 - 0.5 * (root / (1.0 + root))
            bits = choose(measure[at] == DROPPED, float_bits(math.inf), float_bits(fitness))
            measure[at] = bits_float(bits)
        for at in range(front.size):
            scratch.fitness[front[at]] = measure[at]


@inline
def is_decided(params: Parameters, pop: Population, scratch: Scratch) -> bool:
    """Return whether just n points of the pool have a fitness from a front."""
    held = scratch.fronts.sizes[scratch.front_count[0]]
    return bool(held == pop.keys.size or (params.by_volume and held > pop.keys.size))


@routine
def keep_survivors(pop: Population, scratch: Scratch, part: int) -> None:
    """Make the survivors of a part of the pool parents, and free the others' rows for children."""
    size, width, cutoff, listed = (
        pop.keys.size,
        pop.points.shape[1],
        scratch.cutoff,
        scratch.grouped,
    )
    first, last = share(pool_size(pop), len(scratch.fronts.chunks), part)
    kept = cutoff.before[part]
    middle = first + cutoff.before[part + 1] - kept
    list_items(cutoff, scratch.fitness, first, part, YES, listed[first:middle])
    list_items(cutoff, scratch.fitness, first, part, not YES, listed[middle:last])
    for block in range(0, width, LANES):
        for at in range(first, middle):
            point = load(scratch.points, int64(listed[at]) * width + block, LANES)
            store(pop.points, (kept + at - first) * width + block, point)
    for at in range(first, middle):
        pop.rows[kept + at - first] = scratch.rows[listed[at]]
        pop.fitness[kept + at - first] = scratch.fitness[listed[at]]
    for at in range(middle, last):
        pop.rows[size + first - kept + at - middle] = scratch.rows[listed[at]]
    for row in range(size + first, size + (first if pop.counters[PARENTS] else last)):
        pop.rows[row] = row


@routine
def set_roulette(pop: Population) -> None:
    """Sum the parents' weights, each of which is 1 over the number of its front."""
    cumulative = 0.0
    for parent in range(pop.keys.size):
        cumulative += 1.0 / (1.0 + np.floor(min(pop.fitness[parent], pop.keys.size)))
        pop.standing[parent] = cumulative
