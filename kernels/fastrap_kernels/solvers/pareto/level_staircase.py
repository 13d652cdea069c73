"""Staircases (see `staircase`) whose coordinates are whole numbers in a small range.

The values of y come in blocks. A staircase is a row that holds, for each y, the least z up to it in
its block, and for each block the least z before it. So a query reads two elements, and an insertion
changes one vector of the first kind and a few of the second, with no branch on the data.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import by_reference, inline
from ..._memory import aligned_empty
from ..._simd import Vector, load, minimum, ramp, splat, store, where_below
from ..._types import int64

MOST_Y, MOST_Z = 4096, 2**16 - 2  # the widest ranges
_WIDTH, _SHIFT, _EMPTY = 16, 4, 2**16 - 1


@by_reference
class LevelStaircases(NamedTuple):
    """A staircase for each of several fronts.

    Attributes:
        table: (fronts, levels + blocks) The rows, with y less ``least_y`` and z less ``least_z``.
        levels: The number of values of y, rounded up to whole blocks.
        least_y: The least y that a point may have.
        least_z: The least z.
    """

    table: NDArray[np.uint16]
    levels: int
    least_y: float
    least_z: float


def new_levels(count: int, least_y: float, least_z: float, most_y: float) -> LevelStaircases:
    """Allocate ``count`` staircases."""
    blocks = math.ceil((most_y - least_y + 1) / _WIDTH)
    table = aligned_empty((count, _WIDTH * (blocks + math.ceil(blocks / _WIDTH))), np.uint16)
    return LevelStaircases(table, _WIDTH * blocks, least_y, least_z)


@inline
def level_clear(levels: LevelStaircases, front: int) -> None:
    """Empty a front's staircase."""
    width = levels.table.shape[1]
    for at in range(front * width, (front + 1) * width, _WIDTH):
        store(levels.table, at, splat(np.uint16(_EMPTY), _WIDTH))


@inline
def level_code(levels: LevelStaircases, y: float, z: float) -> int:
    """Return (y, z) as one number of 32 bits, which is how the other functions take a point."""
    return int64(np.int32(y - levels.least_y) << 16 | np.int32(z - levels.least_z))


@inline
def level_covers(levels: LevelStaircases, front: int, code: int) -> bool:
    """Return whether a front's staircase has a point that is no worse than this one."""
    row, level = levels.table[front], code >> 16
    return bool(int64(min(row[level], row[levels.levels + (level >> _SHIFT)])) <= code & _EMPTY)


@inline
def _lower(levels: LevelStaircases, at: int, after: int, z: Vector) -> None:
    """Lower to at most z the lanes past ``after`` of the vector at an offset into the table."""
    old, steps = load(levels.table, at, _WIDTH), ramp(np.int16(0), _WIDTH)
    store(
        levels.table, at, where_below(splat(np.int16(after), _WIDTH), steps, minimum(old, z), old)
    )


@inline
def level_insert(levels: LevelStaircases, front: int, code: int) -> None:
    """Add a point to a front's staircase."""
    row, level = front * levels.table.shape[1], code >> 16
    own, block = splat(np.uint16(code), _WIDTH), level >> _SHIFT
    _lower(levels, row + block * _WIDTH, level - block * _WIDTH - 1, own)
    at = levels.levels
    while at < levels.table.shape[1]:
        _lower(levels, row + at, block + levels.levels - at, own)
        at += _WIDTH
