"""Everything that is computed from a problem once and then shared by all its solves."""

from functools import cached_property
from typing import Any

from fastrap_kernels.chromosomes import Columns

from .._problem.spec import Spec
from .knapsack import Knapsack, make_knapsack
from .options import build_tables
from .population import score_columns


class Model:
    def __init__(self, spec: Spec) -> None:
        self.tables = build_tables(spec)
        # What solvers derive from the tables, each under a key of its own.
        self.derived: dict[Any, Any] = {}

    @cached_property
    def knapsack(self) -> Knapsack:
        tables = self.tables
        objective = tables.measures[tables.spec.objective]
        return make_knapsack(tables, objective, tables.constraints.values())

    @cached_property
    def score_columns(self) -> Columns:
        return score_columns(self.tables)
