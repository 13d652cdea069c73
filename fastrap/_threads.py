"""Runs slices of a kernel's work on a pool of threads.

Numba's ``parallel=True`` fails after a fork or under concurrent callers, depending on its backend.
Kernels that release the GIL and run on ordinary threads have neither fault.
"""

import contextlib
import functools
import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ._sizes import MAX_THREADS

SOLVER_THREAD = "fastrap-solver"
# Where the two versions of Linux's control groups state a container's CPU quota.
_QUOTA_FILES = (Path("/sys/fs/cgroup/cpu.max"), Path("/sys/fs/cgroup/cpu/cpu.cfs_quota_us"))


def thread_count(requested: int | None) -> int:
    """Return the number of threads requested, or else the number of cores this process may use."""
    if requested is not None:
        return requested
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _cores_in_quota() or MAX_THREADS)


@functools.cache
def _cores_in_quota() -> int | None:
    """Return the cores that a CPU quota allows, or None without one. Only a quota loads loky."""
    for file in _QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):
            if file.read_bytes()[:1].isdigit():  # No quota reads as "max" or as -1.
                import loky

                return int(loky.cpu_count())
    return None


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="fastrap")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def start_on_pool(work: Callable[[], None]) -> Future[None]:
    """Start a function on another thread."""
    return _pool().submit(work)


def run_slices(task: Callable[[int, int, int], None], size: int, step: int, threads: int) -> None:
    """Call ``task(worker, first, last)`` on slices of ``step`` that cover ``range(size)``.

    ``worker`` is below ``threads``, and no two calls with the same one run at once.
    """
    firsts = iter(range(0, size, step))

    def work(worker: int) -> None:
        for first in firsts:
            task(worker, first, min(first + step, size))

    def abandon() -> None:
        for _ in firsts:
            pass

    run_together(work, min(threads, -(-size // step)), abandon)


def run_together(work: Callable[[int], None], threads: int, abandon: Callable[[], None]) -> None:
    """Call ``work(0)``, and ``work(worker)`` on up to ``threads - 1`` other threads.

    Each call must take work from a common stock until none is left, since a thread that has not
    started by then is not started. After an error or Ctrl-C, ``abandon`` must empty that stock.
    """

    def guarded(worker: int) -> None:
        try:
            work(worker)
        except BaseException:
            abandon()
            raise

    helpers = []
    try:
        for worker in range(1, threads):
            helpers.append(_pool().submit(guarded, worker))
        work(0)
    except BaseException:
        abandon()
        raise
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
