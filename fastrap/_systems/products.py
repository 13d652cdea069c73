"""Linear bounds on a weighted sum of products, such as uptime or the availability under a demand.

Each product is exp(-x), where x is the total of the options' -log p at one time or one level. The
weighted sum of 1 - exp(-x) is concave in those totals. So a tangent lies above it, and a chord lies
below it between the chord's ends.
"""

import numpy as np

from fastrap_kernels._types import Floats, Ints

from .._tables.quantities import greatest_total


def chord_slopes(least: Floats, most: Floats) -> Floats:
    """Return the slope of the chord of 1 - exp(-x) from each of ``least`` to each of ``most``."""
    span = np.maximum(most - least, 1e-200)
    return np.asarray(np.exp(-least) * -np.expm1(-span) / span)


def intercepts(through: Floats, slopes: Floats) -> Floats:
    """Return the value at 0 of each line that meets 1 - exp(-x) at x = ``through``."""
    return np.asarray(np.maximum(-np.expm1(-through) - slopes * through, 0))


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
