"""Staircases (see `staircase`) whose coordinates are whole numbers in a small range.

Each is a row with the least z at or below every y, so a query reads one element.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline
from ..._simd import lane, load, minimum, splat, store
from ..._types import int64

MOST_Y, MOST_Z = 4096, 2**16 - 2  # the widest ranges
_WIDTH, _EMPTY = 16, 2**16 - 1


class LevelStaircases(NamedTuple):
    """A staircase for each of several fronts.

    Attributes:
        table: (fronts, levels + _WIDTH) For each y less ``least_y``, the least z less ``least_z``.
            The padding is zero.
        least_y: The least y that a point may have.
        least_z: The least z.
    """

    table: NDArray[np.uint16]
    least_y: float
    least_z: float


def new_levels(count: int, least_y: float, least_z: float, most_y: float) -> LevelStaircases:
    """Allocate ``count`` staircases."""
    levels = _WIDTH * math.ceil((most_y - least_y + 1) / _WIDTH)
    return LevelStaircases(np.zeros((count, levels + _WIDTH), np.uint16), least_y, least_z)


@inline
def level_clear(levels: LevelStaircases, front: int) -> None:
    """Empty a front's staircase."""
    width = levels.table.shape[1]
    for at in range(front * width, (front + 1) * width - _WIDTH, _WIDTH):
        store(levels.table, at, splat(np.uint16(_EMPTY), _WIDTH))


@inline
def level_covers(levels: LevelStaircases, front: int, y: float, z: float) -> bool:
    """Return whether a front's staircase has a point that is no worse than (y, z)."""
    return bool(levels.table[front, int64(y - levels.least_y)] <= int64(z - levels.least_z))


@inline
def level_insert(levels: LevelStaircases, front: int, y: float, z: float) -> None:
    """Add (y, z) to a front's staircase."""
    at, own = front * levels.table.shape[1] + int64(y - levels.least_y), int64(z - levels.least_z)
    while True:
        old = load(levels.table, at, _WIDTH)
        store(levels.table, at, minimum(old, splat(np.uint16(own), _WIDTH)))
        if lane(old, _WIDTH - 1) <= own:
            return
        at += _WIDTH
