"""Linear bounds on a measure of a series, which is a weighted sum of products.

Each product is exp(-x), where x is the total of the options' -log p in one case. The weighted sum
of 1 - exp(-x) is concave in those totals. So a tangent lies above it, and a chord lies below it
between the chord's ends.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from .._tables.knapsack import Knapsack
from .._tables.quadrature import MOST_NEG_LOG
from .._tables.quantities import greatest_total
from .terms import TermKnapsack

_TANGENTS = 4


class Line(NamedTuple):
    """A linear function in place of 1 - p. It is ``fails`` plus a design's total of ``costs``.

    ``works`` is 1 - ``fails``, with a precision of its own.
    """

    costs: Floats
    fails: float
    works: float

    @classmethod
    def of(cls, neg_logs: Floats, weights: Floats, through: Floats, slopes: Floats) -> "Line":
        """Make the line with some slope in each case, which is exact at the totals ``through``."""
        fails = np.maximum(-np.expm1(-through) - slopes * through, 0)
        works, costs = np.exp(-through) + slopes * through, (neg_logs * (weights * slopes)).sum(1)
        return cls(costs, float(weights @ fails), float(weights @ works))

    def allowance(self, neg_log: float) -> float:
        """Return the total of ``costs`` at which -log p has some value."""
        if neg_log >= MAX_NEG_LOG:
            return math.inf
        fails = -math.expm1(-neg_log)
        return fails - self.fails if fails < 0.5 else self.works - math.exp(-neg_log)

    def neg_log(self, total: float) -> float:
        """Return -log p at some total of ``costs``."""
        if self.fails + total < 0.5:
            return -math.log1p(-self.fails - total)
        return min(-math.log(max(self.works - total, math.ulp(0.0))), MAX_NEG_LOG)


def surrogate(knapsack: TermKnapsack) -> tuple[Knapsack, float]:
    """Return a plain knapsack to guide a search, and a lower bound on the true cost.

    Its cost is a tangent to that of the only term, found by relinearising at the design of the
    relaxation. The bound is that of a chord.
    """
    (measure, per_neg_log, per_failure, *_), start = knapsack.term, knapsack.start
    neg_logs = np.minimum(measure.rows[2], MOST_NEG_LOG)
    plain = Knapsack(start, knapsack.cost, 0.0, knapsack.uses, knapsack.caps)
    tangent, design = plain, knapsack.tables.best_options(neg_logs[:, -1])
    for _ in range(1 + _TANGENTS):
        works = np.exp(-(totals := neg_logs[design].sum(axis=0)))
        line = Line.of(neg_logs, measure.weights, totals, works)
        marginal = per_failure + per_neg_log / max(measure.weights @ works, 1e-300)
        tangent = replace(plain, cost=plain.cost + marginal * line.costs)
        if (reduced := tangent.reduced) is None:
            return tangent, math.inf
        design = reduced.options[reduced.start[:-1]]
    least = np.minimum.reduceat(neg_logs, start[:-1]).sum(axis=0)
    slopes = chord_slopes(least, greatest_total(neg_logs, start))
    line = Line.of(neg_logs, measure.weights, least, slopes)
    bound = replace(plain, cost=plain.cost + (per_failure or 1) * line.costs).lower_bound()
    return tangent, line.neg_log(bound) if per_neg_log else bound + per_failure * line.fails


def chord_slopes(least: Floats, most: Floats) -> Floats:
    """Return the slope of the chord of 1 - exp(-x) from each of ``least`` to each of ``most``."""
    span = np.maximum(most - least, 1e-200)
    return np.asarray(np.exp(-least) * -np.expm1(-span) / span)


def totals_within(
    values: Floats, start: Ints, reduced_cost: Floats, budget: float
) -> tuple[Floats, Floats]:
    """Bound each column's total on both sides, over designs whose reduced costs fit a budget.

    ``values`` has shape (options, columns). Each bound is the best of a few Lagrangian relaxations
    of the budget.
    """
    both = np.hstack([-values, values])
    allowed = np.where((reduced_cost <= budget)[:, np.newaxis], both, -np.inf)
    most, is_best = greatest_total(allowed, start), reduced_cost == 0
    span = most - both[is_best].sum(axis=0) * (start.size - 1) / is_best.sum()
    for share in (1.0, 0.25, 0.06):
        multiplier = share * np.abs(span) / budget
        penalised = greatest_total(allowed - np.outer(reduced_cost, multiplier), start)
        most = np.minimum(most, penalised + multiplier * budget)
    negated_least, most = np.split(most + 1e-12 * np.abs(most), 2)
    return -negated_least, most
