"""Prices for a tree's limits, and the bounds that they give on whole and on partial designs."""

import math

import numpy as np

from fastrap_kernels import relaxation
from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.tree import hulls, outlook
from fastrap_kernels.tree.hulls import LOSS, PRICE, Q, R

from .._tables.knapsack import Outcome
from .._tables.system import SystemKnapsack
from .._tables.watch import Watch
from .tree_shape import shape_of

_MOST_ROUNDS = 80
_CLOSE_ENOUGH = 1e-5
_CORNERS_TRIED = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8, 16, 32, 64])
_MARGIN = 1e-13
# Knots: 2**5 in each doubling of the loss, for as many doublings, in as many cells in all.
_FINEST_SHIFT, _MOST_DOUBLINGS, _MOST_CELLS = 47, 40, 20_000_000


def as_points(losses: Floats) -> Floats:
    points = np.empty((losses.size, 4))
    points[:, LOSS], points[:, R], points[:, Q] = losses, np.exp(-losses), -np.expm1(-losses)
    return points


class Relaxation:
    """Prices are for the loss, which has one if it is limited, and then for each use."""

    def __init__(self, knapsack: SystemKnapsack, watch: Watch) -> None:
        self.knapsack, self.watch = knapsack, watch
        self.options, first = knapsack.useful
        self.table = knapsack.table[self.options]
        caps = np.array([knapsack.loss_cap, np.inf, *knapsack.rooms])
        self.shape = shape_of(knapsack.tables, self.table, first, caps)
        self.rooms = np.array([min(knapsack.loss_cap, self.shape.worst_loss[-1]), *knapsack.rooms])
        self.prices = np.zeros(self.rooms.size)
        self._hulls = self._new_hulls(16 * (len(self.table) + knapsack.tables.registers))

    def solve(self) -> Outcome:
        """Find the prices, by column generation. The designs that it meets are candidates too."""
        knapsack, outcome = self.knapsack, Outcome(bound=self.knapsack.floor_given(None))
        simplex, prices = relaxation.new_simplex(self.rooms.size), self.prices
        rows, best = [self._row(self.shape.tree.first[1:] - 1)], -math.inf
        for _ in range(_MOST_ROUNDS):
            if knapsack.is_decided(outcome) or not self._build(prices):
                break
            corners = np.arange(*self._hulls.ends[-2:])
            points = self._hulls.points[corners]
            bounds = self._at_root(points[:, LOSS], prices) + points[:, PRICE]
            if bounds.min() > best:
                best, self.prices = bounds.min(), prices
            for corner in np.unique(corners.take(bounds.argmin() + _CORNERS_TRIED, mode="clip")):
                design = self._design(corner)
                rows.append(self._row(design))
                options = self.options[design]
                if rows[-1][0] < knapsack.cutoff(outcome.options) and knapsack.admits(options):
                    outcome = outcome._replace(options=options)
            self.watch.post(outcome := outcome._replace(bound=max(outcome.bound, best)))
            start, scale = np.array([0, len(rows)]), np.maximum(self.rooms, 1e-280)
            ceiling = 1e4 * knapsack.dearest or 1.0
            hope = relaxation.find_prices(
                start, np.array(rows), 0, self.rooms, scale, ceiling, simplex
            )
            if hope - best <= _CLOSE_ENOUGH * abs(hope):
                break
            prices = simplex.prices.copy()
        return outcome

    def cuts(self) -> Floats:
        """The best prices, no prices, and the best with each one halved and doubled."""
        varied = [
            self.prices * np.where(np.arange(self.prices.size) == at, factor, 1.0)
            for at in np.flatnonzero(self.prices)[:6]
            for factor in (0.5, 2.0)
        ]
        return np.array([self.prices, 0 * self.prices, *varied] if varied else [self.prices])

    def priced(self, totals: Floats, cuts: Floats) -> Floats:
        """Rows of a cost and uses, under each cut."""
        return (totals[:, :1] + totals[:, 1:] @ cuts[:, 1:].T) * (1 - _MARGIN)

    def outlooks(self, cuts: Floats) -> tuple[outlook.Knots, Floats]:
        knots = self._knots(len(cuts))
        outlooks, root = np.empty((len(knots.points), len(cuts))), slice(knots.ends[-2], None)
        for number, prices in enumerate(cuts):
            outlooks[root, number] = self._at_root(knots.points[root, LOSS], prices)
            if self._build(prices):
                outlook.look_out(
                    self.shape.tree, self._hulls, knots, outlooks, number, self.watch.stop
                )
        return knots, outlooks

    def _at_root(self, losses: Floats, prices: Floats) -> Floats:
        """What a design's bound adds to its priced cost."""
        knapsack = self.knapsack
        own = (knapsack.per_loss + prices[0]) * losses - knapsack.per_failure * np.expm1(-losses)
        return np.asarray(own * (1 - _MARGIN) - prices @ self.rooms * (1 + _MARGIN))

    def _knots(self, cuts: int) -> outlook.Knots:
        gates = slice(-self.shape.tree.left.size, None)
        low, high = (
            self.shape.least[gates, 0] * (1 - 1e-14),
            self.shape.worst_loss[gates] * (1 + 1e-14),
        )
        low_bits, high_bits = low.view(np.int64), high.view(np.int64)
        low_bits = np.maximum(low_bits, high_bits - (_MOST_DOUBLINGS << 52))
        for shift in range(_FINEST_SHIFT, 63):
            bases, sizes = low_bits >> shift, (high_bits >> shift) - (low_bits >> shift) + 2
            if sizes.sum() * (cuts + 4) <= _MOST_CELLS:
                break
        ends = np.concatenate([[0], sizes.cumsum()])
        losses = (np.arange(ends[-1]) + np.repeat(bases - ends[:-1], sizes) << shift).view(
            np.float64
        )
        losses[ends[:-1]], losses[ends[1:] - 1] = low, high
        return outlook.Knots(ends, as_points(losses), bases, shift)

    def _new_hulls(self, room: int) -> hulls.Hulls:
        ends = np.zeros(self.knapsack.tables.registers + 1, np.int64)
        return hulls.Hulls(ends, np.empty((room, 4)), np.empty((room, 2), np.int32))

    def _build(self, prices: Floats) -> bool:
        """False after a stop."""
        losses = np.ascontiguousarray(self.table[:, 0])
        priced = self.priced(self.table[:, 1:], prices[np.newaxis]).ravel()
        while not hulls.build(self.shape.tree, losses, priced, self._hulls, self.watch.stop):
            if self.watch.stopped:
                return False
            self._hulls = self._new_hulls(4 * len(self._hulls.points))
        return True

    def _design(self, corner: int) -> Ints:
        design = np.empty(self.shape.tree.first.size - 1, np.int64)
        hulls.design_of(self._hulls, corner, np.empty_like(self._hulls.ends), design)
        return design

    def _row(self, design: Ints) -> Floats:
        """The design's whole cost, its loss, and its uses."""
        row, loss = self.table[design].sum(axis=0), self.knapsack.loss_of(self.options[design])
        row[:2] = row[1] + self.knapsack.price_of(loss), loss
        return np.asarray(row)
