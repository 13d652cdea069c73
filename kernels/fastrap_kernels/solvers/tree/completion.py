"""For each gate, a lower bound on the penalised cost of the rest, given the gate's own -log R.

That cost is concave, so a chord between two knots lies below it. The knots are evenly spaced in the
bits of a float, which makes them nearly geometric, and quick to find.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import float_bits, is_raised
from ..._jit import by_reference, inline, kernel
from ..._types import Floats, Ints, StopFlag, int64
from .hulls import COST, NEG_LOG, Hulls, Tree, joined


@by_reference
class Knots(NamedTuple):
    """The values of -log R at which each gate's completion bound is tabulated.

    Attributes:
        ends: (gates + 1,) The knots of gate i are rows ``ends[i]:ends[i + 1]``, from its least
            -log R to its greatest.
        points: (knots, 4) The columns NEG_LOG, R and Q of each knot, placed as in `hulls`.
        bases: (gates,) The leading bits of the floats in each gate's first interval.
        shift: The number of trailing bits, which vary within an interval.
    """

    ends: Ints
    points: Floats
    bases: Ints
    shift: int


@inline
def locate(knots: Knots, gate: int, neg_log: float) -> tuple[int, float]:
    """Return a gate's knot before a -log R, and the fraction of the way to the next, in O(1)."""
    cell = int64(float_bits(neg_log) >> np.uint64(knots.shift)) - knots.bases[gate]
    at = min(knots.ends[gate] + max(cell, 0), knots.ends[gate + 1] - 2)
    low, high = knots.points[at, NEG_LOG], knots.points[at + 1, NEG_LOG]
    return at, min(max((neg_log - low) / max(high - low, 5e-324), 0.0), 1.0)


@inline
def chord(completions: Floats, cut: int, at: int, weight: float) -> float:
    """Interpolate column ``cut`` linearly, ``weight`` of the way from knot ``at`` to the next."""
    low, high = completions[at, cut], completions[at + 1, cut]
    return float(low + weight * (high - low))


@kernel
def completion_bounds(
    tree: Tree, hulls: Hulls, knots: Knots, completions: Floats, cut: int, stop: StopFlag
) -> None:
    """Tabulate every gate's completion bound for one set of multipliers, from the root down.

    The bound at a knot is the least, over the vertices of the sibling's hull, of the vertex's
    penalised cost plus the parent's bound at their joint -log R. A gate takes O(its knots x its
    sibling's vertices).

    Args:
        tree: The system. See `Tree`.
        hulls: As `build` leaves them for these multipliers. See `Hulls`.
        knots: Where to tabulate. See `Knots`.
        completions: (knots, cuts) A column for each set of multipliers. The caller fills the last
            gate's rows, and the others receive the bounds.
        cut: The column to fill.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    first_gate = hulls.ends.size - 1 - tree.left.size
    for gate in range(tree.left.size - 1, -1, -1):
        for inner, other in (
            (tree.left[gate], tree.right[gate]),
            (tree.right[gate], tree.left[gate]),
        ):
            if inner < first_gate or is_raised(stop):
                continue
            for knot in range(knots.ends[inner - first_gate], knots.ends[inner - first_gate + 1]):
                least = math.inf
                for vertex in range(hulls.ends[other], hulls.ends[other + 1]):
                    neg_log = joined(tree.parallel[gate], knots.points, knot, hulls.points, vertex)
                    at, weight = locate(knots, gate, neg_log)
                    least = min(
                        least,
                        chord(completions, cut, at, weight) + hulls.points[vertex, COST],
                    )
                completions[knot, cut] = least
