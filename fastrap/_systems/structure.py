"""Trees and networks, whose -log R comes from a structure function and is not a sum."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fastrap_kernels._types import Floats, Genes, Indices, Ints
from fastrap_kernels.systems import diagram
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram
from fastrap_kernels.systems.levels import Levels

from .._problem.spec import Spec
from .._tables import population
from .._tables.dominance import undominated
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.options import Tables
from .._tables.quantities import ROUNDING, Constraint, greatest_total
from .base import System
from .objectives import Objective, Resource


class NonAdditiveSystem(System):
    """A system whose -log R is not a sum over its subsystems. A subclass gives `_neg_logs_of`."""

    diagram: Diagram | Levels
    _KNAPSACK: ClassVar["type[StructureKnapsack] | None"] = None

    def _neg_logs_of(self, name: str, designs: Indices) -> Floats:
        """Return -log of one probability for each design."""
        raise NotImplementedError

    def totals(self, name: str, designs: Indices) -> Floats:
        if not self.spec.is_probability(name):
            return super().totals(name, designs)
        return self._neg_logs_of(name, designs)

    def total(self, name: str, design: Ints) -> float:
        if not self.spec.is_probability(name):
            return super().total(name, design)
        return float(self.totals(name, design.astype(np.uint32)[np.newaxis])[0])

    def finite_neg_log(self) -> Floats:
        return np.minimum(self.tables.neg_log_reliability, MAX_NEG_LOG)

    def split_limits(self, limits: Mapping[str, float]) -> tuple[dict[str, Constraint], float]:
        additive = {n: limit for n, limit in limits.items() if not self.spec.is_probability(n)}
        cap = min(limits.get(name, math.inf) for name in self.spec.probabilities)
        return super().split_limits(additive)[0], cap * (1 + ROUNDING)

    def knapsack_for(self, name: str, limits: Mapping[str, float]) -> Knapsack:
        objective, (constraints, cap) = self.objective(name), self.split_limits(limits)
        additive = vars(make_knapsack(self.tables, objective.additive(), constraints))
        additive |= {"kind": self.spec.kind_for([name]), "system": self, "neg_log_cap": cap}
        return (self._KNAPSACK or StructureKnapsack)(
            **additive, per_neg_log=objective.per_neg_log, per_failure=objective.per_failure
        )

    @cached_property
    def feasibility(self) -> Knapsack:
        return self.knapsack_for(self.spec.probability, self.tables.limits)

    def own_scores(self, genes: Genes, violation: Floats, threads: int | None) -> dict[str, Floats]:
        scores = {}
        for name in self.tables.probabilities:
            neg_logs, totals = np.empty(len(genes)), functools.partial(self.totals, name)
            population.map_designs(self.tables, genes, totals, neg_logs, threads)
            if name in self.spec.minimums:
                violation += np.maximum(neg_logs - self.neg_log_cap, 0.0) / (self.neg_log_cap or 1)
            scores[f"log_{name}"] = 0.0 - neg_logs
        return scores


class StructuredSystem(NonAdditiveSystem):
    """A tree or a network. See `fastrap_kernels.systems.diagram` for its gates and registers."""

    diagram: Diagram

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        assert spec.structure is not None
        gates, self.blocks = np.array(spec.structure.gates, np.uint32), spec.structure.blocks
        rows = self.tables.probabilities
        self._diagrams = {name: Diagram(gates, rows[name][:2].T.copy()) for name in rows}
        self.diagram = self._diagrams[spec.probability]

    def _neg_logs_of(self, name: str, designs: Indices) -> Floats:
        return self._neg_logs(self._diagrams[name], designs)

    def combine(self, probabilities: Floats) -> float:
        own = Diagram(self.diagram.gates, probabilities[:2].T.copy())
        return float(self._neg_logs(own, np.arange(self.tables.s, dtype=np.uint32)[np.newaxis])[0])

    def objective(self, name: str) -> Objective:
        if name in self.tables.quantities:
            return super().objective(name)
        return NetValue(self.tables, self.totals, name, self.spec.reliability_value or 0.0)

    def own_values(self, design: Ints) -> dict[str, Any]:
        blocks: list[dict[str, Any]] = [
            {"block": block.name, "kind": block.kind, "parent": block.parent}
            | ({"other_parents": list(block.other_parents)} if block.other_parents else {})
            for block in self.blocks
        ]
        for name, own in self._diagrams.items():
            registers = np.minimum(self._evaluate_with_slopes(own, design)[0], 1.0).tolist()
            for entry, block in zip(blocks, self.blocks, strict=True):
                entry[name], entry[f"un{name}"] = registers[block.register]
        potentials = self.improvement_potentials(design)
        return {"blocks": blocks, "weakest": max(potentials, key=potentials.__getitem__)}

    def importance(self, probabilities: Floats) -> Floats:
        own, s = Diagram(self.diagram.gates, probabilities[:2].T.copy()), self.tables.s
        slopes = self._evaluate_with_slopes(own, np.arange(s))[1, diagram.FIRST_SUBSYSTEM :][:s]
        return np.asarray(np.maximum(slopes[:, 1] - slopes[:, 0], 0.0))

    @property
    def registers(self) -> int:
        return diagram.FIRST_SUBSYSTEM + self.tables.s + len(self.diagram.gates)

    def _neg_logs(self, own: Diagram, designs: Indices) -> Floats:
        neg_logs, registers = np.empty(len(designs)), np.zeros((self.registers, 2, diagram.DESIGNS))
        diagram.neg_logs(own, np.ascontiguousarray(designs), registers, neg_logs)
        return neg_logs

    def _evaluate_with_slopes(self, own: Diagram, design: Ints) -> Floats:
        """Return a design's registers and the derivatives of Q in them, as (2, registers, 2)."""
        both, designs = np.zeros((2, self.registers, 2)), design.astype(np.uint32)[np.newaxis]
        diagram.evaluate_with_slopes(own, designs, *both)
        return both


class NetValue(Objective):
    """Net value: reliability_value x R - life cost.

    Its cost is reliability_value - net value, which equals life cost + reliability_value x (1 - R).
    ``per_failure`` holds reliability_value.
    """

    @property
    def _life_cost(self) -> Resource:
        return Resource(self.tables, self.totals, self.tables.spec.life_cost)

    def column(self) -> Floats:
        life_cost = self._life_cost.additive()
        return life_cost.units / life_cost.divisor

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        neg_logs = self.totals(self.tables.spec.probability, designs)
        life_cost = self._life_cost.scores(designs)[1]
        value = self.per_failure * np.exp(-neg_logs) - life_cost
        return self.costs(designs, life_cost, neg_logs), value

    def value_of(self, cost: float) -> float:
        return self.per_failure - cost

    def extent(self) -> tuple[float, float]:
        return self.per_failure, -self._life_cost.extent()[1]


@dataclass(frozen=True, kw_only=True)
class StructureKnapsack(Knapsack):
    """The problem of a `NonAdditiveSystem`, whose objective is not additive.

    A design costs its options' ``cost`` + ``per_neg_log`` x -log R + ``per_failure`` x (1 - R), and
    its -log R may be at most ``neg_log_cap``. The relaxation in ``reduced`` covers only ``cost``.
    """

    system: StructuredSystem
    per_neg_log: float
    per_failure: float
    neg_log_cap: float

    def neg_log_of(self, options: Ints) -> float:
        return min(self.system.total(self.system.spec.probability, options), MAX_NEG_LOG)

    def failure_cost(self, neg_log_r: float) -> float:
        """Return the part of a design's cost that depends on the system's -log R."""
        return self.per_neg_log * neg_log_r - self.per_failure * math.expm1(-neg_log_r)

    def cost_of(self, options: Ints) -> float:
        return super().cost_of(options) + self.failure_cost(self.neg_log_of(options))

    def admits(self, options: Ints) -> bool:
        return super().admits(options) and self.neg_log_of(options) <= self.neg_log_cap

    @cached_property
    def max_cost(self) -> float:
        worst = min(self._extreme_neg_log(-1.0), self.neg_log_cap)
        return float(greatest_total(self.cost, self.start)) + self.failure_cost(worst)

    def lower_bound_given(self, options: Ints | None) -> float:
        if self.reduced is None or (least := self._extreme_neg_log(1.0)) > self.neg_log_cap:
            return math.inf
        return self.reduced.lower_bound + self.failure_cost(least) * (1 - 1e-14)

    def _extreme_neg_log(self, sign: float) -> float:
        """Return -log R of the most reliable design, or with the sign -1 of the least reliable."""
        tables = self.system.tables
        return self.neg_log_of(tables.best_options(sign * tables.neg_log_reliability))

    @cached_property
    def table(self) -> Floats:
        """(options, 2 + m) -log R, the cost, and the uses of the m limits that can bind."""
        uses = self.uses[:, self._binding]
        return np.column_stack([self.system.finite_neg_log(), self.cost, uses])

    @property
    def use_caps(self) -> Floats:
        """(m,) The caps of the uses in `table`."""
        return self.caps[self._binding]

    @cached_property
    def _binding(self) -> Ints:
        return np.flatnonzero(greatest_total(self.uses, self.start) > self.caps)

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        return undominated(self.table, self.start)


def frugal_design(tables: Tables, listed: Ints, first: Ints) -> Ints:
    """Return the least reliable options that can work, with no spares, as the start of a search.

    Among designs that are sure to fail, no single change may gain anything. So an option that
    cannot work is taken only if its subsystem has no other. ``listed`` and ``first`` are as
    `undominated` returns them, by falling reliability.
    """
    works = np.add.reduceat(np.isfinite(tables.neg_log_reliability[listed]), first[:-1])
    is_needed = np.array([subsystem.n_min > 0 for subsystem in tables.spec.subsystems])
    return np.asarray(listed[np.where(is_needed & (works > 0), first[:-1] + works, first[1:]) - 1])
