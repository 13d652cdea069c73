"""A stable sort of keys with their labels.

It deals the keys into as many bins as there are keys, which leaves them nearly in order, and then
sorts by insertion. A crowded bin gets a merge sort first, so the worst case is O(n log n).
"""

from typing import NamedTuple

import numpy as np

from ._bits import choose, float_bits, greater
from ._jit import by_reference, inline, routine
from ._types import Floats, Indices, int64

_CROWDED = 24  # keys in one bin


class Keyed(NamedTuple):
    """Sort keys, each with a label that moves with it.

    Attributes:
        keys: (size,) The values to sort by.
        labels: (size,) What each key belongs to, such as a row of another array.
    """

    keys: Floats
    labels: Indices


def new_keyed(size: int) -> Keyed:
    """Allocate ``size`` keys and labels."""
    return Keyed(np.empty(size), np.empty(size, np.uint32))


@by_reference
class Sorter(NamedTuple):
    """Items to sort, and the space to do so. Threads may sort spans that do not overlap.

    Attributes:
        items: The keys and their labels. See `Keyed`.
        buffer: As many again.
        bins: (size,) The bin of each key.
        ends: (size,) Where each bin ends.
    """

    items: Keyed
    buffer: Keyed
    bins: Indices
    ends: Indices


def new_sorter(size: int) -> Sorter:
    """Allocate the space to sort ``size`` items."""
    return Sorter(new_keyed(size), new_keyed(size), *np.empty((2, size), np.uint32))


@inline
def _copy(source: Keyed, at: int, target: Keyed, to: int) -> None:
    """Copy the key and the label at ``source[at]`` to ``target[to]``."""
    target.keys[to], target.labels[to] = source.keys[at], source.labels[at]


@inline
def merge(source: Keyed, first: int, middle: int, last: int, target: Keyed) -> None:
    """Merge the sorted runs ``first:middle`` and ``middle:last`` into that span of ``target``."""
    keys = source.keys
    left, right, left_end, right_end = first, middle, middle - 1, last - 1
    # Working from both ends gives the processor two chains of comparisons to overlap.
    steps = min(middle - first, last - middle)
    for step in range(steps):
        from_right = keys[right] < keys[left]
        _copy(source, choose(from_right, right, left), target, first + step)
        left, right = left + 1 - from_right, right + from_right
        from_left = keys[right_end] < keys[left_end]
        _copy(source, choose(from_left, left_end, right_end), target, last - 1 - step)
        left_end, right_end = left_end - from_left, right_end - 1 + from_left
    for to in range(first + steps, last - steps):
        from_right = left > left_end or (right <= right_end and keys[right] < keys[left])
        _copy(source, right if from_right else left, target, to)
        left, right = left + 1 - from_right, right + from_right


@inline
def _rank_sort(source: Keyed, first: int, last: int, target: Keyed) -> None:
    """Sort a short run into ``target``, placing each key by a count of those that go before it."""
    for at in range(first, last):
        key, place = source.keys[at], first
        for other in range(first, last):
            other_key = source.keys[other]
            place += (other_key < key) | ((other_key == key) & (other < at))
        _copy(source, at, target, place)


@routine
def _merge_sort(items: Keyed, first: int, last: int, buffer: Keyed) -> None:
    """Sort ``items[first:last]`` by rising key in O(n log n), overwriting that span of buffer."""
    size, levels = last - first, 0
    while size > 8 << levels:
        levels += 1
    # Runs of nearly equal length, in a number of passes that ends in `items`.
    source, target = items, buffer
    if levels % 2 == 0:
        for at in range(first, last):
            _copy(items, at, buffer, at)
        source, target = buffer, items
    for run in range(1 << levels):
        _rank_sort(
            source, first + (size * run >> levels), first + (size * (run + 1) >> levels), target
        )
    for level in range(levels, 0, -1):
        source, target = target, source
        for run in range(0, 1 << level, 2):
            begin, middle = first + (size * run >> level), first + (size * (run + 1) >> level)
            merge(source, begin, middle, first + (size * (run + 2) >> level), target)


@inline
def _is_sorted(keys: Floats, first: int, last: int) -> bool:
    """Return whether ``keys[first:last]`` never fall."""
    descents = 0
    for at in range(first, last - 1):
        descents += keys[at + 1] < keys[at]
    return descents == 0


@inline
def _deal(sorter: Sorter, first: int, last: int, low: float, high: float) -> int:
    """Copy the items to the buffer bin by bin, and return the size of the largest bin.

    A float's bits rise as its logarithm does, so positive keys get bins on a logarithmic scale.
    """
    items, buffer, bins, ends = sorter.items, sorter.buffer, sorter.bins, sorter.ends
    offset = low if low > 0.0 else high - low
    least = int64(float_bits(offset))
    per_bit = (last - first - 0.5) / (int64(float_bits(high - low + offset)) - least + 1.0)
    for at in range(first, last):
        ends[at] = 0
    for at in range(first, last):
        bits = int64(float_bits(items.keys[at] - low + offset)) - least
        bins[at] = first + int64(bits * per_bit)
        ends[bins[at]] += 1
    place, largest = first, 0
    for at in range(first, last):
        size, ends[at] = int64(ends[at]), place
        place, largest = place + size, max(largest, size)
    for at in range(first, last):
        own = bins[at]
        to = ends[own]
        buffer.keys[to], buffer.labels[to], ends[own] = items.keys[at], items.labels[at], to + 1
    return largest


@routine
def sort(sorter: Sorter, first: int, last: int) -> None:
    """Sort ``sorter.items[first:last]`` by rising key, in O(n) if the keys are evenly spread."""
    (keys, labels), buffer = sorter.items, sorter.buffer
    if _is_sorted(keys, first, last):
        return
    high, minus_low = keys[first], -keys[first]
    for at in range(first, last):
        high, minus_low = greater(high, keys[at]), greater(minus_low, -keys[at])
    if _deal(sorter, first, last, -minus_low, high) > _CROWDED:
        begin = first
        for at in range(first, last):
            end = int64(sorter.ends[at])
            if end - begin > _CROWDED and not _is_sorted(buffer.keys, begin, end):
                _merge_sort(buffer, begin, end, sorter.items)
            begin = end
    for at in range(first, last):
        key, label, to = buffer.keys[at], buffer.labels[at], at
        while to > first and keys[to - 1] > key:
            _copy(sorter.items, to - 1, sorter.items, to)
            to -= 1
        keys[to], labels[to] = key, label
