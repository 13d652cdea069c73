"""Chooses a subset of a front in three objectives that has nearly the greatest hypervolume."""

from ..._heap import heapify, sift_down
from ..._jit import inline, kernel, routine
from ..._sort import Keyed
from ..._types import Floats, Indices, int64


@inline
def _uncovered_area(
    steps: Floats, count: int, low: tuple[float, float], high: tuple[float, float]
) -> float:
    """Return the area of a rectangle that none of ``count`` points, in rising y, dominates."""
    area, y, z = 0.0, low[0], high[1]
    for at in range(count):
        area += (steps[at, 0] - y) * (z - low[1])
        y, z = steps[at, 0], min(z, steps[at, 1])
    return area + (high[0] - y) * (z - low[1])


@routine
def _gain(points: Floats, point: int, chosen: Floats, count: int, steps: Floats) -> float:
    """Return the volume up to the origin that a point dominates and ``chosen[:, :count]`` do not.

    That lies in a box, which ends at the nearest chosen points that are worse in one objective
    alone. A sweep along x then takes out what the few points inside the box dominate.
    """
    x, y, z = points[point, 0], points[point, 1], points[point, 2]
    end_x = end_y = end_z = 0.0
    for at in range(count):
        other_x, other_y, other_z = chosen[0, at], chosen[1, at], chosen[2, at]
        end_x = min(end_x, other_x * ((other_y <= y) & (other_z <= z)))
        end_y = min(end_y, other_y * ((other_x <= x) & (other_z <= z)))
        end_z = min(end_z, other_z * ((other_x <= x) & (other_y <= y)))
    if min(end_x - x, min(end_y - y, end_z - z)) <= 0.0:
        return 0.0
    volume, swept, inside = 0.0, x, int64(0)
    for at in range(count):
        if max(chosen[0, at] - end_x, max(chosen[1, at] - end_y, chosen[2, at] - end_z)) >= 0.0:
            continue
        if chosen[0, at] > swept:
            volume += (chosen[0, at] - swept) * _uncovered_area(
                steps, inside, (y, z), (end_y, end_z)
            )
            swept = chosen[0, at]
        to, own_y = inside, max(chosen[1, at], y)
        while to and steps[to - 1, 0] > own_y:
            steps[to, 0], steps[to, 1] = steps[to - 1, 0], steps[to - 1, 1]
            to -= 1
        steps[to, 0], steps[to, 1], inside = own_y, max(chosen[2, at], z), inside + 1
    volume += (end_x - swept) * _uncovered_area(steps, inside, (y, z), (end_y, end_z))
    return float(volume)


@inline
def _take(points: Floats, point: int, chosen: Floats, count: int) -> None:
    """Add a point to ``chosen[:, :count]``, which stay in rising x."""
    while count and chosen[0, count - 1] > points[point, 0]:
        for objective in range(3):
            chosen[objective, count] = chosen[objective, count - 1]
        count -= 1
    for objective in range(3):
        chosen[objective, count] = points[point, objective]


@kernel
def greedy_subset(
    points: Floats, picks: Indices, given: int, heap: Keyed, chosen: Floats, steps: Floats
) -> None:
    """Pick points one at a time, each the one that adds most hypervolume to those before.

    A point's gain only falls, so it is recomputed only when it comes to the top of a heap. That
    takes O(picks) each time, and happens some tens of times for each point.

    Args:
        points: (points, 3) A front, all minimised, less the reference point. None may be positive.
        picks: (picks,) Receives the rows picked. There must be enough points.
        given: How many of ``picks`` the caller has already set, to different rows.
        heap: Scratch space for each point. See `Keyed`.
        chosen: (3, picks) Scratch space.
        steps: (picks, 2) Scratch space.
    """
    count, size = int64(0), int64(0)
    while count < given:
        _take(points, int64(picks[count]), chosen, count)
        count += 1
    for point in range(len(points)):
        is_free = True
        for at in range(given):
            is_free &= picks[at] != point
        if is_free:
            heap.keys[size], heap.labels[size] = -_gain(points, point, chosen, count, steps), point
            size += 1
    heapify(heap, size)
    while count < picks.size:
        point = int64(heap.labels[0])
        key = -_gain(points, point, chosen, count, steps)
        if key > heap.keys[0]:
            sift_down(heap, size, int64(0), key, heap.labels[0])
        else:
            _take(points, point, chosen, count)
            picks[count], count, size = point, count + 1, size - 1
            sift_down(heap, size, int64(0), heap.keys[size], heap.labels[size])
