"""The Lagrangian relaxation of a tree, solved exactly.

A concave cost is least at a vertex, so each block needs only the lower convex hull of its designs
in the plane of -log R and penalised cost.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bits import is_raised
from ..._jit import by_reference, inline, kernel, routine
from ..._types import Flags, Floats, Ints, StopFlag, int64
from ...systems.diagram import FAILS, FIRST_SUBSYSTEM, MAX_NEG_LOG, WORKS, neg_log_of

NEG_LOG, COST, R, Q = range(4)  # the columns of an array of points


@by_reference
class Tree(NamedTuple):
    """A binary tree of series and parallel gates, each of which comes after its inputs.

    Attributes:
        left: (gates,) The register of each gate's first input.
        right: (gates,) The register of its second.
        parallel: (gates,) Whether the two are in parallel, and not in series.
        first: (s + 1,) The options of subsystem i are ``first[i]:first[i + 1]``, by rising -log R.
    """

    left: Ints
    right: Ints
    parallel: Flags
    first: Ints


@by_reference
class Hulls(NamedTuple):
    """The lower convex hull of each register's designs.

    Attributes:
        ends: (registers + 1,) The vertices of register i are rows ``ends[i]:ends[i + 1]``, by
            rising -log R.
        points: (capacity, 4) The columns NEG_LOG, COST, R and Q of each vertex.
        origins: (capacity, 2) For a gate's vertex, the vertices of its two inputs. For a
            subsystem's, the option and the subsystem.
    """

    ends: Ints
    points: Floats
    origins: NDArray[np.int32]


@inline
def joined(parallel: bool, one: Floats, at: int, other: Floats, to: int) -> float:
    """Return -log R of the blocks ``one[at]`` and ``other[to]`` in series or in parallel.

    Both are rows with the columns NEG_LOG, R and Q.
    """
    if not parallel:
        return float(min(one[at, NEG_LOG] + other[to, NEG_LOG], MAX_NEG_LOG))
    return neg_log_of(one[at, R] + one[at, Q] * other[to, R], one[at, Q] * other[to, Q])


@inline
def _push(
    hulls: Hulls, begin: int, end: int, neg_log: float, cost: float, one: int, other: int
) -> int:
    """Add a point to the end of a hull, and remove the vertices that it makes redundant.

    This is a step of the monotone chain algorithm. A point that costs no less than the last vertex
    is dominated, and is left out.

    Args:
        hulls: The hulls, which are updated. See `Hulls`.
        begin: The hull's first row.
        end: One past its last row.
        neg_log: The point's -log R, which must be no less than that of any vertex.
        cost: Its penalised cost.
        one: The first element of its origin.
        other: The second.

    Returns:
        The hull's new end.
    """
    points = hulls.points
    if end > begin and cost >= points[end - 1, COST]:
        return end
    while end > begin:
        run, drop = neg_log - points[end - 1, NEG_LOG], points[end - 1, COST] - cost
        if run > 0.0:
            if end == begin + 1:
                break
            earlier_run = points[end - 1, NEG_LOG] - points[end - 2, NEG_LOG]
            if (points[end - 2, COST] - points[end - 1, COST]) * (run / earlier_run) > drop:
                break
        end -= 1
    points[end, NEG_LOG], points[end, COST] = neg_log, cost
    hulls.origins[end, 0], hulls.origins[end, 1] = one, other
    return end + 1


@routine
def _combine(hulls: Hulls, left: int, right: int, parallel: bool, begin: int, capacity: int) -> int:
    """Build a gate's hull from the pairs of vertices of its two inputs.

    Args:
        hulls: The hulls, which are updated. See `Hulls`.
        left: The register of one input.
        right: The register of the other.
        parallel: Whether they are in parallel.
        begin: The row at which to write the hull.
        capacity: The number of rows of ``hulls.points``. The last ones serve as scratch space.

    Returns:
        The end of the new hull, or -1 if it does not fit.
    """
    points, origins, ends = hulls.points, hulls.origins, hulls.ends
    if ends[left + 1] - ends[left] < ends[right + 1] - ends[right]:
        left, right = right, left
    end = begin
    for other in range(ends[right], ends[right + 1]):
        # The hull so far moves aside, and is merged with the joins with this vertex.
        kept, size = capacity - (end - begin), ends[left + 1] - ends[left]
        if end + size > kept:
            return -1
        for at in range(end - begin):
            points[kept + at, NEG_LOG], points[kept + at, COST] = points[begin + at, :2]
            origins[kept + at, 0], origins[kept + at, 1] = origins[begin + at]
        end = begin
        for one in range(ends[left], ends[left + 1] + 1):
            is_vertex = one < ends[left + 1]
            neg_log = joined(parallel, points, one, points, other) if is_vertex else math.inf
            while kept < capacity and points[kept, NEG_LOG] <= neg_log:
                a, b = int64(origins[kept, 0]), int64(origins[kept, 1])
                end = _push(hulls, begin, end, points[kept, NEG_LOG], points[kept, COST], a, b)
                kept += 1
            if is_vertex:
                end = _push(
                    hulls,
                    begin,
                    end,
                    neg_log,
                    points[one, COST] + points[other, COST],
                    one,
                    other,
                )
    return end


@kernel
def build(tree: Tree, neg_logs: Floats, costs: Floats, hulls: Hulls, stop: StopFlag) -> bool:
    """Build the hull of every register, from the subsystems up to the root.

    A gate merges into its hull, for each vertex of the smaller input, the joins with all vertices
    of the larger. Each merge takes time linear in the sizes of the hulls.

    Args:
        tree: The system. See `Tree`.
        neg_logs: (options,) The -log R of each option.
        costs: (options,) The penalised cost of each option.
        hulls: Receives the hulls. Its capacity must be at least options + 2. See `Hulls`.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        True if the hulls are complete, and False after a stop or if they exceed the capacity.
    """
    ends, points, capacity = hulls.ends, hulls.points, hulls.points.shape[0]
    columns, ends[0] = tree.first.size - 1, 0
    for register in range(ends.size - 1):
        begin = end = ends[register]
        column, gate = register - FIRST_SUBSYSTEM, register - FIRST_SUBSYSTEM - columns
        if register in (FAILS, WORKS):
            end = _push(hulls, begin, end, MAX_NEG_LOG * (register == FAILS), 0.0, begin, begin)
        elif gate < 0:
            for option in range(tree.first[column], tree.first[column + 1]):
                end = _push(hulls, begin, end, neg_logs[option], costs[option], option, column)
        else:
            end = _combine(
                hulls, tree.left[gate], tree.right[gate], tree.parallel[gate], begin, capacity
            )
        if end < 0 or is_raised(stop):
            return False
        for vertex in range(begin, end):
            neg_log = points[vertex, NEG_LOG]
            points[vertex, R], points[vertex, Q] = math.exp(-neg_log), -math.expm1(-neg_log)
        ends[register + 1] = end
    return True


@kernel
def design_of(hulls: Hulls, vertex: int, stack: Ints, out: Ints) -> None:
    """Recover the design of one vertex by following its origins down the tree, in O(registers).

    Args:
        hulls: As `build` leaves them. See `Hulls`.
        vertex: A row of the root's hull.
        stack: (registers,) Scratch space.
        out: (s,) Receives each subsystem's option, numbered as in `Tree.first`.
    """
    first, last, size = hulls.ends[FIRST_SUBSYSTEM], hulls.ends[FIRST_SUBSYSTEM + out.size], 1
    stack[0] = vertex
    while size:
        size -= 1
        one, other = hulls.origins[stack[size], 0], hulls.origins[stack[size], 1]
        if stack[size] >= last:
            stack[size], stack[size + 1], size = one, other, size + 2
        elif stack[size] >= first:
            out[other] = one
