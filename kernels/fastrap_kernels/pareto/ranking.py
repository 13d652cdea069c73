"""Non-dominated sorting, with no matrix of comparisons.

In lexicographic order no point is dominated by a later one, so each point's front is found by a
binary search over the fronts so far. Asking a front whether it dominates the point takes O(1) with
two objectives and O(log n) with three, for O(n log n) and O(n log^2 n) in all. With more it is a
scan, and the worst case is O(m n^2).
"""

import numpy as np
from numpy.typing import NDArray

from .._jit import inline, routine
from .._simd import is_raised
from .._sort import Keyed, sort
from .._types import Floats, Indices, StopFlag, int64
from .staircase import NONE, covers, insert

UNRANKED, REPEAT = 0xFFFFFFFE, 0xFFFFFFFF


@inline
def _agree(points: Floats, one: int, other: int, columns: int) -> bool:
    same = True
    for column in range(columns):
        same &= points[one, column] == points[other, column]
    return same


@routine
def break_ties(points: Floats, order: Keyed, first: int, last: int, spare: Keyed) -> None:
    """Make ``order[first:last]``, which is sorted by column 0 as its keys, lexicographic."""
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
                sort(order, begin, end, spare)
                for at in range(begin, end):
                    keys[at] = key
            any_tied |= end > begin + 1
            begin = end
        if not any_tied:
            return


@inline
def _dominates(links: NDArray[np.int32], head: int, points: Floats, point: int) -> bool:
    """Whether the front at ``links[head]`` dominates a later, different point."""
    m = points.shape[1]
    if m == 3:
        return covers(links, head, points, points[point, 1], points[point, 2])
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


@routine
def rank_points(
    points: Floats,
    order: Indices,
    count: int,
    wanted: int,
    keep_repeats: bool,
    ranks: Indices,
    links: NDArray[np.int32],
    sizes: Indices,
    stop: StopFlag,
) -> int:
    """Rank the points ``order[:count]``, in lexicographic order, and return the number of fronts.

    Fronts beyond those that hold ``wanted`` points are not made, and their points get UNRANKED or a
    rank past the last front. A copy of a point gets REPEAT, or with ``keep_repeats`` the same rank.
    ``links`` is scratch space of 3 x all points, and ``sizes`` gets the size of each front.
    """
    m, heads = points.shape[1], 2 * points.shape[0]
    fronts, held, closed, previous = 0, 0, False, -1
    for at in range(count):
        point = order[np.uint64(at)]
        if previous >= 0 and _agree(points, previous, point, m):
            rank = int64(ranks[previous]) if keep_repeats else REPEAT
        else:
            if m > 3 and is_raised(stop):
                return 0
            previous, rank, beyond = int64(point), 0, fronts
            while rank < beyond:
                middle = (rank + beyond) >> 1
                if _dominates(links, heads + middle, points, point):
                    rank = middle + 1
                else:
                    beyond = middle
            if rank == fronts and closed:
                rank = UNRANKED
            else:
                if rank == fronts:
                    links[heads + rank], sizes[rank] = NONE, 0
                    fronts += 1
                if m == 3:
                    insert(links, heads + rank, points, int64(point))
                else:
                    links[point], links[heads + rank] = links[heads + rank], point
        ranks[point] = rank
        if rank < fronts:
            sizes[np.uint64(rank)] += 1
            held += 1
            closed = held >= wanted
            while held - int64(sizes[fronts - 1]) >= wanted:
                fronts -= 1
                held -= int64(sizes[fronts])
    return fronts
