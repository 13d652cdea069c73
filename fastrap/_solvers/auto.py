"""The default method: an exact one, and another if that is slow."""

from dataclasses import dataclass

from .._errors import TooLargeError
from .._tables.outcome import FrontOutcome, Outcome
from .base import Solver, Task
from .evolutionary.nsga2 import NSGA2
from .exact.milp import solve_milp
from .exact.solver import Exact

# The sums that the exact method may form for a front: a few seconds' worth.
AUTO_WORK = 1e8


@dataclass(frozen=True)
class Auto(Exact):
    name = "auto"
    time_limit = 60.0

    def solve(self, task: Task) -> Outcome:
        """Run the exact method. For a series, hand over to HiGHS when that is slow."""
        from .exact.dynamic import solve_quickly
        from .exact.methods import prove

        return prove(
            task, lambda own, monitor: solve_milp(own, monitor, solve_quickly(own, monitor))
        )

    def front(self, task: Task) -> FrontOutcome | None:
        from .exact.methods import exact_front

        try:
            return exact_front(task.system.tradeoff(task.objectives), task.monitor, AUTO_WORK)
        except TooLargeError:
            task.solver, task.monitor.may_stop = NSGA2.configured(), False
            task.message = "The exact front is too large to find quickly, so NSGA-II ran."
        return task.solver.front(task)

    def first_for_front(self) -> Solver:
        return Exact()
