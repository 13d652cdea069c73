"""Prices for a tree's limits, and the bounds that they give on whole and on partial designs."""

import math

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers import relaxation
from fastrap_kernels.solvers.tree import completion, hulls
from fastrap_kernels.solvers.tree.hulls import COST, NEG_LOG, Q, R

from ..._systems.structure import StructureKnapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .tree_shape import shape_of

_MOST_ROUNDS = 80
_CLOSE_ENOUGH = 1e-5
_CORNERS_TRIED = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8, 16, 32, 64])
_MARGIN = 1e-13
# Knots: 2**5 in each doubling of the loss, for as many doublings, in as many cells in all.
_FINEST_SHIFT, _MOST_DOUBLINGS, _MOST_CELLS = 47, 40, 20_000_000


def as_points(neg_logs: Floats) -> Floats:
    points = np.empty((neg_logs.size, 4))
    points[:, NEG_LOG], points[:, R], points[:, Q] = (
        neg_logs,
        np.exp(-neg_logs),
        -np.expm1(-neg_logs),
    )
    return points


class Relaxation:
    """Prices are for the loss, which has one if it is limited, and then for each use."""

    def __init__(self, knapsack: StructureKnapsack, monitor: SolverMonitor) -> None:
        self.knapsack, self.monitor = knapsack, monitor
        self.options, first = knapsack.undominated_options
        self.table = knapsack.table[self.options]
        caps = np.array([knapsack.neg_log_cap, np.inf, *knapsack.slacks])
        self.shape = shape_of(knapsack.system.diagram, self.table, first, caps)
        self.slacks = np.array(
            [min(knapsack.neg_log_cap, self.shape.worst_neg_log[-1]), *knapsack.slacks]
        )
        self.multipliers = np.zeros(self.slacks.size)
        self._hulls = self._new_hulls(16 * (len(self.table) + knapsack.system.registers))

    def solve(self) -> Outcome:
        """Find the prices, by column generation. The designs that it meets are candidates too."""
        knapsack, outcome = self.knapsack, Outcome(bound=self.knapsack.lower_bound_given(None))
        simplex, multipliers = relaxation.new_simplex(self.slacks.size), self.multipliers
        rows, best = [self._row(self.shape.tree.first[1:] - 1)], -math.inf
        for _ in range(_MOST_ROUNDS):
            if knapsack.is_decided(outcome) or not self._build(multipliers):
                break
            corners = np.arange(*self._hulls.ends[-2:])
            points = self._hulls.points[corners]
            bounds = self._at_root(points[:, NEG_LOG], multipliers) + points[:, COST]
            if bounds.min() > best:
                best, self.multipliers = bounds.min(), multipliers
            for corner in np.unique(corners.take(bounds.argmin() + _CORNERS_TRIED, mode="clip")):
                design = self._design(corner)
                rows.append(self._row(design))
                options = self.options[design]
                if rows[-1][0] < knapsack.cutoff(outcome.options) and knapsack.admits(options):
                    outcome = outcome._replace(options=options)
            self.monitor.post(outcome := outcome._replace(bound=max(outcome.bound, best)))
            start, scale = np.array([0, len(rows)]), np.maximum(self.slacks, 1e-280)
            big_m = 1e4 * knapsack.max_cost or 1.0
            hope = relaxation.find_multipliers(
                start, np.array(rows), 0, self.slacks, scale, big_m, simplex
            )
            if hope - best <= _CLOSE_ENOUGH * abs(hope):
                break
            multipliers = simplex.multipliers.copy()
        return outcome

    def cuts(self) -> Floats:
        """The best prices, no prices, and the best with each one halved and doubled."""
        varied = [
            self.multipliers * np.where(np.arange(self.multipliers.size) == at, factor, 1.0)
            for at in np.flatnonzero(self.multipliers)[:6]
            for factor in (0.5, 2.0)
        ]
        return np.array(
            [self.multipliers, 0 * self.multipliers, *varied] if varied else [self.multipliers]
        )

    def penalised(self, totals: Floats, cuts: Floats) -> Floats:
        """Rows of a cost and uses, under each cut."""
        return (totals[:, :1] + totals[:, 1:] @ cuts[:, 1:].T) * (1 - _MARGIN)

    def completions(self, cuts: Floats) -> tuple[completion.Knots, Floats]:
        knots = self._knots(len(cuts))
        completions, root = np.empty((len(knots.points), len(cuts))), slice(knots.ends[-2], None)
        for number, multipliers in enumerate(cuts):
            completions[root, number] = self._at_root(knots.points[root, NEG_LOG], multipliers)
            if self._build(multipliers):
                completion.completion_bounds(
                    self.shape.tree, self._hulls, knots, completions, number, self.monitor.stop
                )
        return knots, completions

    def _at_root(self, neg_logs: Floats, multipliers: Floats) -> Floats:
        """What a design's bound adds to its priced cost."""
        knapsack = self.knapsack
        own = (knapsack.per_neg_log + multipliers[0]) * neg_logs - knapsack.per_failure * np.expm1(
            -neg_logs
        )
        return np.asarray(own * (1 - _MARGIN) - multipliers @ self.slacks * (1 + _MARGIN))

    def _knots(self, cuts: int) -> completion.Knots:
        gates = slice(-self.shape.tree.left.size, None)
        low, high = (
            self.shape.least[gates, 0] * (1 - 1e-14),
            self.shape.worst_neg_log[gates] * (1 + 1e-14),
        )
        low_bits, high_bits = low.view(np.int64), high.view(np.int64)
        low_bits = np.maximum(low_bits, high_bits - (_MOST_DOUBLINGS << 52))
        for shift in range(_FINEST_SHIFT, 63):
            bases, sizes = low_bits >> shift, (high_bits >> shift) - (low_bits >> shift) + 2
            if sizes.sum() * (cuts + 4) <= _MOST_CELLS:
                break
        ends = np.concatenate([[0], sizes.cumsum()])
        neg_logs = (np.arange(ends[-1]) + np.repeat(bases - ends[:-1], sizes) << shift).view(
            np.float64
        )
        neg_logs[ends[:-1]], neg_logs[ends[1:] - 1] = low, high
        return completion.Knots(ends, as_points(neg_logs), bases, shift)

    def _new_hulls(self, capacity: int) -> hulls.Hulls:
        ends = np.zeros(self.knapsack.system.registers + 1, np.int64)
        return hulls.Hulls(ends, np.empty((capacity, 4)), np.empty((capacity, 2), np.int32))

    def _build(self, multipliers: Floats) -> bool:
        """False after a stop."""
        neg_logs = np.ascontiguousarray(self.table[:, 0])
        penalised = self.penalised(self.table[:, 1:], multipliers[np.newaxis]).ravel()
        while not hulls.build(self.shape.tree, neg_logs, penalised, self._hulls, self.monitor.stop):
            if self.monitor.stopped:
                return False
            self._hulls = self._new_hulls(4 * len(self._hulls.points))
        return True

    def _design(self, corner: int) -> Ints:
        design = np.empty(self.shape.tree.first.size - 1, np.int64)
        hulls.design_of(self._hulls, corner, np.empty_like(self._hulls.ends), design)
        return design

    def _row(self, design: Ints) -> Floats:
        """The design's whole cost, its loss, and its uses."""
        row, neg_log_r = (
            self.table[design].sum(axis=0),
            self.knapsack.neg_log_of(self.options[design]),
        )
        row[:2] = row[1] + self.knapsack.failure_cost(neg_log_r), neg_log_r
        return np.asarray(row)
