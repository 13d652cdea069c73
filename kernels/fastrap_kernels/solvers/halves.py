"""Meet in the middle (Horowitz and Sahni 1974) for a multiple-choice knapsack.

A *move* replaces a group's row of least reduced cost by another row. The groups are split in two
halves. `build_tree` lists the sets of moves of one half in a k-d tree, and `match` finds the best
partner there for each set of moves of the other half. Both skip the sets whose reduced costs add up
to more than a limit.

A *point* has the reduced cost, the change in the cost and the changes in the m uses, and is padded
with zeros to a multiple of LANES.
"""

import math
from typing import NamedTuple

from .._bits import is_raised
from .._jit import by_reference, inline, kernel
from .._select import quickselect
from .._simd import any_above, load, maximum, splat, store, total
from .._types import Flags, Floats, Ints, StopFlag, int64
from ..chromosomes import LANES

REDUCED_COST, COST, FIRST_USE = range(3)  # the columns of a point
LEAF = 8  # the most points in a leaf of the tree
_LOW, _HIGH = range(2)


@by_reference
class Half(NamedTuple):
    """The moves of one half, and the state of a depth-first walk through their sets.

    Attributes:
        moves: (moves, cols) The point of each move, by rising reduced cost.
        group: (moves,) The group of each move, from 0.
        is_taken: (groups,) Whether the current set has a move in each group.
        path: (groups + 2,) The current set's moves from index 1 on, in rising order.
        sums: (groups + 2, cols) The point of each prefix of ``path``. Row 0 is zero.
    """

    moves: Floats
    group: Ints
    is_taken: Flags
    path: Ints
    sums: Floats


@by_reference
class Tree(NamedTuple):
    """A k-d tree of the sets of one half. Node i has the children 2 i and 2 i + 1; 1 is the root.

    Attributes:
        points: (capacity, cols) The point of each set, ordered so that a node's are neighbours.
        number: (capacity,) The place of each set in the order of the walk.
        spans: (nodes, 2) The first point of each node, and the end of its points.
        boxes: (nodes, 2, cols) The least and the greatest value of each column in each node.
        weights: (cols,) 0 for the two costs, and then the Lagrange multipliers.
        scratch: (capacity,).
        pending: (64,) A stack of nodes.
    """

    points: Floats
    number: Ints
    spans: Ints
    boxes: Floats
    weights: Floats
    scratch: Floats
    pending: Ints


@inline
def _next_set(half: Half, depth: int, limit: float) -> int:
    """Walk on to the next set whose reduced cost is within a limit, and return its size, or -1."""
    moves, sums, width = half.moves, half.sums, half.sums.shape[1]
    move = half.path[depth] + 1
    while True:
        while move < moves.shape[0] and sums[depth, 0] + moves[move, REDUCED_COST] <= limit:
            if not half.is_taken[half.group[move]]:
                half.is_taken[half.group[move]], half.path[depth + 1] = True, move
                for at in range(0, width, LANES):
                    before = load(sums, depth * width + at, LANES)
                    change = load(moves, move * width + at, LANES)
                    store(sums, (depth + 1) * width + at, before + change)
                return depth + 1
            move += 1
        if depth == 0:
            return -1
        half.is_taken[half.group[half.path[depth]]] = False
        move, depth = half.path[depth] + 1, depth - 1


@kernel
def list_sets(half: Half, limit: float, most: int, points: Floats) -> int:
    """Walk through the sets of a half whose reduced cost is within a limit, in O(cols) each.

    Args:
        half: A walk at its start, with the empty set. It is left at set number ``most`` - 1, if
            there is one, and ``path`` then ends with -1.
        limit: The greatest reduced cost of a set.
        most: The number of sets at which to stop.
        points: (any number, cols) Receives the points of the first sets.

    Returns:
        The number of sets visited.
    """
    depth, count = int64(0), 0
    while depth >= 0:
        if count < points.shape[0]:
            for column in range(points.shape[1]):
                points[count, column] = half.sums[depth, column]
        count += 1
        if count == most:
            half.path[depth + 1] = -1
            break
        depth = _next_set(half, depth, limit)
    return count


@inline
def _swap(tree: Tree, one: int, other: int) -> None:
    points = tree.points
    for column in range(points.shape[1]):
        points[one, column], points[other, column] = points[other, column], points[one, column]
    tree.number[one], tree.number[other] = tree.number[other], tree.number[one]


@kernel
def build_tree(tree: Tree, stop: StopFlag) -> None:
    """Order the points, and fill the nodes, in O(cols n log n).

    Each node is split at the median of the column that spreads widest, in units of the cost. A
    node with up to LEAF points is a leaf.

    Args:
        tree: Has the points. Its ``spans`` must be zero at first.
        stop: (1,) Once it is raised, the remaining nodes are left empty.
    """
    points, boxes, width = tree.points, tree.boxes, tree.points.shape[1]
    tree.spans[1, 1] = points.shape[0]
    for node in range(1, tree.spans.shape[0]):
        first, end = tree.spans[node, 0], tree.spans[node, 1]
        if first == end or is_raised(stop):
            continue
        widest, chosen = -1.0, 0
        for column in range(width):
            low, high = math.inf, -math.inf
            for at in range(first, end):
                low, high = min(low, points[at, column]), max(high, points[at, column])
            boxes[node, _LOW, column], boxes[node, _HIGH, column] = low, high
            spread = (high - low) * tree.weights[column]
            if spread > widest:
                widest, chosen = spread, column
        if end - first <= LEAF:
            continue
        for at in range(first, end):
            tree.scratch[at - first] = points[at, chosen]
        middle, kept = (first + end) // 2, first
        median, ties = quickselect(tree.scratch, end - first, middle - first)
        for at in range(first, end):
            if points[at, chosen] < median or (points[at, chosen] == median and ties > 0):
                ties -= points[at, chosen] == median
                _swap(tree, at, kept)
                kept += 1
        tree.spans[2 * node, 0], tree.spans[2 * node, 1] = first, middle
        tree.spans[2 * node + 1, 0], tree.spans[2 * node + 1, 1] = middle, end


@inline
def _may_hold(tree: Tree, node: int, allowed: Floats) -> bool:
    """Say whether a node may hold a point that is at most ``allowed`` in every column.

    What a design leaves of a cap costs its multiplier, and that adds to the reduced cost.
    """
    width, unused = allowed.size, splat(0.0, LANES)
    for at in range(0, width, LANES):
        most = load(allowed, at, LANES)
        if any_above(load(tree.boxes, 2 * node * width + at, LANES), most):
            return False
        left = most - load(tree.boxes, (2 * node + 1) * width + at, LANES)
        unused = unused + maximum(left, splat(0.0, LANES)) * load(tree.weights, at, LANES)
    return bool(tree.boxes[node, _LOW, REDUCED_COST] + total(unused) <= allowed[REDUCED_COST])


@kernel
def match(
    half: Half,
    least: float,
    tree: Tree,
    goal: Floats,
    allowed: Floats,
    most_work: int,
    stop: StopFlag,
    found: Ints,
) -> int:
    """Find the cheapest pair of a set of one half and a point of a tree that meets a goal.

    Args:
        half: A walk at its start.
        least: The sets with a reduced cost up to this are skipped.
        tree: The sets of the other half. See `Tree`.
        goal: (cols,) The most that the pair may total in each column. Each pair that is found
            lowers the two costs to just below its own.
        allowed: (cols,) Scratch space.
        most_work: The number of nodes at which to give up.
        stop: (1,) A flag that another thread sets to end the work early.
        found: (groups + 2,) If a pair is found, receives the number of the tree's set, and then the
            moves of the other and -1.

    Returns:
        The number of nodes visited, or -1 if the search did not finish.
    """
    points, width, depth, work = tree.points, goal.size, int64(0), 0
    while depth >= 0:
        if work > most_work or is_raised(stop):
            return -1
        for at in range(0, width, LANES):
            store(allowed, at, load(goal, at, LANES) - load(half.sums, depth * width + at, LANES))
        tree.pending[0], waiting = 1, int64(half.sums[depth, REDUCED_COST] > least)
        work += 1
        while waiting:
            waiting, work = waiting - 1, work + 1
            node = tree.pending[waiting]
            if not _may_hold(tree, node, allowed):
                continue
            if tree.spans[node, 1] - tree.spans[node, 0] > LEAF:
                tree.pending[waiting], tree.pending[waiting + 1] = 2 * node + 1, 2 * node
                waiting += 2
                continue
            work += 2
            for point in range(tree.spans[node, 0], tree.spans[node, 1]):
                exceeds = False
                for at in range(0, width, LANES):
                    own = load(points, point * width + at, LANES)
                    exceeds |= any_above(own, load(allowed, at, LANES))
                if exceeds:
                    continue
                gain = allowed[COST] - points[point, COST] + 1e-16 * abs(goal[COST])
                for column in range(FIRST_USE):
                    goal[column], allowed[column] = goal[column] - gain, allowed[column] - gain
                found[0], found[depth + 1] = tree.number[point], -1
                for at in range(1, depth + 1):
                    found[at] = half.path[at]
        depth = _next_set(half, depth, goal[REDUCED_COST])
    return work
