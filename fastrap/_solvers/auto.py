"""The default method, ``auto``: runs the exact one, and hands over to another if that is slow."""

from dataclasses import dataclass
from typing import Any

from .._errors import TooLargeError
from .._tables.outcome import FrontOutcome, Outcome
from .base import Solver, Task
from .evolutionary.nsga2 import NSGA2
from .exact.milp import solve_milp
from .exact.solver import Exact
from .monitor import SolverMonitor

# The exact method may form this many sums for a front, which takes a few seconds.
AUTO_WORK = 1e8


@dataclass(frozen=True)
class Auto(Exact):
    name = "auto"
    time_limit = 60.0

    def solve(self, task: Task) -> Outcome:
        """Run the exact method. For a series system, hand over to HiGHS if that is slow."""
        from .exact.dynamic import solve_quickly
        from .exact.methods import prove

        def solve_series(knapsack: Any, monitor: SolverMonitor) -> Outcome:
            return solve_milp(knapsack, monitor, solve_quickly(knapsack, monitor))

        return prove(task, solve_series)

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
