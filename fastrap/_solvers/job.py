"""Runs a solver on a thread of its own, while the caller's thread waits for Ctrl-C and the clock.

Python sees Ctrl-C only between calls into compiled code. Waiting apart from the work keeps the
answer prompt during compilation and inside HiGHS too.
"""

import contextlib
import secrets
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from fastrap_kernels._jit import compile_clock
from fastrap_kernels._types import StopFlag

from .._instance import Problem
from .._progress import ProgressDisplay
from .._threads import SOLVER_THREAD, thread_count
from .monitor import SolverMonitor
from .options import Run

if TYPE_CHECKING:
    from .evolutionary.checkpoint import Checkpoint

_AUTO_TIME_LIMIT = 60.0
_POLL_SECONDS = 0.1


class Job:
    def __init__(self, run: Run, progress: bool) -> None:
        self.monitor, self._run = SolverMonitor(), run
        self._time_limit = run.time_limit or (_AUTO_TIME_LIMIT if run.method == "auto" else None)
        self._display = ProgressDisplay() if progress else None
        self.abandon: StopFlag | None = (
            None  # stands in for Ctrl-C, which only the main thread sees
        )
        self._error: BaseException | None = None
        self._done = threading.Event()
        self._began, self._compiled_before = time.monotonic(), compile_clock.seconds()

    @cached_property
    def seed(self) -> int:
        return secrets.randbits(32) if self._run.seed is None else self._run.seed

    @property
    def threads(self) -> int:
        return thread_count(self._run.threads)

    def seconds(self) -> float:
        """Since the job was made, compilation aside."""
        compiling = compile_clock.seconds() - self._compiled_before
        return max(time.monotonic() - self._began - compiling, 0.0)

    def checkpoint(self, problem: Problem, run: Run) -> "Checkpoint | None":
        """The job takes on the seed of a run that it resumes."""
        if run.checkpoint is None:
            return None
        from .evolutionary.checkpoint import Checkpoint

        checkpoint = Checkpoint(run.checkpoint, problem._fingerprint, run, self.seed)
        self.seed = checkpoint.seed
        return checkpoint

    def run(self, work: Callable[[], None], summary: Callable[[], str], grace: float) -> str | None:
        """Wait for ``work``, and say why it was stopped, if it was.

        Work that has not ended ``grace`` seconds after a stop is left to do so alone.
        """
        display, stopped = self._display, None
        try:
            with compile_clock.calling(display.compiling if display else None):
                threading.Thread(target=self._work, args=(work,), name=SOLVER_THREAD).start()
                if not self._wait(self._time_limit, summary):
                    stopped, self.monitor.stop[0] = "time_limit", 1
                    self._wait(self.seconds() + grace, None)
        except KeyboardInterrupt:
            stopped, self.monitor.stop[0] = "interrupted", 1
            with contextlib.suppress(KeyboardInterrupt):
                self._done.wait(grace if self.monitor.may_stop else _POLL_SECONDS)
        finally:
            self.monitor.stop[0] = 1
            if display:
                display.close()
        if self._error is not None:
            raise self._error
        return stopped

    def _work(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()

    def _wait(self, deadline: float | None, summary: Callable[[], str] | None) -> bool:
        """Whether the solver finished by then. It is always given time for its first report."""
        while True:
            pause = _POLL_SECONDS
            if deadline is not None:
                pause = min(pause, max(deadline - self.seconds(), 0.002))
            if self._done.wait(pause):
                return True
            if self.abandon is not None and self.abandon[0] and summary:
                raise KeyboardInterrupt
            share = self.seconds() / deadline if deadline else None
            if share is not None and share >= 1 and self.monitor.may_stop:
                return False
            if self._display and summary:
                known = [part for part in (share, self.monitor.fraction) if part is not None]
                self._display.update(self.seconds(), max(known, default=None), summary)
