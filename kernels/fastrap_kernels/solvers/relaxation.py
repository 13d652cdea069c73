"""Dominance and the Lagrangian relaxation of a multiple-choice knapsack.

The problem is to take one row of ``table`` from each group ``start[i]:start[i + 1]``, so that
column 0 (the cost) has the least sum and every other column (a use) sums to at most its cap. A
group is usually a subsystem, and its rows are its options. Nothing is negative. For any multipliers
>= 0 on the uses,

    sum over groups of min(cost + multipliers . uses) - multipliers . caps

is a lower bound. Rounding in the search for good multipliers can weaken it, but not make it
invalid.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import by_reference, inline, routine, short_kernel
from .._types import Flags, Floats, Ints

# Taken off every bound, relative to its terms, to cover their rounding.
MARGIN = 1e-14
_CONVERGED = 1e-10
_SMALLEST_PIVOT = 1e-9
# Dominance only saves work, so a huge group need not be compared in full.
_MOST_COMPARISONS = 256


@by_reference
class Simplex(NamedTuple):
    """Scratch space of `find_multipliers`, a revised simplex with m + 1 constraints.

    Attributes:
        multipliers: (m,) The answer: the multipliers of the best bound.
        trial: (m,) The multipliers of the current iteration.
        columns: (capacity, m + 2) A row for each column of the master problem: its cost, m scaled
            uses, and then 1 for a design or 0 for a slack variable.
        basis: (m + 1,) The basic columns.
        inverse: (m + 1, m + 1) The inverse of the basis matrix.
        levels: (m + 1,) The values of the basic variables.
        duals: (m + 1,) The dual values, with that of the convexity constraint last.
        direction: (m + 1,) The entering column, in terms of the basis.
    """

    multipliers: Floats
    trial: Floats
    columns: Floats
    basis: Ints
    inverse: Floats
    levels: Floats
    duals: Floats
    direction: Floats


def new_simplex(m: int) -> Simplex:
    """Allocate the scratch space of `find_multipliers` for m limits."""
    rows = m + 1
    return Simplex(
        np.zeros(m),
        np.empty(m),
        np.empty((100 + 40 * rows, rows + 1)),
        np.empty(rows, np.int64),
        np.empty((rows, rows)),
        *np.empty((3, rows)),
    )


@short_kernel
def mark_undominated(start: Ints, table: Floats, kept_rows: Ints, keep: Flags) -> None:
    """Mark the rows for which no earlier row of the same group is as good in every column.

    Each row is compared with the last _MOST_COMPARISONS rows that were kept, so a huge group may
    keep some dominated ones. Sort each group lexicographically first, which puts a row after those
    that dominate it.

    Args:
        start: (groups + 1,) The rows of group i are ``start[i]:start[i + 1]``.
        table: (rows, columns) The values, all to be minimised.
        kept_rows: (rows,) Scratch space. The size of the largest group is enough.
        keep: (rows,) Receives the marks.
    """
    for group in range(start.size - 1):
        kept = 0
        for row in range(start[group], start[group + 1]):
            dominated = False
            for earlier in range(kept - 1, max(kept - _MOST_COMPARISONS, 0) - 1, -1):
                dominated = True
                for column in range(table.shape[1]):
                    dominated &= table[kept_rows[earlier], column] <= table[row, column]
                if dominated:
                    break
            keep[row] = not dominated
            kept_rows[kept] = row
            kept += not dominated


@inline
def best_row(start: Ints, table: Floats, group: int, multipliers: Floats) -> tuple[int, float]:
    """Return the row of a group with the least cost + multipliers . uses, and that value."""
    best, least = start[group], math.inf
    for row in range(start[group], start[group + 1]):
        penalised = table[row, 0]
        for j in range(multipliers.size):
            penalised += multipliers[j] * table[row, j + 1]
        if penalised < least:
            best, least = row, penalised
    return best, least


@inline
def _reduced_cost(simplex: Simplex, column: int) -> float:
    """Return the reduced cost of a column of the master problem at the current duals."""
    reduced: float = simplex.columns[column, 0]
    for row in range(simplex.duals.size):
        reduced -= simplex.duals[row] * simplex.columns[column, row + 1]
    return reduced


@inline
def _pivot(simplex: Simplex, entering: int) -> bool:
    """Bring a column into the basis. Return False if the ratio test finds none to leave."""
    inverse, levels, direction = simplex.inverse, simplex.levels, simplex.direction
    rows, leaving, step = levels.size, -1, math.inf
    for row in range(rows):
        direction[row] = 0.0
        for other in range(rows):
            direction[row] += inverse[row, other] * simplex.columns[entering, other + 1]
        if direction[row] > _SMALLEST_PIVOT and levels[row] / direction[row] < step:
            leaving, step = row, levels[row] / direction[row]
    if leaving < 0:
        return False
    for other in range(rows):
        inverse[leaving, other] /= direction[leaving]
    for row in range(rows):
        if row != leaving:
            levels[row] = max(levels[row] - step * direction[row], 0.0)
            for other in range(rows):
                inverse[row, other] -= direction[row] * inverse[leaving, other]
    levels[leaving], simplex.basis[leaving] = step, entering
    for other in range(rows):
        simplex.duals[other] = 0.0
        for row in range(rows):
            simplex.duals[other] += simplex.columns[simplex.basis[row], 0] * inverse[row, other]
    return True


@routine
def _start_simplex(simplex: Simplex, caps: Floats, scale: Floats, big_m: float) -> None:
    """Start from the slack variables and one artificial design of no uses and cost ``big_m``."""
    m = caps.size
    for row in range(m + 1):
        for other in range(m + 1):
            simplex.inverse[row, other] = simplex.columns[row, other + 1] = row == other
        simplex.basis[row] = row
        simplex.columns[row, 0] = simplex.duals[row] = big_m if row == m else 0.0
        simplex.levels[row] = 1.0 if row == m else caps[row] / scale[row]


@short_kernel
def find_multipliers(
    start: Ints,
    table: Floats,
    first: int,
    caps: Floats,
    scale: Floats,
    big_m: float,
    simplex: Simplex,
) -> float:
    """Maximise the Lagrangian bound on the groups from ``first`` on.

    The method is column generation. The master problem, a simplex of m + 1 rows, takes a convex
    combination of whole designs. Each new design takes the rows of least penalised cost at the
    current multipliers, in O(rows m).

    Args:
        start: (groups + 1,) The rows of group i are ``start[i]:start[i + 1]``.
        table: (rows, 1 + m) The cost and the uses of each row.
        first: The first group to include.
        caps: (m,) The limits on the total uses of those groups.
        scale: (m,) The typical size of each cap, which must be positive.
        big_m: A cost far above any design's. If not even a convex combination of designs is within
            the caps, the bound rises toward it.
        simplex: Scratch space, whose ``multipliers`` receives the best ones. See `Simplex`.

    Returns:
        The best bound found, which at convergence equals that of the linear relaxation.
    """
    m, columns, trial = caps.size, simplex.columns, simplex.trial
    _start_simplex(simplex, caps, scale, big_m)
    count, best = m + 1, -math.inf
    for _ in range(8 * columns.shape[0]):
        entering, steepest = -1, -_CONVERGED * abs(simplex.duals[m])
        for column in range(count):
            reduced = _reduced_cost(simplex, column)
            if reduced < steepest:
                entering, steepest = column, reduced
        if entering < 0:
            value = constant = columns[count, 0] = 0.0
            for j in range(m):
                trial[j] = max(-simplex.duals[j], 0.0) / scale[j]
                constant += trial[j] * caps[j]
                columns[count, j + 1] = 0.0
            for group in range(first, start.size - 1):
                row, penalised = best_row(start, table, group, trial)
                value += penalised
                for column in range(m + 1):
                    columns[count, column] += table[row, column]
            bound = value * (1.0 - MARGIN) - constant * (1.0 + MARGIN)
            for j in range(m):
                columns[count, j + 1] /= scale[j]
                if bound > best:
                    simplex.multipliers[j] = trial[j]
            best, columns[count, m + 1] = max(best, bound), 1.0
            if _reduced_cost(simplex, count) >= steepest or count + 1 == columns.shape[0]:
                break
            entering, count = count, count + 1
        if not _pivot(simplex, entering):
            break
    return best
