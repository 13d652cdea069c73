"""A generation of the GA or of BBO, as the steps of a `Schedule`."""

from ..._bits import is_raised
from ..._buckets import choose_ranges, group_with_keys, measure
from ..._cutoff import allot
from ..._jit import inline, kernel
from ..._schedule import Schedule, claim, end_early, finish, new_schedule, share
from ..._types import StopFlag, int64
from .breeding import Run, breed
from .migration import Habitats
from .population import DUPLICATE, GENERATION, RESTARTED, Parameters, Population, Scratch
from .space import LagrangianData, SearchSpace
from .survival import (
    adapt,
    adapts,
    count_survivors,
    group_members,
    keep_best,
    list_winners,
    mark_duplicates,
    rank_habitats,
    rate_children,
    rate_parents,
    replace_losers,
    set_cutoff,
    set_limit,
)
from .workspace import Workspace, budget_left

_RATE_PARENTS, _SPLIT_HABITATS, _GROUP_HABITATS, _MEASURE_HABITATS, _RANK, BREED = range(6)
_RATE_CHILDREN, _RECORD, _GROUP, _MEASURE, _DEDUPLICATE, _CUT = range(6, 12)
_COUNT, _ALLOT, _LIST, _REPLACE, _ADAPT = range(12, 17)


def schedule_of(params: Parameters, slices: int, parts: int, workers: int) -> Schedule:
    """Make the schedule of a generation that breeds in ``slices`` and selects in ``parts``."""
    ranking = [0] * 4 if params.habitats is None else [1, parts, 1, parts]
    duplicates = parts if params.blackbox or not params.published else 0
    survival = [parts, 1, parts, 1, duplicates, 1, parts, 1, parts, parts, 1]
    return new_schedule([parts, *ranking, slices, *survival], workers)


@inline
def _sort_habitats(
    habitats: Habitats | None, pop: Population, scratch: Scratch, step: int, part: int, worker: int
) -> None:
    """Do one task of ranking BBO's parents. Numba compiles nothing here for the GA."""
    if habitats is not None and pop.counters[GENERATION] != pop.counters[RESTARTED]:
        size = pop.cost.size // 2
        if step == _SPLIT_HABITATS:
            choose_ranges(scratch.buckets, scratch.fitness, size, DUPLICATE)
        elif step == _GROUP_HABITATS:
            group_with_keys(scratch.buckets, scratch.fitness, size, DUPLICATE, part)
        elif step == _MEASURE_HABITATS:
            measure(scratch.buckets)
        else:
            rank_habitats(habitats, pop, scratch, part, worker)


@kernel
def evolve(
    space: SearchSpace,
    dual: LagrangianData,
    params: Parameters,
    pop: Population,
    scratch: Scratch,
    schedule: Schedule,
    work: Workspace,
    worker: int,
    stop: StopFlag,
) -> None:
    """Do tasks of the schedule until none is left. Any number of threads may do so at once.

    A generation breeds n children, and makes the fittest n of parents and children the next parents
    in O(n) on average. BBO first sorts its parents. The result does not depend on the threads or on
    the numbers of parts.

    The run ends with the generation that spends the budget. A stop ends it once the best of the
    children made so far is recorded, and the population is then no longer valid.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        scratch: The scratch space of survival. See `Scratch`.
        schedule: What `schedule_of` made, set to the tasks to do. See `Schedule`.
        work: This thread's scratch space. See `Workspace`.
        worker: This thread's number.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    size, step, first_task, part = pop.cost.size // 2, int64(0), int64(0), int64(-1)
    while True:
        step, first_task, part = claim(schedule, worker, step, first_task, part)
        if part < 0:
            return
        if step == _RATE_PARENTS:
            rate_parents(params, pop, scratch, part)
        elif step < BREED:
            _sort_habitats(params.habitats, pop, scratch, step, part, worker)
        elif step == BREED:
            first, last = share(size, schedule.parts[BREED], part)
            breed(Run(space, dual, params, pop), work, stop, first, last)
        elif step == _RATE_CHILDREN:
            rate_children(params, pop, scratch, part)
        elif step == _RECORD:
            keep_best(dual, pop, scratch, space.start.size - 1, work.counts[0] + work.counts[1])
            set_limit(scratch)
            choose_ranges(scratch.buckets, scratch.fitness, 2 * size, scratch.limit[0])
            if is_raised(stop):
                end_early(schedule)
        elif step == _GROUP:
            group_members(params, pop, scratch, part)
        elif step == _MEASURE:
            measure(scratch.buckets)
        elif step == _DEDUPLICATE:
            mark_duplicates(scratch, part, worker)
        elif step == _CUT:
            set_cutoff(params, scratch)
        elif step == _COUNT:
            count_survivors(scratch, part)
        elif step == _ALLOT:
            allot(scratch.cutoff, size)
        elif step == _LIST:
            list_winners(scratch, part)
        elif step == _REPLACE:
            replace_losers(pop, scratch, part)
        else:
            pop.counters[GENERATION] += 1
            if adapts(params):
                adapt(params, pop, scratch)
            if is_raised(stop) or budget_left(work) <= 0:
                end_early(schedule)
        finish(schedule)
