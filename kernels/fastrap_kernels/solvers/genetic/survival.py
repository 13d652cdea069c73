"""Which of the parents and children go on."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline, kernel
from ..._select import cut_off
from ..._sort import sort
from ..._types import int64
from .migration import Habitats
from .population import (
    BEST_COST,
    CORE,
    GENERATION,
    IMPROVED,
    NOTED,
    PENALTY,
    RESTARTED,
    Parameters,
    Population,
)
from .space import LagrangianData

_WORST = 1e307
_DUPLICATE = 1e308
_PENALTY_STEP = 1.2
_PENALTY_RANGE = (0.5, 1e12)
_SPARE_OPTIONS = 16


@kernel
def keep_best(lagrangian: LagrangianData, population: Population, s: int) -> None:
    """Note the best feasible child if it is the best so far, and narrow the core to match.

    A child that a stop left unmade has a score from before, which cannot be the best so far.
    """
    size = population.members.size // 2
    best, least = -1, population.scalars[BEST_COST]
    for member in range(size, 2 * size):
        if (population.cost[member] < least) & (population.violation[member] == 0.0):
            best, least = member, population.cost[member]
    if best < 0:
        return
    for subsystem in range(s):
        population.best[subsystem] = population.designs[population.members[best], subsystem]
    population.scalars[BEST_COST], population.counters[IMPROVED] = (
        least,
        population.counters[GENERATION],
    )
    trace, noted = population.trace, population.counters[NOTED]
    if noted == trace.shape[0]:
        noted //= 2
        for row in range(noted):
            trace[row, 0], trace[row, 1] = trace[2 * row, 0], trace[2 * row, 1]
    trace[noted, 0], trace[noted, 1], population.counters[NOTED] = (
        population.counters[GENERATION],
        least,
        noted + 1,
    )
    core = population.counters[CORE]
    while (
        core > s + _SPARE_OPTIONS
        and lagrangian.reduced_cost[lagrangian.ranked[core - 1]] > least - lagrangian.lower_bound
    ):
        core -= 1
    population.counters[CORE] = core


@inline
def _is_new(seen: NDArray[np.uint64], tag: Any) -> bool:
    mask = np.uint64(seen.size - 1)
    slot, entry = tag & mask, tag | np.uint64(1)
    while seen[slot] != 0:
        if seen[slot] == entry:
            return False
        slot = (slot + np.uint64(1)) & mask
    seen[slot] = entry
    return True


@inline
def _set_fitness(parameters: Parameters, population: Population, members: int) -> None:
    penalty = (
        parameters.penalty_step * population.counters[GENERATION]
        if parameters.published
        else population.scalars[PENALTY]
    )
    for member in range(members):
        population.fitness[member] = min(
            population.cost[member] + penalty * population.violation[member], _WORST
        )


@inline
def _evict(habitats: Habitats | None, population: Population) -> None:
    """Of BBO's parents, only the elites compete with the children."""
    if habitats is not None:
        for rank in range(habitats.elites, habitats.immigration.size):
            population.fitness[habitats.ranked.labels[rank]] = math.inf


@inline
def _rank(
    parameters: Parameters, habitats: Habitats | None, population: Population, size: int
) -> None:
    """Sort BBO's parents, and leave their rows in that order in ``habitats.spare``."""
    if habitats is not None:
        _set_fitness(parameters, population, size)
        for parent in range(size):
            habitats.ranked.keys[parent], habitats.ranked.labels[parent] = (
                population.fitness[parent],
                parent,
            )
        sort(habitats.ranked, int64(0), size, habitats.spare)
        for rank in range(size):
            habitats.spare.labels[rank] = population.members[habitats.ranked.labels[rank]]


@inline
def _rate(parameters: Parameters, population: Population, size: int) -> int:
    """Set every fitness, and list the children that beat some parent. Return their number."""
    fitness = population.fitness
    _set_fitness(parameters, population, 2 * size)
    _evict(parameters.habitats, population)
    if not parameters.published:
        for slot in range(population.seen.size):
            population.seen[slot] = 0
    worst = -math.inf
    for parent in range(size):
        if population.counters[GENERATION] == population.counters[RESTARTED]:
            fitness[parent] = math.inf
        elif not parameters.published and fitness[parent] < math.inf:
            fitness[parent] = (
                fitness[parent] if _is_new(population.seen, population.tag[parent]) else _DUPLICATE
            )
        worst = max(worst, fitness[parent])
    hopefuls = 0
    for child in range(size, 2 * size):
        population.hopefuls[hopefuls] = child
        hopefuls += fitness[child] < worst
    if parameters.published:
        return hopefuls
    kept = 0
    for hopeful in range(hopefuls):
        child = population.hopefuls[kept] = population.hopefuls[hopeful]
        if not _is_new(population.seen, population.tag[child]):
            fitness[child] = _DUPLICATE
        kept += fitness[child] < worst
    return kept


@inline
def _replace(population: Population, size: int, hopefuls: int) -> None:
    """Swap the children among the ``size`` fittest with the parents that are not."""
    fitness, listed = population.fitness, population.hopefuls
    for parent in range(size):
        population.ranking[parent] = fitness[parent]
    for hopeful in range(hopefuls):
        population.ranking[size + hopeful] = fitness[listed[hopeful]]
    threshold, ties = cut_off(population.ranking, size + hopefuls, size)
    losers = 0
    for parent in range(size):
        tied = (fitness[parent] == threshold) & (ties > 0)
        ties -= tied
        listed[size + losers] = parent
        losers += not ((fitness[parent] < threshold) | tied)
    winners = 0
    for hopeful in range(hopefuls):
        child = listed[winners] = listed[hopeful]
        tied = (fitness[child] == threshold) & (ties > 0)
        ties -= tied
        winners += (fitness[child] < threshold) | tied
    for swap in range(winners):
        child, parent = listed[swap], listed[size + swap]
        population.members[parent], population.members[child] = (
            population.members[child],
            population.members[parent],
        )
        population.cost[parent], population.violation[parent] = (
            population.cost[child],
            population.violation[child],
        )
        population.tag[parent] = population.tag[child]


@inline
def _adapt(parameters: Parameters, population: Population, size: int) -> None:
    """Keep the population on both sides of the limits, and draw it anew once it is stuck."""
    feasible = 0
    for parent in range(size):
        feasible += population.violation[parent] == 0.0
    if 4 * feasible < size:
        population.scalars[PENALTY] = min(
            population.scalars[PENALTY] * _PENALTY_STEP, _PENALTY_RANGE[1]
        )
    elif 2 * feasible > size:
        population.scalars[PENALTY] = max(
            population.scalars[PENALTY] / _PENALTY_STEP, _PENALTY_RANGE[0]
        )
    counters = population.counters
    if (
        counters[GENERATION] - max(counters[IMPROVED], counters[RESTARTED])
        > parameters.restart_after
    ):
        counters[RESTARTED] = counters[GENERATION]
        if population.scalars[BEST_COST] < math.inf:
            population.scalars[PENALTY] = 1.0


@kernel
def survive(parameters: Parameters, population: Population) -> None:
    """End a generation by keeping the fittest half. O(population), and for BBO a sort."""
    size = population.members.size // 2
    hopefuls = _rate(parameters, population, size)
    if hopefuls:
        _replace(population, size, hopefuls)
    population.counters[GENERATION] += 1
    if not parameters.published:
        _adapt(parameters, population, size)
    _rank(parameters, parameters.habitats, population, size)


@kernel
def rank_habitats(parameters: Parameters, population: Population) -> None:
    """For parents that were put in from outside."""
    _rank(parameters, parameters.habitats, population, population.members.size // 2)
