"""What a user's algorithm is given: the bounds, random numbers, and scoring within a budget."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._instance import Problem
from ..._systems.scores import PopulationScores

if TYPE_CHECKING:
    from ..base import Task

NO_BUDGET = 2**62


class EndOfRun(BaseException):
    """Ends a user's algorithm. It is no Exception, so that ``except Exception`` lets it pass."""


@dataclass(frozen=True, eq=False)
class SearchScores(PopulationScores):
    """The scores that `SearchTask.evaluate` returns, with the objectives in a form to minimise."""

    @cached_property
    def objectives(self) -> NDArray[np.float64]:
        """(population, objectives) -log of a probability, -profit, -net_value, or a resource."""
        return np.column_stack([sign * values for values, sign in self._signed()])

    @cached_property
    def objective(self) -> NDArray[np.float64]:
        """(population,) The first column of `objectives`, which for a solve is the only one."""
        values, sign = self._signed()[0]
        return np.asarray(sign * values)

    def _signed(self) -> list[tuple[NDArray[np.float64], float]]:
        """List the array of each objective, with the factor that makes it one to minimise."""
        return [
            (self.resources[name], 1.0) if is_resource else (vars(self)[name], -1.0)
            for name, is_resource in vars(self)["_fields"]
        ]


class Keeper(Protocol):
    def add(self, search: "SearchTask", chromosomes: Any, scores: SearchScores) -> None:
        """Take note of a batch that has just been scored and charged to the budget."""


class SearchTask:
    """The argument of a user's algorithm. See docs/own-algorithms.md.

    Attributes:
        lower, upper: (3, s) The least and the greatest value of each gene. If reliabilities are
            chosen, these and all chromosomes are floats with a fourth row, r.
        rng: A NumPy generator, seeded with the run's seed.
        seed: That seed.
        objectives: The names of the objectives: one for a solve, and several for a front.
        limits: The limit on each limited resource.
    """

    def __init__(self, task: "Task", budget: int, keeper: Keeper) -> None:
        problem, spec = task.problem, task.problem._spec
        self.lower, self.upper, self.limits = problem.lower, problem.upper, problem.limits
        self.seed, self.objectives = task.seed, task.objectives
        self.rng = np.random.default_rng(task.seed)
        self._task, self._budget, self._keeper, self._left = task, budget, keeper, budget
        self._score, self._stop, self._threads = task.system.score, task.monitor.stop, task.threads
        self._fields = [
            (f"log_{name}", False)
            if spec.is_probability(name)
            else (name, not spec.is_maximised(name))
            for name in task.objectives
        ]
        self._probes = 0

    @property
    def problem(self) -> Problem:
        """The problem. Reading it marks the run as one that uses knowledge of the problem."""
        self._task.is_informed = True
        return self._task.problem

    @property
    def remaining(self) -> int:
        """The evaluations that the budget still allows."""
        return self._left

    def sample(self, size: int) -> NDArray[Any]:
        """Draw uniformly random chromosomes from `rng`, as an array of shape (size, 3, s)."""
        if len(self.lower) > 3:
            return self._task.system.sample(size, int(self.rng.integers(2**63)), 1)
        return self.rng.integers(self.lower, self.upper + 1, (size, *self.lower.shape))

    def evaluate(self, chromosomes: ArrayLike) -> SearchScores:
        """Score an array of shape (population, 3, s), and count each as one evaluation.

        A call that the budget does not cover scores as many as it allows, and then ends the run
        instead of returning. So does any call after a time limit or Ctrl-C.

        Raises:
            InputError: If a gene is not a whole number from `lower` to `upper`.
        """
        left = self._left
        try:
            size = len(chromosomes)  # type: ignore[arg-type]
        except TypeError:
            size = 0
        if size > left or not left or self._stop[0]:
            self._end(chromosomes)
        scores = self._score(chromosomes, self._threads, SearchScores)
        scores.__dict__["_fields"], self._left = self._fields, left - size
        self._keeper.add(self, chromosomes, scores)
        return scores

    def _end(self, chromosomes: Any) -> NoReturn:
        if self._left and not self._stop[0]:
            self.evaluate(self._genes(chromosomes)[: self._left])
        raise EndOfRun

    def _genes(self, chromosomes: Any) -> NDArray[Any]:
        return self._task.system.as_population(chromosomes)

    def _effort(self) -> tuple[int, int]:
        """Return the evaluations and the probes so far."""
        return self._budget - self._left - self._probes, self._probes

    def _count_probes(self, probes: int) -> None:
        self._left, self._probes = self._left - probes, self._probes + probes

    def __deepcopy__(self, memo: dict[int, Any]) -> "SearchTask":
        """Share the budget with any copy."""
        return self

    def __repr__(self) -> str:
        left = "no budget" if self._budget == NO_BUDGET else f"{self._left:,} evaluations left"
        return f"<SearchTask of {', '.join(self.objectives)}: {left}>"
