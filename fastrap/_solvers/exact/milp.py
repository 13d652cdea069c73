"""The method ``milp``, which gives a series system to HiGHS as a 0-1 program, or as several."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._problem.spec import SERIES, SERIES_CASES
from ..._tables.outcome import Outcome
from ..base import Proof, Task


@dataclass(frozen=True)
class Milp(Proof):
    name = "milp"
    systems = (SERIES, SERIES_CASES)

    def solve(self, task: Task) -> Outcome:
        from .cases import solve_cases
        from .methods import prove
        from .zero_one import solve_milp

        def by_highs(knapsack: Any, monitor: Any, _: Any) -> Outcome:
            return solve_milp(knapsack, monitor)

        return prove(task, self.gap, by_highs, for_cases=partial(solve_cases, for_series=by_highs))
