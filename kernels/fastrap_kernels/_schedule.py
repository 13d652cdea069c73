"""Shares a repeating sequence of steps among threads, without a return to Python.

A *step* has a fixed number of *parts*, which may run in any order and at once. A *task* is one part
of one step, and tasks are numbered in order through all repetitions. Every thread runs the same
kernel, which claims a task, does it, and marks it finished. A step begins when the one before has
finished. A thread waits only for tasks that another has claimed, so the work gets done however few
threads turn up, and however late.

Each thread begins every step at the same fraction of its parts. So it mostly works on data that it
wrote itself, which are still in its core's cache.
"""

from typing import NamedTuple

import numpy as np

from ._atomics import add_shared, give_way, read_shared, replace_shared, write_shared
from ._jit import by_reference, inline
from ._types import Ints

# Positions in Schedule.counters, a cache line apart: the next task to claim, the number of tasks
# that have finished, and the task before which the threads return.
NEXT, FINISHED, END = 8, 24, 40
# A waiting thread polls, then yields between polls, and at last sleeps between them.
_POLLS, _YIELDS = 2_000, 4_000


@by_reference
class Schedule(NamedTuple):
    """The steps to run, and how far they have got.

    Attributes:
        parts: (steps,) The number of parts of each step. A step with none is skipped.
        counters: Indexed by NEXT, FINISHED and END.
        taken: (most parts,) For each part, the first task of the last step in which it was taken.
        workers: The number of threads.
        ordered: A step whose parts must begin in their order, or -1.
    """

    parts: Ints
    counters: Ints
    taken: Ints
    workers: int
    ordered: int


def new_schedule(parts: list[int], workers: int, ordered: int = -1) -> Schedule:
    """Make a schedule whose steps have these numbers of parts."""
    counters, taken = np.zeros(END + 8, np.int64), np.zeros(max(parts), np.int64)
    return Schedule(np.array(parts, np.int64), counters, taken, workers, ordered)


def set_tasks(schedule: Schedule, first: int, end: int) -> None:
    """Set the schedule to run the tasks ``first:end``. The first must begin a step."""
    counters = schedule.counters
    counters[NEXT], counters[FINISHED], counters[END], schedule.taken[:] = first, first, end, -1


@inline
def wait(tries: int) -> None:
    """Pass the time after ``tries`` polls that found another thread still at work."""
    if tries > _POLLS:
        give_way(tries > _POLLS + _YIELDS)


@inline
def has_ended(schedule: Schedule) -> bool:
    """Return whether the schedule was ended early."""
    return bool(read_shared(schedule.counters, END) == 0)


@inline
def _take_part(schedule: Schedule, worker: int, parts: int, first: int, last_part: int) -> int:
    """Take a free part of the step that begins with task ``first``. A claimed task ensures one.

    The search goes on from the part that this thread took last, or -1 if it is new to the step.
    """
    part = last_part + 1 if last_part >= 0 else worker * parts // schedule.workers
    while True:
        part = part if part < parts else 0
        old = read_shared(schedule.taken, part)
        if old != first and replace_shared(schedule.taken, part, old, first):
            return part
        part += 1


@inline
def claim(
    schedule: Schedule, worker: int, step: int, first: int, part: int
) -> tuple[int, int, int]:
    """Wait for a task that may begin, and take it.

    ``step``, ``first`` and ``part`` are what this thread's last claim returned, or 0, 0 and -1.

    Returns:
        The task's step, the first task of that step, and the task's part, or -1 if none is left.
    """
    parts, counters, tries = schedule.parts, schedule.counters, 0
    while True:
        task = read_shared(counters, NEXT)
        while task >= first + parts[step]:
            first += parts[step]
            step, part = step + 1 if step + 1 < parts.size else 0, -1
        # The end is read last, since the task that has just finished may have moved it.
        is_ready = read_shared(counters, FINISHED) >= first
        if task >= read_shared(counters, END):
            return step, first, -1
        if is_ready and replace_shared(counters, NEXT, task, task + 1):
            if min(schedule.workers, parts[step]) == 1 or step == schedule.ordered:
                return step, first, task - first
            return step, first, _take_part(schedule, worker, parts[step], first, part)
        tries += 1
        wait(tries)


@inline
def finish(schedule: Schedule) -> None:
    """Mark this thread's task as finished."""
    add_shared(schedule.counters, FINISHED, 1)


@inline
def end_early(schedule: Schedule) -> None:
    """Make every thread return once it has finished its present task."""
    write_shared(schedule.counters, END, 0)


@inline
def share(size: int, parts: int, part: int) -> tuple[int, int]:
    """Return the first of ``size`` items that belong to a part, and one past the last."""
    if parts == 1:
        return 0, size
    return size * part // parts, size * (part + 1) // parts
