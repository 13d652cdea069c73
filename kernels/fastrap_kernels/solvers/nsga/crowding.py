"""Two measures of the space around each point of a front: crowding distance, and volume.

Both take a front's points in the order of the first objective, and leave each one's measure in the
same place of ``scratch.measure``, counted from ``own``. A greater measure is better.
"""

import math
from typing import Any

import numpy as np

from ..._bits import greater, prefetch
from ..._heap import heapify, sift_down
from ..._jit import inline, routine
from ..._simd import Vector, load, minimum, smallest, splat, store, where_below
from ..._sort import Keyed, sort
from ..._types import Floats, Indices, int64
from .state import WINDOW, Scratch

DROPPED = -1.0
_EXTREME = 1e6  # stands for the infinite measure of a point at an end of the front
# For volumes a front spans 0 to _SPAN in each objective, and they are measured up to _REFERENCE.
_SPAN, _REFERENCE = 29_000, 31_900
_PER_VOLUME = 1 / (_SPAN * _SPAN * _SPAN)
_ABSENT = 32_767  # the coordinates of a margin or of a dropped point
_AHEAD = 12  # how many points ahead to prefetch


@inline
def _lost_share(neg_log: float) -> float:
    """Return 1 - exp(-neg_log) to about 1e-8, in a form that a loop can vectorise."""
    x = greater(-neg_log, -20.0) / 16.0
    tail = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320)))
    less_one = x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * tail))))
    # Each of these turns exp(x) - 1 into exp(2 x) - 1.
    less_one *= 2.0 + less_one
    less_one *= 2.0 + less_one
    less_one *= 2.0 + less_one
    less_one *= 2.0 + less_one
    return float(-less_one)


@routine
def _scale(scratch: Scratch, front: Indices, objective: int, out: Floats) -> None:
    """Put one objective of a front in ``out``, scaled to [0, 1]. A probability is scaled as R."""
    points, high, minus_low = scratch.points, -math.inf, -math.inf
    for at in range(front.size if objective == 0 else 0):
        prefetch(points, int64(front[min(at + _AHEAD, front.size - 1)]) * points.shape[1])
        out[at] = points[front[at], 0]
    for at in range(front.size if objective else 0):
        out[at] = points[front[at], objective]
    for at in range(front.size):
        high, minus_low = greater(high, out[at]), greater(minus_low, -out[at])
    if scratch.is_probability[objective]:
        per_range = 1.0 / max(_lost_share(high + minus_low), 1e-300)
        for at in range(front.size):
            out[at] = _lost_share(out[at] + minus_low) * per_range
    else:
        per_range = 1.0 / max(high + minus_low, 1e-300)
        for at in range(front.size):
            out[at] = (out[at] + minus_low) * per_range


@routine
def by_distance(scratch: Scratch, front: Indices, own: int) -> None:
    """Compute the crowding distance of each point of a front, with a sort for each objective.

    It is the sum, over the objectives, of the gap between the point's two neighbours relative to
    the front's range.
    """
    sorter, size, m = scratch.buckets.sorter, front.size, scratch.fronts.m
    keys, places, measure = (
        sorter.items.keys[own:],
        sorter.items.labels[own:],
        scratch.measure[own:],
    )
    for at in range(size):
        measure[at] = 0.0
    for objective in range(m):
        _scale(scratch, front, objective, keys)
        for at in range(size):
            places[at] = at
        if objective:
            sort(sorter, own, own + size)
        for at in range(1, size - 1):
            measure[places[at]] += keys[at + 1] - keys[at - 1]
        measure[places[size - 1]] += _EXTREME
        measure[places[0]] += _EXTREME * (1 + m)  # the best is dropped last


@inline
def _side(scratch: Scratch, place: int, objective: int, nearest: Vector) -> float:
    """Return the side of a point's box. One that rounds to 0 still lets the other sides count."""
    return float(max(smallest(nearest) - scratch.scaled[objective, place], 0) + 0.25)


@routine
def _any_box(scratch: Scratch, place: int, reach: int) -> float:
    """Return what `_volume` does, for any number of objectives."""
    scaled, stride, volume = scratch.scaled, scratch.scaled.shape[1], 1.0
    far = splat(np.int16(_REFERENCE), WINDOW)
    for objective in range(scaled.shape[0]):
        nearest = far
        for block in range(0, 2 * reach, WINDOW):
            at = place - reach + block + (block >= reach)
            ends = load(scaled, objective * stride + at, WINDOW)
            for other in range(scaled.shape[0]):
                if other != objective:
                    own = splat(scaled[other, place], WINDOW)
                    ends = where_below(own, load(scaled, other * stride + at, WINDOW), far, ends)
            nearest = minimum(nearest, ends)
        volume *= _side(scratch, place, objective, nearest) * (1 / _SPAN)
    return volume


@inline
def _narrow(scratch: Scratch, at: int, own: Any, ends: Any) -> tuple[Vector, Vector, Vector]:
    """Bring in the ends of a box in three objectives, for the neighbours from column ``at`` on."""
    scaled, stride = scratch.scaled, scratch.scaled.shape[1]
    far, x = splat(np.int16(_REFERENCE), WINDOW), load(scaled, at, WINDOW)
    y, z = load(scaled, stride + at, WINDOW), load(scaled, 2 * stride + at, WINDOW)
    return (
        minimum(ends[0], where_below(own[1], y, far, where_below(own[2], z, far, x))),
        minimum(ends[1], where_below(own[0], x, far, where_below(own[2], z, far, y))),
        minimum(ends[2], where_below(own[0], x, far, where_below(own[1], y, far, z))),
    )


@inline
def _volume(scratch: Scratch, place: int, reach: int) -> float:
    """Return the volume of the box that the point in column ``place`` of ``scratch.scaled`` adds.

    In each objective, the box extends to the nearest point that is no worse in the others. With two
    objectives that is the point's hypervolume contribution, and with more a bound on it. Only the
    ``reach`` points on each side are considered.
    """
    scaled, far, distance = scratch.scaled, splat(np.int16(_REFERENCE), WINDOW), 0
    if scaled.shape[0] != 3:
        return _any_box(scratch, place, reach)
    x, y = splat(scaled[0, place], WINDOW), splat(scaled[1, place], WINDOW)
    own, ends = (x, y, splat(scaled[2, place], WINDOW)), (far, far, far)
    while True:
        ends = _narrow(scratch, place - WINDOW - distance, own, ends)
        ends = _narrow(scratch, place + 1 + distance, own, ends)
        distance += WINDOW
        if distance == reach:
            break
    base = _side(scratch, place, int64(0), ends[0]) * _side(scratch, place, int64(1), ends[1])
    return base * _side(scratch, place, int64(2), ends[2]) * _PER_VOLUME


@routine
def by_volume(scratch: Scratch, front: Indices, own: int, margins: int, surplus: int) -> None:
    """Compute the volume that each point alone dominates, and drop the ``surplus`` smallest.

    Those get the measure DROPPED. They go one at a time, from a heap with lazy updates, so that a
    cluster is thinned and not lost whole. ``margins`` numbers the margins of ``scratch.scaled`` to
    use. If none is to be dropped, the measure only decides tournaments, and takes fewer neighbours.
    """
    items, size, scaled = scratch.buckets.sorter.items, front.size, scratch.scaled
    heap, measure = Keyed(items.keys[own:], items.labels[own:]), scratch.measure[own:]
    reach, first = scratch.reach if surplus > 0 else WINDOW, own + (2 * margins + 1) * scratch.reach
    for at in range(size):
        measure[at] = 0.0
    for objective in range(scratch.fronts.m):
        _scale(scratch, front, objective, heap.keys)
        for at in range(size):
            scaled[objective, first + at] = np.int32(heap.keys[at] * _SPAN + 0.5)
        for at in range(0, reach, WINDOW):
            row, absent = objective * scaled.shape[1] + first, splat(np.int16(_ABSENT), WINDOW)
            store(scaled, row - reach + at, absent)
            store(scaled, row + size + at, absent)
        best = 0
        while heap.keys[best] > 0.0:
            best += 1
        measure[best] = _EXTREME
    for at in range(size):
        measure[at] += _volume(scratch, first + at, reach)
    if surplus <= 0:
        return
    for at in range(size):
        heap.keys[at], heap.labels[at] = measure[at], at
    heapify(heap, size)
    while surplus > 0:
        # Volumes only grow, so one needs recomputing only when it comes to the top.
        at = int64(heap.labels[0])
        volume = _volume(scratch, first + at, reach)
        if volume > heap.keys[0]:
            measure[at] = volume
            sift_down(heap, size, int64(0), volume, heap.labels[0])
        else:
            measure[at], size, surplus = DROPPED, size - 1, surplus - 1
            for objective in range(scratch.fronts.m):
                scaled[objective, first + at] = _ABSENT
            sift_down(heap, size, int64(0), heap.keys[size], heap.labels[size])
