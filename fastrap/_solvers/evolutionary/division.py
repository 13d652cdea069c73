"""Decides how many threads a search uses, and into how many parts it divides a generation."""

from typing import Any, NamedTuple

from fastrap_kernels._buckets import MOST_PARTS

# A thread is worth having if its share of a generation takes this long.
_THREAD_NANOSECONDS = 100_000
# A slice of the children should take this long, so that threads end a step nearly together.
_SLICE_NANOSECONDS = 10_000
_SLICES_PER_THREAD = 64
# The parents in one part: few enough for a core's own cache, but enough to be worth a task.
_MOST_IN_PART, _LEAST_IN_PART = 4096, 512
_PARTS_PER_THREAD = 4


class Division(NamedTuple):
    """How a generation is divided. The result of a search does not depend on it.

    Attributes:
        workers: The number of threads.
        slices: The number of tasks in which the children are bred.
        parts: The number of tasks in each step of survival.
    """

    workers: int
    slices: int
    parts: int


def divide(solver: Any, child_nanoseconds: int, threads: int) -> Division:
    """Divide the work of an `Evolutionary` whose children each take about so long."""
    size, nanoseconds = solver.pop_size, solver.pop_size * child_nanoseconds
    # With a budget, what a child may spend depends on all the children before it.
    workers = 1 if solver.evaluations else max(min(threads, nanoseconds // _THREAD_NANOSECONDS), 1)
    parts = size // _MOST_IN_PART if size > 4 * _MOST_IN_PART else 1
    if workers == 1:
        return Division(1, 1, min(parts, MOST_PARTS))
    parts = max(parts, min(_PARTS_PER_THREAD * workers, size // _LEAST_IN_PART))
    parts = min(-(-parts // workers) * workers if parts > workers else parts, MOST_PARTS)
    slices = min(nanoseconds // _SLICE_NANOSECONDS, _SLICES_PER_THREAD * workers, size)
    return Division(min(workers, slices), slices, parts)
