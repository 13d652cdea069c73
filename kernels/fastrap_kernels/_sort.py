"""A stable merge sort of keys with their labels, which does not branch on the data."""

from typing import NamedTuple

import numpy as np

from ._jit import inline, routine
from ._types import Floats, Indices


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
    return Keyed(np.zeros(size), np.zeros(size, np.uint32))


@inline
def _copy(source: Keyed, at: int, target: Keyed, to: int) -> None:
    """Copy the key and the label at ``source[at]`` to ``target[to]``."""
    at, to = np.uint64(at), np.uint64(to)  # type: ignore[assignment]
    target.keys[to], target.labels[to] = source.keys[at], source.labels[at]


@inline
def merge(source: Keyed, first: int, middle: int, last: int, target: Keyed) -> None:
    """Merge the sorted runs ``first:middle`` and ``middle:last`` into that span of ``target``."""
    keys = source.keys
    left, right, left_end, right_end = first, middle, middle - 1, last - 1
    # Working from both ends gives the processor two chains of comparisons to overlap.
    steps = min(middle - first, last - middle)
    for step in range(steps):
        from_right = keys[np.uint64(right)] < keys[np.uint64(left)]
        _copy(source, left + (right - left) * from_right, target, first + step)
        left, right = left + 1 - from_right, right + from_right
        from_left = keys[np.uint64(right_end)] < keys[np.uint64(left_end)]
        _copy(source, right_end + (left_end - right_end) * from_left, target, last - 1 - step)
        left_end, right_end = left_end - from_left, right_end - 1 + from_left
    for to in range(first + steps, last - steps):
        from_right = left > left_end or (right <= right_end and keys[right] < keys[left])
        _copy(source, right if from_right else left, target, to)
        left, right = left + 1 - from_right, right + from_right


@inline
def _rank_sort(source: Keyed, first: int, last: int, target: Keyed) -> None:
    """Sort a short run into ``target``, placing each key by a count of those that go before it."""
    for at in range(first, last):
        key, place = source.keys[np.uint64(at)], first
        for other in range(first, last):
            other_key = source.keys[np.uint64(other)]
            place += (other_key < key) | ((other_key == key) & (other < at))
        _copy(source, at, target, place)


@routine
def sort(items: Keyed, first: int, last: int, buffer: Keyed) -> None:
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
