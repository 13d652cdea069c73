"""Workers on a Dask cluster, which may be empty, have the wrong fastrap, or lose its scheduler."""

import contextlib
import functools
import logging
import pkgutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

from .._errors import InputError, MachineError
from .._instance import Problem
from .._version import __version__
from .workers import Workers

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 1
_POLL_SECONDS = 0.1
_QUIET_SECONDS = 5.0
# This call is of the standard library, so a machine without fastrap can receive it.
_ASK_VERSION = (pkgutil.resolve_name, "fastrap:__version__")
_log = logging.getLogger(__name__)


@contextlib.contextmanager
def on_dask(problems: Sequence[Problem], client: Any, scheduler: str | None) -> Iterator[Workers]:
    """Use the workers of a Dask client, or connect to ``scheduler`` if there is no client."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler: needs Dask; install fastrap with its extra, [dask]") from None
    if client is not None and not isinstance(client, distributed.Client):
        raise InputError(f"client: expected a Dask Client, got {type(client).__name__}")
    with _connected(scheduler) if client is None else contextlib.nullcontext(client) as client:
        cluster = _Cluster(problems, client, (distributed.KilledWorker,))
        cluster.wait_until_ready()
        yield Workers(cluster.submit, cluster.size, cluster.crashes, cluster.result)


@contextlib.contextmanager
def _connected(scheduler: str | None) -> Iterator[Any]:
    """Yield a new client, and keep Dask from logging the failures that are raised as errors."""
    import distributed

    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            kind = MachineError if isinstance(error, OSError) else InputError
            raise kind(f"scheduler: cannot connect to {scheduler}: {error}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # A scheduler that is gone cannot say goodbye.
                client.close(timeout=_CLOSE_SECONDS)


class _Cluster:
    """A client whose calls say what they wait for, and fail with one line."""

    def __init__(
        self, problems: Sequence[Problem], client: Any, crashes: tuple[type[BaseException], ...]
    ) -> None:
        self._problems, self._client, self.crashes = problems, client, crashes
        self._address = getattr(client.scheduler, "address", "the client's address")
        self._sent: dict[int, Any] = {}
        self._checked: set[str] = set()
        self._is_empty = False

    def wait_until_ready(self) -> None:
        """Check the scheduler, which unpacks each task, and wait for a first worker."""
        self._check("the scheduler", self._ask(self._scheduler_version))
        # An adaptive cluster starts workers only while it has a task.
        demand = self._ask(functools.partial(self._client.submit, int, pure=False))
        while not self.size():
            time.sleep(_POLL_SECONDS)
        del demand

    def _scheduler_version(self) -> Any:
        try:
            return self._client.run_on_scheduler(*_ASK_VERSION)
        except (ImportError, AttributeError) as error:
            return error

    def size(self) -> int:
        """Return the number of the workers' threads, after checking any worker that is new."""
        threads = self._ask(self._client.nthreads)
        if new := sorted(threads.keys() - self._checked):
            ask = functools.partial(self._client.run, *_ASK_VERSION, workers=new, on_error="return")
            for address, version in self._ask(ask, "the workers").items():
                if not isinstance(version, OSError):  # That one has left since it was listed.
                    self._check(f"the worker at {address}", version)
                    self._checked.add(address)
        if not threads and not self._is_empty:
            _log.warning("Waiting for a worker to join %s; Ctrl-C stops.", self._address)
        self._is_empty = not threads
        return sum(threads.values())

    def _check(self, machine: str, version: object) -> None:
        if version != __version__:
            fault = f"has fastrap {version}"
            if isinstance(version, Exception):
                fault = f"cannot import fastrap ({version})"
            raise MachineError(f"scheduler: {machine} {fault}; install fastrap {__version__} there")

    def submit(self, function: Callable[..., Any], number: int, *arguments: Any) -> Any:
        submit = functools.partial(self._client.submit, pure=False)
        try:
            if number not in self._sent:
                # A problem goes as a task, since scattered data would be lost with its worker.
                self._sent[number] = submit(_identity, self._problems[number])
            return submit(_call, __version__, function, self._sent[number], *arguments)
        except Exception:
            self._check_connection()
            raise

    def result(self, future: Any) -> Any:
        try:
            return self._ask(future.result, "a worker")
        except Exception:
            self.size()  # A worker with the wrong fastrap is the better explanation.
            raise

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise MachineError(
                f"scheduler: lost the connection to {self._address}; stored runs are safe"
            ) from None

    def _ask(self, call: Callable[[], Any], awaited: str = "the scheduler") -> Any:
        """Make a call of the client on another thread, since it may never return."""
        self._check_connection()
        answer: futures.Future[Any] = futures.Future()

        def ask() -> None:
            try:
                answer.set_result(call())
            except BaseException as error:
                answer.set_exception(error)

        threading.Thread(target=ask, daemon=True).start()
        began, has_said = time.monotonic(), False
        while not futures.wait([answer], _POLL_SECONDS).done:
            self._check_connection()
            if not has_said and time.monotonic() - began > _QUIET_SECONDS:
                has_said = True
                _log.warning(
                    "Waiting for %s of %s to answer; Ctrl-C stops.", awaited, self._address
                )
        error = answer.exception()
        if error is None or isinstance(error, self.crashes):
            return answer.result()
        time.sleep(_POLL_SECONDS)  # A call can fail just before the client notices the loss.
        self._check_connection()
        raise MachineError(
            f"scheduler: the cluster failed ({type(error).__name__}: {error}); stored runs are safe"
        ) from None


def _identity(problem: Problem) -> Problem:
    return problem


def _call(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a worker, which may have joined and taken it before it was checked."""
    if version != __version__:
        raise RuntimeError(f"a worker has fastrap {__version__}, and not {version}")
    return function(*arguments)
