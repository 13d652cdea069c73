"""The method ``exact``, which has an algorithm for each kind of system. See `methods`."""

import math
from dataclasses import dataclass

from fastrap_kernels._types import Ints

from ..._errors import InputError, TooLargeError
from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Proof, Task


@dataclass(frozen=True)
class Exact(Proof):
    name = "exact"

    def solve(self, task: Task) -> Outcome:
        from .methods import prove

        return prove(task, self.gap)

    def front(self, task: Task) -> FrontOutcome | None:
        from .methods import exact_front

        try:
            return exact_front(task.system.tradeoff(task.objectives), task.monitor, math.inf)
        except TooLargeError as error:
            raise InputError(
                f"method: the exact front is too large ({error}); use NSGA-II (--method nsga2)"
            ) from None

    def optima_by_limit(self, task: Task, name: str, limits: list[float]) -> list[Ints | None]:
        from .limits import optima_by_limit
        from .mixes import has_many_mixes

        if task.problem._built is None and has_many_mixes(task.problem):
            return []
        return optima_by_limit(task.system, name, limits, task.monitor) or []
