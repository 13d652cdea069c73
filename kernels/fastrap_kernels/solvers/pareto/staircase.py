"""Staircases: sets of points in a plane, none of which dominates another. As y rises, z falls.

Each set is a treap (Seidel and Aragon 1996), so a query or an insertion takes O(log n) on average.
``links`` holds the two children of point p at 2 p and 2 p + 1, and the roots after all of those. y
and z are columns 1 and 2 of ``points``.
"""

import numpy as np
from numpy.typing import NDArray

from ..._jit import inline
from ..._random import Stream
from ..._types import Floats, int64

NONE = -1
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


@inline
def _priority(point: int) -> Stream:
    """Return a point's priority in the treap, which is a hash of its number."""
    bits = np.uint64(point + 1) * _SCRAMBLE
    return (bits ^ (bits >> np.uint64(32))) * _SCRAMBLE


@inline
def covers(links: NDArray[np.int32], root: int, points: Floats, y: float, z: float) -> bool:
    """Return whether the set at ``links[root]`` has a point that is no worse than (y, z)."""
    node = int64(links[root])
    while node != NONE:
        left_of_it = points[node, 1] <= y
        if left_of_it & (points[node, 2] <= z):
            return True
        node = int64(links[2 * node + left_of_it])
    return False


@inline
def _join(links: NDArray[np.int32], at: int, left: int, right: int) -> None:
    """Join two treaps into ``links[at]``. Every point of ``left`` must precede all of ``right``."""
    while left != NONE and right != NONE:
        if _priority(left) > _priority(right):
            links[at], at = left, 2 * left + 1
            left = int64(links[at])
        else:
            links[at], at = right, 2 * right
            right = int64(links[at])
    links[at] = right if left == NONE else left


@inline
def insert(links: NDArray[np.int32], root: int, points: Floats, point: int) -> None:
    """Add a point that the set at ``links[root]`` does not cover, and drop those that it covers."""
    y, z = points[point, 1], points[point, 2]
    # Split into the points left of the new one and those below it, as its two children.
    node, left_at, right_at = int64(links[root]), 2 * point, 2 * point + 1
    while node != NONE and (points[node, 1] < y or points[node, 2] < z):
        if points[node, 1] < y:
            links[left_at], left_at = node, 2 * node + 1
            node = int64(links[left_at])
        else:
            links[right_at], right_at = node, 2 * node
            node = int64(links[right_at])
    # From the first covered point on, the two sides are searched separately.
    other = node
    while node != NONE:
        if points[node, 1] < y:
            links[left_at], left_at = node, 2 * node + 1
            node = int64(links[left_at])
        else:
            node = int64(links[2 * node])
    while other != NONE:
        if points[other, 2] < z:
            links[right_at], right_at = other, 2 * other
            other = int64(links[right_at])
        else:
            other = int64(links[2 * other + 1])
    links[left_at] = links[right_at] = NONE
    left, right = int64(links[2 * point]), int64(links[2 * point + 1])
    links[2 * point] = links[2 * point + 1] = NONE
    _join(links, root, left, point)
    _join(links, root, int64(links[root]), right)
