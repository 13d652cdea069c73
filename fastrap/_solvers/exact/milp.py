"""The method ``milp``, which gives a series system to HiGHS as a 0-1 program."""

from dataclasses import dataclass

from ..._problem.spec import SERIES
from ..._tables.outcome import Outcome
from ..base import Proof, Task


@dataclass(frozen=True)
class Milp(Proof):
    name = "milp"
    systems = (SERIES,)

    def solve(self, task: Task) -> Outcome:
        from .methods import prove
        from .zero_one import solve_milp

        return prove(task, self.gap, lambda knapsack, monitor, _: solve_milp(knapsack, monitor))
