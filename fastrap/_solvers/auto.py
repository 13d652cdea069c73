"""The default method, ``auto``: the exact one, with the GA beside it and HiGHS to fall back on."""

from dataclasses import dataclass

from .._errors import TooLargeError
from .._tables.outcome import FrontOutcome, Outcome
from .base import Solver, Task
from .evolutionary.nsga2 import NSGA2
from .exact.solver import Exact

# The exact method may form this many sums for a front, which takes a few seconds.
AUTO_WORK = 1e8


@dataclass(frozen=True)
class Auto(Exact):
    name = "auto"
    time_limit = 60.0

    def solve(self, task: Task) -> Outcome:
        from .exact.methods import prove
        from .exact.series import solve_with_fallback
        from .portfolio import Portfolio

        return prove(task, self.gap, solve_with_fallback, Portfolio)

    def front(self, task: Task) -> FrontOutcome | None:
        """Find the exact front, or run NSGA-II if that would take over AUTO_WORK sums."""
        from .exact.methods import exact_front

        try:
            return exact_front(task.system.tradeoff(task.objectives), task.monitor, AUTO_WORK)
        except TooLargeError:
            task.solver, task.monitor.may_stop = NSGA2.configured(), False
            task.message = "The exact front is too large to find quickly, so NSGA-II ran."
        return task.solver.front(task)

    def first_for_front(self) -> Solver:
        return Exact()
