"""The pairs of partial designs that one gate may join."""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._select import cut_off
from ..._types import Floats, Indices, Ints, StopFlag
from .completion import Knots, between, locate
from .hulls import joined


class Side(NamedTuple):
    """A row for each partial design."""

    points: Floats  # with the columns LOSS, R and Q
    totals: Floats  # its cost and uses
    penalised: Floats  # under each set of prices


class Pairs(NamedTuple):
    origins: Indices
    neg_log_r: Floats
    bound: Floats
    scratch: Floats


@inline
def _halve(pairs: Pairs) -> tuple[int, float]:
    """Keep the half with the least bounds. Return their number, and a bound on the rest."""
    for at in range(pairs.bound.size):
        pairs.scratch[at] = pairs.bound[at]
    threshold, ties = cut_off(pairs.scratch, pairs.bound.size, pairs.bound.size // 2)
    kept = 0
    for at in range(pairs.bound.size):
        tied = (pairs.bound[at] == threshold) & (ties > 0)
        ties -= tied
        stays = (pairs.bound[at] < threshold) | tied
        pairs.origins[kept, 0], pairs.origins[kept, 1] = pairs.origins[at]
        pairs.neg_log_r[kept], pairs.bound[kept] = pairs.neg_log_r[at], pairs.bound[at]
        kept += stays
    return kept, threshold


@kernel
def join(
    parallel: bool,
    gate: int,
    left: Side,
    right: Side,
    groups: Ints,
    caps: Floats,
    knots: Knots,
    completions: Floats,
    cutoff: float,
    pairs: Pairs,
    stop: StopFlag,
) -> tuple[int, float]:
    """Write the pairs within ``caps`` (the loss, the cost, the uses) whose bound is under a cutoff.

    Returns their number, and a bound on those for which there was no room. ``right`` comes in
    groups of like loss. A row of ``groups`` has where one begins and ends, and its least loss's
    row. Within a group, the first priced cost rises.
    """
    made, dropped = 0, math.inf
    for one in range(left.points.shape[0]):
        if is_raised(stop):
            return 0, -math.inf
        for begin, end, best in groups:
            least = joined(parallel, left.points, one, right.points, best)
            if least > caps[0]:
                break
            at, share = locate(knots, gate, least)
            hope = between(completions, 0, at, share) + left.penalised[one, 0]
            for other in range(begin, end):
                if hope + right.penalised[np.uint64(other), 0] >= min(cutoff, dropped):
                    break
                fits = True
                for column in range(caps.size - 1):
                    used = left.totals[one, column] + right.totals[np.uint64(other), column]
                    fits &= used <= caps[column + 1]
                if not fits:
                    continue
                neg_log_r, bound = (
                    joined(parallel, left.points, one, right.points, other),
                    -math.inf,
                )
                at, share = locate(knots, gate, neg_log_r)
                for cut in range(completions.shape[1]):
                    own = left.penalised[one, cut] + right.penalised[np.uint64(other), cut]
                    bound = max(bound, between(completions, cut, at, share) + own)
                if bound >= min(cutoff, dropped) or neg_log_r > caps[0]:
                    continue
                pairs.origins[made, 0], pairs.origins[made, 1] = one, other
                pairs.neg_log_r[made], pairs.bound[made], made = neg_log_r, bound, made + 1
                if made == pairs.bound.size:
                    made, dropped = _halve(pairs)
    return made, dropped
