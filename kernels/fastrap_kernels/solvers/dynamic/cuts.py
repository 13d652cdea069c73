"""Lower bounds on the cost of completing a partial design, given the slack that it leaves.

A *cut* is the Lagrangian bound at one set of multipliers, which is linear in the slack. A state
takes the best of CUTS cuts, computed as one vector.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._jit import by_reference, inline, routine
from ..._simd import Vector, largest, load, splat
from ..._types import Floats, Ints
from ..relaxation import MARGIN, best_row

CUTS = 32


@by_reference
class Cuts(NamedTuple):
    """A fixed number of cuts, one in each column.

    Attributes:
        multipliers: (m, CUTS) The multipliers of each cut.
        rest: (groups + 1, CUTS) The least penalised cost of the groups from each one on.
    """

    multipliers: Floats
    rest: Floats


def new_cuts(groups: int, m: int) -> Cuts:
    """Allocate cuts that are all zero, which is a valid bound since no cost is negative."""
    return Cuts(np.zeros((m, CUTS)), np.zeros((groups + 1, CUTS)))


@routine
def set_cut(
    cuts: Cuts, slot: int, multipliers: Floats, start: Ints, table: Floats, first: int
) -> None:
    """Store the cut of one set of multipliers, in O(rows m).

    Args:
        cuts: The cuts to update. See `Cuts`.
        slot: The column to overwrite.
        multipliers: (m,) The multipliers, none of them negative.
        start: (groups + 1,) The rows of group i are ``start[i]:start[i + 1]``.
        table: (rows, 1 + m) The cost and the uses of each row.
        first: The first group from which the cut is to be valid.
    """
    for j in range(multipliers.size):
        cuts.multipliers[j, slot] = multipliers[j]
    rest = 0.0
    for group in range(start.size - 2, first - 1, -1):
        rest += best_row(start, table, group, multipliers)[1]
        cuts.rest[group, slot] = rest * (1.0 - MARGIN)


@inline
def penalised_row(cuts: Cuts, table: Floats, row: int) -> Vector:
    """Return cost + multipliers . uses of one row, under every cut."""
    costs = splat(table[row, 0], CUTS)
    for j in range(cuts.multipliers.shape[0]):
        costs = costs + load(cuts.multipliers, j * CUTS, CUTS) * splat(table[row, j + 1], CUTS)
    return costs


@inline
def bounds_from(cuts: Cuts, totals: Floats, state: int, caps: Floats, group: int) -> Vector:
    """Return every cut's bound on a state's cost once the groups from ``group`` on are added."""
    bounds = splat(totals[state, 0], CUTS) + load(cuts.rest, group * CUTS, CUTS)
    for j in range(caps.size):
        slack = (caps[j] - totals[state, j + 1]) * (1.0 + MARGIN)
        bounds = bounds - load(cuts.multipliers, j * CUTS, CUTS) * splat(slack, CUTS)
    return bounds


@inline
def best_bound(cuts: Cuts, totals: Floats, state: int, caps: Floats, group: int) -> Any:
    """Return the greatest of the bounds that `bounds_from` gives."""
    return largest(bounds_from(cuts, totals, state, caps, group))
