"""Shares a repeating sequence of steps among threads, without a return to Python.

A *step* has a fixed number of *parts*, which may run in any order and at once. A *task* is one part
of one step, and tasks are numbered in order through all repetitions. Every thread runs the same
kernel, which claims a task, does it, and marks it finished. A step begins when the one before has
finished. A thread waits only for tasks that another has claimed, so the work gets done however few
threads turn up, and however late.
"""

from typing import NamedTuple

import numpy as np

from ._atomics import add_shared, give_way, read_shared, replace_shared, write_shared
from ._jit import inline
from ._records import by_reference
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
    """

    parts: Ints
    counters: Ints


def new_schedule(parts: list[int]) -> Schedule:
    """Make a schedule whose steps have these numbers of parts."""
    return Schedule(np.array(parts, np.int64), np.zeros(END + 8, np.int64))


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
def claim(schedule: Schedule, step: int, first: int) -> tuple[int, int, int]:
    """Wait for a task that may begin, and take it.

    ``step`` and ``first`` are what this thread's last claim returned, or 0 and 0.

    Returns:
        The task's step, the first task of that step, and the task's part, or -1 if none is left.
    """
    parts, counters, tries = schedule.parts, schedule.counters, 0
    while True:
        task = read_shared(counters, NEXT)
        while task >= first + parts[step]:
            first += parts[step]
            step = step + 1 if step + 1 < parts.size else 0
        # The end is read last, since the task that has just finished may have moved it.
        is_ready = read_shared(counters, FINISHED) >= first
        if task >= read_shared(counters, END):
            return step, first, -1
        if is_ready and replace_shared(counters, NEXT, task, task + 1):
            return step, first, task - first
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
