"""A generation of NSGA-II, as the steps of a `Schedule`."""

import math

from ..._bits import is_raised
from ..._buckets import choose_ranges, group, group_with_keys, measure
from ..._cutoff import allot, find_cutoff, tally
from ..._jit import inline, kernel
from ..._schedule import Schedule, claim, end_early, finish, new_schedule, share
from ..._types import StopFlag, int64
from ..genetic.space import LagrangianData, SearchSpace
from ..genetic.workspace import Workspace, budget_left
from ..pareto.ranking import count_fronts, rank_band
from .breeding import Run, breed
from .merging import merge_bucket
from .state import (
    ARCHIVED,
    GENERATION,
    INFEASIBLE,
    PARENTS,
    REPEATED,
    Objectives,
    Parameters,
    Population,
    Scratch,
)
from .survival import (
    archive_front,
    crowd,
    group_by_front,
    is_decided,
    keep_survivors,
    pool_size,
    set_roulette,
)

BREED, _SPLIT, _GROUP, _MEASURE, _MERGE, RANK, _COUNT_FRONTS, _GROUP_BY_FRONT, _CROWD = range(9)
_SPLIT_POOL, _GROUP_POOL, _CUT, _COUNT, _ALLOT, _KEEP, _END = range(9, 16)


def schedule_of(scratch: Scratch, slices: int, workers: int) -> Schedule:
    """Make the schedule of a generation that breeds in ``slices``."""
    parts, bands = len(scratch.fronts.chunks), scratch.fronts.edges.size - 1
    ranking = [1, parts, 1, parts, bands, 1, parts, parts]
    return new_schedule([slices, *ranking, 1, parts, 1, parts, 1, parts, 1], workers, RANK)


@inline
def _select(params: Parameters, pop: Population, scratch: Scratch, step: int, part: int) -> None:
    """Do one task of finding the fitness of the last survivor, unless the fronts decide it."""
    buckets, fitness, count = scratch.buckets, scratch.fitness, pool_size(pop)
    if is_decided(params, pop, scratch):
        if step == _CUT:
            scratch.cutoff.level[0] = INFEASIBLE
    elif step == _SPLIT_POOL:
        choose_ranges(buckets, fitness, count, 0.5 * REPEATED)
    elif step == _GROUP_POOL:
        group(buckets, fitness, count, 0.5 * REPEATED, part)
    else:
        measure(buckets)
        scratch.cutoff.level[0] = find_cutoff(buckets, fitness, pop.keys.size, REPEATED)


@inline
def _survive(
    params: Parameters,
    pop: Population,
    scratch: Scratch,
    schedule: Schedule,
    step: int,
    part: int,
    worker: int,
    stop: StopFlag,
) -> None:
    """Do one task of the steps after breeding. The arguments are those of `evolve`."""
    size, buckets = pop.keys.size, scratch.buckets
    if step == _SPLIT:
        if is_raised(stop):
            end_early(schedule)
        choose_ranges(buckets, pop.keys, size, math.inf)
    elif step == _GROUP:
        group_with_keys(buckets, pop.keys, size, math.inf, part)
    elif step == _MEASURE:
        measure(buckets)
    elif step == _MERGE:
        merge_bucket(params, pop, scratch, part, worker)
    elif step == RANK:
        rank_band(scratch.points, scratch.fronts, part, size, schedule, stop)
    elif step == _COUNT_FRONTS:
        scratch.front_count[0] = count_fronts(scratch.fronts, size)
    elif step == _GROUP_BY_FRONT:
        group_by_front(pop, scratch, part)
    elif step == _CROWD:
        crowd(params, pop, scratch, part, worker)
    elif step <= _CUT:
        _select(params, pop, scratch, step, part)
    elif step == _COUNT:
        first, last = share(pool_size(pop), schedule.parts[_COUNT], part)
        tally(scratch.cutoff, scratch.fitness, first, last, part)
    elif step == _ALLOT:
        allot(scratch.cutoff, size)
        if pop.archive.size:
            archive_front(pop, scratch)
    elif step == _KEEP:
        keep_survivors(pop, scratch, part)
    else:
        if params.roulette:
            set_roulette(pop)
        pop.counters[PARENTS] = size
        pop.counters[GENERATION] += 1


@kernel
def evolve(
    space: SearchSpace,
    dual: LagrangianData,
    objectives: Objectives,
    params: Parameters,
    pop: Population,
    scratch: Scratch,
    schedule: Schedule,
    work: Workspace,
    worker: int,
    stop: StopFlag,
) -> None:
    """Do tasks of the schedule until none is left. Any number of threads may do so at once.

    A generation breeds n children, and makes the best n of parents and children the next parents.
    Its complexity is that of the non-dominated sort in `pareto.ranking`. The result does not depend
    on the threads or on the numbers of parts.

    The run ends with the generation that spends the budget, or after which the archive has fewer
    than n free rows. A stop ends it within a generation, with the parents unchanged and the
    children that were made scored.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The options that repair may use. See `LagrangianData`.
        objectives: The objectives. See `Objectives`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        scratch: The scratch space of survival. See `Scratch`.
        schedule: What `schedule_of` made, set to the tasks to do. See `Schedule`.
        work: This thread's scratch space. See `Workspace`.
        worker: This thread's number.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    size, step, first_task, part = pop.keys.size, int64(0), int64(0), int64(-1)
    while True:
        step, first_task, part = claim(schedule, worker, step, first_task, part)
        if part < 0:
            return
        if step == BREED:
            first, last = share(size, schedule.parts[BREED], part)
            breed(Run(space, dual, objectives, params, pop), work, stop, first, last)
        else:
            _survive(params, pop, scratch, schedule, step, part, worker, stop)
        if step == _END and (
            0 < len(pop.archive) < pop.counters[ARCHIVED] + size or budget_left(work) <= 0
        ):
            end_early(schedule)
        finish(schedule)
