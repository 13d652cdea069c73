"""For each gate, a bound on the priced cost of all the rest, given the gate's own loss.

That cost is concave, so a chord between two knots lies below it. The knots are evenly spaced in the
bits of a float, which makes them geometric, and quick to find.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import float_bits, is_raised
from ..._jit import inline, kernel
from ..._types import Floats, Ints, StopFlag, int64
from .hulls import NEG_LOG, PENALISED_COST, Hulls, Tree, joined


class Knots(NamedTuple):
    """Those of gate i are rows ``ends[i]:ends[i + 1]``, from its least loss to its greatest."""

    ends: Ints
    points: Floats  # with the columns LOSS, R and Q
    bases: Ints  # per gate: the leading bits of its first knot's cell
    shift: int  # the other bits


@inline
def locate(knots: Knots, gate: int, neg_log: float) -> tuple[int, float]:
    """The knot before a loss, and how far the loss lies toward the next."""
    cell = int64(float_bits(neg_log) >> np.uint64(knots.shift)) - knots.bases[gate]
    at = min(knots.ends[gate] + max(cell, 0), knots.ends[gate + 1] - 2)
    low, high = knots.points[np.uint64(at), NEG_LOG], knots.points[np.uint64(at + 1), NEG_LOG]
    return at, min(max((neg_log - low) / max(high - low, 5e-324), 0.0), 1.0)


@inline
def chord(completions: Floats, cut: int, at: int, weight: float) -> float:
    low, high = completions[np.uint64(at), cut], completions[np.uint64(at + 1), cut]
    return float(low + weight * (high - low))


@kernel
def completion_bounds(
    tree: Tree, hulls: Hulls, knots: Knots, completions: Floats, cut: int, stop: StopFlag
) -> None:
    """Fill column ``cut`` of ``completions``, a row for each knot, downward from the last gate's."""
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
                        chord(completions, cut, at, weight) + hulls.points[vertex, PENALISED_COST],
                    )
                completions[knot, cut] = least
