"""The step of the tree's beam search that joins the partial designs of a gate's two inputs."""

import math
from typing import NamedTuple

from ..._bits import is_raised
from ..._jit import by_reference, inline, kernel
from ..._select import quickselect
from ..._types import Floats, Indices, Ints, StopFlag
from .completion import Knots, chord, locate
from .hulls import joined


@by_reference
class Side(NamedTuple):
    """The partial designs of one input of a gate, a row for each.

    Attributes:
        points: (designs, 4) The columns NEG_LOG, R and Q, placed as in `hulls`.
        totals: (designs, 1 + m) The cost and the uses.
        penalised: (designs, cuts) The penalised cost under each set of multipliers.
    """

    points: Floats
    totals: Floats
    penalised: Floats


@by_reference
class Pairs(NamedTuple):
    """The output of `join`, a row for each pair.

    Attributes:
        origins: (capacity, 2) The row of the left side and that of the right.
        neg_log_r: (capacity,) The -log R of the two together.
        bound: (capacity,) A lower bound on the cost of any design that contains them.
        scratch: (capacity,) Space for selecting among bounds.
    """

    origins: Indices
    neg_log_r: Floats
    bound: Floats
    scratch: Floats


@inline
def _halve(pairs: Pairs) -> tuple[int, float]:
    """Keep the half of the pairs with the least bounds. Return its size and a bound on the rest."""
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
    """List the pairs of partial designs that are within the caps and have a bound under a cutoff.

    A pair's bound is its penalised cost plus the gate's completion bound, under the best set of
    multipliers. The scan of a group of ``right`` ends as soon as the first set rules out the rest,
    so that far fewer than all pairs are usually tried. Whenever ``pairs`` fills, the half with the
    highest bounds is dropped.

    Args:
        parallel: Whether the inputs are in parallel.
        gate: The gate that joins them.
        left: The partial designs of one input. See `Side`.
        right: Those of the other, in groups of similar -log R. Within a group, the first penalised
            cost rises.
        groups: (groups, 3) Each group's first row, its end, and its row of least -log R. The groups
            come by rising -log R.
        caps: (2 + m,) The limits on a pair's -log R, cost and uses.
        knots: Where the completion bounds are tabulated. See `Knots`.
        completions: (knots, cuts) As `completion_bounds` leaves them.
        cutoff: Only designs that cost less than this are sought.
        pairs: Receives the pairs. See `Pairs`.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        The number of pairs and a lower bound on those dropped, or (0, -inf) after a stop.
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
                if partial + right.penalised[j, 0] >= min(cutoff, dropped):
                    break
                fits = True
                for column in range(caps.size - 1):
                    used = left.totals[i, column] + right.totals[j, column]
                    fits &= used <= caps[column + 1]
                if not fits:
                    continue
                neg_log, bound = joined(parallel, left.points, i, right.points, j), -math.inf
                at, weight = locate(knots, gate, neg_log)
                for cut in range(completions.shape[1]):
                    own = left.penalised[i, cut] + right.penalised[j, cut]
                    bound = max(bound, chord(completions, cut, at, weight) + own)
                if bound >= min(cutoff, dropped) or neg_log > caps[0]:
                    continue
                pairs.origins[made, 0], pairs.origins[made, 1] = i, j
                pairs.neg_log_r[made], pairs.bound[made], made = neg_log, bound, made + 1
                if made == pairs.bound.size:
                    made, dropped = _halve(pairs)
    return made, dropped
