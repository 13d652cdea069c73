"""Groups items into buckets by ranges of their keys, so that threads can take a bucket each.

Equal keys share a bucket, and a bucket lists its items in their original order. So sorting or
selecting within each gives a result that does not depend on the number of buckets.

It takes three steps of a `Schedule`: `choose_ranges`, `group` for each part of the items, and
`measure`. There are as many buckets as parts.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._bits import choose, float_bits, greater
from ._jit import by_reference, inline, routine
from ._random import below, draw
from ._schedule import share
from ._select import quickselect
from ._sort import Keyed, Sorter, new_keyed, new_sorter, sort
from ._types import Floats, Indices, Ints, int64

MOST_PARTS = 256
_SAMPLES, _BINS = 16, 32  # for each bucket
_ROOM = 4  # a worker's own scratch space holds this many buckets of the mean size


@by_reference
class Buckets(NamedTuple):
    """The items of each part, ordered by bucket, and the scratch space to process a bucket.

    Attributes:
        scale: (4,) The least and the greatest key that the bins tell apart, what is added to a key
            less the least so that it is positive, and the low bits of that sum that a bin ignores.
        bucket_of_bin: (_BINS x parts + 2,) The bucket of each bin. The keys over the limit have the
            last bin, and a bucket past the last.
        bins: (items,) The bin of each item, and later its bucket.
        grouped: Each part's items as labels, bucket by bucket. See `Keyed`.
        bounds: (parts, parts + 2 or more) Part p has its items of bucket b in ``grouped`` from
            ``bounds[p, b]`` to ``bounds[p, b + 1]``.
        starts: (parts + 1,) The number of items in the buckets before each.
        room: The items that each worker's own scratch space holds. See `scratch_start`.
        sorter: The scratch space. See `Sorter`.
    """

    scale: Floats
    bucket_of_bin: NDArray[np.uint16]
    bins: NDArray[np.uint16]
    grouped: Keyed
    bounds: Indices
    starts: Ints
    room: int
    sorter: Sorter


def new_buckets(items: int, parts: int, workers: int) -> Buckets:
    """Allocate the space to group up to ``items`` items."""
    room = max(_ROOM * items // parts, 2 * _SAMPLES * parts) if parts > 1 else 0
    return Buckets(
        np.zeros(4),
        np.zeros(_BINS * parts + 2, np.uint16),
        np.empty(items, np.uint16),
        new_keyed(items),
        np.empty((parts, parts + 18), np.uint32),  # No two parts count in one cache line.
        np.zeros(parts + 1, np.int64),
        room,
        new_sorter(items + workers * room),
    )


@inline
def scratch_start(buckets: Buckets, worker: int, before: int, size: int) -> int:
    """Return where a worker may use the scratch space for ``size`` items that follow ``before``.

    It reuses a space of its own, which stays in its cache. Items that are too many for it get their
    place in a space for all, whose memory is otherwise never touched.
    """
    return int64(buckets.bins.size + worker * buckets.room if size <= buckets.room else before)


@inline
def _bin(key: float, low: float, high: float, offset: float, shift: int) -> int:
    """Return the bin of a key. See `Buckets.scale`. Bins never fall as keys rise."""
    above = -greater(-greater(key, low), -high) - low + offset
    return int64(float_bits(above) - float_bits(offset) >> np.uint64(shift))


@inline
def bucket_of(buckets: Buckets, key: float) -> int:
    """Return the bucket of any key, if there are several buckets."""
    scale = buckets.scale
    return int64(buckets.bucket_of_bin[_bin(key, scale[0], scale[1], scale[2], int64(scale[3]))])


@routine
def choose_ranges(buckets: Buckets, keys: Floats, count: int, limit: float) -> None:
    """Set the ranges of the buckets from a sample of those of ``keys[:count]`` up to ``limit``."""
    parts, table = buckets.bounds.shape[0], buckets.bucket_of_bin
    if parts == 1:
        return
    sample, size, low = buckets.sorter.items.keys[buckets.bins.size :], int64(0), math.inf
    copy = sample[_SAMPLES * parts :]
    for n in range(_SAMPLES * parts):
        key = sample[size] = copy[size] = keys[below(draw(count, n), count)]
        size, low = size + (key <= limit), min(low, key)
    # A few very large keys must not make the bins coarse for all the others.
    high = quickselect(copy, size, size - size // (2 * parts))[0] if size else 0.0
    low, shift = min(low, high), int64(0)
    offset = low if low > 0.0 else high - low
    while _bin(high, low, high, offset, shift) > _BINS * parts:
        shift += 1
    buckets.scale[0], buckets.scale[1], buckets.scale[2], buckets.scale[3] = (
        low,
        high,
        offset,
        shift,
    )
    for at in range(table.size):
        table[at] = 0
    for at in range(size):
        table[_bin(sample[at], low, high, offset, shift)] += 1
    bucket, before = 0, 0
    for at in range(table.size - 1):
        before, table[at] = before + table[at], bucket
        while before * parts >= (bucket + 1) * size and bucket < parts - 1:
            bucket += 1
    table[table.size - 1] = parts


@routine
def group(buckets: Buckets, keys: Floats, count: int, limit: float, part: int) -> None:
    """Order one part of ``keys[:count]`` by bucket, leaving out the keys over ``limit``."""
    parts, bounds, labels = buckets.bounds.shape[0], buckets.bounds[part], buckets.grouped.labels
    (first, last), bins = share(count, parts, part), buckets.bins
    if parts == 1:
        kept = 0
        for item in range(count):
            labels[kept] = item
            kept += keys[item] <= limit
        bounds[0], bounds[1] = 0, kept
        return
    low, high, offset, shift = (
        buckets.scale[0],
        buckets.scale[1],
        buckets.scale[2],
        buckets.scale[3],
    )
    for item in range(first, last):
        own = _bin(keys[item], low, high, offset, int64(shift))
        bins[item] = choose(keys[item] > limit, buckets.bucket_of_bin.size - 1, own)
    for bucket in range(parts + 2):
        bounds[bucket] = 0
    for item in range(first, last):
        bins[item] = buckets.bucket_of_bin[bins[item]]
    for item in range(first, last):
        bounds[bins[item] + 1] += 1
    place = bounds[0] = first
    for bucket in range(1, parts + 2):
        place, bounds[bucket] = place + bounds[bucket], place
    for item in range(first, last):
        after = bins[item] + 1
        to = bounds[after]
        labels[to], bounds[after] = item, to + 1


@inline
def places(buckets: Buckets, part: int) -> range:
    """Return the places in ``buckets.grouped`` of all of one part's items."""
    return range(int64(buckets.bounds[part, 0]), int64(buckets.bounds[part, len(buckets.bounds)]))


@inline
def group_with_keys(buckets: Buckets, keys: Floats, count: int, limit: float, part: int) -> None:
    """Do what `group` does, and copy the keys too, as `sort_bucket` needs."""
    group(buckets, keys, count, limit, part)
    for at in places(buckets, part):
        buckets.grouped.keys[at] = keys[buckets.grouped.labels[at]]


@routine
def measure(buckets: Buckets) -> None:
    """Set ``buckets.starts``, once every part is grouped."""
    bounds, starts = buckets.bounds, buckets.starts
    for bucket in range(starts.size):
        starts[bucket] = 0
    for part in range(bounds.shape[0]):
        first = int64(bounds[part, 0])
        for bucket in range(starts.size):
            starts[bucket] += bounds[part, bucket] - first


@inline
def segment(buckets: Buckets, part: int, bucket: int) -> range:
    """Return the places in ``buckets.grouped`` of one part's items of a bucket."""
    bounds = buckets.bounds[part]
    return range(int64(bounds[bucket]), int64(bounds[bucket + 1]))


@routine
def sort_bucket(buckets: Buckets, bucket: int, first: int) -> None:
    """Sort a bucket's items by key into ``buckets.sorter.items``, from place ``first`` on."""
    items, last = buckets.sorter.items, first
    for part in range(buckets.bounds.shape[0]):
        for at in segment(buckets, part, bucket):
            items.keys[last], items.labels[last] = (
                buckets.grouped.keys[at],
                buckets.grouped.labels[at],
            )
            last += 1
    sort(buckets.sorter, first, last)
