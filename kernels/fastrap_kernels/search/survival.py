"""Which of the parents and children go on."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import inline, kernel
from .._select import cut_off
from .._sort import sort
from .._types import int64
from .migration import Habitats
from .pool import BEST_COST, CORE, GENERATION, IMPROVED, NOTED, PENALTY, RESTARTED, Plan, Pool
from .space import Guide

_WORST = 1e307
_DUPLICATE = 1e308
_PENALTY_STEP = 1.2
_PENALTY_RANGE = (0.5, 1e12)
_SPARE_OPTIONS = 16


@kernel
def keep_best(guide: Guide, pool: Pool, s: int) -> None:
    """Note the best feasible child if it is the best so far, and narrow the core to match.

    A child that a stop left unmade has a score from before, which cannot be the best so far.
    """
    size = pool.members.size // 2
    best, least = -1, pool.levels[BEST_COST]
    for member in range(size, 2 * size):
        if (pool.cost[member] < least) & (pool.violation[member] == 0.0):
            best, least = member, pool.cost[member]
    if best < 0:
        return
    for subsystem in range(s):
        pool.best[subsystem] = pool.designs[pool.members[best], subsystem]
    pool.levels[BEST_COST], pool.clock[IMPROVED] = least, pool.clock[GENERATION]
    trace, noted = pool.trace, pool.clock[NOTED]
    if noted == trace.shape[0]:
        noted //= 2
        for row in range(noted):
            trace[row, 0], trace[row, 1] = trace[2 * row, 0], trace[2 * row, 1]
    trace[noted, 0], trace[noted, 1], pool.clock[NOTED] = pool.clock[GENERATION], least, noted + 1
    core = pool.clock[CORE]
    while core > s + _SPARE_OPTIONS and guide.regret[guide.ranked[core - 1]] > least - guide.floor:
        core -= 1
    pool.clock[CORE] = core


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
def _set_fitness(plan: Plan, pool: Pool, members: int) -> None:
    penalty = plan.penalty_step * pool.clock[GENERATION] if plan.published else pool.levels[PENALTY]
    for member in range(members):
        pool.fitness[member] = min(pool.cost[member] + penalty * pool.violation[member], _WORST)


@inline
def _evict(habitats: Habitats | None, pool: Pool) -> None:
    """Of BBO's parents, only the elites compete with the children."""
    if habitats is not None:
        for rank in range(habitats.elites, habitats.immigration.size):
            pool.fitness[habitats.ranked.labels[rank]] = math.inf


@inline
def _rank(plan: Plan, habitats: Habitats | None, pool: Pool, size: int) -> None:
    """Sort BBO's parents, and leave their rows in that order in ``habitats.spare``."""
    if habitats is not None:
        _set_fitness(plan, pool, size)
        for parent in range(size):
            habitats.ranked.keys[parent], habitats.ranked.labels[parent] = (
                pool.fitness[parent],
                parent,
            )
        sort(habitats.ranked, int64(0), size, habitats.spare)
        for rank in range(size):
            habitats.spare.labels[rank] = pool.members[habitats.ranked.labels[rank]]


@inline
def _rate(plan: Plan, pool: Pool, size: int) -> int:
    """Set every fitness, and list the children that beat some parent. Return their number."""
    fitness = pool.fitness
    _set_fitness(plan, pool, 2 * size)
    _evict(plan.habitats, pool)
    if not plan.published:
        for slot in range(pool.seen.size):
            pool.seen[slot] = 0
    worst = -math.inf
    for parent in range(size):
        if pool.clock[GENERATION] == pool.clock[RESTARTED]:
            fitness[parent] = math.inf
        elif not plan.published and fitness[parent] < math.inf:
            fitness[parent] = (
                fitness[parent] if _is_new(pool.seen, pool.tag[parent]) else _DUPLICATE
            )
        worst = max(worst, fitness[parent])
    hopefuls = 0
    for child in range(size, 2 * size):
        pool.hopefuls[hopefuls] = child
        hopefuls += fitness[child] < worst
    if plan.published:
        return hopefuls
    kept = 0
    for hopeful in range(hopefuls):
        child = pool.hopefuls[kept] = pool.hopefuls[hopeful]
        if not _is_new(pool.seen, pool.tag[child]):
            fitness[child] = _DUPLICATE
        kept += fitness[child] < worst
    return kept


@inline
def _replace(pool: Pool, size: int, hopefuls: int) -> None:
    """Swap the children among the ``size`` fittest with the parents that are not."""
    fitness, listed = pool.fitness, pool.hopefuls
    for parent in range(size):
        pool.ranking[parent] = fitness[parent]
    for hopeful in range(hopefuls):
        pool.ranking[size + hopeful] = fitness[listed[hopeful]]
    threshold, ties = cut_off(pool.ranking, size + hopefuls, size)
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
        pool.members[parent], pool.members[child] = pool.members[child], pool.members[parent]
        pool.cost[parent], pool.violation[parent] = pool.cost[child], pool.violation[child]
        pool.tag[parent] = pool.tag[child]


@inline
def _adapt(plan: Plan, pool: Pool, size: int) -> None:
    """Keep the population on both sides of the limits, and draw it anew once it is stuck."""
    feasible = 0
    for parent in range(size):
        feasible += pool.violation[parent] == 0.0
    if 4 * feasible < size:
        pool.levels[PENALTY] = min(pool.levels[PENALTY] * _PENALTY_STEP, _PENALTY_RANGE[1])
    elif 2 * feasible > size:
        pool.levels[PENALTY] = max(pool.levels[PENALTY] / _PENALTY_STEP, _PENALTY_RANGE[0])
    clock = pool.clock
    if clock[GENERATION] - max(clock[IMPROVED], clock[RESTARTED]) > plan.restart_after:
        clock[RESTARTED] = clock[GENERATION]
        if pool.levels[BEST_COST] < math.inf:
            pool.levels[PENALTY] = 1.0


@kernel
def survive(plan: Plan, pool: Pool) -> None:
    """End a generation by keeping the fittest half. O(population), and for BBO a sort."""
    size = pool.members.size // 2
    hopefuls = _rate(plan, pool, size)
    if hopefuls:
        _replace(pool, size, hopefuls)
    pool.clock[GENERATION] += 1
    if not plan.published:
        _adapt(plan, pool, size)
    _rank(plan, plan.habitats, pool, size)


@kernel
def rank_habitats(plan: Plan, pool: Pool) -> None:
    """For parents that were put in from outside."""
    _rank(plan, plan.habitats, pool, pool.members.size // 2)
