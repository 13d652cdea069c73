"""The objectives that every system has. Solvers minimise a *cost*, and results state a *value*."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastrap_kernels._types import Floats, Indices
from fastrap_kernels.systems.profit import ProfitData

from .._numbers import tidy
from .._tables.knapsack import finite_neg_log
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, greatest_total


@dataclass
class Objective(ABC):
    """One objective, with the conversions between its cost and its value.

    Attributes:
        totals: The system's `System.totals`.
        order: Its sort key among the objectives of a front. A non-additive one comes first.
        per_failure, per_neg_log: The coefficients of a tree's or network's 1 - R and -log R in the
            cost.
        profit_data: The kernels' tables if the objective is profit, and otherwise None.
    """

    tables: Tables
    totals: Callable[[str, Indices], Floats]
    name: str
    order: ClassVar[int] = 0
    per_failure: float = 0.0
    per_neg_log: ClassVar[float] = 0.0
    profit_data: ProfitData | None = None

    @abstractmethod
    def column(self) -> Floats:
        """Return each option's additive part of the cost, as a column of `Tradeoff.values`."""

    @abstractmethod
    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        """Return the cost and the value of each design."""

    @abstractmethod
    def value_of(self, cost: float) -> float: ...

    @abstractmethod
    def extent(self) -> tuple[float, float]:
        """Return the ideal value, and one that no feasible design is worse than."""

    def additive(self) -> AdditiveQuantity:
        """Return the part of the cost that is additive even in a tree or a network."""
        return AdditiveQuantity(self.column())

    def costs(self, designs: Indices, additive: Floats, neg_logs: Floats) -> Floats:
        """Return each design's cost, given its total of `column` and its -log R."""
        return additive - self.per_failure * np.expm1(-neg_logs)

    def dominance_columns(self) -> list[Floats]:
        """List further arrays of shape (options, any) in which a dominating option is no worse."""
        return []


class Resource(Objective):
    """The total use of a resource. Its cost is in the units of its table."""

    order = 2

    def column(self) -> Floats:
        return self.tables.limited(self.name, np.inf).units

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        units = self.totals(self.name, designs)
        return units, units / self.additive().divisor

    def value_of(self, cost: float) -> float:
        return tidy(cost / self.additive().divisor)

    def extent(self) -> tuple[float, float]:
        most = self.value_of(float(greatest_total(self.additive().units, self.tables.start)))
        return 0.0, self.tables.spec.limits.get(self.name, most)

    def additive(self) -> AdditiveQuantity:
        return self.tables.quantities[self.name]


class Probability(Objective):
    """Reliability or availability. Its cost is -log of it."""

    order, per_neg_log = 1, 1.0

    def column(self) -> Floats:
        return finite_neg_log(self.tables.quantities[self.name].units, self.tables.start)

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        neg_logs = self.totals(self.name, designs)
        return neg_logs, np.exp(-neg_logs)

    def value_of(self, cost: float) -> float:
        return math.exp(-cost)

    def extent(self) -> tuple[float, float]:
        return 1.0, 0.0

    def additive(self) -> AdditiveQuantity:
        return AdditiveQuantity(np.zeros(self.tables.start[-1]))
