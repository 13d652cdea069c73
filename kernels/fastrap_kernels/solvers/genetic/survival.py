"""Survival in the GA and BBO: the fittest n of the parents and children go on.

These are the steps of `generation`, in the order in which they run.
"""

import math

import numpy as np

from ..._bits import float_bits, greater, prefetch
from ..._buckets import group, places, scratch_start, segment, sort_bucket
from ..._cutoff import find_cutoff, list_items, tally
from ..._jit import inline, routine
from ..._random import below
from ..._schedule import share
from ..._types import YES, int64
from .migration import Habitats
from .population import (
    AHEAD,
    BEST_COST,
    CORE,
    DUPLICATE,
    GENERATION,
    IMPROVED,
    PENALTY,
    RESTARTED,
    SLOTS,
    TRACED,
    Parameters,
    Population,
    Scratch,
)
from .space import LagrangianData, copy_design

_WORST = 1e307
_PENALTY_STEP = 1.2
_PENALTY_RANGE = (0.5, 1e12)
_LEAST_BLACKBOX_PENALTY = 0.01
_MIN_CORE_EXTRA = 16  # the options that the core always keeps, beyond each subsystem's best
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


@inline
def adapts(params: Parameters) -> bool:
    """Return whether the search adapts its penalty, ranks duplicates last and restarts."""
    return params.blackbox or not params.published


@inline
def _set_fitness(
    params: Parameters, pop: Population, scratch: Scratch, first: int, last: int
) -> float:
    """Set some members' fitness to cost + penalty weight x violation, and return the greatest.

    The black-box search measures the weight in units of the best cost before this generation. Until
    it has a feasible design, the violation alone counts.
    """
    penalty, per_cost, worst = pop.scalars[PENALTY], 1.0, -math.inf
    if not adapts(params):
        penalty = params.penalty_step * pop.counters[GENERATION]
    elif params.blackbox and pop.scalars[BEST_COST] == math.inf:
        penalty, per_cost = 1.0, 0.0
    elif params.blackbox:
        penalty = min(penalty * abs(pop.scalars[BEST_COST]), _WORST)
    for member in range(first, last):
        fitness = per_cost * pop.cost[member] + penalty * pop.violation[member]
        fitness = scratch.fitness[member] = fitness if fitness < _WORST else _WORST
        worst = greater(worst, fitness)
    return worst


@routine
def rate_parents(params: Parameters, pop: Population, scratch: Scratch, part: int) -> None:
    """Set the fitness of a part of the parents. After a start or a restart they do not compete."""
    first, last = share(pop.cost.size // 2, scratch.worst.size, part)
    if pop.counters[GENERATION] != pop.counters[RESTARTED]:
        scratch.worst[part] = _set_fitness(params, pop, scratch, first, last)
        return
    scratch.worst[part] = math.inf
    for parent in range(first, last):
        scratch.fitness[parent] = math.inf


@inline
def rank_habitats(
    habitats: Habitats, pop: Population, scratch: Scratch, bucket: int, worker: int
) -> None:
    """Sort a bucket of BBO's parents into ``habitats.ranked``. Only the elites keep a fitness."""
    buckets, parents = scratch.buckets, scratch.buckets.sorter.items.labels
    rank, size = buckets.starts[bucket], buckets.starts[bucket + 1] - buckets.starts[bucket]
    first = scratch_start(buckets, worker, rank, size)
    sort_bucket(buckets, bucket, first)
    last = first + size
    for at in range(first, last):
        copy_design(pop.designs, int64(parents[at]), habitats.ranked, rank + at - first)
    for at in range(first + max(habitats.elites - rank, 0), last):
        scratch.fitness[parents[at]] = scratch.worst[bucket] = math.inf


@routine
def rate_children(params: Parameters, pop: Population, scratch: Scratch, part: int) -> None:
    """Set the fitness of a part of the children, and find the least cost of the feasible ones."""
    size, least = pop.cost.size // 2, -math.inf
    first, last = share(size, scratch.least.size, part)
    _set_fitness(params, pop, scratch, size + first, size + last)
    for child in range(size + first, size + last):
        # This product turns any violation into infinity, with no branch.
        least = greater(least, -pop.cost[child] - pop.violation[child] * _WORST * _WORST * _WORST)
    scratch.least[part] = -least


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


@routine
def keep_best(dual: LagrangianData, pop: Population, scratch: Scratch, s: int, spent: int) -> None:
    """Record the best feasible child if it is the best so far, and shrink the core to match.

    An option leaves the core when its reduced cost exceeds the gap between the best cost and the
    lower bound. ``spent`` is the evaluations plus probes of the run so far.
    """
    size, best, least, goal = pop.cost.size // 2, -1, pop.scalars[BEST_COST], math.inf
    for part in range(0 if pop.spent.size else scratch.least.size):
        goal = min(goal, scratch.least[part])
    for part in range(scratch.least.size):
        if scratch.least[part] >= least or scratch.least[part] > goal:
            continue
        first, last = share(size, scratch.least.size, part)
        for child in range(size + first, size + last):
            if (pop.cost[child] < least) & (pop.violation[child] == 0.0):
                best, least = child, pop.cost[child]
                if pop.spent.size:
                    _note(pop, least, pop.spent[child - size])
    if best < 0:
        return
    for column in range(pop.best.size):
        pop.best[column] = pop.designs[best, column]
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
def set_limit(scratch: Scratch) -> None:
    """Set the greatest fitness that may survive: the worst parent's, if the parents all differ."""
    worst = _WORST if scratch.cutoff.level[0] == DUPLICATE else -math.inf
    for part in range(scratch.worst.size):
        worst = max(worst, scratch.worst[part])
    scratch.limit[0] = min(worst, _WORST)


@routine
def group_members(params: Parameters, pop: Population, scratch: Scratch, part: int) -> None:
    """Put a part of the members that may survive into buckets, and hash them."""
    buckets, parts = scratch.buckets, scratch.counts.size
    if parts % 2 == 0:  # A thread's parts are then the parents and the children that it rated.
        part = part // 2 + part % 2 * (parts // 2)
    group(buckets, scratch.fitness, pop.cost.size, scratch.limit[0], part)
    if adapts(params):
        for at in places(buckets, part):
            member = buckets.grouped.labels[at]
            bits = pop.digest[member] + float_bits(scratch.fitness[member]) * _SCRAMBLE
            scratch.hashes[at] = (bits ^ (bits >> np.uint64(32))) * _SCRAMBLE | np.uint64(1)


@routine
def mark_duplicates(scratch: Scratch, bucket: int, worker: int) -> None:
    """Give the fitness DUPLICATE to each member of a bucket that equals an earlier one.

    Equal members have the same fitness, so a small hash set for each bucket finds them all.
    """
    buckets, seen, before = scratch.buckets, scratch.seen, scratch.buckets.starts[bucket]
    size = buckets.starts[bucket + 1] - before
    start, duplicates = scratch_start(buckets, worker, before, size), buckets.sorter.items.labels
    low, slots, found = SLOTS * start, SLOTS * size, start
    for slot in range(low, low + slots):
        seen[slot] = 0
    for part in range(buckets.bounds.shape[0]):
        for at in segment(buckets, part, bucket):
            entry = scratch.hashes[at]
            prefetch(seen, low + below(scratch.hashes[at + AHEAD], slots))
            slot = low + below(entry, slots)
            held = seen[slot]
            while min(held, held ^ entry):  # It is neither empty nor this entry.
                slot = slot + 1 if slot + 1 < low + slots else low
                held = seen[slot]
            seen[slot], duplicates[found] = entry, buckets.grouped.labels[at]
            found += held != 0
    for at in range(start, found):
        scratch.fitness[duplicates[at]] = DUPLICATE
    scratch.counts[bucket] = size - (found - start)


@routine
def set_cutoff(params: Parameters, scratch: Scratch) -> None:
    """Find the fitness of the last survivor."""
    buckets, size = scratch.buckets, scratch.winners.size
    for bucket in range(scratch.counts.size if adapts(params) else 0):
        buckets.starts[bucket + 1] = buckets.starts[bucket] + scratch.counts[bucket]
    scratch.cutoff.level[0] = find_cutoff(buckets, scratch.fitness, size, DUPLICATE)


@routine
def count_survivors(scratch: Scratch, part: int) -> None:
    """Count the survivors in a part of the parents, and in the same part of the children."""
    size, parts = scratch.winners.size, scratch.counts.size
    first, last = share(size, parts, part)
    for half in range(2):
        offset = half * size
        tally(scratch.cutoff, scratch.fitness, offset + first, offset + last, half * parts + part)


@routine
def list_winners(scratch: Scratch, part: int) -> None:
    """List those of a part of the children that survive."""
    cutoff, size, parts = scratch.cutoff, scratch.winners.size, scratch.counts.size
    begin = cutoff.before[parts + part] - cutoff.before[parts]
    winners = scratch.winners[begin : cutoff.before[parts + part + 1] - cutoff.before[parts]]
    list_items(
        cutoff, scratch.fitness, size + share(size, parts, part)[0], parts + part, YES, winners
    )


@routine
def replace_losers(pop: Population, scratch: Scratch, part: int) -> None:
    """Copy winners over those of a part of the parents that do not survive."""
    cutoff, losers = scratch.cutoff, scratch.buckets.grouped.labels
    first, last = share(scratch.winners.size, scratch.counts.size, part)
    end = last - (cutoff.before[part + 1] - cutoff.before[part])
    list_items(cutoff, scratch.fitness, first, part, not YES, losers[first:end])
    kept, feasible = cutoff.before[part], 0
    for at in range(first, end):
        loser, winner = losers[at], scratch.winners[at - kept]
        copy_design(pop.designs, int64(winner), pop.designs, int64(loser))
        pop.cost[loser], pop.violation[loser] = pop.cost[winner], pop.violation[winner]
        pop.digest[loser] = pop.digest[winner]
    for member in range(first, last):
        feasible += pop.violation[member] == 0.0
    scratch.counts[part] = feasible


@routine
def adapt(params: Parameters, pop: Population, scratch: Scratch) -> None:
    """Adapt the penalty weight, and schedule a restart if the search has stalled.

    The weight moves so as to keep a quarter to a half of the parents feasible.
    """
    feasible, size = 0, scratch.winners.size
    for part in range(scratch.counts.size):
        feasible += scratch.counts[part]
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
