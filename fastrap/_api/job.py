"""Runs a solver on a thread of its own, while the caller's thread waits for Ctrl-C and the clock.

Python sees Ctrl-C only between calls into compiled code. Waiting apart from the work keeps the
answer prompt during compilation and inside HiGHS too.
"""

import contextlib
import secrets
import threading
import time

from fastrap_kernels._jit import compile_clock

from .._exact.methods import solve_exactly
from .._exact.remedies import Remedy, find_remedies
from .._problem.run import Run
from .._problem.spec import RELIABILITY
from .._report.progress import ProgressDisplay
from .._report.text import printable
from .._result.assemble import solved, unanswered
from .._result.numbers import amount_text, reliability_text
from .._result.record import Result
from .._tables.watch import Watch
from .._threads import SOLVER_THREAD, thread_count
from .problem import Problem

_AUTO_TIME_LIMIT = 60.0
_POLL_SECONDS = 0.1
# A solver that has not stopped by then is left to do so alone, and its last post is the answer.
_GRACE_SECONDS = 0.4


def run_job(problem: Problem, run: Run, progress: bool) -> Result:
    display = ProgressDisplay() if progress else None
    with compile_clock.calling(display.compiling if display else None):
        return _Job(problem, run).result(display)


class _Job:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.watch = problem, run, Watch()
        self.seed = secrets.randbits(32) if run.seed is None and run.method == "ga" else run.seed
        self.time_limit = run.time_limit or (_AUTO_TIME_LIMIT if run.method == "auto" else None)
        self.remedies: list[Remedy] = []
        self.error: BaseException | None = None
        self.done = threading.Event()
        self.began, self.compiled_before = time.monotonic(), compile_clock.seconds()

    def result(self, display: ProgressDisplay | None) -> Result:
        stopped = None
        try:
            threading.Thread(target=self._work, name=SOLVER_THREAD).start()
            if not self._wait(self.time_limit, display):
                stopped, self.watch.stop[0] = "time_limit", 1
                self._wait(self._seconds() + _GRACE_SECONDS, None)
        except KeyboardInterrupt:
            stopped, self.watch.stop[0] = "interrupted", 1
            with contextlib.suppress(KeyboardInterrupt):
                self.done.wait(_GRACE_SECONDS)
        finally:
            self.watch.stop[0] = 1
            if display:
                display.close()
        if self.error is not None:
            raise self.error
        return self._so_far(stopped)

    def _work(self) -> None:
        try:
            model, run, watch = self.problem._model, self.run, self.watch
            if run.method == "ga":
                from .._search.evolution import solve_ga
                from .._search.presets import preset_for

                assert self.seed is not None
                threads = thread_count(run.threads)
                outcome = solve_ga(model, preset_for(run.search), self.seed, threads, watch)
            else:
                outcome = solve_exactly(model, run.method, watch)
            watch.post(outcome)
            if outcome.options is None and model.knapsack.is_decided(outcome):
                self.remedies = find_remedies(model.tables, watch)
        except BaseException as error:
            self.error = error
        finally:
            self.done.set()

    def _wait(self, deadline: float | None, display: ProgressDisplay | None) -> bool:
        """Whether the solver finished by then. It is always given time for its first post."""
        while True:
            pause = _POLL_SECONDS
            if deadline is not None:
                pause = min(pause, max(deadline - self._seconds(), 0.002))
            if self.done.wait(pause):
                return True
            share = self._seconds() / deadline if deadline else None
            if share is not None and share >= 1 and self.watch.outcome is not None:
                return False
            if display:
                self._show(display, share)

    def _seconds(self) -> float:
        return time.monotonic() - self.began - (compile_clock.seconds() - self.compiled_before)

    def _show(self, display: ProgressDisplay, share_of_time: float | None) -> None:
        known = [share for share in (share_of_time, self.watch.fraction) if share is not None]
        display.update(self._seconds(), max(known, default=None), self._summary)

    def _summary(self) -> str:
        best = self._so_far(None)
        if best.reliability is None:
            return "no design yet"
        value = reliability_text(best.reliability)
        if best.objective != RELIABILITY:
            value = amount_text(best.resources[best.objective])
        return f"{printable(best.objective)} {value}, gap {100 * (best.gap or 0):.2g}%"

    def _so_far(self, stopped: str | None) -> Result:
        outcome, method = self.watch.outcome, self.run.method
        facts = {"method": method, "seed": self.seed, "seconds": self._seconds()}
        if outcome is None:
            return unanswered(self.problem._spec, stopped=stopped, **facts)
        model = self.problem._model
        if stopped is None and method != "ga" and not model.knapsack.is_decided(outcome):
            stopped = "size_limit"
        return solved(model, outcome, self.remedies, stopped=stopped, **facts)
