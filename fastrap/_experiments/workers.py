"""Where runs happen: on threads, on processes, or on a Dask cluster. Each gets a problem once."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._instance import Problem
from .._threads import SOLVER_THREAD

# The kernels release the GIL, but what Python does between them would hold up more threads.
_MOST_THREADS = 4
_CONNECT_SECONDS = 10
_IDLE_SECONDS = 10
_PROBLEMS: list[Problem] = []  # in a worker process


class Workers(NamedTuple):
    submit: Callable[..., Any]  # (function, number of a problem, arguments) to a future
    size: Callable[[], int]
    crashes: tuple[type[BaseException], ...] = ()  # what a future raises if its worker died


@contextlib.contextmanager
def on_this_machine(problems: Sequence[Problem], count: int) -> Iterator[Workers]:
    with (_threads if count <= _MOST_THREADS else _processes)(problems, count) as workers:
        yield workers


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


def _keep(problems: Sequence[Problem]) -> None:
    _PROBLEMS[:] = problems


def _call(function: Callable[..., Any], number: int, *arguments: Any) -> Any:
    return function(_PROBLEMS[number], *arguments)


@contextlib.contextmanager
def _processes(problems: Sequence[Problem], count: int) -> Iterator[Workers]:
    """loky's, since the standard library's would run the user's script again in each."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    new_pool = functools.partial(
        ProcessPoolExecutor, count, timeout=_IDLE_SECONDS, initializer=_keep, initargs=(problems,)
    )
    pools = [new_pool()]

    def submit(*arguments: Any) -> Any:
        try:
            return pools[0].submit(_call, *arguments)
        except BrokenProcessPool:
            pools[0] = new_pool()
            return pools[0].submit(_call, *arguments)

    try:
        yield Workers(submit, lambda: count, (BrokenProcessPool,))
    finally:
        pools[0].shutdown(kill_workers=True)


@contextlib.contextmanager
def on_dask(problems: Sequence[Problem], client: Any, scheduler: str | None) -> Iterator[Workers]:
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
        def held(number: int) -> Any:
            """As a task and not as scattered data, which would be lost with its worker."""
            return client.submit(_same, problems[number], pure=False)

        def submit(function: Callable[..., Any], number: int, *arguments: Any) -> Any:
            return client.submit(function, held(number), *arguments, pure=False)

        yield Workers(submit, lambda: sum(client.nthreads().values()), (distributed.KilledWorker,))


def _same(problem: Problem) -> Problem:
    return problem
