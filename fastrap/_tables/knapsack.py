"""The multiple-choice knapsack that the solvers take, and its Lagrangian reduction.

The problem is to choose one option for each subsystem, so that the total cost is least and each of
m total uses is within its cap. An argument ``options`` is a design, of shape (s,).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
_FAILURE_MARGIN = 800.0  # It exceeds `NEG_LOG_OF_ZERO`.


@dataclass(frozen=True)
class ReducedKnapsack:
    """The reduced problem: the options that an optimal design may need, with their relaxation.

    Attributes:
        options: (rows,) The option of each row, by subsystem and then by rising reduced cost.
        start: (s + 1,) The rows of subsystem i are ``start[i]:start[i + 1]``.
        table: (rows, 1 + m) The cost, and each use beyond the least in the subsystem.
        slack: (m,) What the caps leave when every subsystem uses its least.
        multipliers: (m,) The Lagrange multipliers of the caps.
        lower_bound: A design costs at least this plus the reduced costs of its options.
        reduced_cost: (rows,) How far each row's penalised cost exceeds its subsystem's least.
    """

    options: Ints
    start: Ints
    table: Floats
    slack: Floats
    multipliers: Floats
    lower_bound: float
    reduced_cost: Floats

    def within(self, cutoff: float) -> "ReducedKnapsack":
        """Drop the options that no design under ``cutoff`` has. It must exceed the lower bound."""
        keep = (self.reduced_cost <= cutoff - self.lower_bound) & (self.table[:, 0] < cutoff)
        return self._select(keep)

    @cached_property
    def second_reduced_cost(self) -> Floats:
        """(s,) The reduced cost of each subsystem's second row, or infinity if it has none."""
        has_choice = np.diff(self.start) > 1
        return np.where(has_choice, self.reduced_cost[self.start[:-1] + has_choice], np.inf)

    def core(self, threshold: float) -> tuple["ReducedKnapsack", float]:
        """Return a core problem, and a lower bound on the designs outside it.

        A subsystem is fixed to its first row if its second reduced cost exceeds ``threshold``.
        """
        is_free = self.second_reduced_cost <= threshold
        outside = self.lower_bound + float(self.second_reduced_cost[~is_free].min(initial=np.inf))
        return self._select(np.repeat(is_free, np.diff(self.start))), outside

    def _select(self, keep: Flags) -> "ReducedKnapsack":
        """Keep the rows in a mask, and each subsystem's first row. The mask is modified."""
        keep[self.start[:-1]] = True
        start = kept_start(self.start, keep)
        options, table, reduced_cost = self.options[keep], self.table[keep], self.reduced_cost[keep]
        relaxed = self.slack, self.multipliers, self.lower_bound
        return ReducedKnapsack(options, start, table, *relaxed, reduced_cost)


@dataclass(frozen=True)
class Knapsack:
    """A multiple-choice knapsack with m constraints.

    Attributes:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        cost: (options,) The cost of each option, which is finite.
        step: Every design's cost is a multiple of this. It is 0 if there is no such number.
        uses: (options, m) What each option uses, in whole numbers.
        caps: (m,) The limits on the total uses.
        form: The form of the problem, by which the exact method chooses its algorithm.
        failure_level: If the cost is -log p, a design costs more than this only if p is 0.
        terms: What is not a sum. Only a `TermKnapsack` has any.
    """

    start: Ints
    cost: Floats
    step: float
    uses: Floats
    caps: Floats
    form: str = SERIES
    failure_level: float = math.inf
    terms: tuple[Any, ...] = ()

    def cost_of(self, options: Ints) -> float:
        return math.fsum(self.cost[options].tolist())

    def rounded(self, cost: float) -> float:
        """Take off the fraction of a step that a search adds to a cost, to break ties."""
        return cost // self.step * self.step if self.step else cost

    def admits(self, options: Ints) -> bool:
        return bool((self.uses[options].sum(axis=0) <= self.caps).all())

    def cutoff(self, options: Ints | None) -> float:
        """Return the cost that a design must be under to beat ``options``.

        With None, it is above the cost of every design. Designs that are sure to fail all tie.
        """
        if options is None:
            return self.max_cost * (1 + 1e-9) + _UNDERFLOW
        cost = self.cost_of(options)
        if cost > self.failure_level:
            return self.failure_level
        return cost - (0.999 * self.step if self.step else PROOF_TOLERANCE * cost + _UNDERFLOW)

    def improved(self, outcome: Outcome, options: Ints | None, by: str | None) -> Outcome:
        """Put a feasible design that the algorithm ``by`` found in an outcome, if it is better."""
        if options is None or self.cost_of(options) >= self.cutoff(outcome.options):
            return outcome
        return outcome._replace(options=options, found_by=by)

    def tighten_bound(self, outcome: Outcome) -> Outcome:
        """Round the bound up to a multiple of ``step``, or to the optimal cost once proved."""
        options, bound = outcome.options, max(outcome.bound, 0.0)
        if self.is_decided(outcome):
            bound = math.inf if options is None else self.cost_of(options)
        elif self.step:
            bound = math.ceil(bound / self.step - 1e-3) * self.step
        return outcome._replace(bound=bound)

    def lower_bound(self) -> float:
        """Return a quick lower bound on the cost."""
        return math.inf if self.reduced is None else self.reduced.lower_bound

    def reduced_costs(self) -> Floats:
        """Return every option's reduced cost. That of an option that cannot fit may be negative."""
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
        """Say whether an outcome proves its design optimal, or the problem infeasible."""
        return bool(max(outcome.bound, 0.0) >= self.cutoff(outcome.options))

    @cached_property
    def max_cost(self) -> float:
        return float(greatest_total(self.cost, self.start))

    @cached_property
    def reduced(self) -> ReducedKnapsack | None:
        """The reduced problem, or None if the relaxation proves that no design is feasible."""
        subsystem_of = np.repeat(np.arange(self.start.size - 1), np.diff(self.start))
        least = np.minimum.reduceat(self.uses, self.start[:-1])
        slack, extra = self.caps - least.sum(axis=0), self.uses - least[subsystem_of]
        fits = (extra <= slack).all(axis=1)
        start = kept_start(self.start, fits)
        if not np.diff(start).all():
            return None
        options = np.flatnonzero(fits)
        table = np.column_stack([self.cost[options], extra[options]])
        # A limit that no design can exceed is ignored, so that it does not prevent dominance.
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
    """Replace -log 0 by a number above the total of any design whose R is positive."""
    most = _most_if_working(neg_log_r, start)
    return neg_log_r if most == math.inf else np.minimum(neg_log_r, most + _FAILURE_MARGIN)


def _most_if_working(neg_log_r: Floats, start: Ints) -> float:
    """Bound -log R of the designs whose R is positive, or return infinity if they all are."""
    fails = np.isinf(neg_log_r)
    return (
        float(greatest_total(np.where(fails, 0.0, neg_log_r), start)) if fails.any() else math.inf
    )


def big_m(start: Ints, table: Floats) -> float:
    """Return a cost far above that of any design, for `relaxation.find_multipliers`."""
    return 1e4 * float(greatest_total(table[:, 0], start)) or 1.0


def make_knapsack(
    tables: Tables, objective: AdditiveQuantity, constraints: Mapping[str, Constraint]
) -> Knapsack:
    cost, limited = finite_neg_log(objective.units, tables.start), constraints.values()
    uses = np.array([c.units for c in limited]).reshape(len(limited), cost.size).T.copy()
    caps = np.floor([c.cap for c in limited])
    level = _most_if_working(objective.units, tables.start) + 1.0  # This is clear of any rounding.
    return Knapsack(tables.start, cost, objective.step, uses, caps, failure_level=level)
