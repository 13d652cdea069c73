"""Everything that is computed from a problem once and then shared by all its solves."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fastrap_kernels.chromosomes import Columns

from .._problem.spec import Spec
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.options import build_tables
from .._tables.population import score_columns
from .._tables.quantities import AdditiveQuantity
from .profit import Profit, profit_knapsack
from .structure import knapsack_for
from .tradeoff import Tradeoff, make_tradeoff

T = TypeVar("T")


class System:
    def __init__(self, spec: Spec) -> None:
        self.tables = build_tables(spec)
        self._derived: dict[Hashable, Any] = {}

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """What a solver derives from the tables, made once."""
        if key not in self._derived:
            self._derived[key] = make()
        made: T = self._derived[key]
        return made

    @cached_property
    def profit(self) -> Profit | None:
        return None if self.tables.spec.profit is None else Profit(self.tables)

    @cached_property
    def feasibility(self) -> Knapsack:
        """For asking whether any design is within the limits."""
        tables = self.tables
        if tables.spec.structure is not None:
            return knapsack_for(tables, tables.spec.probability, tables.limits)
        return make_knapsack(
            tables, AdditiveQuantity(np.zeros(tables.start[-1])), tables.constraints.values()
        )

    @cached_property
    def knapsack(self) -> Knapsack:
        """For the first objective."""
        tables, spec = self.tables, self.tables.spec
        if spec.is_profit(spec.objective) and self.profit is not None:
            return profit_knapsack(self.profit)
        return knapsack_for(tables, spec.objective, tables.limits)

    def tradeoff(self, objectives: tuple[str, ...]) -> Tradeoff:
        return self.derived(objectives, lambda: make_tradeoff(self.tables, objectives, self.profit))

    @cached_property
    def score_columns(self) -> Columns:
        return score_columns(self.tables)
