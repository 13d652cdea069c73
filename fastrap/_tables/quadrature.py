"""Chooses one quadrature rule that averages a probability over time, for every design of a problem.

Panels of Gauss-Legendre nodes are bisected until they integrate a set of test designs: the least
and the most reliable, random ones, and each option with the most reliable options of the other
subsystems. The last kind detects a sudden drop in p that only one option has.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.cases import ROUGH_CASES

from .._errors import InputError
from .._sizes import MAX_TABLE_CELLS
from .index import OptionIndex
from .quantities import design_totals

# The error allowed in a panel, relative to the integral. It keeps designs well within 1e-8.
_TOLERANCE = 3e-11
_NODES, _RANDOM_DESIGNS = ROUGH_CASES, 64
# The first panel ends before any design's -log p passes this, so that no p vanishes at its nodes.
_FIRST_NEG_LOG = 8.0
_SHORTEST, _INSTANT, _LONGEST = 1e-290, 1e-30, 1e200  # missions
_QUARTERINGS = 20  # of the mission, down to a time that is too short to count
_DEAD = 45.0  # the -log R from which on nothing is added to a mean life
MOST_NEG_LOG = 1e3

# Gives -log p of some designs, from their options' p, 1 - p and -log p as (3, options).
Combine = Callable[[Floats, Indices], Floats]
Panel = tuple[float, float]


class Rule(NamedTuple):
    """A quadrature rule, with the options' values at its nodes.

    Attributes:
        times, weights: (nodes,) The times are in missions, and the weights sum to their range.
        rows: (3 or more, options, conditions, nodes) What `Quadrature.at` gives.
    """

    times: Floats
    weights: Floats
    rows: Floats


class Quadrature:
    """Chooses the rules for one probability of one problem.

    Attributes:
        at: Gives p, 1 - p, -log p and any further rows at a time in missions, as (3 or more,
            options, conditions).
        weights: (conditions,).
        combine: The structure function, or None for a series.
    """

    def __init__(
        self,
        index: OptionIndex,
        at: Callable[[float], Floats],
        weights: Floats,
        combine: Combine | None,
    ) -> None:
        self.start, self.subsystem_of = index.start, index.subsystem_of
        self.at, self.weights, self.combine = at, weights, combine
        sizes, rng = np.diff(self.start), np.random.default_rng(0)
        self._random = self.start[:-1] + rng.integers(0, sizes, (_RANDOM_DESIGNS, sizes.size))

    def of_working(self, until: float = 1.0) -> Rule:
        """Return a rule for the integral of a p that may fall to 0, such as the reliability."""
        edges, can_work = [until], np.True_
        if self.combine or self.weights.size > 1:  # A spare may be absent, or too small.
            can_work = np.isfinite(self.at(until * _INSTANT)[2])
        while edges[-1] > _SHORTEST:
            neg_logs = np.where(can_work, self.at(edges[-1])[2], 0.0)
            if np.maximum.reduceat(neg_logs, self.start[:-1]).sum(axis=0).max() <= _FIRST_NEG_LOG:
                break
            if math.exp(-self._least_neg_log(edges[-1])) == 0.0:  # One panel covers such times.
                edges = [until, edges[-1]][: len(edges)]
            edges.append(edges[-1] / 4)
        return _joined(self._refined([*itertools.pairwise([0.0, *edges[::-1]])], None))

    def of_failing(self) -> Rule:
        """Return a rule for the mean of 1 - p over the mission, with its relative precision.

        A repair may take a millionth of the mission, so the first panel ends where every 1 - p is
        still rising from 0, or has not yet moved. A panel in which none moves gets a single node.
        """
        edges = 0.25 ** np.arange(_QUARTERINGS, -1, -1)
        tests = self._tests(1.0)
        fails = self._tested(np.stack([*map(self.at, edges)], axis=-1), tests, True).T
        total = np.diff(edges) @ np.minimum(fails[:-1], fails[1:])
        is_still = np.abs(np.diff(fails, axis=0)) <= _TOLERANCE * total + _SHORTEST
        is_rising = 2 * fails[:-1] <= fails[1:]
        is_early = np.logical_and.accumulate(is_rising) | np.logical_and.accumulate(is_still)
        first = int(is_early.all(axis=1).sum())
        last = first + int(np.flatnonzero(~is_still[first:].all(axis=1)).max(initial=-1)) + 1
        panels = [*itertools.pairwise([0.0, *edges[first : last + 1]])]
        steady = [self._panel((edges[last], 1.0), 1)] if last < _QUARTERINGS else []
        return _joined([*self._refined(panels, total), *steady])

    def horizon(self) -> float | None:
        """Return a time by which every design has all but surely failed, if there is one."""
        time = 1.0
        while time > _SHORTEST and self._least_neg_log(time) > _DEAD:
            time /= 2
        while self._least_neg_log(time) <= _DEAD:
            if (time := 2 * time) > _LONGEST:
                return None
        return time

    def _least_neg_log(self, time: float) -> float:
        """Return a -log p that no design is under, in any condition that has a weight."""
        rows = self.at(time)[:3, :, self.weights > 0]
        bests = (np.lexsort((own, self.subsystem_of))[self.start[:-1]] for own in rows[2].T)
        least: float = min(
            rows[2, best, at].sum()
            if self.combine is None
            else self.combine(rows[..., at], best[np.newaxis].astype(np.uint32))[0]
            for at, best in enumerate(bests)
        )
        return least

    def _tests(self, time: float) -> Ints:
        """Return the most and the least reliable design at some time, and then the random ones."""
        neg_logs = self.at(time)[2]
        ranked = np.lexsort((neg_logs.sum(axis=1), self.subsystem_of))
        return np.vstack([ranked[self.start[:-1]], ranked[self.start[1:] - 1], self._random])

    def _tested(self, rows: Floats, tests: Ints, of_failing: bool) -> Floats:
        """Return p or 1 - p of all that a rule must integrate, at each node of `Rule.rows`."""
        neg_logs, designs = np.minimum(rows[2], MOST_NEG_LOG), tests.astype(np.uint32)
        series = design_totals(neg_logs, designs)
        found = [series, series[:1] + (neg_logs - neg_logs[tests[0][self.subsystem_of]])]
        if of_failing or self.combine is not None:
            found.append(neg_logs)
        if self.combine is not None:
            cases = rows[:3].reshape(3, rows.shape[1], -1).transpose(2, 0, 1)
            each = np.column_stack([self.combine(own, designs) for own in cases])
            found.append(each.reshape(series.shape))
        logs = -np.concatenate(found)
        values = np.concatenate([-np.expm1(logs), *rows[3:]]) if of_failing else np.exp(logs)
        return np.asarray(np.einsum("tcn,c->tn", values, self.weights))

    def _panel(self, panel: Panel, order: int) -> Rule:
        (begin, end), (nodes, weights) = panel, _gauss(order)
        times = begin + (end - begin) * nodes
        return Rule(times, weights * (end - begin), np.stack([*map(self.at, times)], axis=-1))

    def _refined(self, panels: Sequence[Panel], total: Floats | None) -> list[Rule]:
        """Bisect some panels until each is precise. Given a rough ``total``, it is for 1 - p."""

        def areas(rule: Rule) -> Floats:
            return self._tested(rule.rows, tests, total is not None) @ rule.weights

        pending, rules = list(panels[::-1]), list[Rule]()
        so_far = 0.0 if total is None else total
        while pending:
            begin, end = panel = pending.pop()
            middle = 0.5 * (begin + end)
            tests, halves = self._tests(middle), [(middle, end), (begin, middle)]
            finer = sum(areas(self._panel(half, 2 * _NODES)) for half in halves[::-1])
            for order in (_NODES, 2 * _NODES):
                error = np.abs(areas(rule := self._panel(panel, order)) - finer)
                if (error <= _TOLERANCE * (so_far + finer) + _SHORTEST).all():
                    rules.append(rule)
                    so_far = so_far + finer
                    break
            else:
                pending += halves
            if (cells := sum(rule.rows[0].size for rule in rules)) > MAX_TABLE_CELLS:
                raise InputError(
                    f"integrating over time takes over {cells:,} table cells (lower n_max), "
                    f"where the most is {MAX_TABLE_CELLS:,}"
                )
        return rules


def _joined(rules: list[Rule]) -> Rule:
    return Rule(*(np.concatenate(own, axis=-1) for own in zip(*rules, strict=True)))


@functools.cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre nodes and weights for the interval [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2
