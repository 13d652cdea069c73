"""A measure: the weighted mean, over some cases, of the probability that a structure works.

Reliability, availability, uptime and the mean time to failure differ only in their cases.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems import cases as kernels
from fastrap_kernels.systems.cases import CASES, ROUGH_CASES, Cases
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram

from .._problem.spec import UPTIME
from .._tables.cases import CaseTable
from .._tables.index import padded
from .._tables.quadrature import MOST_NEG_LOG
from .structure import StructureFunction

_ROUNDING = 1e-12


class Measure:
    """One measure of a system. Its methods leave ``table.scale`` out, and so give a probability p.

    Attributes:
        rows, weights: Those of ``table``.
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        is_single: Whether it has one case.
        is_sum: Whether -log p is a sum over the subsystems, as in a series with one case.
    """

    def __init__(
        self, name: str, table: CaseTable, structure: StructureFunction, start: Ints
    ) -> None:
        self.name, self.table, self.structure, self.start = name, table, structure, start
        self.rows, self.weights, self.is_single = table.rows, table.weights, table.weights.size == 1
        self.is_sum = self.is_single and not len(structure.gates)

    @property
    def is_over_time(self) -> bool:
        return self.table.times.size > 1

    @property
    def is_rough(self) -> bool:
        """Whether 1 - p may lose its relative precision. Only money is made of an uptime."""
        return self.name == UPTIME and self.structure.is_series

    @cached_property
    def diagram(self) -> Diagram:
        """The kernels' form of a measure that has gates and one case."""
        return self.structure.diagram(self.rows[..., 0])

    @cached_property
    def cases(self) -> Cases:
        return cases_of([self])

    def neg_logs(self, designs: Indices) -> Floats:
        """Return -log p of each design."""
        if self.is_single:
            return self.structure.neg_logs(
                self.rows[..., 0] if self.is_sum else self.diagram, designs
            )
        return neg_log_of(*self.means(designs))

    def means(self, designs: Indices) -> Floats:
        """Return p and 1 - p of each design, as (2, designs)."""
        if self.is_single:
            neg_logs = self.neg_logs(designs)
            return np.array([np.exp(-neg_logs), -np.expm1(-neg_logs)])
        both, registers = np.empty((2, len(designs))), np.zeros(kernels.registers_shape(self.cases))
        kernels.means(self.cases, np.ascontiguousarray(designs), registers.reshape(-1, 2), both)
        return both

    def neg_log(self, design: Ints) -> float:
        if self.is_sum:
            return math.fsum(self.rows[2, design, 0].tolist())
        return float(self.neg_logs(design.astype(np.uint32)[np.newaxis])[0])

    def extreme_rows(self, sign: float = 1.0) -> Floats:
        """Return the rows, as (3, s, cases), of each subsystem's best option for each case apart.

        With the sign -1 they are those of the worst.
        """
        signs = sign * np.array([-1.0, 1.0, 1.0])[:, np.newaxis, np.newaxis]
        return np.asarray(signs * np.minimum.reduceat(signs * self.rows, self.start[:-1], axis=1))

    def with_ideals(self) -> "Measure":
        """Add an option for each subsystem, after all the others, with its `extreme_rows`."""
        rows = np.concatenate([self.rows, self.extreme_rows()], axis=1)
        return Measure(self.name, self.table._replace(rows=rows), self.structure, self.start)

    def extreme_neg_log(self, sign: float) -> float:
        """Return a -log p that no design is under, or with the sign -1 over."""
        neg_log = mean_neg_log(self.structure.by_case(self.extreme_rows(sign)), self.weights)
        return min(neg_log if self.is_single else neg_log * (1 - sign * 1e-13), MAX_NEG_LOG)

    def importance(self, design: Ints) -> Floats:
        """Return the probability that each subsystem is critical, given that it has failed.

        With one case, that is its Birnbaum importance.
        """
        rows = self.rows[:, design]
        importance = self.structure.importance(rows)
        if self.is_single:
            return importance[:, 0]
        shares = self.weights * np.where(rows[1].any(axis=1, keepdims=True), rows[1], 1.0)
        return np.asarray(
            (shares * importance).sum(axis=1) / np.maximum(shares.sum(axis=1), math.ulp(0.0))
        )

    @cached_property
    def own_neg_logs(self) -> Floats:
        """(options,) -log of each option's own mean, which is at most MAX_NEG_LOG."""
        if self.is_single:
            return np.minimum(self.rows[2, :, 0], MAX_NEG_LOG)
        return np.minimum(neg_log_of(*(self.rows[:2] * self.weights).sum(axis=2)), MAX_NEG_LOG)

    @cached_property
    def hardest_first(self) -> Ints | None:
        """An order of the cases in which no option's p ever falls, if there is one."""
        neg_logs = np.minimum(self.rows[2], MOST_NEG_LOG)
        for order in (np.arange(self.weights.size), np.argsort(-neg_logs.sum(axis=0))):
            own = neg_logs[:, order]
            if (own[:, 1:] <= own[:, :-1] * (1 + _ROUNDING)).all():
                return order
        return None

    @cached_property
    def dominance_columns(self) -> Floats:
        """(options, any) An option is as good as another in any design if it is no worse in these.

        That is besides `own_neg_logs`. Where the other subsystems of a series work at least as
        often in each case as in the one before, it is enough to compare the odds of failing from
        each case on. Over time that rules out few options more.
        """
        if self.is_single:
            return self.rows[2, :, :0]
        if self.is_over_time or not self.structure.is_series or self.hardest_first is None:
            return np.asarray(np.minimum(self.rows[2], MOST_NEG_LOG))
        weighted = (self.rows[:2] * self.weights)[..., self.hardest_first[::-1]]
        works, fails = weighted.cumsum(axis=2)[..., -2::-1]
        return np.asarray(fails / np.maximum(works, 1e-308))


def cases_of(measures: Sequence[Measure]) -> Cases:
    """Lay out some measures of one structure for the kernels."""
    sizes = [padded(own.weights.size, ROUGH_CASES if own.is_rough else CASES) for own in measures]
    first, structure = np.cumsum([0, *sizes]), measures[0].structure
    works, fails = (aligned_zeros((measures[0].rows.shape[1], first[-1]), float) for _ in range(2))
    weights = np.zeros(first[-1])
    for own, at in zip(measures, first, strict=False):
        span = slice(at, at + own.weights.size)
        works[:, span], fails[:, span], weights[span] = own.rows[0], own.rows[1], own.weights
    is_rough = np.array([own.is_rough for own in measures])
    return Cases(structure.s, structure.needed_gates, works, fails, weights, first, is_rough)


def neg_log_of(works: Floats, fails: Floats) -> Floats:
    """Return -log p from p and 1 - p, as the logarithm of 1 plus the odds of failing."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log1p(fails / works))


def mean_neg_log(neg_logs: Floats, weights: Floats) -> float:
    """Return -log of the weighted mean of some probabilities, given -log of each."""
    if weights.size == 1:
        return float(neg_logs[0])
    return float(neg_log_of(weights @ np.exp(-neg_logs), weights @ -np.expm1(-neg_logs)))
