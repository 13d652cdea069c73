"""A series system that faces several levels of demand. See docs/models.md.

A = sum over the levels of weight x product over the subsystems of P(capacity >= level)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Genes, Indices, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG
from fastrap_kernels.systems.levels import LEVELS, Levels, combine_totals, sum_products

from .._problem.spec import Spec
from .._tables.dominance import kept_start, undominated
from .._tables.index import padded
from .._tables.levels import LevelTables
from .._threads import run_slices, thread_count
from .structure import NonAdditiveSystem, StructureKnapsack

# A population's scores keep its totals at each level. With more levels it is scored by products.
_MOST_TOTALLED = 12
_BATCH, _SLICE = 128, 32_768  # designs


@dataclass(frozen=True, kw_only=True)
class LevelKnapsack(StructureKnapsack):
    """The problem under several levels of demand. Its ``per_failure`` is 0."""

    system: "LevelSystem"  # type: ignore[assignment]

    @property
    def neg_logs(self) -> Floats:
        """(options, levels) -log of the probability that each option meets each level."""
        return np.asarray(self.system.tables.by_level[self.system.spec.probability][2])

    def _extreme_neg_log(self, sign: float) -> float:
        """Take the best option for each level apart, or with the sign -1 the worst."""
        totals = sign * np.minimum.reduceat(sign * self.neg_logs, self.start[:-1]).sum(axis=0)
        return min(self.system.neg_log_at(totals) * (1 - sign * 1e-13), MAX_NEG_LOG)

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        """As for a structure, but without the options that by themselves miss ``neg_log_cap``."""
        tables = self.system.tables
        own = self.table[:, 0]
        keep = own <= self.neg_log_cap * (1 + 1e-9)
        keep[tables.best_options(own)] = True
        options = np.flatnonzero(keep)
        table = np.hstack([self.table[options], tables.shortfall_odds[options, 1:]])
        rows, first = undominated(table, kept_start(self.start, keep))
        return options[rows], first


class LevelSystem(NonAdditiveSystem):
    tables: LevelTables
    diagram: Levels
    _TABLES, _KNAPSACK = LevelTables, LevelKnapsack

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        weights = self.tables.weights
        self._levels = {name: _laid_out(own, weights) for name, own in self.tables.by_level.items()}
        self.diagram = self._levels[spec.probability]

    def _neg_logs_of(self, name: str, designs: Indices) -> Floats:
        both = np.empty((2, len(designs)))
        sum_products(self._levels[name], np.ascontiguousarray(designs), self.tables.s, both)
        return _neg_log(*both)

    @cached_property
    def _is_totalled(self) -> bool:
        return self.tables.weights.size * len(self._levels) <= _MOST_TOTALLED

    def _further_columns(self) -> list[Floats]:
        names = self.spec.probabilities if self._is_totalled else ()
        return [column for name in names for column in self.tables.by_level[name][2].T]

    def _population_totals(self, genes: Genes, threads: int | None) -> Floats:
        totals, names = super()._population_totals(genes, threads), self.spec.probabilities
        weights, used = self.tables.weights, self._score_columns.used

        def combine(_: int, first: int, last: int) -> None:
            for at, name in enumerate(names):
                columns = np.array([used - (len(names) - at) * weights.size, at, used])
                cap = self.neg_log_cap if name in self.spec.minimums else math.inf
                combine_totals(totals[first:last], weights, columns, cap, np.empty((5, _BATCH)))

        if self._is_totalled:
            run_slices(combine, len(genes), _SLICE, thread_count(threads))
        return totals

    def own_scores(self, genes: Genes, violation: Floats, threads: int | None) -> dict[str, Floats]:
        return {} if self._is_totalled else super().own_scores(genes, violation, threads)

    def neg_log_at(self, totals: Floats) -> float:
        """Return -log A, given the total of the subsystems' -log p at each level."""
        weights = self.tables.weights
        both = np.array([[weights @ np.exp(-totals)], [weights @ -np.expm1(-totals)]])
        return float(_neg_log(*both)[0])

    def over_time(self, design: Ints) -> Callable[[float, str | None], float]:
        at = self.tables.levels_over_time(design)
        return lambda elapsed, kind: self.neg_log_at(at(elapsed, kind)[0][2].sum(axis=0))

    def curves(self) -> Floats:
        return np.asarray(self.tables.by_level[self.spec.probability][2])

    def dominance_columns(self) -> list[Floats]:
        return [self.tables.shortfall_odds[:, 1:]]

    def importance_in(self, name: str, design: Ints) -> Floats:
        """Return the probability that the others meet a demand which each subsystem fails."""
        works, fails, _ = self.tables.by_level[name][:, design]
        ones = np.ones((1, works.shape[1]))
        before, after = (
            np.vstack([ones, way[:-1]]).cumprod(axis=0) for way in (works, works[::-1])
        )
        shares = self.tables.weights * np.where(fails.any(axis=1, keepdims=True), fails, 1.0)
        gains = (shares * before * after[::-1]).sum(axis=1)
        return np.asarray(gains / np.maximum(shares.sum(axis=1), math.ulp(0.0)))

    def own_values(self, design: Ints) -> dict[str, Any]:
        potentials = self.improvement_potentials(design)
        return {"weakest": max(potentials, key=potentials.__getitem__)}


def _laid_out(by_level: Floats, weights: Floats) -> Levels:
    _, options, levels = by_level.shape
    padding = padded(levels, LEVELS) - levels
    both = np.pad(by_level[:2], ((0, 0), (0, 0), (0, padding))).reshape(2, options, -1, LEVELS)
    probabilities = aligned_zeros((options, both.shape[2], 2, LEVELS), np.float64)
    probabilities[:] = both.transpose(1, 2, 0, 3)
    return Levels(probabilities, np.pad(weights, (0, padding)))


def _neg_log(works: Floats, fails: Floats) -> Floats:
    """Return -log A from A and 1 - A, as the logarithm of 1 plus the odds of failing."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log1p(fails / works))
