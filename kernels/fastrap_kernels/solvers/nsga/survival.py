"""Which of the parents and children go on, by constrained domination and crowding.

The parents stay in lexicographic order from one generation to the next, so only the children are
sorted.
"""

import math

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._select import cut_off
from ..._sort import merge, sort
from ..._types import StopFlag, int64
from ..pareto.ranking import REPEAT, UNRANKED, break_ties, rank_points
from .crowding import DROPPED, by_distance, by_volume
from .state import ARCHIVED, GENERATION, PARENTS, Parameters, Population, Scratch

_INFEASIBLE, _REPEATED = 1e10, 1e300


@inline
def _sort_all(population: Population, scratch: Scratch) -> int:
    """Put the parents and children in ``scratch.merged``, in lexicographic order."""
    order, parents, size = population.order, population.counters[PARENTS], population.standing.size
    for child in range(size):
        row = order.labels[parents + child] = population.children[child]
        order.keys[parents + child] = population.points[row, 0]
    sort(order, parents, parents + size, scratch.merged)
    merge(order, int64(0), parents, parents + size, scratch.merged)
    break_ties(population.points, scratch.merged, int64(0), parents + size, order)
    for at in range(parents + size):
        order.keys[at], order.labels[at] = scratch.merged.keys[at], scratch.merged.labels[at]
    return int64(parents + size)


@inline
def _crowd(
    parameters: Parameters, population: Population, scratch: Scratch, feasible: int, fronts: int
) -> int:
    """Put the room of each row of the fronts in ``merit``, and return how many rows remain."""
    ends, held, size = scratch.fronts.sizes, int64(0), population.standing.size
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
        if parameters.by_volume:
            by_volume(population.spread, scratch, first, last, last - size)
        else:
            by_distance(population.spread, scratch, first, last, scratch.spare)
    return min(held, size) if parameters.by_volume else held


@inline
def _archive(population: Population, scratch: Scratch) -> None:
    count = population.counters[ARCHIVED]
    for child in range(population.standing.size):
        row = population.children[child]
        if scratch.fronts.ranks[row] == 0:
            for column in range(population.designs.shape[1]):
                population.archive[count, column] = population.designs[row, column]
            for objective in range(population.points.shape[1]):
                population.archive_points[count, objective] = population.points[row, objective]
            count += 1
    population.counters[ARCHIVED] = count


@inline
def _squashed(crowding: float) -> float:
    """From 0 to 1. The root keeps tiny volumes apart when a rank is added."""
    root = math.sqrt(crowding)
    return root / (1.0 + root)


@inline
def _rate(
    parameters: Parameters, population: Population, scratch: Scratch, count: int, fronts: int
) -> None:
    """Turn each row's rank and crowding, or its violation, into one merit. Less is better."""
    last_key = last_violation = -1.0
    for at in range(count):
        row = population.order.labels[np.uint64(at)]
        rank, violation = scratch.fronts.ranks[row], population.violation[row]
        if violation > 0.0:
            key = population.order.keys[at]
            repeated = (
                (key == last_key) & (violation == last_violation) & (not parameters.keep_repeats)
            )
            merit = min(_INFEASIBLE * (1.0 + violation), 0.5 * _REPEATED)
            scratch.merit[row] = _REPEATED if repeated else merit
            last_key, last_violation = key, violation
        elif rank < fronts:
            crowding = scratch.merit[row]
            scratch.merit[row] = (
                math.inf if crowding == DROPPED else rank + 0.5 - 0.5 * _squashed(crowding)
            )
        else:
            scratch.merit[row] = _REPEATED if rank == REPEAT else math.inf


@inline
def _promote(
    parameters: Parameters,
    population: Population,
    scratch: Scratch,
    count: int,
    limit: float,
    ties: int,
) -> None:
    """Keep the rows whose merit is below ``limit``, and so many of those at it."""
    order, size, kept, freed = population.order, population.standing.size, 0, 0
    for at in range(count):
        row = order.labels[np.uint64(at)]
        merit = scratch.merit[row]
        tied = (merit == limit) & (ties > 0)
        ties -= tied
        stays = (merit < limit) | tied
        order.keys[np.uint64(kept)], order.labels[np.uint64(kept)] = order.keys[np.uint64(at)], row
        population.children[np.uint64(freed)] = row
        kept, freed = kept + stays, freed + 1 - stays
    for child in range(freed, size):  # after the first generation
        population.children[child] = size + child
    probabilities = 0.0
    for parent in range(size):
        population.standing[parent] = scratch.merit[order.labels[parent]]
        if parameters.roulette:
            probabilities += 1.0 / (1.0 + np.floor(min(population.standing[parent], size)))
            population.standing[parent] = probabilities


@kernel
def survive(
    parameters: Parameters, population: Population, scratch: Scratch, stop: StopFlag
) -> None:
    """End a generation. After a stop the flock is fit only for reading its designs and points."""
    size, count, feasible = population.standing.size, _sort_all(population, scratch), 0
    for at in range(count):
        row = scratch.listed[np.uint64(feasible)] = population.order.labels[np.uint64(at)]
        scratch.fronts.ranks[row] = UNRANKED
        feasible += population.violation[row] == 0.0
    points, listed = population.points, scratch.listed
    fronts = rank_points(
        points, listed, feasible, size, parameters.keep_repeats, scratch.fronts, stop
    )
    if is_raised(stop):
        return
    if population.archive.size:
        _archive(population, scratch)
    held = _crowd(parameters, population, scratch, feasible, fronts)
    _rate(parameters, population, scratch, count, fronts)
    limit, ties = _INFEASIBLE, int64(0)
    if held != size:
        for at in range(count):
            scratch.merged.keys[at] = scratch.merit[population.order.labels[at]]
        limit, ties = cut_off(scratch.merged.keys, count, size)
    _promote(parameters, population, scratch, count, limit, ties)
    population.counters[PARENTS] = size
    population.counters[GENERATION] += 1
