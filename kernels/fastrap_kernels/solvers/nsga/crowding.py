"""Two measures of the space around each point of a front: crowding distance, and volume.

Both work on ``scratch.grouped[first:last]``, the rows of one front in the order of the first
objective, and write each row's measure to ``scratch.fitness``. A greater measure is better.
``spread`` is `Population.spread`.
"""

import math

import numpy as np

from ..._jit import inline, routine
from ..._simd import largest, load, maximum, splat, store
from ..._sort import Keyed, sort
from ..._types import Floats, int64
from .state import WINDOW, Scratch

DROPPED = -1.0
_EXTREME = 1e6  # stands for the infinite measure of a point at an end of the front
# Volumes are measured up to this, where a front spans 0 to 1 in each objective.
_REFERENCE = 1.1
_ABSENT = 1e3  # the coordinates of a margin or of a dropped point, too far away to matter
_STEEP = 1e3


@routine
def by_distance(spread: Floats, scratch: Scratch, first: int, last: int, buffer: Keyed) -> None:
    """Compute the crowding distance of each point of a front, with a sort for each objective.

    It is the sum, over the objectives, of the gap between the point's two neighbours relative to
    the front's range.
    """
    keys, rows = scratch.merged
    for at in range(first, last):
        scratch.fitness[scratch.grouped[at]] = 0.0
    for objective in range(spread.shape[1]):
        for at in range(first, last):
            keys[at], rows[at] = spread[scratch.grouped[at], objective], scratch.grouped[at]
        if objective:
            sort(scratch.merged, first, last, buffer)
        per_range = 1.0 / max(keys[last - 1] - keys[first], 1e-300)
        for at in range(first + 1, last - 1):
            scratch.fitness[rows[at]] += (keys[at + 1] - keys[at - 1]) * per_range
        scratch.fitness[rows[last - 1]] += _EXTREME
        scratch.fitness[rows[first]] += _EXTREME * (1 + spread.shape[1])  # the best is dropped last


@inline
def _volume(scratch: Scratch, place: int, reach: int) -> float:
    """Return the volume of the box that the point in column ``place`` of ``scratch.scaled`` adds.

    In each objective, the box extends to the nearest point that is no worse in the others. With two
    objectives that is the point's hypervolume contribution, and with more a bound on it. Only the
    ``reach`` points on each side are considered.
    """
    scaled, excess, stride = scratch.scaled, scratch.excess, scratch.scaled.shape[1]
    zero, steep, low = (
        splat(np.float32(0), WINDOW),
        splat(np.float32(_STEEP), WINDOW),
        place - reach,
    )
    for block in range(0, 2 * reach, WINDOW):
        at, total = low + block + (block >= reach), zero
        for objective in range(scaled.shape[0]):
            own = splat(scaled[objective, np.uint64(place)], WINDOW)
            total = total + maximum(load(scaled, objective * stride + at, WINDOW) - own, zero)
        store(excess, block, total)
    volume = 1.0
    for objective in range(scaled.shape[0]):
        own = splat(scaled[objective, np.uint64(place)], WINDOW)
        nearest = own - splat(np.float32(_REFERENCE), WINDOW)
        for block in range(0, 2 * reach, WINDOW):
            at = objective * stride + low + block + (block >= reach)
            here = maximum(load(scaled, at, WINDOW) - own, zero)
            # A steep penalty for being worse in another objective takes the place of a branch.
            nearest = maximum((here - load(excess, block, WINDOW)) * steep - here, nearest)
        volume *= -largest(nearest)
    return volume


@inline
def _scale(spread: Floats, scratch: Scratch, first: int, last: int, reach: int) -> None:
    """Scale a front to [0, 1] in ``scratch.scaled``, and mark each objective's best as _EXTREME."""
    for objective in range(spread.shape[1]):
        best, low, high = first, math.inf, -math.inf
        for at in range(first, last):
            value = spread[scratch.grouped[np.uint64(at)], objective]
            best, low, high = at if value < low else best, min(low, value), max(high, value)
        per_range, scaled = 1.0 / max(high - low, 1e-300), scratch.scaled[objective]
        for at in range(first, last):
            value = spread[scratch.grouped[np.uint64(at)], objective]
            scaled[np.uint64(reach + at - first)] = (value - low) * per_range
        for at in range(reach):
            scaled[at] = scaled[reach + last - first + at] = _ABSENT
        scratch.fitness[scratch.grouped[best]] = _EXTREME


@inline
def _sift_down(heap: Keyed, size: int, at: int, key: float, label: int) -> None:
    """Put a key and a label at place ``at`` of a min-heap of ``size``, and sift them down."""
    keys, labels = heap
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[np.uint64(min(child + 1, size - 1))] < keys[np.uint64(child)]
        if keys[np.uint64(child)] >= key:
            break
        keys[np.uint64(at)], labels[np.uint64(at)] = keys[np.uint64(child)], labels[child]
        at = child
    keys[at], labels[at] = key, label


@routine
def by_volume(spread: Floats, scratch: Scratch, first: int, last: int, surplus: int) -> None:
    """Compute the volume that each point alone dominates, and drop the ``surplus`` smallest.

    Those get the measure DROPPED. They go one at a time, from a heap with lazy updates, so that a
    cluster is thinned and not lost whole.
    """
    heap, size, rows = scratch.merged, last - first, scratch.grouped[first:]
    reach = scratch.excess.size // 2
    for at in range(size):
        scratch.fitness[rows[np.uint64(at)]] = 0.0
    _scale(spread, scratch, first, last, reach)
    for at in range(size):
        row = rows[np.uint64(at)]
        scratch.fitness[row] += _volume(scratch, reach + at, reach)
        heap.keys[np.uint64(at)], heap.labels[np.uint64(at)] = scratch.fitness[row], at
    for at in range(size // 2 - 1 if surplus > 0 else -1, -1, -1):
        _sift_down(heap, size, at, heap.keys[at], heap.labels[at])
    while surplus > 0:
        # Volumes only grow, so one needs recomputing only when it comes to the top.
        at = int64(heap.labels[0])
        volume = _volume(scratch, reach + at, reach)
        if volume > heap.keys[0]:
            scratch.fitness[rows[at]] = volume
            _sift_down(heap, size, int64(0), volume, heap.labels[0])
        else:
            scratch.fitness[rows[at]], size, surplus = DROPPED, size - 1, surplus - 1
            for objective in range(spread.shape[1]):
                scratch.scaled[objective, reach + at] = _ABSENT
            _sift_down(heap, size, int64(0), heap.keys[size], heap.labels[size])
