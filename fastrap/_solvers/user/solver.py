"""The solvers that run a user's algorithm. They are made for each one, and are not registered."""

import contextlib
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Search, Task
from .task import NO_BUDGET, EndOfRun, SearchTask

DEFAULT_BUDGET = 20_000


@dataclass(frozen=True)
class Own(Search):
    """Runs an `Algorithm` until it returns, or until the budget or the time is spent."""

    algorithm: Any = None

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(self.algorithm.name)

    @property
    def is_informed(self) -> bool:
        """It is not, until a run reads the problem or uses an operator that does."""
        return False

    def shortest_run(self) -> Self:
        return replace(self, algorithm=_WarmUp(), evaluations=None)

    def _run(self, task: Task, keeper: Any) -> Any:
        budget = self.evaluations or (NO_BUDGET if task.run.time_limit else DEFAULT_BUDGET)
        search = SearchTask(task, budget, keeper)
        task.monitor.report(None)
        with contextlib.suppress(EndOfRun), _global_seeds(task.seed):
            self.algorithm(search)
        return keeper.outcome(search)


@dataclass(frozen=True)
class OwnSearch(Own):
    def solve(self, task: Task) -> Outcome:
        from .keepers import BestDesign

        if (bound := task.system.knapsack.lower_bound()) == math.inf:
            return Outcome(bound=bound)
        outcome: Outcome = self._run(task, BestDesign(task))
        return outcome._replace(bound=bound)


@dataclass(frozen=True)
class OwnFront(Own):
    def front(self, task: Task) -> FrontOutcome:
        from .keepers import BestFront

        outcome: FrontOutcome = self._run(task, BestFront(task))
        return outcome


class _WarmUp:
    """An algorithm that only makes the kernels compile."""

    name = "warm-up"

    def __call__(self, task: SearchTask) -> None:
        task.evaluate(task.sample(2))


@contextlib.contextmanager
def _global_seeds(seed: int) -> Iterator[None]:
    """Seed the global generators of Python and NumPy, and afterwards restore their states."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
