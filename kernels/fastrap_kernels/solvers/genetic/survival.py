"""Survival in the GA and BBO: the fittest n of the parents and children go on."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline, kernel
from ..._select import quickselect
from ..._sort import sort
from ..._types import int64
from .migration import Habitats
from .population import (
    BEST_COST,
    CORE,
    GENERATION,
    IMPROVED,
    PENALTY,
    RESTARTED,
    TRACED,
    Parameters,
    Population,
)
from .space import LagrangianData

_WORST = 1e307
_DUPLICATE = 1e308  # the fitness of a duplicate, which is worse than any other design's
_PENALTY_STEP = 1.2
_PENALTY_RANGE = (0.5, 1e12)
_LEAST_BLACKBOX_PENALTY = 0.01
_MIN_CORE_EXTRA = 16  # the options that the core always keeps, beyond each subsystem's best


@inline
def _note(pop: Population, cost: float, spent: int) -> None:
    """Append an improvement to the trace, which is thinned first if it is full."""
    trace, noted = pop.trace, pop.counters[TRACED]
    if noted == trace.shape[0]:
        noted //= 2
        for row in range(noted):
            for column in range(trace.shape[1]):
                trace[row, column] = trace[2 * row, column]
    trace[noted, 0], trace[noted, 1], trace[noted, 2] = pop.counters[GENERATION], cost, spent
    pop.counters[TRACED] = noted + 1


@kernel
def keep_best(dual: LagrangianData, pop: Population, s: int, spent: int) -> None:
    """Record the best feasible child if it is the best so far, and shrink the core to match.

    An option leaves the core when its reduced cost exceeds the gap between the best cost and the
    lower bound. The scan of the children takes O(n). A child that a stop left unmade has an earlier
    score, which cannot be the best so far.

    Args:
        dual: The Lagrangian relaxation. See `LagrangianData`.
        pop: The population, which is updated. See `Population`.
        s: The number of subsystems.
        spent: The evaluations plus probes of the run so far.
    """
    size = pop.members.size // 2
    best, least = -1, pop.scalars[BEST_COST]
    for member in range(size, 2 * size):
        if (pop.cost[member] < least) & (pop.violation[member] == 0.0):
            best, least = member, pop.cost[member]
            if pop.spent.size:
                _note(pop, least, pop.spent[member - size])
    if best < 0:
        return
    for subsystem in range(s):
        pop.best[subsystem] = pop.designs[pop.members[best], subsystem]
    pop.scalars[BEST_COST], pop.counters[IMPROVED] = least, pop.counters[GENERATION]
    if not pop.spent.size:
        _note(pop, least, spent)
    core = pop.counters[CORE]
    while (
        core > s + _MIN_CORE_EXTRA
        and dual.reduced_cost[dual.ranked[core - 1]] > least - dual.lower_bound
    ):
        core -= 1
    pop.counters[CORE] = core


@inline
def _is_new(seen: NDArray[np.uint64], digest: Any) -> bool:
    """Add a hash to the set ``seen``, by linear probing, and return whether it was absent."""
    mask = np.uint64(seen.size - 1)
    slot, entry = digest & mask, digest | np.uint64(1)
    while seen[slot] != 0:
        if seen[slot] == entry:
            return False
        slot = (slot + np.uint64(1)) & mask
    seen[slot] = entry
    return True


@inline
def _adapts(params: Parameters) -> bool:
    """Return whether the search adapts its penalty, ranks duplicates last and restarts."""
    return params.blackbox or not params.published


@inline
def _set_fitness(params: Parameters, pop: Population, members: int) -> None:
    """Set the fitness of the first ``members`` members to cost + penalty weight x violation.

    The black-box search measures the weight in units of the best cost. Until it has a feasible
    design, the violation alone counts.
    """
    penalty = (
        pop.scalars[PENALTY] if _adapts(params) else params.penalty_step * pop.counters[GENERATION]
    )
    if params.blackbox:
        if pop.scalars[BEST_COST] == math.inf:
            for member in range(members):
                pop.fitness[member] = min(pop.violation[member], _WORST)
            return
        penalty = min(penalty * abs(pop.scalars[BEST_COST]), _WORST)
    for member in range(members):
        pop.fitness[member] = min(pop.cost[member] + penalty * pop.violation[member], _WORST)


@inline
def _drop_non_elites(habitats: Habitats | None, pop: Population) -> None:
    """Give BBO's parents infinite fitness, but for the elites, which compete with the children."""
    if habitats is not None:
        for rank in range(habitats.elites, habitats.immigration.size):
            pop.fitness[habitats.ranked.labels[rank]] = math.inf


@inline
def _rank(params: Parameters, habitats: Habitats | None, pop: Population, size: int) -> None:
    """Sort BBO's parents by fitness, and leave their rows in that order in ``habitats.spare``."""
    if habitats is not None:
        _set_fitness(params, pop, size)
        for parent in range(size):
            habitats.ranked.keys[parent], habitats.ranked.labels[parent] = (
                pop.fitness[parent],
                parent,
            )
        sort(habitats.ranked, int64(0), size, habitats.spare)
        for rank in range(size):
            habitats.spare.labels[rank] = pop.members[habitats.ranked.labels[rank]]


@inline
def _list_candidates(params: Parameters, pop: Population, size: int) -> int:
    """Set every fitness, list the children that beat some parent, and return their number.

    After a start or a restart the parents do not compete. The default search ranks duplicates last.
    """
    fitness = pop.fitness
    _set_fitness(params, pop, 2 * size)
    _drop_non_elites(params.habitats, pop)
    if _adapts(params):
        for slot in range(pop.seen.size):
            pop.seen[slot] = 0
    worst = -math.inf
    for parent in range(size):
        if pop.counters[GENERATION] == pop.counters[RESTARTED]:
            fitness[parent] = math.inf
        elif _adapts(params) and fitness[parent] < math.inf:
            fitness[parent] = (
                fitness[parent] if _is_new(pop.seen, pop.digest[parent]) else _DUPLICATE
            )
        worst = max(worst, fitness[parent])
    candidates = 0
    for child in range(size, 2 * size):
        pop.candidates[candidates] = child
        candidates += fitness[child] < worst
    if not _adapts(params):
        return candidates
    kept = 0
    for at in range(candidates):
        child = pop.candidates[kept] = pop.candidates[at]
        if not _is_new(pop.seen, pop.digest[child]):
            fitness[child] = _DUPLICATE
        kept += fitness[child] < worst
    return kept


@inline
def _replace(pop: Population, size: int, candidates: int) -> None:
    """Swap the children that are among the ``size`` fittest with the parents that are not."""
    fitness, listed = pop.fitness, pop.candidates
    for parent in range(size):
        pop.scratch[parent] = fitness[parent]
    for at in range(candidates):
        pop.scratch[size + at] = fitness[listed[at]]
    threshold, ties = quickselect(pop.scratch, size + candidates, size)
    losers = 0
    for parent in range(size):
        tied = (fitness[parent] == threshold) & (ties > 0)
        ties -= tied
        listed[size + losers] = parent
        losers += not ((fitness[parent] < threshold) | tied)
    winners = 0
    for at in range(candidates):
        child = listed[winners] = listed[at]
        tied = (fitness[child] == threshold) & (ties > 0)
        ties -= tied
        winners += (fitness[child] < threshold) | tied
    for swap in range(winners):
        child, parent = listed[swap], listed[size + swap]
        pop.members[parent], pop.members[child] = pop.members[child], pop.members[parent]
        pop.cost[parent], pop.violation[parent] = pop.cost[child], pop.violation[child]
        pop.digest[parent] = pop.digest[child]


@inline
def _adapt(params: Parameters, pop: Population, size: int) -> None:
    """Adapt the penalty weight, and schedule a restart if the search has stalled.

    The weight moves so as to keep a quarter to a half of the parents feasible.
    """
    feasible = 0
    for parent in range(size):
        feasible += pop.violation[parent] == 0.0
    least = _LEAST_BLACKBOX_PENALTY if params.blackbox else _PENALTY_RANGE[0]
    is_in_use = not params.blackbox or pop.scalars[BEST_COST] < math.inf
    if 4 * feasible < size and is_in_use:
        pop.scalars[PENALTY] = min(pop.scalars[PENALTY] * _PENALTY_STEP, _PENALTY_RANGE[1])
    elif 2 * feasible > size:
        pop.scalars[PENALTY] = max(pop.scalars[PENALTY] / _PENALTY_STEP, least)
    counters = pop.counters
    if counters[GENERATION] - max(counters[IMPROVED], counters[RESTARTED]) > params.restart_after:
        counters[RESTARTED] = counters[GENERATION]
        if pop.scalars[BEST_COST] < math.inf:
            pop.scalars[PENALTY] = 1.0


@kernel
def survive(params: Parameters, pop: Population) -> None:
    """End a generation by making the fittest n of the parents and children the next parents.

    This is truncation selection by quickselect, in O(n) on average. BBO then sorts its parents, in
    O(n log n). The default search also adapts its penalty, and may schedule a restart.

    Args:
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
    """
    size = pop.members.size // 2
    candidates = _list_candidates(params, pop, size)
    if candidates:
        _replace(pop, size, candidates)
    pop.counters[GENERATION] += 1
    if _adapts(params):
        _adapt(params, pop, size)
    _rank(params, params.habitats, pop, size)


@kernel
def rank_habitats(params: Parameters, pop: Population) -> None:
    """Sort BBO's parents by fitness in O(n log n), after a caller set them. Do nothing for the GA.

    Args:
        params: The settings of the run, whose ``habitats`` receives the order. See `Parameters`.
        pop: The population, whose parents must be scored. See `Population`.
    """
    _rank(params, params.habitats, pop, pop.members.size // 2)
