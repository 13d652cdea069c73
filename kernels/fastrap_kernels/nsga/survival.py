"""Which of the parents and children go on, by constrained domination and crowding.

The parents stay in lexicographic order from one generation to the next, so only the children are
sorted.
"""

import math

import numpy as np

from .._bits import is_raised
from .._jit import inline, kernel
from .._select import cut_off
from .._sort import merge, sort
from .._types import StopFlag, int64
from ..pareto.ranking import REPEAT, UNRANKED, break_ties, rank_points
from .crowding import DROPPED, by_distance, by_volume
from .state import ARCHIVED, GENERATION, PARENTS, Flock, Plan, Scratch

_INFEASIBLE, _REPEATED = 1e10, 1e300


@inline
def _sort_all(flock: Flock, scratch: Scratch) -> int:
    """Put the parents and children in ``scratch.merged``, in lexicographic order."""
    order, parents, size = flock.order, flock.clock[PARENTS], flock.standing.size
    for child in range(size):
        row = order.labels[parents + child] = flock.children[child]
        order.keys[parents + child] = flock.points[row, 0]
    sort(order, parents, parents + size, scratch.merged)
    merge(order, int64(0), parents, parents + size, scratch.merged)
    break_ties(flock.points, scratch.merged, int64(0), parents + size, order)
    for at in range(parents + size):
        order.keys[at], order.labels[at] = scratch.merged.keys[at], scratch.merged.labels[at]
    return int64(parents + size)


@inline
def _crowd(plan: Plan, flock: Flock, scratch: Scratch, feasible: int, fronts: int) -> int:
    """Put the room of each row of the fronts in ``merit``, and return how many rows remain."""
    ends, held, size = scratch.fronts.sizes, int64(0), flock.standing.size
    for front in range(fronts):
        held, ends[front] = held + ends[front], held
    for at in range(feasible):
        row = scratch.listed[np.uint64(at)]
        rank = scratch.fronts.ranks[row]
        if rank < fronts:
            scratch.grouped[ends[rank]] = row
            ends[rank] += 1
    for front in range(fronts):
        first, last = int64(ends[front - 1]) if front else 0, int64(ends[front])
        if plan.by_volume:
            by_volume(flock.spread, scratch, first, last, last - size)
        else:
            by_distance(flock.spread, scratch, first, last, scratch.spare)
    return min(held, size) if plan.by_volume else held


@inline
def _archive(flock: Flock, scratch: Scratch) -> None:
    count = flock.clock[ARCHIVED]
    for child in range(flock.standing.size):
        row = flock.children[child]
        if scratch.fronts.ranks[row] == 0:
            for column in range(flock.designs.shape[1]):
                flock.archive[count, column] = flock.designs[row, column]
            for aim in range(flock.points.shape[1]):
                flock.archive_points[count, aim] = flock.points[row, aim]
            count += 1
    flock.clock[ARCHIVED] = count


@inline
def _squashed(room: float) -> float:
    """From 0 to 1. The root keeps tiny volumes apart when a rank is added."""
    root = math.sqrt(room)
    return root / (1.0 + root)


@inline
def _rate(plan: Plan, flock: Flock, scratch: Scratch, count: int, fronts: int) -> None:
    """Turn each row's rank and crowding, or its violation, into one merit. Less is better."""
    last_key = last_violation = -1.0
    for at in range(count):
        row = flock.order.labels[np.uint64(at)]
        rank, violation = scratch.fronts.ranks[row], flock.violation[row]
        if violation > 0.0:
            key = flock.order.keys[at]
            repeated = (key == last_key) & (violation == last_violation) & (not plan.keep_repeats)
            merit = min(_INFEASIBLE * (1.0 + violation), 0.5 * _REPEATED)
            scratch.merit[row] = _REPEATED if repeated else merit
            last_key, last_violation = key, violation
        elif rank < fronts:
            room = scratch.merit[row]
            scratch.merit[row] = math.inf if room == DROPPED else rank + 0.5 - 0.5 * _squashed(room)
        else:
            scratch.merit[row] = _REPEATED if rank == REPEAT else math.inf


@inline
def _promote(
    plan: Plan, flock: Flock, scratch: Scratch, count: int, limit: float, ties: int
) -> None:
    """Keep the rows whose merit is below ``limit``, and so many of those at it."""
    order, size, kept, freed = flock.order, flock.standing.size, 0, 0
    for at in range(count):
        row = order.labels[np.uint64(at)]
        merit = scratch.merit[row]
        tied = (merit == limit) & (ties > 0)
        ties -= tied
        stays = (merit < limit) | tied
        order.keys[np.uint64(kept)], order.labels[np.uint64(kept)] = order.keys[np.uint64(at)], row
        flock.children[np.uint64(freed)] = row
        kept, freed = kept + stays, freed + 1 - stays
    for child in range(freed, size):  # after the first generation
        flock.children[child] = size + child
    chances = 0.0
    for parent in range(size):
        flock.standing[parent] = scratch.merit[order.labels[parent]]
        if plan.roulette:
            chances += 1.0 / (1.0 + np.floor(min(flock.standing[parent], size)))
            flock.standing[parent] = chances


@kernel
def survive(plan: Plan, flock: Flock, scratch: Scratch, stop: StopFlag) -> None:
    """End a generation. After a stop the flock is fit only for reading its designs and points."""
    size, count, feasible = flock.standing.size, _sort_all(flock, scratch), 0
    for at in range(count):
        row = scratch.listed[np.uint64(feasible)] = flock.order.labels[np.uint64(at)]
        scratch.fronts.ranks[row] = UNRANKED
        feasible += flock.violation[row] == 0.0
    points, listed = flock.points, scratch.listed
    fronts = rank_points(points, listed, feasible, size, plan.keep_repeats, scratch.fronts, stop)
    if is_raised(stop):
        return
    if flock.archive.size:
        _archive(flock, scratch)
    held = _crowd(plan, flock, scratch, feasible, fronts)
    _rate(plan, flock, scratch, count, fronts)
    limit, ties = _INFEASIBLE, int64(0)
    if held != size:
        for at in range(count):
            scratch.merged.keys[at] = scratch.merit[flock.order.labels[at]]
        limit, ties = cut_off(scratch.merged.keys, count, size)
    _promote(plan, flock, scratch, count, limit, ties)
    flock.clock[PARENTS] = size
    flock.clock[GENERATION] += 1
