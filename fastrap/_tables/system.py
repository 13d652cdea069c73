"""The problem that solvers see where the loss does not add up: a tree or a network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.diagram import WORST_LOSS, Diagram

from .dominance import undominated
from .knapsack import Knapsack, make_knapsack
from .measure import Measure, greatest_total
from .options import Tables


@dataclass(frozen=True)
class SystemKnapsack(Knapsack):
    """A design costs its options' ``cost`` + ``per_loss`` x -log R + ``per_failure`` x (1 - R).

    For net value that is reliability_value - net value. The shortlist knows of ``cost`` alone.
    """

    tables: Tables
    per_loss: float
    per_failure: float
    loss_cap: float

    @property
    def diagram(self) -> Diagram:
        return self.tables.diagrams[self.tables.spec.chance]

    @property
    def is_tree(self) -> bool:
        return self.tables.spec.structure is not None and self.tables.spec.structure.is_tree

    def loss_of(self, options: Ints) -> float:
        return min(self.tables.total(self.tables.spec.chance, options), WORST_LOSS)

    def price_of(self, loss: float) -> float:
        return self.per_loss * loss - self.per_failure * math.expm1(-loss)

    def cost_of(self, options: Ints) -> float:
        return super().cost_of(options) + self.price_of(self.loss_of(options))

    def admits(self, options: Ints) -> bool:
        return super().admits(options) and self.loss_of(options) <= self.loss_cap

    @cached_property
    def dearest(self) -> float:
        worst = min(self.loss_of(self.tables.best_options(-self.tables.loss)), self.loss_cap)
        return float(greatest_total(self.cost, self.start)) + self.price_of(worst)

    def floor_given(self, options: Ints | None) -> float:
        least = self.loss_of(self.tables.best_options(self.tables.loss))
        if self.shortlist is None or least > self.loss_cap:
            return math.inf
        return self.shortlist.floor + self.price_of(least) * (1 - 1e-14)

    @cached_property
    def table(self) -> Floats:
        """Per option: its loss, its cost, and its uses of the limits that can bind."""
        loss = np.minimum(self.tables.loss, WORST_LOSS)
        return np.column_stack([loss, self.cost, self.uses[:, self._binding]])

    @property
    def rooms(self) -> Floats:
        """The caps of those uses."""
        return self.caps[self._binding]

    @cached_property
    def _binding(self) -> Ints:
        return np.flatnonzero(greatest_total(self.uses, self.start) > self.caps)

    @cached_property
    def useful(self) -> tuple[Ints, Ints]:
        return undominated(self.table, self.start)


def knapsack_for(tables: Tables, objective: str, limits: Mapping[str, float]) -> Knapsack:
    """For any objective but profit."""
    spec, constraints = tables.spec, tables.constraints_of(limits).values()
    if spec.structure is None:
        return make_knapsack(tables, tables.measures[objective], constraints)
    per_loss = per_failure = 0.0
    if spec.is_chance(objective):
        measure, per_loss = Measure(np.zeros(tables.start[-1])), 1.0
    elif spec.is_net_value(objective):
        life_cost = tables.measures[spec.life_cost]
        measure, per_failure = (
            Measure(life_cost.units / life_cost.divisor),
            spec.reliability_value or 0.0,
        )
    else:
        measure = tables.measures[objective]
    start, cost, step, uses, caps = vars(make_knapsack(tables, measure, constraints)).values()
    weights = per_loss, per_failure, tables.loss_cap(limits)
    return SystemKnapsack(start, cost, step, uses, caps, tables, *weights)
