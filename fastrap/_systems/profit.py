"""The profit model as tables. See docs/models.md.

Solvers minimise the *shortfall*, revenue rate x mission time - profit, which is never negative:

    shortfall = outlay + rate x sum over nodes of weight x (1 - exp(-sum of the options' losses))
"""

import math
from dataclasses import dataclass

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems import profit

from .._io.headers import normalised
from .._problem.spec import INSTALLATION, PURCHASE, Erlang, Life, Weibull
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.lifetimes import Lifetimes
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, greatest_total
from .quadrature import choose_rule

_TIGHTENINGS = 6
_TANGENTS = 4


class Profit:
    def __init__(self, tables: Tables) -> None:
        terms, time = tables.spec.profit, tables.spec.mission_time
        assert terms is not None
        assert time is not None
        lifetimes = Lifetimes(tables.spec, tables)
        weights, neg_logs = choose_rule(
            lambda t: lifetimes.at(t)[2], tables.start, tables.subsystem_of
        )
        curves = aligned_zeros(neg_logs.shape, np.float64)
        np.exp(-neg_logs, out=curves)
        rate = terms.revenue_rate + terms.downtime_penalty
        self.tables, self.terms, self.neg_logs = tables, terms, neg_logs
        self.profit_data = profit.ProfitData(curves, weights * time, _outlay(tables), rate)
        self.ideal = terms.revenue_rate * time

    def _sums(self, designs: Indices) -> Floats:
        sums = np.empty((len(designs), 3))
        profit.integrate_profit(self.profit_data, designs, self.tables.start.size - 1, sums)
        return sums.T

    def of(self, designs: Indices) -> tuple[Floats, Floats]:
        """The profit and the uptime of each design."""
        uptime, downtime, outlay = self._sums(designs)
        lost = self.terms.downtime_penalty * downtime + outlay
        return self.terms.revenue_rate * uptime - lost, uptime

    def lost_profit(self, designs: Indices) -> Floats:
        _, downtime, outlay = self._sums(designs)
        return np.asarray(self.profit_data.downtime_rate * downtime + outlay)

    def tangent(self, options: Ints) -> Knapsack:
        """An additive cost that equals the shortfall at one design, and is above it elsewhere."""
        total = self.neg_logs[options].sum(axis=0)
        return self._line(total, np.exp(-total))

    def chord(self, least: Floats, most: Floats) -> Knapsack:
        """One that is below it for all designs whose losses at the nodes are in these ranges."""
        span = np.maximum(most - least, 1e-200)
        return self._line(least, np.exp(-least) * -np.expm1(-span) / span)

    def _line(self, through: Floats, slope: Floats) -> Knapsack:
        rates = self.profit_data.downtime_rate * self.profit_data.weights
        cost = self.profit_data.outlay + self.neg_logs @ (rates * slope)
        cost[: self.tables.start[1]] += rates @ np.maximum(-np.expm1(-through) - slope * through, 0)
        return make_knapsack(self.tables, AdditiveQuantity(cost), self.tables.constraints.values())

    def linear_surrogate(self) -> Knapsack:
        """The tangent near the best designs, as far as the relaxation can tell where they are."""
        knapsack = self.tangent(self.tables.best_options(self.neg_logs[:, -1]))
        for _ in range(_TANGENTS):
            if (reduced := knapsack.reduced) is not None:
                knapsack = self.tangent(reduced.options[reduced.start[:-1]])
        return knapsack

    def relaxed(self, cutoff: float) -> tuple[float, Floats]:
        """A floor and regrets whose sum bounds the shortfall of every design under ``cutoff``.

        The bound narrows the ranges of the losses, which gives a tighter chord, and so on.
        """
        start = self.tables.start
        least = np.minimum.reduceat(self.neg_logs, start[:-1]).sum(axis=0)
        most = greatest_total(self.neg_logs, start)
        for round_ in range(_TIGHTENINGS):
            knapsack = self.chord(least, most)
            if (reduced := knapsack.reduced) is None:
                return cutoff, np.zeros(start[-1])
            lower_bound, reduced_cost = reduced.lower_bound, knapsack.reduced_costs()
            if not lower_bound < cutoff < math.inf or round_ == _TIGHTENINGS - 1:
                break
            most = np.minimum(
                most, _most_within(self.neg_logs, start, reduced_cost, cutoff - lower_bound)
            )
            least = np.maximum(
                least, -_most_within(-self.neg_logs, start, reduced_cost, cutoff - lower_bound)
            )
        return min(lower_bound, cutoff), reduced_cost


@dataclass(frozen=True)
class ProfitKnapsack(Knapsack):
    """Judges designs by their shortfall. ``cost`` only mimics it, so its floor proves nothing."""

    profit: Profit

    def cost_of(self, options: Ints) -> float:
        return float(self.profit.lost_profit(options.astype(np.uint32)[np.newaxis])[0])

    def additive(self) -> Knapsack:
        return Knapsack(self.start, self.cost, self.step, self.uses, self.caps)

    def lower_bound_given(self, options: Ints | None) -> float:
        if self.reduced is None:
            return math.inf
        return self.profit.relaxed(math.inf if options is None else self.cost_of(options))[0]


def profit_knapsack(profit: Profit) -> ProfitKnapsack:
    linear_surrogate = profit.linear_surrogate()
    return ProfitKnapsack(
        linear_surrogate.start,
        linear_surrogate.cost,
        0.0,
        linear_surrogate.uses,
        linear_surrogate.caps,
        profit,
    )


def _most_within(values: Floats, start: Ints, reduced_cost: Floats, budget: float) -> Floats:
    """A bound on each column's total over the designs whose regrets are within a budget."""
    allowed = np.where((reduced_cost <= budget)[:, np.newaxis], values, -np.inf)
    most = greatest_total(allowed, start)
    span = (
        most - values[reduced_cost == 0].sum(axis=0) * (start.size - 1) / (reduced_cost == 0).sum()
    )
    for share in (1.0, 0.25, 0.06):
        price = share * np.abs(span) / budget
        charged = greatest_total(allowed - np.outer(reduced_cost, price), start) + price * budget
        most = np.minimum(most, charged)
    return np.asarray(most + 1e-12 * np.abs(most))


def _outlay(tables: Tables) -> Floats:
    """Purchase, installation, and damage for the failures expected, of which n is the most."""
    spec = tables.spec
    assert spec.profit is not None
    assert spec.mission_time is not None
    time, published = spec.mission_time, spec.profit.damage_model == "published"
    lives = [(sub.k, part.life) for sub in spec.subsystems for part in sub.parts]
    failures = np.array([k * time * _failure_frequency(life, published) for k, life in lives])
    damaged = np.minimum(tables.genes_of[:, 0], failures[tables.part_of])
    paid = (n for n in spec.resources if normalised(n) in (PURCHASE, INSTALLATION))
    spent = sum(tables.quantities[name].units / tables.quantities[name].divisor for name in paid)
    return np.asarray(spent + spec.profit.damage_cost * damaged)


def _failure_frequency(life: Life, published: bool) -> float:
    """1 over the mean life. The paper multiplies by an Erlang shape where it should divide."""
    if isinstance(life, Erlang):
        return life.rate * life.shape if published else life.rate / life.shape
    assert isinstance(life, Weibull)
    return math.exp(-math.lgamma(1 + 1 / life.shape)) / life.scale
