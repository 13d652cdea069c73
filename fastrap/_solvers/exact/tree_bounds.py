"""The Lagrangian relaxation of a tree, and its bounds on whole and on partial designs."""

import math

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers import relaxation
from fastrap_kernels.solvers.tree import completion, hulls
from fastrap_kernels.solvers.tree.hulls import COST, NEG_LOG, Q, R

from ..._systems.terms import TermKnapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .race import LAGRANGIAN
from .tree_shape import shape_of

_MOST_ROUNDS = 80
_RELATIVE_GAP = 1e-5
_VERTICES_TRIED = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8, 16, 32, 64])
_MARGIN = 1e-13
# A shift of 47 bits gives 2**5 knots in each doubling of -log R. The knots cover a limited number
# of doublings, and are thinned until their tables fit in a limited number of cells.
_FINEST_SHIFT, _MOST_DOUBLINGS, _MOST_CELLS = 47, 40, 20_000_000


def as_points(neg_logs: Floats) -> Floats:
    """Return a row for each -log R, with the columns NEG_LOG, R and Q of `hulls` filled."""
    points = np.empty((neg_logs.size, 4))
    points[:, NEG_LOG] = neg_logs
    points[:, R], points[:, Q] = np.exp(-neg_logs), -np.expm1(-neg_logs)
    return points


class Relaxation:
    """The relaxation of a tree's limits: that on -log R, and those on the m uses.

    Attributes:
        options: The undominated options.
        table: (options, 2 + m) Their -log R, cost and uses.
        caps: (1 + m,) The limits. With none on -log R, its cap is the worst design's.
        multipliers: (1 + m,) The Lagrange multipliers of the best bound so far.
    """

    def __init__(self, knapsack: TermKnapsack, monitor: SolverMonitor) -> None:
        self.knapsack, self.monitor = knapsack, monitor
        self.options, first = knapsack.undominated_options
        self.table = knapsack.table[self.options]
        caps = np.array([knapsack.term.cap, np.inf, *knapsack.use_caps])
        self.shape = shape_of(knapsack.term.measure.diagram, self.table, first, caps)
        neg_log_cap = min(knapsack.term.cap, self.shape.worst_neg_log[-1])
        self.caps = np.array([neg_log_cap, *knapsack.use_caps])
        self.multipliers = np.zeros(self.caps.size)
        self._hulls = self._new_hulls(
            16 * (len(self.table) + knapsack.term.measure.structure.registers)
        )

    def solve(self) -> Outcome:
        """Maximise the bound by column generation, and keep the best feasible design generated."""
        knapsack, outcome = self.knapsack, Outcome(bound=self.knapsack.lower_bound())
        simplex, multipliers = relaxation.new_simplex(self.caps.size), self.multipliers
        rows, best = [self._totals(self.shape.tree.first[1:] - 1)], -math.inf
        outcome = outcome._replace(found_by=LAGRANGIAN, bounded_by=LAGRANGIAN)
        for _ in range(_MOST_ROUNDS):
            is_over = knapsack.is_decided(outcome) or (
                self.monitor.stopped and outcome.options is not None
            )
            if is_over or not self._build_hulls(multipliers):
                break
            vertices = np.arange(*self._hulls.ends[-2:])
            points = self._hulls.points[vertices]
            bounds = self._at_root(points[:, NEG_LOG], multipliers) + points[:, COST]
            if bounds.min() > best:
                best, self.multipliers = bounds.min(), multipliers
            for vertex in np.unique(vertices.take(bounds.argmin() + _VERTICES_TRIED, mode="clip")):
                design = self._design(vertex)
                rows.append(self._totals(design))
                options = self.options[design]
                if rows[-1][0] < knapsack.cutoff(outcome.options) and knapsack.admits(options):
                    outcome = outcome._replace(options=options)
            self.monitor.post(outcome := outcome._replace(bound=max(outcome.bound, best)))
            start, table = np.array([0, len(rows)]), np.array(rows)
            scale, big_m = np.maximum(self.caps, 1e-280), 1e4 * knapsack.max_cost or 1.0
            master = relaxation.find_multipliers(start, table, 0, self.caps, scale, big_m, simplex)
            if master - best <= _RELATIVE_GAP * abs(master):
                break
            multipliers = simplex.multipliers.copy()
        return outcome

    def cuts(self) -> Floats:
        """Return the sets of multipliers that bound partial designs, as (cuts, 1 + m).

        They are the best ones, zeros, and the best with one of up to six halved or doubled.
        """
        best = self.multipliers
        varied = [
            best * np.where(np.arange(best.size) == at, factor, 1.0)
            for at in np.flatnonzero(best)[:6]
            for factor in (0.5, 2.0)
        ]
        return np.array([best, 0 * best, *varied] if varied else [best])

    def penalised(self, totals: Floats, cuts: Floats) -> Floats:
        """Return the penalised cost of each row of a cost and m uses, as (rows, cuts)."""
        return (totals[:, :1] + totals[:, 1:] @ cuts[:, 1:].T) * (1 - _MARGIN)

    def completions(self, cuts: Floats) -> tuple[completion.Knots, Floats]:
        """Return the knots, and every gate's completion bounds at them, as (knots, cuts)."""
        knots = self._knots(len(cuts))
        completions, root = np.empty((len(knots.points), len(cuts))), slice(knots.ends[-2], None)
        for number, multipliers in enumerate(cuts):
            completions[root, number] = self._at_root(knots.points[root, NEG_LOG], multipliers)
            if self._build_hulls(multipliers):
                completion.completion_bounds(
                    self.shape.tree, self._hulls, knots, completions, number, self.monitor.stop
                )
        return knots, completions

    def _at_root(self, neg_logs: Floats, multipliers: Floats) -> Floats:
        """Return what a design's bound adds to its penalised cost, given the system's -log R."""
        own = (self.knapsack.term.per_neg_log + multipliers[0]) * neg_logs
        own -= self.knapsack.term.per_failure * np.expm1(-neg_logs)
        return np.asarray(own * (1 - _MARGIN) - multipliers @ self.caps * (1 + _MARGIN))

    def _knots(self, cuts: int) -> completion.Knots:
        gates = slice(-self.shape.tree.left.size, None)
        low = self.shape.least[gates, 0] * (1 - 1e-14)
        high = self.shape.worst_neg_log[gates] * (1 + 1e-14)
        low_bits, high_bits = low.view(np.int64), high.view(np.int64)
        low_bits = np.maximum(low_bits, high_bits - (_MOST_DOUBLINGS << 52))
        for shift in range(_FINEST_SHIFT, 63):
            bases, sizes = low_bits >> shift, (high_bits >> shift) - (low_bits >> shift) + 2
            if sizes.sum() * (cuts + 4) <= _MOST_CELLS:
                break
        ends = np.concatenate([[0], sizes.cumsum()])
        leading_bits = np.arange(ends[-1]) + np.repeat(bases - ends[:-1], sizes)
        neg_logs = (leading_bits << shift).view(np.float64)
        neg_logs[ends[:-1]], neg_logs[ends[1:] - 1] = low, high
        return completion.Knots(ends, as_points(neg_logs), bases, shift)

    def _new_hulls(self, capacity: int) -> hulls.Hulls:
        ends = np.zeros(self.knapsack.term.measure.structure.registers + 1, np.int64)
        return hulls.Hulls(ends, np.empty((capacity, 4)), np.empty((capacity, 2), np.int32))

    def _build_hulls(self, multipliers: Floats) -> bool:
        """Build the hulls for some multipliers, enlarged as needed. Return False after a stop."""
        neg_logs = np.ascontiguousarray(self.table[:, 0])
        penalised = self.penalised(self.table[:, 1:], multipliers[np.newaxis]).ravel()
        while not hulls.build(self.shape.tree, neg_logs, penalised, self._hulls, self.monitor.stop):
            if self.monitor.stopped:
                return False
            self._hulls = self._new_hulls(4 * len(self._hulls.points))
        return True

    def _design(self, vertex: int) -> Ints:
        design = np.empty(self.shape.tree.first.size - 1, np.int64)
        hulls.design_of(self._hulls, vertex, np.empty_like(self._hulls.ends), design)
        return design

    def _totals(self, design: Ints) -> Floats:
        """Return a design's objective, its -log R and its m uses."""
        row = self.table[design].sum(axis=0)
        neg_log_r = self.knapsack.neg_log_of(self.options[design])
        row[:2] = row[1] + self.knapsack.term.cost(neg_log_r), neg_log_r
        return np.asarray(row)
