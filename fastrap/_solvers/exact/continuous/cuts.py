"""Lagrangian cuts: separable inequalities that every design within some caps satisfies.

The *columns* of a design are its rows and then its uses that do not depend on r. If the cost is
one of the latter, it is the last column. A cut is

    sum over subsystems of term(option, r) + offset <= multipliers . caps

In a series, row 0 is a sum already. In a tree or a network, F = -log R is a power series with no
negative coefficient in the subsystems' p and q. So log F is convex in their logarithms, and lies
above its tangent at any design, as in geometric programming. Row 0 is then log F.
"""

import math
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers.rrap import bounds
from fastrap_kernels.solvers.rrap.polish import Batch

from ...local_search import LocalSearch, multipliers_for, neg_logs

# The share of its terms' size by which a cut's sums may be off through rounding.
_ROUNDING = 2e-14


class Tangent(NamedTuple):
    """A separable lower bound on row 0, with multipliers for all the rows.

    Attributes:
        weights: (s, 2) The coefficients of each subsystem's log q and log p.
        offset: The constant of the bound.
        multipliers: (1 + v,) Those of the rows.
    """

    weights: Floats
    offset: float
    multipliers: Floats


class Cut(NamedTuple):
    """A cut over the segments.

    Attributes:
        terms: (segments,) A lower bound on each segment's term, less its subsystem's least.
        least: The offset, plus the least term of each subsystem.
        multipliers: (columns,) Those of the caps.
    """

    terms: Floats
    least: float
    multipliers: Floats


class CutMaker:
    """Makes the cuts of one problem.

    Attributes:
        alive: The segments that a better design may still have. Cuts cover only those.
        uses: (segments, columns - 1 - v) The columns that do not depend on r.
        cost_column: The column that is the cost.
    """

    def __init__(self, search: LocalSearch) -> None:
        self.search, self.knapsack, self.segments = search, search.knapsack, search.segments
        self.is_series, self._curves = (
            not len(search.system.gates),
            search.system.option_curves.compiled,
        )
        knapsack, self._rows = self.knapsack, self.knapsack.row_caps.size
        uses, self._caps = knapsack.uses, np.append(knapsack.row_caps, knapsack.caps)
        self.cost_column = self._caps.size if knapsack.goal is None else knapsack.goal
        if knapsack.goal is None:
            uses, self._caps = np.column_stack([uses, knapsack.cost]), np.append(self._caps, np.inf)
        self.uses = uses[self.segments.option]
        self.keep(np.arange(self.segments.option.size))
        self._scratch = np.empty((len(self._curves.program), 4)), np.empty(bounds.STACK_SHAPE)
        self._fixed_multipliers = np.zeros(self.uses.shape[1])

    def keep(self, alive: Ints) -> None:
        self.alive, self._subsystem = alive, self.segments.subsystem[alive]
        self.start = np.searchsorted(self._subsystem, np.arange(self.segments.start.size))

    def caps(self, cutoff: float) -> Floats:
        """Return the cap on each column for a design that costs no more than ``cutoff``."""
        caps = self._caps.copy()
        caps[self.cost_column] = min(caps[self.cost_column], cutoff)
        if not self.is_series:
            caps[0] = math.log(max(caps[0], 1e-299))
        return caps

    def tangent(self, batch: Batch) -> Tangent:
        """Return the tangent at the first design of a polished batch, with its multipliers."""
        multipliers, total = batch.multipliers[0].copy(), batch.totals[0, 0]
        if self.search.misses(batch)[0]:  # The cut is then to show that the caps cannot be met.
            multipliers[self.search.goal] = 0.0
        multipliers[~np.isfinite(multipliers)] = 0.0
        if self.is_series:
            return Tangent(np.tile([0.0, -1.0], (batch.r.shape[1], 1)), 0.0, multipliers)
        works, fails = batch.probabilities[0]
        weights = np.column_stack([fails, works]) * batch.slopes[0, :2].T / total
        terms = weights * -np.column_stack([neg_logs(fails, works), neg_logs(works, fails)])
        offset = math.log(total) - terms.sum() * (1 - 1e-12) - 1e-12
        multipliers[0] *= total
        return Tangent(weights, float(offset), multipliers)

    def least_terms(
        self,
        tangent: Tangent,
        segments: Ints,
        ends: Floats | None = None,
        tolerance: float = 0.0,
        references: Floats | None = None,
    ) -> Floats:
        """Bound the terms of some segments, within (2, segments) ``ends`` if those are given.

        Returns:
            (3, segments) Each bound, the least value that was seen, and the r of that. The kernel
            `bounds.least_terms` explains the last two arguments.
        """
        ends = np.ascontiguousarray(self.segments.ends[:, segments] if ends is None else ends)
        references = np.full(segments.size, np.inf) if references is None else references
        out, (first, multipliers) = np.empty((3, segments.size)), np.split(tangent.multipliers, [1])
        term = tangent.weights * first, multipliers, tolerance, references
        options, stop = self.segments.option[segments], self.search.stop
        bounds.least_terms(self._curves, options, ends, *term, *self._scratch, out, stop)
        if (is_listed := self.segments.is_listed[segments]).any() and multipliers.any():
            no_uses = tangent._replace(multipliers=np.append(first, 0 * multipliers))
            listed = self.least_terms(no_uses, segments[is_listed], ends[:, is_listed], math.inf)
            uses = self.segments.least[segments[is_listed]]
            out[:2, is_listed] = listed[0] + (uses * multipliers).sum(axis=1) * (1 - _ROUNDING)
        return out

    def own_terms(self, tangent: Tangent, design: Ints, r: Floats) -> Floats:
        """Return each subsystem's term at one design, given as segments and reliabilities."""
        return np.asarray(self.least_terms(tangent, design, np.array([r, r]))[0])

    def cuts(
        self, tangent: Tangent, design: Ints, own: Floats, tolerance: float, cutoff: float
    ) -> list[Cut]:
        """Extend a tangent's bound to every segment, as two cuts.

        The first is the stronger for a whole design. The second has the best multiples of the other
        caps added, and is the stronger for a part of one.

        Args:
            design: (s,) The segments at which the tangent was made.
            own: (s,) Lower bounds on their terms, which take the place of coarser ones.
            tolerance: How far each term's bound may be below its least value.
        """
        alive, uses = self.alive, self.uses[self.alive]
        shifts = ((self.uses[design][self._subsystem] - uses) * self._fixed_multipliers).sum(axis=1)
        references = own[self._subsystem] + shifts
        terms = np.zeros(self.segments.option.size)
        terms[alive] = self.least_terms(tangent, alive, None, tolerance, references)[0]
        terms[design] = np.maximum(terms[design], own)
        table = np.column_stack([terms[alive], uses])
        fixed = multipliers_for(self.start, table, self.caps(cutoff)[self._rows :])
        self._fixed_multipliers = fixed
        offset = tangent.multipliers[0] * tangent.offset
        return [
            self._normal(
                terms[alive] + (uses * added).sum(axis=1),
                offset,
                np.append(tangent.multipliers, added),
                _ROUNDING,
            )
            for added in (0 * fixed, fixed)
        ]

    def limit_cuts(self) -> list[Cut]:
        """Return a cut for each limit by itself, and for a cost that does not depend on r."""
        units, cuts, s = np.eye(self._caps.size), [], self.start.size - 1
        for column in range(1, self._caps.size):
            if column >= self._rows:
                is_whole = column < self._rows + self.knapsack.caps.size or self.knapsack.step
                terms = self.uses[self.alive, column - self._rows]
                cuts.append(self._normal(terms, 0.0, units[column], 0.0 if is_whole else _ROUNDING))
            elif self._caps[column] < math.inf:
                alone = Tangent(np.zeros((s, 2)), 0.0, units[column, : self._rows])
                tolerance = 1e-4 * self._caps[column] / s
                terms = self.least_terms(alone, self.alive, None, tolerance)[0]
                cuts.append(self._normal(terms, 0.0, units[column], _ROUNDING))
        return cuts

    def relaxed(self, tangent: Tangent, cutoff: float) -> Tangent:
        """Give a tangent the multipliers of the linear relaxation over the segments' knots."""
        works, fails, *varying = self.segments.values[:, self.alive]
        weights = tangent.weights[self._subsystem].T[:, :, np.newaxis]
        first = -weights[0] * neg_logs(fails, works) - weights[1] * neg_logs(works, fails)
        knots, goal, caps = first.shape[1], self.search.goal, self.caps(cutoff)
        fixed = self.uses[self.alive].repeat(knots, axis=0)
        table = np.column_stack([first.ravel(), *(own.ravel() for own in varying), fixed])
        order = [goal, *(column for column in range(caps.size) if column != goal)]
        caps[0] -= tangent.offset
        multipliers = np.ones(caps.size)
        multipliers[order[1:]] = multipliers_for(
            self.start * knots, table[:, order], caps[order[1:]]
        )
        self._fixed_multipliers = multipliers[self._rows :]
        return tangent._replace(multipliers=multipliers[: self._rows])

    def room(self, least: Floats, multipliers: Floats, cutoff: float) -> Floats:
        """Return the most that each cut's terms may total, for a design within the cutoff."""
        products = np.where(multipliers > 0, self.caps(cutoff), 0.0) * multipliers
        is_sum = np.count_nonzero(multipliers, axis=1) > 1
        allowance = 1e-15 * np.abs(products).sum(axis=1, where=is_sum[:, np.newaxis])
        return np.asarray(products.sum(axis=1) + allowance - least)

    def bound(self, least: Floats, multipliers: Floats) -> float:
        """Return the best lower bound on the cost that some cuts give, each by itself."""
        others, per_cost = multipliers.copy(), multipliers[:, self.cost_column]
        others[:, self.cost_column] = 0.0
        excess = -self.room(least, others, math.inf)
        if (excess[per_cost == 0] > 0).any():
            return math.inf
        best = float((excess[per_cost > 0] / per_cost[per_cost > 0]).max(initial=-math.inf))
        is_log = self.cost_column == 0 and not self.is_series
        return math.exp(min(best, 700.0)) if is_log else max(best, 0.0)

    def _normal(self, terms: Floats, offset: float, multipliers: Floats, rounding: float) -> Cut:
        least, out = np.minimum.reduceat(terms, self.start[:-1]), np.full(len(self.uses), np.inf)
        out[self.alive] = (terms - least[self._subsystem]) * (1 - rounding)
        size = abs(offset) + np.abs(least).sum()
        return Cut(out, math.fsum([offset, *least.tolist()]) - rounding * size, multipliers)
