"""Workers on threads or on processes of this machine. Each receives a problem only once."""

import contextlib
import functools
import operator
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from .._instance import Problem
from .._threads import SOLVER_THREAD

# The kernels release the GIL, but more threads than this would wait on the Python between them.
_MAX_THREAD_WORKERS = 4
# A task that has run this long, compilation aside, has called the kernels that it mainly needs.
_REHEARSAL_SECONDS = 2.0
_POLL_SECONDS = 0.1
_IDLE_SECONDS = 10
_PROBLEMS: list[Problem] = []  # Filled only in a worker process.


class Workers(NamedTuple):
    """A pool of workers.

    Attributes:
        submit: Takes a function, the index of a problem and further arguments. It returns a future
            of the function called with that problem and those arguments.
        size: Returns the current number of workers.
        crashes: The errors that a future raises if its worker died.
        result: Takes a finished future, and returns its result.
    """

    submit: Callable[..., Any]
    size: Callable[[], int]
    crashes: tuple[type[BaseException], ...] = ()
    result: Callable[[Any], Any] = operator.methodcaller("result")


def on_this_machine(
    problems: Sequence[Problem],
    count: int,
    samples: Iterable[tuple[Any, ...]],
    holds_gil: bool = False,
) -> contextlib.AbstractContextManager[Workers]:
    """Start ``count`` workers: threads if they are few, and otherwise processes.

    ``samples`` has the arguments of `Workers.submit` for a task of each kind. They are run here
    before processes start, so that each finds the kernels in the cache and need not compile them.
    ``holds_gil`` says that the runs are mostly Python, which threads cannot share out.
    """
    if count <= (1 if holds_gil else _MAX_THREAD_WORKERS):
        return _threads(problems, count)
    for sample in samples:
        _rehearse(problems, sample)
    return _processes(problems, count)


def _rehearse(problems: Sequence[Problem], task: tuple[Any, ...]) -> None:
    """Run the start of a task on a thread, and drop its result."""
    from fastrap_kernels._jit import compile_clock

    deadline = time.monotonic() - compile_clock.seconds() + _REHEARSAL_SECONDS
    with _threads(problems, 1) as worker:
        future = worker.submit(*task)
        while not future.done() and time.monotonic() - compile_clock.seconds() < deadline:
            wait([future], _POLL_SECONDS)


@contextlib.contextmanager
def _threads(problems: Sequence[Problem], count: int) -> Iterator[Workers]:
    pool, stop = ThreadPoolExecutor(count, SOLVER_THREAD), np.zeros(1, np.int64)
    try:
        yield Workers(
            lambda f, number, *more: pool.submit(f, problems[number], *more, stop), lambda: count
        )
    finally:
        stop[0] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def _receive(problems: Sequence[Problem]) -> None:
    _PROBLEMS[:] = problems


def _call(function: Callable[..., Any], number: int, *arguments: Any) -> Any:
    return function(_PROBLEMS[number], *arguments)


@contextlib.contextmanager
def _processes(problems: Sequence[Problem], count: int) -> Iterator[Workers]:
    """Start a pool of processes, which is replaced if a worker dies.

    The pool is loky's, since the standard library's would run the user's script again in each.
    """
    from loky import BrokenProcessPool, ProcessPoolExecutor

    new_pool = functools.partial(
        ProcessPoolExecutor,
        count,
        timeout=_IDLE_SECONDS,
        initializer=_receive,
        initargs=(problems,),
    )
    pool = new_pool()

    def submit(*arguments: Any) -> Any:
        nonlocal pool
        try:
            return pool.submit(_call, *arguments)
        except BrokenProcessPool:
            pool = new_pool()
            return pool.submit(_call, *arguments)

    try:
        yield Workers(submit, lambda: count, (BrokenProcessPool,))
    finally:
        pool.shutdown(kill_workers=True)
