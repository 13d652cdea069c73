"""The problem that solvers see where the loss does not add up: a tree or a network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram

from .._tables.dominance import undominated
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, greatest_total


@dataclass(frozen=True)
class StructureKnapsack(Knapsack):
    """A design costs its options' ``cost`` + ``per_neg_log`` x -log R + ``per_failure`` x (1 - R).

    For net value that is reliability_value - net value. The shortlist knows of ``cost`` alone.
    """

    tables: Tables
    per_neg_log: float
    per_failure: float
    neg_log_cap: float

    @property
    def diagram(self) -> Diagram:
        return self.tables.diagrams[self.tables.spec.probability]

    @property
    def is_tree(self) -> bool:
        return self.tables.spec.structure is not None and self.tables.spec.structure.is_tree

    def neg_log_of(self, options: Ints) -> float:
        return min(self.tables.total(self.tables.spec.probability, options), MAX_NEG_LOG)

    def failure_cost(self, neg_log_r: float) -> float:
        return self.per_neg_log * neg_log_r - self.per_failure * math.expm1(-neg_log_r)

    def cost_of(self, options: Ints) -> float:
        return super().cost_of(options) + self.failure_cost(self.neg_log_of(options))

    def admits(self, options: Ints) -> bool:
        return super().admits(options) and self.neg_log_of(options) <= self.neg_log_cap

    @cached_property
    def max_cost(self) -> float:
        worst = min(
            self.neg_log_of(self.tables.best_options(-self.tables.neg_log_r)), self.neg_log_cap
        )
        return float(greatest_total(self.cost, self.start)) + self.failure_cost(worst)

    def lower_bound_given(self, options: Ints | None) -> float:
        least = self.neg_log_of(self.tables.best_options(self.tables.neg_log_r))
        if self.reduced is None or least > self.neg_log_cap:
            return math.inf
        return self.reduced.lower_bound + self.failure_cost(least) * (1 - 1e-14)

    @cached_property
    def table(self) -> Floats:
        """Per option: its loss, its cost, and its uses of the limits that can bind."""
        neg_log_r = np.minimum(self.tables.neg_log_r, MAX_NEG_LOG)
        return np.column_stack([neg_log_r, self.cost, self.uses[:, self._binding]])

    @property
    def slacks(self) -> Floats:
        """The caps of those uses."""
        return self.caps[self._binding]

    @cached_property
    def _binding(self) -> Ints:
        return np.flatnonzero(greatest_total(self.uses, self.start) > self.caps)

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        return undominated(self.table, self.start)


def knapsack_for(tables: Tables, objective: str, limits: Mapping[str, float]) -> Knapsack:
    """For any objective but profit."""
    spec, constraints = tables.spec, tables.constraints_of(limits).values()
    if spec.structure is None:
        return make_knapsack(tables, tables.quantities[objective], constraints)
    per_neg_log = per_failure = 0.0
    if spec.is_probability(objective):
        quantity, per_neg_log = AdditiveQuantity(np.zeros(tables.start[-1])), 1.0
    elif spec.is_net_value(objective):
        life_cost = tables.quantities[spec.life_cost]
        quantity, per_failure = (
            AdditiveQuantity(life_cost.units / life_cost.divisor),
            spec.reliability_value or 0.0,
        )
    else:
        quantity = tables.quantities[objective]
    start, cost, step, uses, caps = vars(make_knapsack(tables, quantity, constraints)).values()
    weights = per_neg_log, per_failure, tables.neg_log_cap(limits)
    return StructureKnapsack(start, cost, step, uses, caps, tables, *weights)
