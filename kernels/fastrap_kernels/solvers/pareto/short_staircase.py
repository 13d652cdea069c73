"""Short staircases (see `staircase`), kept unsorted and searched in full by vector comparisons.

Most staircases are short, and then this is several times as fast as the treap. A point that another
covers stays in the array, where it does no harm, until its slot is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import by_reference, inline
from ..._memory import aligned_zeros
from ..._simd import bits_above, blend, load, splat, store
from ..._types import Floats, Ints

_BLOCKS, _WIDTH = 8, 16
_FULL = (1 << _WIDTH) - 1


@by_reference
class ShortStaircases(NamedTuple):
    """A staircase of up to _BLOCKS x _WIDTH points for each of several fronts.

    Attributes:
        points: (fronts, _BLOCKS, 2, _WIDTH) The coordinates y and z.
        taken: (fronts, _BLOCKS) A bit for each slot whose point is not covered.
        blocks: (fronts,) The number of blocks in use.
    """

    points: Floats
    taken: Ints
    blocks: Ints


def new_short(count: int) -> ShortStaircases:
    """Allocate ``count`` empty staircases."""
    points = aligned_zeros((count, _BLOCKS, 2, _WIDTH), np.float64)
    return ShortStaircases(points, np.zeros((count, _BLOCKS), np.int64), np.zeros(count, np.int64))


@inline
def short_covers(short: ShortStaircases, front: int, y: float, z: float) -> bool:
    """Return whether a front's staircase has a point that is no worse than (y, z)."""
    worse = _FULL
    for block in range(front * _BLOCKS, front * _BLOCKS + short.blocks[front]):
        ys = load(short.points, 2 * block * _WIDTH, _WIDTH)
        zs = load(short.points, (2 * block + 1) * _WIDTH, _WIDTH)
        worse &= bits_above(ys, splat(y, _WIDTH)) | bits_above(zs, splat(z, _WIDTH))
    return worse != _FULL


@inline
def short_insert(short: ShortStaircases, front: int, y: float, z: float) -> bool:
    """Add (y, z) to a front's staircase, and return whether there was a slot for it."""
    points, taken, first = short.points, short.taken, front * _BLOCKS
    free = end = first + short.blocks[front]
    for block in range(end - 1, first - 1, -1):
        ys, zs = (
            load(points, 2 * block * _WIDTH, _WIDTH),
            load(points, (2 * block + 1) * _WIDTH, _WIDTH),
        )
        kept = bits_above(splat(y, _WIDTH), ys) | bits_above(splat(z, _WIDTH), zs)
        taken.flat[block] &= kept
        free = block if taken.flat[block] != _FULL else free
    if free == first + _BLOCKS:
        return False
    at = 2 * free * _WIDTH
    ys, zs = load(points, at, _WIDTH), load(points, at + _WIDTH, _WIDTH)
    if free == end:
        ys = zs = splat(math.inf, _WIDTH)
        taken.flat[free], short.blocks[front] = 0, end - first + 1
    bit = ~taken.flat[free] & (taken.flat[free] + 1)
    # Whole vectors are stored, since a load that follows a narrower store has to wait for it.
    store(points, at, blend(np.uint64(bit), ys, splat(y, _WIDTH)))
    store(points, at + _WIDTH, blend(np.uint64(bit), zs, splat(z, _WIDTH)))
    taken.flat[free] |= bit
    return True
