"""The problem that every solver sees: one option a subsystem, the least cost, uses within caps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints
from fastrap_kernels.solvers import relaxation

from .._problem.spec import SERIES
from .dominance import kept_start, undominated
from .options import Tables
from .outcome import Outcome
from .quantities import AdditiveQuantity, Constraint, greatest_total

# "Optimal" is proved to this relative precision of the cost, which is -log R or a resource.
PROOF_TOLERANCE = 1e-12
_UNDERFLOW = 1e-305
_NEG_LOG_OF_ZERO = 800.0  # exp(-800) is 0 in floats


@dataclass(frozen=True)
class ReducedKnapsack:
    """The options that an optimal design may need, with the Lagrangian relaxation over them.

    A design costs at least ``lower_bound`` plus the regrets of its options.
    """

    options: Ints  # ascending by subsystem, then by regret
    start: Ints
    table: Floats  # the cost, then each use beyond the least of its subsystem
    slack: Floats
    multipliers: Floats
    lower_bound: float
    reduced_cost: Floats

    def within(self, cutoff: float) -> "ReducedKnapsack":
        """Without the options that no design under ``cutoff``, which is above the floor, has."""
        keep = (self.reduced_cost <= cutoff - self.lower_bound) & (self.table[:, 0] < cutoff)
        return self._with(keep)

    @cached_property
    def second_reduced_cost(self) -> Floats:
        """Per subsystem: the least that leaving its first option adds."""
        has_choice = np.diff(self.start) > 1
        return np.where(has_choice, self.reduced_cost[self.start[:-1] + has_choice], np.inf)

    def core(self, reach: float) -> tuple["ReducedKnapsack", float]:
        """With a choice only where one adds at most ``reach``, and a bound on what is left out."""
        is_free = self.second_reduced_cost <= reach
        beyond = self.lower_bound + float(self.second_reduced_cost[~is_free].min(initial=np.inf))
        return self._with(np.repeat(is_free, np.diff(self.start))), beyond

    def _with(self, keep: Flags) -> "ReducedKnapsack":
        keep[self.start[:-1]] = True
        start = kept_start(self.start, keep)
        options, table, reduced_cost = self.options[keep], self.table[keep], self.reduced_cost[keep]
        return ReducedKnapsack(
            options, start, table, self.slack, self.multipliers, self.lower_bound, reduced_cost
        )


@dataclass(frozen=True)
class Knapsack:
    start: Ints
    cost: Floats  # per option; finite
    step: float  # every design's cost is a multiple of this; 0 if there is no such number
    uses: Floats  # (options, m); whole
    caps: Floats
    kind: str = SERIES  # of system, by which the solvers choose their algorithm

    def cost_of(self, options: Ints) -> float:
        return math.fsum(self.cost[options].tolist())

    def admits(self, options: Ints) -> bool:
        return bool((self.uses[options].sum(axis=0) <= self.caps).all())

    def cutoff(self, options: Ints | None) -> float:
        """A design must cost less than this to beat ``options``. With None, any design does."""
        if options is None:
            return self.max_cost * (1 + 1e-9) + _UNDERFLOW
        cost = self.cost_of(options)
        return cost - (0.999 * self.step if self.step else PROOF_TOLERANCE * cost + _UNDERFLOW)

    def tighten_bound(self, outcome: Outcome) -> Outcome:
        """With the bound as tight as it can be said: the design's own cost, once that is proved."""
        options, bound = outcome.options, max(outcome.bound, 0.0)
        if self.is_decided(outcome):
            bound = math.inf if options is None else self.cost_of(options)
        elif self.step:
            bound = math.ceil(bound / self.step - 1e-3) * self.step
        return outcome._replace(bound=bound)

    def lower_bound_given(self, options: Ints | None) -> float:
        """A bound on the cost that is quick to find. A good design may help to tighten it."""
        return math.inf if self.reduced is None else self.reduced.lower_bound

    def reduced_costs(self) -> Floats:
        """Of every option, at the shortlist's prices. Those that cannot fit may be negative."""
        reduced = self.reduced
        assert reduced is not None
        penalised = self.cost + (self.uses * reduced.multipliers).sum(axis=1)
        best = penalised[reduced.options[reduced.start[:-1]]]
        reduced_cost: Floats = penalised - np.repeat(best, np.diff(self.start))
        reduced_cost[reduced.options] = reduced.reduced_cost
        return reduced_cost

    def candidates(self) -> Ints:
        """Return the options that an optimal design may need."""
        return np.arange(self.cost.size) if self.reduced is None else self.reduced.options

    def is_decided(self, outcome: Outcome) -> bool:
        return bool(max(outcome.bound, 0.0) >= self.cutoff(outcome.options))

    @cached_property
    def max_cost(self) -> float:
        return float(greatest_total(self.cost, self.start))

    @cached_property
    def reduced(self) -> ReducedKnapsack | None:
        """None when the relaxation already proves that no design is feasible."""
        subsystem_of = np.repeat(np.arange(self.start.size - 1), np.diff(self.start))
        least = np.minimum.reduceat(self.uses, self.start[:-1])
        slack, extra = self.caps - least.sum(axis=0), self.uses - least[subsystem_of]
        fits = (extra <= slack).all(axis=1)
        start = kept_start(self.start, fits)
        if not np.diff(start).all():
            return None
        options = np.flatnonzero(fits)
        table = np.column_stack([self.cost[options], extra[options]])
        # A limit that nothing can reach is no reason to prefer one option to another.
        table[:, 1:] *= greatest_total(table[:, 1:], start) > slack

        rows, start = undominated(table, start)
        options, table = options[rows], table[rows]

        simplex, scale = relaxation.new_simplex(slack.size), np.maximum(slack, 1.0)
        lower_bound = relaxation.find_multipliers(
            start, table, 0, slack, scale, big_m(start, table), simplex
        )
        if lower_bound >= self.cutoff(None):
            return None
        penalised = table[:, 0] + (table[:, 1:] * simplex.multipliers).sum(axis=1)
        reduced_cost = penalised - np.minimum.reduceat(penalised, start[:-1])[subsystem_of[options]]
        order = np.lexsort((reduced_cost, subsystem_of[options]))
        bound = simplex.multipliers, lower_bound, reduced_cost[order]
        return ReducedKnapsack(options[order], start, table[order], slack, *bound)


def finite_neg_log(neg_log_r: Floats, start: Ints) -> Floats:
    """With a number for -log 0 that is above the total of any design that may work."""
    if not np.isinf(neg_log_r).any():
        return neg_log_r
    worst = greatest_total(np.where(np.isinf(neg_log_r), 0.0, neg_log_r), start) + _NEG_LOG_OF_ZERO
    return np.asarray(np.minimum(neg_log_r, worst))


def big_m(start: Ints, table: Floats) -> float:
    """A cost far above that of any design, for `relaxation.find_multipliers`."""
    return 1e4 * float(greatest_total(table[:, 0], start)) or 1.0


def make_knapsack(
    tables: Tables, objective: AdditiveQuantity, constraints: Mapping[str, Constraint]
) -> Knapsack:
    cost, limited = finite_neg_log(objective.units, tables.start), constraints.values()
    uses = np.array([c.units for c in limited]).reshape(len(limited), cost.size).T.copy()
    return Knapsack(tables.start, cost, objective.step, uses, np.floor([c.cap for c in limited]))
