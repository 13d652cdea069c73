"""Passes a proof's progress on to its task, and ends the proof at the gap that was asked for."""

import math
from typing import NamedTuple, Self

from ..._systems.base import System
from ..._tables.outcome import Outcome
from ..base import Task
from ..monitor import SolverMonitor
from .race import LAGRANGIAN

GAP = "gap"  # the value of a result's ``stopped``


def relative_gap(system: System, outcome: Outcome) -> float:
    """Return the distance from a design's objective to the bound, over the larger of the two."""
    knapsack, name = system.knapsack, system.spec.objective
    if outcome.options is None:
        return math.inf
    least, cost = knapsack.tighten_bound(outcome).bound, knapsack.cost_of(outcome.options)
    if system.spec.is_probability(name):
        return 0.0 - math.expm1(least - cost)
    bound, value = map(system.objective(name).value_of, (least, cost))
    return abs(bound - value) / (max(abs(bound), abs(value)) or 1.0)


class Restriction(NamedTuple):
    """What is known of a whole problem while a solve has only some of its options.

    Attributes:
        bound: A lower bound on the cost of every design.
        outside: A lower bound on the cost of a design with any other option.
        most_work: The work after which the solve should end, to be given more options.
    """

    bound: float
    outside: float
    most_work: float = math.inf


class ProofMonitor(SolverMonitor):
    """The monitor that the algorithms of a proof get. Use it as a context manager."""

    def __init__(
        self, task: Task, system: System, gap: float | None, restriction: Restriction | None = None
    ) -> None:
        super().__init__(task.monitor.stop)
        self.task, self.system, self._gap = task, system, gap
        self.threads, self.has_gap = task.threads, gap is not None
        self._restriction = restriction
        self._work_allowed = restriction.most_work if restriction else math.inf

    @property
    def stopped(self) -> bool:
        return super().stopped or self._work_allowed < 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def for_task(self, outcome: Outcome) -> Outcome:
        """Return what an outcome of the algorithms means for the whole problem."""
        if self._restriction is None:
            return outcome
        known = self._restriction.bound
        bound = max(known, min(outcome.bound, self._restriction.outside))
        if outcome.options is None and bound < math.inf:  # The other options may cost even more.
            bound = min(bound, self.system.knapsack.max_cost)
        by = outcome.bounded_by if bound > known else LAGRANGIAN
        return outcome._replace(bound=bound, bounded_by=by, system=self.system)

    def share(self, outcome: Outcome, work: float = 0.0) -> Outcome:
        self._work_allowed -= work
        return super().share(outcome, work)

    def post(self, outcome: Outcome, fraction: float | None = None) -> None:
        self.task.monitor.post(self.for_task(outcome), fraction)
        self._stop_at_gap(outcome)

    def report(self, fraction: float | None) -> None:
        self.task.monitor.report(fraction)

    def _stop_at_gap(self, outcome: Outcome) -> None:
        if self._gap is not None and not self.stop[0]:
            whole = self.for_task(outcome)
            is_decided = self.system.knapsack.is_decided(whole)
            if not is_decided and relative_gap(self.system, whole) <= self._gap:
                self.task.stopped, self.stop[0] = GAP, 1

    def finish(self, outcome: Outcome) -> Outcome:
        """Post the last outcome of the algorithms, and return what it means for the problem."""
        self.task.monitor.post(outcome := self.for_task(outcome))
        return outcome
