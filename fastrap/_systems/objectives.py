"""The objectives. Solvers minimise a *cost*, and results state a *value*."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastrap_kernels._types import Floats, Indices

from .._io.names import normalised
from .._numbers import tidy
from .._problem.spec import INSTALLATION, NET_VALUE, PROFIT, PURCHASE, RELIABILITY, UPTIME
from .._tables.knapsack import finite_neg_log
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, design_totals, greatest_total
from .quantities import Quantities
from .terms import Term


@dataclass
class Objective(ABC):
    """One objective. Its cost is the total of `additive`, plus that of any `term`.

    Attributes:
        order: Its sort key among the objectives of a front.
    """

    system: Quantities
    name: str
    order: ClassVar[int] = 0

    @abstractmethod
    def additive(self) -> AdditiveQuantity: ...

    def term(self) -> Term | None:
        return None

    def column(self) -> Floats:
        """Return `additive` as a column of `Tradeoff.values`."""
        return finite_neg_log(self.additive().units, self.system.tables.start)

    @abstractmethod
    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        """Return the cost and the value of each design."""

    @abstractmethod
    def value_of(self, cost: float) -> float: ...

    @abstractmethod
    def extent(self) -> tuple[float, float]:
        """Return the ideal value, and one that no feasible design is worse than."""


class Resource(Objective):
    """The total use of a resource. Its cost is in the units of its table."""

    order = 2

    def additive(self) -> AdditiveQuantity:
        return self.system.tables.quantities[self.name]

    def column(self) -> Floats:
        return self.system.tables.limited(self.name, np.inf).units

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        units = self.system.totals(self.name, designs)
        return units, units / self.additive().divisor

    def value_of(self, cost: float) -> float:
        return tidy(cost / self.additive().divisor)

    def extent(self) -> tuple[float, float]:
        most = float(greatest_total(self.additive().units, self.system.tables.start))
        return 0.0, self.system.spec.limits.get(self.name, self.value_of(most))


class Mean(Objective):
    """A measure itself: reliability, availability or mttf. Its cost is -log p."""

    order = 1

    def additive(self) -> AdditiveQuantity:
        tables = self.system.tables
        if self.system.measure(self.name).is_sum:
            return tables.quantities[self.name]
        return AdditiveQuantity(np.zeros(tables.start[-1]))

    def term(self) -> Term | None:
        measure = self.system.measure(self.name)
        return None if measure.is_sum else Term(measure, per_neg_log=1.0)

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        neg_logs = self.system.totals(self.name, designs)
        return neg_logs, self.value_of(0.0) * np.exp(-neg_logs)

    def value_of(self, cost: float) -> float:
        return self.system.measure(self.name).table.scale * math.exp(-cost)

    def extent(self) -> tuple[float, float]:
        if self.system.spec.is_probability(self.name):
            return 1.0, 0.0
        return self.value_of(self.system.measure(self.name).extreme_neg_log(1.0)), 0.0


@dataclass
class Earnings(Objective):
    """Profit or net value: gain x p - penalty x (1 - p) - outlay, for one measure p.

    Its cost is the gain less that, which is outlay + (gain + penalty) x (1 - p).
    """

    measure: str
    gain: float
    penalty: float
    outlay: Floats

    def additive(self) -> AdditiveQuantity:
        return AdditiveQuantity(self.outlay)

    def term(self) -> Term:
        return Term(self.system.measure(self.measure), per_failure=self.gain + self.penalty)

    def values(self, means: Floats, outlay: Floats) -> Floats:
        """Return the values of some designs, from their p and 1 - p and their total outlay."""
        return np.asarray(self.gain * means[0] - (self.penalty * means[1] + outlay))

    def scores(self, designs: Indices) -> tuple[Floats, Floats]:
        outlay = design_totals(self.outlay, designs[:, : self.system.tables.s])
        values = self.values(self.system.measure(self.measure).means(designs), outlay)
        return -values, values

    def value_of(self, cost: float) -> float:
        return self.gain - cost

    def extent(self) -> tuple[float, float]:
        limits = self.system.spec.limits
        if self.name == NET_VALUE and (life_cost := self.system.spec.life_cost) in limits:
            return self.gain, -limits[life_cost]
        return self.gain, -self.penalty - float(
            greatest_total(self.outlay, self.system.tables.start)
        )


def _net_value(system: Quantities) -> Earnings:
    outlay = _amounts(system.tables, system.spec.life_cost)
    return Earnings(system, NET_VALUE, RELIABILITY, system.spec.reliability_value or 0, 0, outlay)


def _profit(system: Quantities) -> Earnings:
    """An option's outlay is its purchase, its installation, and damage by at most n failures."""
    tables, terms, time = system.tables, system.spec.profit, system.spec.mission_time or 0.0
    assert terms is not None
    paid = (name for name in system.spec.resources if normalised(name) in (PURCHASE, INSTALLATION))
    outlay = sum(_amounts(tables, name) for name in paid)
    counts = tables.per_option(np.ones(len(tables.catalogue.parts)))
    for weight, catalogue in zip(tables.weights, tables.conditions, strict=True):
        frequencies = [
            part.model.failure_frequency(part.parameters, terms.damage_model) or 0.0
            for _, part in catalogue.parts
        ]
        failures = catalogue.k * time * np.array(frequencies)
        of_mixes = tables.per_option(failures) / np.maximum(counts, 1)
        is_mix = np.isin(tables.subsystem_of, list(tables.mixes))
        damaged = np.minimum(counts, np.where(is_mix, of_mixes, failures[tables.part_of]))
        outlay = outlay + weight * terms.damage_cost * damaged
    gain, penalty = terms.revenue_rate * time, terms.downtime_penalty * time
    return Earnings(system, PROFIT, UPTIME, gain, penalty, np.asarray(outlay))


def _amounts(tables: Tables, resource: str) -> Floats:
    return tables.quantities[resource].units / tables.quantities[resource].divisor


EARNINGS: dict[str, Callable[[Quantities], Earnings]] = {PROFIT: _profit, NET_VALUE: _net_value}
