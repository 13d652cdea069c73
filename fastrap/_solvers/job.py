"""Runs a solver on its own thread, while the caller waits for Ctrl-C and the time limit.

Python sees Ctrl-C only between calls into compiled code. A separate waiting thread can answer
promptly even during compilation, or while HiGHS runs.
"""

import contextlib
import math
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, Self

from fastrap_kernels._jit import compile_clock, loading_clock
from fastrap_kernels._types import StopFlag

from .._errors import MachineWarning
from .._instance import Problem
from .._progress import display_if
from .._stopping import stoppable_by
from .._tables.outcome import FrontOutcome
from .._threads import SOLVER_THREAD
from .base import Run, Task
from .exact.methods import quick_bound, solve_briefly
from .exact.remedies import Remedy, find_remedies
from .monitor import SolverMonitor

_POLL_SECONDS = 0.1
# How long past the time limit the tables may take, not counting the loading of kernels.
_SETUP_SECONDS = 0.6
# If a solver has not returned this long after a stop, its last posted outcome is the answer.
_GRACE_SECONDS = 0.4
# A stopped search that has a checkpoint to save, or a front to extract, gets longer.
_FINISHING_SECONDS = 60.0


class Job:
    """One run of a solver, with its results.

    Attributes:
        stopped: Why the run ended early: "time_limit", "size_limit", "interrupted",
            "out_of_memory", "gap" or None.
        remedies: The changes of limits that would make the problem feasible. It is None unless the
            problem is proved infeasible.
        front_outcome: The outcome of `front`. That of `solve` is in ``task.monitor``.
    """

    def __init__(
        self, problem: Problem, run: Run, progress: bool | None, interrupt: StopFlag | None = None
    ) -> None:
        """Prepare the run. ``interrupt`` stands in for Ctrl-C, which only the main thread sees."""
        self.task, self._interrupt = Task(problem, run, SolverMonitor()), interrupt
        self.stopped: str | None = None
        self.remedies: list[Remedy] | None = None
        self.front_outcome: FrontOutcome | None = None
        self._display = display_if(progress)
        self._error: BaseException | None = None
        self._done = threading.Event()
        self._began, self._compiled_before = time.monotonic(), compile_clock.seconds()
        self._loaded_before = loading_clock.seconds()

    def solve(self, summary: Callable[[], str] = str, *, keep_best: bool = False) -> Self:
        """Solve for one objective.

        Args:
            summary: Describes the best so far, for the progress bar.
            keep_best: Whether running out of memory is only a warning, once there is a design.
        """
        task = self.task
        try:
            self.run(self._solve, summary, task.run.checkpoint is not None)
        except MemoryError:
            best = task.monitor.outcome
            if not keep_best or best is None or best.options is None:
                raise
            # The error's traceback holds the solver's arrays.
            self.stopped, self._error = "out_of_memory", None
            message = "out of memory; the answer is the best design found so far"
            warnings.warn(message, MachineWarning, stacklevel=4)
        outcome, must_prove = task.monitor.outcome, not (self.stopped or task.solver.is_search)
        if outcome and must_prove and not task.system_of(outcome).knapsack.is_decided(outcome):
            self.stopped = task.stopped or "size_limit"
        return self

    def _solve(self) -> None:
        task, monitor = self.task, self.task.monitor
        monitor.post(outcome := task.solver.solve(task))
        knapsack = task.system_of(outcome).knapsack
        if task.solver.is_search and outcome.system is None:
            bound = max(outcome.bound, quick_bound(knapsack, monitor, outcome.options))
            monitor.post(outcome := outcome._replace(bound=bound))
        if outcome.options is None and knapsack.is_decided(outcome):
            self.remedies = find_remedies(task.system_of(outcome), monitor)

    def front(self, objectives: tuple[str, ...]) -> Self:
        """Find the front of some objectives, or the remedies if no design is feasible."""
        task = self.task
        task.objectives, task.solver = objectives, task.solver.first_for_front()
        self.run(self._front, lambda: task.solver.name, True)
        return self

    def _front(self) -> None:
        task, feasibility, monitor = self.task, self.task.system.feasibility, self.task.monitor
        if feasibility.lower_bound() < math.inf:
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
        """Return the time since the job was made, less the time spent compiling."""
        compiling = compile_clock.seconds() - self._compiled_before
        return max(time.monotonic() - self._began - compiling, 0.0)

    def run(self, work: Callable[[], None], summary: Callable[[], str], patient: bool) -> None:
        """Run ``work`` on a new thread, and wait for it to end or to be stopped.

        Args:
            work: The function to run. An exception that it raises is raised again here.
            summary: Returns the text beside the progress bar.
            patient: Whether to wait _FINISHING_SECONDS after a stop, instead of _GRACE_SECONDS. A
                thread that takes longer is left to end by itself.
        """
        display, monitor, run = self._display, self.task.monitor, self.task.run
        grace = _FINISHING_SECONDS if patient else _GRACE_SECONDS
        try:
            with compile_clock.calling(display.compiling if display else None):
                threading.Thread(target=self._work, args=(work,), name=SOLVER_THREAD).start()
                limit = run.time_limit or run.solver.time_limit
                if not self._wait(limit, summary):
                    self.stopped, monitor.stop[0] = "time_limit", 1
                    # The time that the tables took past the limit comes out of the grace.
                    left = grace - max(self._seconds_past(limit or 0.0), 0.0)
                    self._wait(self.seconds() + left * monitor.may_stop, None)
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
            with stoppable_by(self.task.monitor.stop):
                work()
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()

    def _seconds_past(self, deadline: float) -> float:
        """Return how long ago a deadline passed, not counting the loading of kernels."""
        loading = loading_clock.seconds() - self._loaded_before
        return time.monotonic() - self._began - loading - deadline

    def _wait(self, deadline: float | None, summary: Callable[[], str] | None) -> bool:
        """Wait for the solver, and say whether it finished by ``deadline``.

        Until the solver's first report it gets _SETUP_SECONDS more, so that a short time limit
        still gives a design. With no ``summary``, the progress bar is not updated and ``interrupt``
        is ignored.
        """
        monitor = self.task.monitor
        while True:
            pause = _POLL_SECONDS
            if deadline is not None:
                pause = min(pause, max(deadline - self.seconds(), 0.002))
            if self._done.wait(pause):
                return True
            if self._interrupt is not None and self._interrupt[0] and summary:
                raise KeyboardInterrupt
            time_fraction = self.seconds() / deadline if deadline else None
            if deadline is not None and self.seconds() >= deadline:
                is_late = self._seconds_past(deadline) >= _SETUP_SECONDS
                if monitor.may_stop or summary is None or is_late:
                    return False
            if self._display and summary:
                known = [part for part in (time_fraction, monitor.fraction) if part is not None]
                self._display.update(self.seconds(), max(known, default=None), summary)
