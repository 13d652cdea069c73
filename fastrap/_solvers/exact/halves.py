"""Searches a series system by meeting in the middle, which suits real-valued resources.

With those the dynamic program can merge no states, and visits every set of changes to the relaxed
solution whose reduced costs add up to less than the gap. Here each half of the subsystems has far
fewer such sets, and they are paired by a search in a tree.
"""

import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.chromosomes import LANES
from fastrap_kernels.solvers import halves

from ..._tables.index import padded
from ..._tables.knapsack import Knapsack, ReducedKnapsack
from ..._tables.outcome import Outcome
from ..._threads import run_slices
from ..monitor import SolverMonitor
from .race import Prover

_TREE_BYTES = 2**27  # for each half
# The work of preparing a search, of each row for that, of storing a set, and of visiting a node.
_SEARCH_WORK, _ROW_WORK, _POINT_WORK, _NODE_WORK = 400_000, 50, 400, 10
_PARALLEL_POINTS = 2_000
_GROWTH, _MOST_GROWTH = 3.0, 30.0  # of the work from one step to the next: wanted, and allowed
_FIRST_RANK = 16  # The first step lets about this many subsystems change.


class MeetInTheMiddle(Prover):
    """Searches all designs up to some cost in each step, and raises that cost from step to step."""

    name = "meet in the middle"
    joins_after = 2e7

    def __init__(self, knapsack: Knapsack, monitor: SolverMonitor) -> None:
        super().__init__(knapsack, monitor)
        assert knapsack.reduced is not None
        self._reduced, self._gap, self._proved_gap = knapsack.reduced, math.nan, 0.0

    def step(self, best: Outcome) -> Ints | None:
        cutoff = self.knapsack.cutoff(best.options)
        reduced = self._reduced = self._reduced.within(cutoff)
        if not self.work:
            ranked = np.sort(reduced.second_reduced_cost)
            self._gap = ranked[min(_FIRST_RANK, ranked.size - 1)]
        # A step that would leave little of the gap takes it all.
        target = reduced.lower_bound + self._gap
        target = cutoff if target + (self._gap - self._proved_gap) / 2 >= cutoff else target
        gap, most_work = target - reduced.lower_bound, _MOST_GROWTH * max(self.work, _SEARCH_WORK)
        design, work, is_complete = pair_halves(reduced, target, most_work, self.monitor)
        self.work += work + _SEARCH_WORK + _ROW_WORK * reduced.options.size
        if is_complete:
            self.bound = target if design is None else math.inf
            # The logarithm of the number of sets grows about as the square root of the gap.
            stride = 2 * math.log(_GROWTH) / math.log(max(work / _NODE_WORK, 100))
            self._proved_gap, self._gap = gap, gap * (1 + stride)
        else:
            self._gap = self._proved_gap + (gap - self._proved_gap) / 3
        self.is_spent = self._gap <= max(1.02 * self._proved_gap, 1e-13 * cutoff)
        return design


class Pairing(NamedTuple):
    """The cheapest design that was found, the work, and whether all designs were searched."""

    design: Ints | None
    work: float
    is_complete: bool


def pair_halves(
    reduced: ReducedKnapsack, cutoff: float, most_work: float, monitor: SolverMonitor
) -> Pairing:
    """Search the designs under a cutoff, unless that takes too much work or memory.

    Of the two halves of such a design, one has at most half the gap as its reduced cost. So only
    those sets are stored, and each half in turn is paired with the other's.
    """
    reduced, gap = reduced.within(cutoff), cutoff - reduced.lower_bound
    firsts, width = reduced.start[:-1], padded(halves.COST + reduced.table.shape[1], LANES)
    base, goal, weights = reduced.table[firsts], np.zeros(width), np.zeros(width)
    uses = slice(halves.FIRST_USE, halves.FIRST_USE + reduced.slack.size)
    goal[: halves.FIRST_USE] = gap, cutoff - math.fsum(base[:, 0].tolist())
    goal[uses], weights[uses] = reduced.slack - base[:, 1:].sum(axis=0), reduced.multipliers
    free = np.argsort(reduced.second_reduced_cost, kind="stable")
    free = free[: np.isfinite(reduced.second_reduced_cost).sum()]
    sides = [_Side(reduced, free[side::2], width) for side in range(2)]
    most_points = int(min(_TREE_BYTES // (16 * width + 32), most_work / _POINT_WORK / 2)) + 2
    sizes = [halves.list_sets(s.walk(), gap / 2, most_points, np.empty((0, width))) for s in sides]
    if max(sizes) == most_points:
        return Pairing(None, _NODE_WORK * sum(sizes), False)
    answers: dict[int, tuple[float, Pairing]] = {}

    def search(_: int, side: int, end: int) -> None:
        stored, walked, own_goal = sides[side], sides[1 - side], goal.copy()
        tree = _tree(stored, gap / 2, sizes[side], weights, monitor)
        found, least = np.full(walked.groups + 2, -1), gap / 2 if side else -1.0
        limits = np.empty(width), int(min(most_work / _NODE_WORK / 2, 2**62)), monitor.stop
        nodes = halves.match(walked.walk(), least, tree, own_goal, *limits, found)
        design = None
        if found[0] >= 0:
            halves.list_sets(walk := stored.walk(), gap / 2, found[0] + 1, np.empty((0, width)))
            rows = np.concatenate([stored.rows_of(walk.path), walked.rows_of(found)])
            design = reduced.options[firsts]
            design[np.searchsorted(reduced.start, rows, side="right") - 1] = reduced.options[rows]
        work = _POINT_WORK * sizes[side] + (most_work / 2 if nodes < 0 else _NODE_WORK * nodes)
        answers[side] = own_goal[halves.COST], Pairing(design, work, nodes >= 0)

    run_slices(search, 2, 1, monitor.threads if min(sizes) > _PARALLEL_POINTS else 1)
    both = answers[0], answers[1]
    (_, best), (_, other) = sorted(both, key=lambda own: (own[0], own[1].design is None))
    return Pairing(best.design, best.work + other.work, best.is_complete and other.is_complete)


class _Side:
    """The moves of some subsystems, by rising reduced cost."""

    def __init__(self, reduced: ReducedKnapsack, subsystems: Ints, width: int) -> None:
        firsts, counts = reduced.start[subsystems], np.diff(reduced.start)[subsystems] - 1
        group = np.repeat(np.arange(subsystems.size), counts)
        rows = np.arange(group.size) + (firsts + 1 - counts.cumsum() + counts)[group]
        order = np.argsort(reduced.reduced_cost[rows], kind="stable")
        self.groups, self._rows, self._group = subsystems.size, rows[order], group[order]
        self._moves, changes = np.zeros((rows.size, width)), reduced.table[self._rows]
        self._moves[:, halves.REDUCED_COST] = reduced.reduced_cost[self._rows]
        changes -= reduced.table[firsts[self._group]]
        self._moves[:, halves.COST : halves.COST + changes.shape[1]] = changes

    def walk(self) -> halves.Half:
        is_taken, path = np.zeros(self.groups, np.bool_), np.full(self.groups + 2, -1)
        sums = np.zeros((self.groups + 2, self._moves.shape[1]))
        return halves.Half(self._moves, self._group, is_taken, path, sums)

    def rows_of(self, path: Ints) -> Ints:
        """Return the rows of the moves in a path, which run from index 1 to the first -1."""
        return np.asarray(self._rows[path[1 : 1 + (path[1:] < 0).argmax()]])


def _tree(
    side: _Side, limit: float, size: int, weights: Floats, monitor: SolverMonitor
) -> halves.Tree:
    points, nodes = np.empty((size, weights.size)), 2 << ((size - 1) // halves.LEAF).bit_length()
    halves.list_sets(side.walk(), limit, size, points)
    spans, boxes = np.zeros((nodes, 2), np.int64), np.empty((nodes, 2, weights.size))
    scratch = np.empty(size), np.empty(64, np.int64)
    tree = halves.Tree(points, np.arange(size), spans, boxes, weights, *scratch)
    halves.build_tree(tree, monitor.stop)
    return tree
