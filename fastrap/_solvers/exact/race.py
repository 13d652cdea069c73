"""Shares the work among several methods of proof, in favour of the one whose bound rises fastest.

Every decision rests on counts of work and never on the clock, so a run can be repeated exactly.
Work is counted in units that take about a nanosecond.
"""

import bisect
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

from fastrap_kernels._types import Ints

from ..._tables.knapsack import Knapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor

LAGRANGIAN = "Lagrangian relaxation"


class Prover(ABC):
    """A method of proof that advances in steps.

    Attributes:
        name: What a result calls the method.
        joins_after: The work that the race does before this method takes its first step.
        trailing_share: Its work while another method leads, as a share of the leader's.
        bound: Every design costs at least this, or at least the cutoff, or as much as one that a
            step has returned.
        work: The work of all steps so far.
        is_spent: Whether it can take no more steps, as when they would need too much memory.
    """

    name: ClassVar[str]
    joins_after = 0.0
    trailing_share = 1 / 16

    def __init__(self, knapsack: Knapsack, monitor: SolverMonitor) -> None:
        self.knapsack, self.monitor = knapsack, monitor
        self.bound, self.work, self.is_spent = -math.inf, 0.0, False

    @abstractmethod
    def step(self, best: Outcome) -> Ints | None:
        """Take a step, and return a feasible design if one was found. It need not beat ``best``."""

    @property
    def work_after_step(self) -> float:
        """An estimate of `work` at the end of the next step."""
        return 3 * self.work


def race(
    knapsack: Knapsack,
    provers: Iterable[Prover],
    outcome: Outcome,
    monitor: SolverMonitor,
    most_work: float = math.inf,
) -> Outcome:
    """Improve an outcome until it is decided, or a stop, or ``most_work``, or all are spent."""
    records = {prover: [(0.0, -math.inf)] for prover in provers}
    while not knapsack.is_decided(outcome) and not monitor.stopped:
        work, able = sum(own.work for own in records), [own for own in records if not own.is_spent]
        if work >= most_work or not able:
            break
        running = [own for own in able if own.joins_after <= work] or able[:1]
        prover = _next_to_step({own: records[own] for own in running})
        before, found = prover.work, prover.step(outcome)
        records[prover].append((prover.work, prover.bound))
        outcome = knapsack.improved(outcome, found, prover.name)
        if prover.bound > outcome.bound:
            outcome = outcome._replace(bound=prover.bound, bounded_by=prover.name)
        outcome = monitor.share(outcome, prover.work - before)
    return outcome


def _next_to_step(records: dict[Prover, list[tuple[float, float]]]) -> Prover:
    """Choose the method that is furthest behind its share. A record is of (work, bound)."""
    leader, *others = records
    for other in (other for other in others if other.bound > -math.inf):
        work = min(leader.work, other.work)
        has_none = leader.bound == -math.inf
        if has_none or _bound_at(records[other], work) > _bound_at(records[leader], work):
            leader = other
    shares = {prover: prover.trailing_share for prover in records} | {leader: 1.0}
    return min(records, key=lambda prover: prover.work_after_step / shares[prover])


def _bound_at(record: list[tuple[float, float]], work: float) -> float:
    """Interpolate the bound that some work would have reached, on a logarithmic scale of work."""
    after = bisect.bisect_left(record, work, key=lambda entry: entry[0])
    if after < 2 or not math.isfinite(record[after][1] - record[after - 1][1]):
        return record[after][1]
    (less, low), (more, high) = record[after - 1 : after + 1]
    return low + (high - low) * math.log(work / less) / math.log(more / less)
