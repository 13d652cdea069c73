"""The pairs of partial designs that one gate may join."""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel
from ..._select import quickselect
from ..._types import Floats, Indices, Ints, StopFlag
from .completion import Knots, chord, locate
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
    threshold, ties = quickselect(pairs.scratch, pairs.bound.size, pairs.bound.size // 2)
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
    for i in range(left.points.shape[0]):
        if is_raised(stop):
            return 0, -math.inf
        for begin, end, best in groups:
            least = joined(parallel, left.points, i, right.points, best)
            if least > caps[0]:
                break
            at, weight = locate(knots, gate, least)
            partial = chord(completions, 0, at, weight) + left.penalised[i, 0]
            for j in range(begin, end):
                if partial + right.penalised[np.uint64(j), 0] >= min(cutoff, dropped):
                    break
                fits = True
                for column in range(caps.size - 1):
                    used = left.totals[i, column] + right.totals[np.uint64(j), column]
                    fits &= used <= caps[column + 1]
                if not fits:
                    continue
                neg_log, bound = (joined(parallel, left.points, i, right.points, j), -math.inf)
                at, weight = locate(knots, gate, neg_log)
                for cut in range(completions.shape[1]):
                    own = left.penalised[i, cut] + right.penalised[np.uint64(j), cut]
                    bound = max(bound, chord(completions, cut, at, weight) + own)
                if bound >= min(cutoff, dropped) or neg_log > caps[0]:
                    continue
                pairs.origins[made, 0], pairs.origins[made, 1] = i, j
                pairs.neg_log_r[made], pairs.bound[made], made = neg_log, bound, made + 1
                if made == pairs.bound.size:
                    made, dropped = _halve(pairs)
    return made, dropped
