"""Survival in NSGA-II, by constrained domination and crowding.

The parents stay in lexicographic order from one generation to the next, so only the children are
sorted.
"""

import math

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._select import quickselect
from ..._sort import merge, sort
from ..._types import StopFlag, int64
from ..pareto.ranking import REPEAT, UNRANKED, break_ties, rank_points
from .crowding import DROPPED, by_distance, by_volume
from .state import ARCHIVED, GENERATION, PARENTS, Parameters, Population, Scratch

# Fitnesses: every infeasible design is worse than a kept feasible one, and a copy is worse still.
_INFEASIBLE, _REPEATED = 1e10, 1e300


@inline
def _sort_all(pop: Population, scratch: Scratch) -> int:
    """Sort the parents and children lexicographically into ``pop.order``. Return their number."""
    order, parents, size = pop.order, pop.counters[PARENTS], pop.parent_fitness.size
    for child in range(size):
        row = order.labels[parents + child] = pop.children[child]
        order.keys[parents + child] = pop.points[row, 0]
    sort(order, parents, parents + size, scratch.merged)
    merge(order, int64(0), parents, parents + size, scratch.merged)
    break_ties(pop.points, scratch.merged, int64(0), parents + size, order)
    for at in range(parents + size):
        order.keys[at], order.labels[at] = scratch.merged.keys[at], scratch.merged.labels[at]
    return int64(parents + size)


@inline
def _crowd(
    params: Parameters, pop: Population, scratch: Scratch, feasible: int, fronts: int
) -> int:
    """Put the crowding measure of each row of the fronts in ``scratch.fitness``.

    This turns ``scratch.fronts.sizes`` into the end of each front in ``scratch.grouped``.

    Returns:
        The number of rows of the fronts that were not dropped.
    """
    ends, held, size = scratch.fronts.sizes, int64(0), pop.parent_fitness.size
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
        if params.by_volume:
            by_volume(pop.spread, scratch, first, last, last - size)
        else:
            by_distance(pop.spread, scratch, first, last, scratch.buffer)
    return min(held, size) if params.by_volume else held


@inline
def _archive(pop: Population, scratch: Scratch) -> None:
    """Append to the archive the children that are in the first front."""
    count = pop.counters[ARCHIVED]
    for child in range(pop.parent_fitness.size):
        row = pop.children[child]
        if scratch.fronts.ranks[row] == 0:
            for column in range(pop.designs.shape[1]):
                pop.archive[count, column] = pop.designs[row, column]
            for objective in range(pop.points.shape[1]):
                pop.archive_points[count, objective] = pop.points[row, objective]
            count += 1
    pop.counters[ARCHIVED] = count


@inline
def _squashed(crowding: float) -> float:
    """Map a crowding measure into [0, 1). The root keeps tiny volumes apart beside a rank."""
    root = math.sqrt(crowding)
    return root / (1.0 + root)


@inline
def _set_fitness(
    params: Parameters, pop: Population, scratch: Scratch, count: int, fronts: int
) -> None:
    """Turn each row's rank and crowding, or its violation, into a fitness in ``scratch.fitness``.

    Less is better. A row that is kept in a front gets its rank plus at most 0.5.
    """
    last_key = last_violation = -1.0
    for at in range(count):
        row = pop.order.labels[np.uint64(at)]
        rank, violation = scratch.fronts.ranks[row], pop.violation[row]
        if violation > 0.0:
            key = pop.order.keys[at]
            repeated = (key == last_key) & (violation == last_violation) & (not params.keep_repeats)
            fitness = min(_INFEASIBLE * (1.0 + violation), 0.5 * _REPEATED)
            scratch.fitness[row] = _REPEATED if repeated else fitness
            last_key, last_violation = key, violation
        elif rank < fronts:
            crowding = scratch.fitness[row]
            scratch.fitness[row] = (
                math.inf if crowding == DROPPED else rank + 0.5 - 0.5 * _squashed(crowding)
            )
        else:
            scratch.fitness[row] = _REPEATED if rank == REPEAT else math.inf


@inline
def _keep_survivors(
    params: Parameters, pop: Population, scratch: Scratch, count: int, limit: float, ties: int
) -> None:
    """Make the fittest rows the parents, in their present order, and free the rest for children.

    Args:
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        scratch: The scratch space of survival. See `Scratch`.
        count: The number of rows in ``pop.order``.
        limit: Rows with a fitness below this survive.
        ties: The number of rows with exactly that fitness that also survive.
    """
    order, size, kept, freed = pop.order, pop.parent_fitness.size, 0, 0
    for at in range(count):
        row = order.labels[np.uint64(at)]
        fitness = scratch.fitness[row]
        tied = (fitness == limit) & (ties > 0)
        ties -= tied
        stays = (fitness < limit) | tied
        order.keys[np.uint64(kept)], order.labels[np.uint64(kept)] = order.keys[np.uint64(at)], row
        pop.children[np.uint64(freed)] = row
        kept, freed = kept + stays, freed + 1 - stays
    for child in range(freed, size):  # after the first generation
        pop.children[child] = size + child
    cumulative = 0.0
    for parent in range(size):
        pop.parent_fitness[parent] = scratch.fitness[order.labels[parent]]
        if params.roulette:
            cumulative += 1.0 / (1.0 + np.floor(min(pop.parent_fitness[parent], size)))
            pop.parent_fitness[parent] = cumulative


@kernel
def survive(params: Parameters, pop: Population, scratch: Scratch, stop: StopFlag) -> None:
    """End a generation by making the best n of the parents and children the next parents.

    Feasible designs are ordered by their front and then by crowding, and come before infeasible
    ones, which are ordered by violation. The best n are found by quickselect. The complexity is
    that of the non-dominated sort in `pareto.ranking`. If there is an archive, it must have n free
    rows.

    After a stop, only the designs of the population and their scores are valid.

    Args:
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        scratch: The scratch space of survival. See `Scratch`.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    size, count, feasible = pop.parent_fitness.size, _sort_all(pop, scratch), 0
    for at in range(count):
        row = scratch.listed[np.uint64(feasible)] = pop.order.labels[np.uint64(at)]
        scratch.fronts.ranks[row] = UNRANKED
        feasible += pop.violation[row] == 0.0
    points, listed = pop.points, scratch.listed
    fronts = rank_points(points, listed, feasible, size, params.keep_repeats, scratch.fronts, stop)
    if is_raised(stop):
        return
    if pop.archive.size:
        _archive(pop, scratch)
    held = _crowd(params, pop, scratch, feasible, fronts)
    _set_fitness(params, pop, scratch, count, fronts)
    limit, ties = _INFEASIBLE, int64(0)
    if held != size:
        for at in range(count):
            scratch.merged.keys[at] = scratch.fitness[pop.order.labels[at]]
        limit, ties = quickselect(scratch.merged.keys, count, size)
    _keep_survivors(params, pop, scratch, count, limit, ties)
    pop.counters[PARENTS] = size
    pop.counters[GENERATION] += 1
