"""A series system that earns revenue while it is up. See docs/models.md.

Solvers minimise the *lost profit*, revenue rate x mission time - profit, which is never negative:

    outlay + downtime rate x sum over quadrature nodes of weight x (1 - R at the node)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Genes, Indices, Ints
from fastrap_kernels.systems.profit import ProfitData, integrate_profit

from .._io.names import normalised
from .._problem.spec import INSTALLATION, PROFIT, PURCHASE, ProfitTerms
from .._tables import population
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, greatest_total
from .base import System
from .objectives import Objective
from .products import chord_slopes, intercepts, totals_within
from .quadrature import choose_rule

_TIGHTENINGS = 6
_TANGENTS = 4


class ProfitSystem(System):
    @cached_property
    def profit(self) -> "Profit":
        return Profit(self)

    def objective(self, name: str) -> Objective:
        return self.profit if name == PROFIT else super().objective(name)

    def knapsack_for(self, name: str, limits: Mapping[str, float]) -> Knapsack:
        """Return the problem for one objective. For profit, the problem's own limits apply."""
        if name != PROFIT:
            return super().knapsack_for(name, limits)
        own = self.profit.linear_surrogate()
        return ProfitKnapsack(
            own.start, own.cost, 0.0, own.uses, own.caps, PROFIT, profit=self.profit
        )

    def curves(self) -> Floats:
        return self.profit.neg_logs

    def own_scores(self, genes: Genes, violation: Floats, threads: int | None) -> dict[str, Floats]:
        scores = np.empty((2, len(genes)))
        population.map_designs(self.tables, genes, self.profit.with_uptime, scores, threads)
        return {"profit": scores[0], "uptime": scores[1]}

    def own_values(self, design: Ints) -> dict[str, Any]:
        profit, uptime = self.profit.with_uptime(design.astype(np.uint32)[np.newaxis])
        return super().own_values(design) | {"profit": profit.item(), "uptime": uptime.item()}


class Profit(Objective):
    """Profit as an objective, and linear bounds on the lost profit.

    Attributes:
        neg_logs: (options, nodes) -log R at each quadrature node.
        ideal: The revenue of a whole mission.
    """

    profit_data: ProfitData

    def __init__(self, system: System) -> None:
        tables, terms, time = system.tables, system.spec.profit, system.spec.mission_time or 0.0
        assert terms is not None
        probabilities_at = tables.over_time()
        weights, self.neg_logs = choose_rule(
            lambda elapsed: probabilities_at(elapsed)[0][2],
            tables.start,
            tables.subsystem_of,
        )
        curves = aligned_zeros(self.neg_logs.shape, np.float64)
        np.exp(-self.neg_logs, out=curves)
        rate = terms.revenue_rate + terms.downtime_penalty
        data = ProfitData(curves, weights * time, _outlay(tables, terms, time), rate)
        super().__init__(tables, system.totals, PROFIT, profit_data=data)
        self.system, self.terms, self.time = system, terms, time
        self.ideal = terms.revenue_rate * time

    def column(self) -> Floats:
        return self.profit_data.outlay

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        profit = self.with_uptime(designs)[0]
        return -profit, profit

    def value_of(self, cost: float) -> float:
        return self.ideal - cost

    def extent(self) -> tuple[float, float]:
        most_outlay = float(greatest_total(self.profit_data.outlay, self.tables.start))
        return self.ideal, -self.terms.downtime_penalty * self.time - most_outlay

    def costs(self, designs: Indices, additive: Floats, neg_logs: Floats) -> Floats:
        return self.lost(designs)

    def lost(self, designs: Indices) -> Floats:
        """Return the lost profit of each design."""
        _, downtime, outlay = self._integrals(designs)
        return np.asarray(self.profit_data.downtime_rate * downtime + outlay)

    def dominance_columns(self) -> list[Floats]:
        return [self.neg_logs]

    def with_uptime(self, designs: Indices) -> tuple[Floats, Floats]:
        """Return the profit and the uptime of each design."""
        uptime, downtime, outlay = self._integrals(designs)
        lost = self.terms.downtime_penalty * downtime + outlay
        return self.terms.revenue_rate * uptime - lost, uptime

    def _integrals(self, designs: Indices) -> Floats:
        """Return the uptime, the downtime and the outlay, as (3, designs)."""
        sums = np.empty((len(designs), 3))
        integrate_profit(self.profit_data, designs, self.tables.s, sums)
        return sums.T

    def tangent(self, options: Ints) -> Knapsack:
        """Return a linear upper bound on lost profit that is exact at one design."""
        total = self.neg_logs[options].sum(axis=0)
        return self._line(total, np.exp(-total))

    def chord(self, least: Floats, most: Floats) -> Knapsack:
        """Return a linear lower bound on lost profit.

        It is valid while -log R at each quadrature node lies between ``least`` and ``most``.
        """
        return self._line(least, chord_slopes(least, most))

    def _line(self, through: Floats, slope: Floats) -> Knapsack:
        """Linearise 1 - R in -log R at each node, with a given slope through a given -log R."""
        rates = self.profit_data.downtime_rate * self.profit_data.weights
        cost = self.profit_data.outlay + self.neg_logs @ (rates * slope)
        cost[: self.tables.start[1]] += rates @ intercepts(through, slope)
        return make_knapsack(self.tables, AdditiveQuantity(cost), self.system.constraints)

    def linear_surrogate(self) -> Knapsack:
        """Return a tangent near the optimum, found by relinearising at the relaxation's design."""
        knapsack = self.tangent(self.tables.best_options(self.neg_logs[:, -1]))
        for _ in range(_TANGENTS):
            if (reduced := knapsack.reduced) is not None:
                knapsack = self.tangent(reduced.options[reduced.start[:-1]])
        return knapsack

    def relaxed(self, cutoff: float) -> tuple[float, Floats]:
        """Return a lower bound and reduced costs that hold for every design under ``cutoff``.

        The bound narrows the range of -log R at each node, which gives a tighter chord, and so on.
        """
        start, neg_logs = self.tables.start, self.neg_logs
        least = np.minimum.reduceat(neg_logs, start[:-1]).sum(axis=0)
        most = greatest_total(neg_logs, start)
        for round_ in range(_TIGHTENINGS):
            knapsack = self.chord(least, most)
            if knapsack.reduced is None:
                return cutoff, np.zeros(start[-1])
            bound, reduced_cost = knapsack.reduced.lower_bound, knapsack.reduced_costs()
            if not bound < cutoff < math.inf or round_ == _TIGHTENINGS - 1:
                break
            low, high = totals_within(neg_logs, start, reduced_cost, cutoff - bound)
            least, most = np.maximum(least, low), np.minimum(most, high)
        return min(bound, cutoff), reduced_cost


@dataclass(frozen=True, kw_only=True)
class ProfitKnapsack(Knapsack):
    """A knapsack whose objective is lost profit.

    ``cost`` is only a linear surrogate, so the bound in ``reduced`` does not hold for lost profit.
    """

    profit: Profit

    def cost_of(self, options: Ints) -> float:
        return float(self.profit.lost(options.astype(np.uint32)[np.newaxis])[0])

    def additive(self) -> Knapsack:
        """Return the plain knapsack whose objective is the surrogate."""
        return Knapsack(self.start, self.cost, self.step, self.uses, self.caps)

    def candidates(self) -> Ints:
        return self.profit.system.tradeoff((PROFIT,)).undominated_options[0]

    def lower_bound_given(self, options: Ints | None) -> float:
        if self.reduced is None:
            return math.inf
        return self.profit.relaxed(math.inf if options is None else self.cost_of(options))[0]


def _outlay(tables: Tables, terms: ProfitTerms, time: float) -> Floats:
    """Return each option's cost of purchase, installation, and damage by at most n failures."""
    failures = [
        sub.k_of(part)
        * time
        * (part.model.failure_frequency(part.parameters, terms.damage_model) or 0.0)
        for sub, part in tables.catalogue.parts
    ]
    damaged = np.minimum(tables.genes_of[:, 0], np.array(failures)[tables.part_of])
    paid = (n for n in tables.spec.resources if normalised(n) in (PURCHASE, INSTALLATION))
    spent = sum(tables.quantities[name].units / tables.quantities[name].divisor for name in paid)
    return np.asarray(spent + terms.damage_cost * damaged)
