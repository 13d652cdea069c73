"""Non-dominated sorting, with no matrix of comparisons.

In lexicographic order no point is dominated by a later one, so each point's front is found by a
binary search over the fronts so far. Testing whether a front dominates the point takes O(1) with
two objectives and O(log n) with three, for O(n log n) and O(n log^2 n) in all for n points. With
more it is a scan, and the worst case is O(m n^2).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bits import is_raised, prefetch
from ..._jit import inline, routine
from ..._sort import Keyed, sort
from ..._types import Floats, Indices, StopFlag, int64
from .short_staircase import ShortStaircases, new_short, short_covers, short_insert
from .staircase import NONE, covers, insert

UNRANKED, REPEAT = 0xFFFFFFFE, 0xFFFFFFFF  # ranks of points that are in no front
_AHEAD = 8  # how many points ahead to prefetch


class Fronts(NamedTuple):
    """The output and the scratch space of `rank_points`.

    Attributes:
        ranks: (points,) The front of each point, counted from 0.
        sizes: (points,) The number of points in each front.
        links: (3 x points,) Two links for each point, and then the head of each front. A front is a
            treap (see `staircase`) with three objectives, and otherwise a linked list.
        short: With three objectives, the first fronts keep their points here, and in the treap only
            those that do not fit. See `ShortStaircases`.
    """

    ranks: Indices
    sizes: Indices
    links: NDArray[np.int32]
    short: ShortStaircases


def new_fronts(points: int) -> Fronts:
    """Allocate the space for ranking up to ``points`` points."""
    ranks, sizes = np.zeros((2, points), np.uint32)
    return Fronts(ranks, sizes, np.zeros(3 * points, np.int32), new_short(math.isqrt(points)))


@inline
def _agree(points: Floats, one: int, other: int, columns: int) -> bool:
    """Return whether two points are equal in their first ``columns`` coordinates."""
    same = True
    for column in range(columns):
        same &= points[one, column] == points[other, column]
    return same


@routine
def break_ties(points: Floats, order: Keyed, first: int, last: int, buffer: Keyed) -> None:
    """Sort ``order[first:last]`` lexicographically, given that it is sorted by column 0.

    Its labels are rows of ``points``, and its keys are their column 0. ``buffer`` is overwritten.
    """
    keys, labels = order
    for column in range(1, points.shape[1]):
        begin, any_tied = first, False
        while begin < last - 1:
            if keys[np.uint64(begin)] != keys[np.uint64(begin + 1)]:
                begin += 1
                continue
            end, in_order = begin + 1, True
            while end < last and _agree(points, labels[begin], labels[end], column):
                in_order &= points[labels[end - 1], column] <= points[labels[end], column]
                end += 1
            if not in_order:
                key = keys[begin]
                for at in range(begin, end):
                    keys[at] = points[labels[at], column]
                sort(order, begin, end, buffer)
                for at in range(begin, end):
                    keys[at] = key
            any_tied |= end > begin + 1
            begin = end
        if not any_tied:
            return


@inline
def _dominates(fronts: Fronts, front: int, points: Floats, point: int) -> bool:
    """Return whether a front dominates a point that differs from its members and follows them."""
    links, head, m = fronts.links, 2 * points.shape[0] + front, points.shape[1]
    if m == 3:
        y, z = points[point, 1], points[point, 2]
        covered = front < fronts.short.blocks.size and short_covers(fronts.short, front, y, z)
        return covered | covers(links, head, points, y, z)
    member = int64(links[np.uint64(head)])
    if m == 2:
        return bool(points[np.uint64(member), 1] <= points[point, 1])
    while member != NONE:
        no_worse = True
        for column in range(1, m):
            no_worse &= points[np.uint64(member), column] <= points[point, column]
        if no_worse:
            return True
        member = int64(links[np.uint64(member)])
    return False


@inline
def _enter(fronts: Fronts, front: int, points: Floats, point: int) -> None:
    """Add to a front a point that follows its members in lexicographic order."""
    links, head = fronts.links, 2 * points.shape[0] + front
    if points.shape[1] != 3:
        links[point], links[head] = links[head], point
    elif front >= fronts.short.blocks.size or not short_insert(
        fronts.short, front, points[point, 1], points[point, 2]
    ):
        insert(links, head, points, int64(point))


@routine
def rank_points(
    points: Floats,
    order: Indices,
    count: int,
    wanted: int,
    keep_repeats: bool,
    fronts: Fronts,
    stop: StopFlag,
) -> int:
    """Assign points to their non-dominated fronts.

    Args:
        points: (points, m) The objectives.
        order: (count or more,) The rows to rank, in lexicographic order.
        count: Their number.
        wanted: Fronts beyond those that hold this many points are not made, and their points get a
            rank past the last front.
        keep_repeats: Whether a copy of a point gets the same rank. Otherwise it gets REPEAT.
        fronts: Receives the ranks and the sizes of the fronts. See `Fronts`.
        stop: (1,) A flag that ends the work early. It is read only with over three objectives.

    Returns:
        The number of fronts, or 0 if a stop ended the work.
    """
    ranks, sizes, m = fronts.ranks, fronts.sizes, points.shape[1]
    made, held, previous = 0, 0, order[0]
    for at in range(count):
        point = order[np.uint64(at)]
        prefetch(points, m * int64(order[np.uint64(min(at + _AHEAD, count - 1))]))
        if at and points[previous, 0] == points[point, 0] and _agree(points, previous, point, m):
            rank = int64(ranks[previous]) if keep_repeats else REPEAT
        else:
            if m > 3 and is_raised(stop):
                return 0
            previous, rank, span = point, 0, made
            while span:
                half = span >> 1
                dominated = _dominates(fronts, rank + half, points, point)
                rank, span = rank + dominated * (half + 1), half + dominated * (span - 2 * half - 1)
            if rank == made and held < wanted:
                fronts.links[2 * points.shape[0] + rank], sizes[rank] = NONE, 0
                if rank < fronts.short.blocks.size:
                    fronts.short.blocks[rank] = 0
                made += 1
            if rank < made:
                _enter(fronts, rank, points, point)
        ranks[point] = rank
        if rank < made:
            sizes[np.uint64(rank)] += 1
            held += 1
            while held - int64(sizes[np.uint64(made - 1)]) >= wanted:
                made -= 1
                held -= int64(sizes[made])
    return made
