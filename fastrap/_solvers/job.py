"""Runs a solver on a thread of its own, while the caller's thread waits for Ctrl-C and the clock.

Python sees Ctrl-C only between calls into compiled code. Waiting apart from the work keeps the
answer prompt during compilation and inside HiGHS too.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from fastrap_kernels._jit import compile_clock
from fastrap_kernels._types import StopFlag

from .._instance import Problem
from .._progress import display_if
from .._tables.outcome import FrontOutcome
from .._threads import SOLVER_THREAD
from .base import Run, Task
from .exact.methods import quick_bound, solve_briefly
from .exact.remedies import Remedy, find_remedies
from .monitor import SolverMonitor

_POLL_SECONDS = 0.1
# So long after a stop, a solver's last post is the answer.
_GRACE_SECONDS = 0.4
# A stopped search that has a checkpoint to save, or a front to pick out, gets longer.
_FINISHING_SECONDS = 60.0


class Job:
    """One run of a solver, and what came of it.

    Attributes:
        stopped: Why the run ended early, if it did.
        remedies: None unless it is proved that no design is feasible.
        front_outcome: Of `front`. The outcome of `solve` is in ``task.monitor``.
    """

    def __init__(
        self, problem: Problem, run: Run, progress: bool | None, interrupt: StopFlag | None = None
    ) -> None:
        """``interrupt`` stands in for Ctrl-C, which only the main thread sees."""
        self.task, self._interrupt = Task(problem, run, SolverMonitor()), interrupt
        self.stopped: str | None = None
        self.remedies: list[Remedy] | None = None
        self.front_outcome: FrontOutcome | None = None
        self._display = display_if(progress)
        self._error: BaseException | None = None
        self._done = threading.Event()
        self._began, self._compiled_before = time.monotonic(), compile_clock.seconds()

    def solve(self, summary: Callable[[], str] = str) -> Self:
        """Solve for one objective. ``summary`` describes the best so far, for the progress bar."""
        task = self.task
        self.run(self._solve, summary, task.run.checkpoint is not None)
        outcome, is_cut = task.monitor.outcome, self.stopped or task.solver.is_search
        if outcome is not None and not is_cut and not task.system.knapsack.is_decided(outcome):
            self.stopped = "size_limit"
        return self

    def _solve(self) -> None:
        task, knapsack, monitor = self.task, self.task.system.knapsack, self.task.monitor
        monitor.post(outcome := task.solver.solve(task))
        if task.solver.is_search:
            bound = max(outcome.bound, quick_bound(knapsack, monitor, outcome.options))
            monitor.post(outcome := outcome._replace(bound=bound))
        if outcome.options is None and knapsack.is_decided(outcome):
            self.remedies = find_remedies(task.system, monitor)

    def front(self, objectives: tuple[str, ...]) -> Self:
        task = self.task
        task.objectives, task.solver = objectives, task.solver.first_for_front()
        self.run(self._front, lambda: task.solver.name, True)
        return self

    def _front(self) -> None:
        task, feasibility, monitor = self.task, self.task.system.feasibility, self.task.monitor
        if feasibility.lower_bound_given(None) < math.inf:
            outcome = self.front_outcome = task.run.solver.front(task)
            if outcome is None or len(outcome.designs):
                return
            if not outcome.is_complete:
                verdict = solve_briefly(feasibility, monitor)
                if verdict.options is not None or not feasibility.is_decided(verdict):
                    return
        monitor.report(None)
        self.remedies = find_remedies(task.system, monitor)

    def facts(self) -> dict[str, Any]:
        """Return the fields of an answer that describe the run."""
        solver = self.task.solver
        seed = self.task.seed if solver.is_search else self.task.run.seed
        return {"method": solver.name, "seed": seed, "seconds": self.seconds()}

    def seconds(self) -> float:
        """Return the time since the job was made, compilation aside."""
        compiling = compile_clock.seconds() - self._compiled_before
        return max(time.monotonic() - self._began - compiling, 0.0)

    def run(self, work: Callable[[], None], summary: Callable[[], str], patient: bool) -> None:
        """Wait for ``work``. If it goes on for long after a stop, leave it to end alone."""
        display, monitor, run = self._display, self.task.monitor, self.task.run
        grace = _FINISHING_SECONDS if patient else _GRACE_SECONDS
        try:
            with compile_clock.calling(display.compiling if display else None):
                threading.Thread(target=self._work, args=(work,), name=SOLVER_THREAD).start()
                if not self._wait(run.time_limit or run.solver.time_limit, summary):
                    self.stopped, monitor.stop[0] = "time_limit", 1
                    self._wait(self.seconds() + grace, None)
        except KeyboardInterrupt:
            self.stopped, monitor.stop[0] = "interrupted", 1
            with contextlib.suppress(KeyboardInterrupt):
                self._done.wait(grace if monitor.may_stop else _POLL_SECONDS)
        finally:
            monitor.stop[0] = 1
            if display:
                display.close()
        if self._error is not None:
            raise self._error

    def _work(self, work: Callable[[], None]) -> None:
        try:
            work()
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()

    def _wait(self, deadline: float | None, summary: Callable[[], str] | None) -> bool:
        """Say whether the solver finished by then. It is always given time for its first report."""
        monitor = self.task.monitor
        while True:
            pause = _POLL_SECONDS
            if deadline is not None:
                pause = min(pause, max(deadline - self.seconds(), 0.002))
            if self._done.wait(pause):
                return True
            if self._interrupt is not None and self._interrupt[0] and summary:
                raise KeyboardInterrupt
            share = self.seconds() / deadline if deadline else None
            if share is not None and share >= 1 and monitor.may_stop:
                return False
            if self._display and summary:
                known = [part for part in (share, monitor.fraction) if part is not None]
                self._display.update(self.seconds(), max(known, default=None), summary)
