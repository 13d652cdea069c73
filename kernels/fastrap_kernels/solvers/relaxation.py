"""Dominance and the Lagrangian bound of a multiple-choice knapsack.

The problem: take one row of ``table`` from each group ``start[i]:start[i + 1]``, so that column 0
(the cost) sums to the least and every other column (a use) sums to at most its room. Nothing is
negative. For any prices >= 0 on the uses,

    sum over groups of min(cost + prices . use) - prices . room

is a lower bound. Rounding in the search for good prices can weaken it, but not make it invalid.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import inline, kernel, routine
from .._types import Flags, Floats, Ints

# Taken off every bound, relative to its terms, to cover their rounding.
MARGIN = 1e-14
_CONVERGED = 1e-10
_SMALLEST_PIVOT = 1e-9
# Dominance only saves work, so a huge group is not worth comparing in full.
_MOST_COMPARISONS = 256


class Simplex(NamedTuple):
    """Scratch space of `find_multipliers`, whose answer is ``multipliers``."""

    multipliers: Floats
    trial: Floats
    columns: Floats  # the cost, then m scaled uses, then 1 for a design or 0 for a slack
    basis: Ints
    inverse: Floats
    levels: Floats
    duals: Floats
    direction: Floats


def new_simplex(m: int) -> Simplex:
    rows = m + 1
    return Simplex(
        np.zeros(m),
        np.empty(m),
        np.empty((100 + 40 * rows, rows + 1)),
        np.empty(rows, np.int64),
        np.empty((rows, rows)),
        *np.empty((3, rows)),
    )


@kernel
def mark_undominated(start: Ints, table: Floats, kept_rows: Ints, keep: Flags) -> None:
    """Set ``keep`` where no earlier row of the group is as good in every column."""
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
    """The row of a group with the least cost + prices . use, and that value."""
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
    reduced: float = simplex.columns[column, 0]
    for row in range(simplex.duals.size):
        reduced -= simplex.duals[row] * simplex.columns[column, row + 1]
    return reduced


@inline
def _pivot(simplex: Simplex, entering: int) -> bool:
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
    """The basis of all slacks and one imaginary design that uses nothing and costs ``big_m``."""
    m = caps.size
    for row in range(m + 1):
        for other in range(m + 1):
            simplex.inverse[row, other] = simplex.columns[row, other + 1] = row == other
        simplex.basis[row] = row
        simplex.columns[row, 0] = simplex.duals[row] = big_m if row == m else 0.0
        simplex.levels[row] = 1.0 if row == m else caps[row] / scale[row]


@kernel
def find_multipliers(
    start: Ints,
    table: Floats,
    first: int,
    caps: Floats,
    scale: Floats,
    big_m: float,
    simplex: Simplex,
) -> float:
    """The best bound on the groups from ``first`` on. It equals their linear relaxation.

    Column generation: a simplex of m + 1 rows mixes whole designs, and each new design takes the
    cheapest rows at the current prices. ``scale`` is the typical size of each room. ``big_m``
    must lie far above any design's cost: where not even a mixture fits, the bound rises toward it.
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
