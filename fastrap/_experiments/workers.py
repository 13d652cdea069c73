"""Workers on threads, on processes or on a Dask cluster. Each receives a problem only once."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._instance import Problem
from .._threads import SOLVER_THREAD

# The kernels release the GIL, but more threads than this would wait on the Python between them.
_MAX_THREAD_WORKERS = 4
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 10
_PROBLEMS: list[Problem] = []  # Filled only in a worker process.


class Workers(NamedTuple):
    """A pool of workers.

    Attributes:
        submit: Takes a function, the index of a problem and further arguments. It returns a future
            of the function called with that problem and those arguments.
        size: Returns the current number of workers.
        crashes: The errors that a future raises if its worker died.
    """

    submit: Callable[..., Any]
    size: Callable[[], int]
    crashes: tuple[type[BaseException], ...] = ()


def on_this_machine(
    problems: Sequence[Problem], count: int
) -> contextlib.AbstractContextManager[Workers]:
    """Start ``count`` workers: threads if they are few, and otherwise processes."""
    return (_threads if count <= _MAX_THREAD_WORKERS else _processes)(problems, count)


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


@contextlib.contextmanager
def on_dask(problems: Sequence[Problem], client: Any, scheduler: str | None) -> Iterator[Workers]:
    """Use the workers of a Dask client, or connect to ``scheduler`` if there is no client."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler: needs Dask; install fastrap with its extra, [dask]") from None
    with contextlib.ExitStack() as stack:
        if client is None:
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(f"scheduler: cannot connect to {scheduler}: {error}") from None
        elif not isinstance(client, distributed.Client):
            raise InputError(f"client: expected a Dask Client, got {type(client).__name__}")

        @functools.cache
        def remote_problem(number: int) -> Any:
            """Send a problem as a task, since scattered data would be lost with its worker."""
            return client.submit(_identity, problems[number], pure=False)

        def submit(function: Callable[..., Any], number: int, *arguments: Any) -> Any:
            return client.submit(function, remote_problem(number), *arguments, pure=False)

        yield Workers(submit, lambda: sum(client.nthreads().values()), (distributed.KilledWorker,))


def _identity(problem: Problem) -> Problem:
    return problem
