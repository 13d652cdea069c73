"""Lower bounds on what the remaining groups must cost, given the room that is left.

Each cut is the Lagrangian bound at one set of prices, and a state takes the best of them all.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._jit import inline, routine
from ..._simd import Vector, largest, load, splat
from ..._types import Floats, Ints
from ..relaxation import MARGIN, best_row

CUTS = 32


class Cuts(NamedTuple):
    multipliers: Floats  # (m, CUTS)
    rest: Floats  # (groups + 1, CUTS): the least priced cost of the groups from each one on


def new_cuts(groups: int, m: int) -> Cuts:
    return Cuts(np.zeros((m, CUTS)), np.zeros((groups + 1, CUTS)))


@routine
def set_cut(
    cuts: Cuts, slot: int, multipliers: Floats, start: Ints, table: Floats, first: int
) -> None:
    """Put a cut in ``slot``, valid for the groups from ``first`` on."""
    for j in range(multipliers.size):
        cuts.multipliers[j, slot] = multipliers[j]
    rest = 0.0
    for group in range(start.size - 2, first - 1, -1):
        rest += best_row(start, table, group, multipliers)[1]
        cuts.rest[group, slot] = rest * (1.0 - MARGIN)


@inline
def penalised_row(cuts: Cuts, table: Floats, row: int) -> Vector:
    """cost + prices . use of one row, under every cut."""
    costs = splat(table[row, 0], CUTS)
    for j in range(cuts.multipliers.shape[0]):
        costs = costs + load(cuts.multipliers, j * CUTS, CUTS) * splat(table[row, j + 1], CUTS)
    return costs


@inline
def bounds_from(cuts: Cuts, totals: Floats, state: int, caps: Floats, group: int) -> Vector:
    """Under every cut, the least cost of a state once the groups from ``group`` on are added."""
    bounds = splat(totals[state, 0], CUTS) + load(cuts.rest, group * CUTS, CUTS)
    for j in range(caps.size):
        slack = (caps[j] - totals[state, j + 1]) * (1.0 + MARGIN)
        bounds = bounds - load(cuts.multipliers, j * CUTS, CUTS) * splat(slack, CUTS)
    return bounds


@inline
def best_bound(cuts: Cuts, totals: Floats, state: int, caps: Floats, group: int) -> Any:
    return largest(bounds_from(cuts, totals, state, caps, group))
