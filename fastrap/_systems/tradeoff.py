"""Several objectives as one table, and which designs no other dominates."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from .._problem.spec import PROFIT
from .._tables.dominance import nondominated, undominated
from .._tables.knapsack import finite_neg_log
from .._tables.options import Tables
from .._tables.quantities import design_totals, greatest_total
from .profit import Profit

# A relative gain below this, in -log R, profit or a real resource, is rounding and so a tie.
TIE_TOLERANCE = 1e-13


class FrontOutcome(NamedTuple):
    """What a solver of fronts has found."""

    designs: Indices  # none dominates another
    is_complete: bool = False
    evaluations: int = 0
    probes: int = 0


@dataclass(frozen=True)
class Tradeoff:
    """Column 0 of ``values`` is the loss of the first chance. The others are objectives or limited.

    All are minimised. Resources are whole numbers of a small unit, and profit's column holds the
    outlay, which is the part of the shortfall that adds up. Likewise net value's has the life cost.
    """

    tables: Tables
    objectives: tuple[str, ...]  # profit or net value first, then probabilities, then resources
    columns: Ints  # of each objective
    limited: dict[str, int]  # the column that holds each limit
    values: Floats
    caps: Floats
    profit: Profit | None  # if it is an objective
    per_failure: float  # reliability_value, if net value is one

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        """The options that no other of their subsystem beats in every respect, and their start."""
        table = (
            self.values if self.profit is None else np.hstack([self.values, self.profit.neg_logs])
        )
        return undominated(table, self.tables.start)

    def totals(self, designs: Indices) -> Floats:
        tables = self.tables
        totals = design_totals(self.values, designs[:, : tables.start.size - 1])
        if tables.diagrams:
            totals[:, 0] = np.minimum(tables.totals(tables.spec.probability, designs), MAX_NEG_LOG)
        return totals

    def best_of(self, designs: Indices) -> Indices:
        """The feasible designs that no other dominates, one for each point: the most reliable."""
        totals = self.totals(designs)
        feasible = np.flatnonzero((totals <= self.caps).all(axis=1))
        feasible = feasible[np.argsort(totals[feasible, 0], kind="stable")]
        designs, points = designs[feasible, : self.tables.start.size - 1], totals[feasible]
        points, neg_logs = points[:, self.columns], points[:, 0]
        points[:, 0] -= self.per_failure * np.expm1(-neg_logs)
        if self.profit is not None:
            points[:, 0] = self.profit.lost_profit(designs)
        return designs[nondominated(_snapped(points))]


def make_tradeoff(tables: Tables, objectives: tuple[str, ...], profit: Profit | None) -> Tradeoff:
    spec, start = tables.spec, tables.start
    ordered = sorted(objectives, key=lambda n: (n in tables.quantities, not spec.is_probability(n)))
    profit = profit if spec.is_profit(ordered[0]) else None
    per_failure = (spec.reliability_value or 0.0) if spec.is_net_value(ordered[0]) else 0.0
    neg_log_r = (
        np.minimum(tables.neg_log_r, MAX_NEG_LOG)
        if tables.diagrams
        else finite_neg_log(tables.neg_log_r, start)
    )
    columns = [(neg_log_r, tables.neg_log_cap(tables.limits))]
    column_of, limited = {spec.probability: 0}, {}
    for name, (units, _, cap) in tables.constraints.items():
        if greatest_total(units, start) > cap:
            limited[name] = len(columns)
            if not spec.is_probability(name):
                column_of[name] = len(columns)
            columns.append((units, np.floor(cap)))
    for name in ordered:
        if name not in column_of:
            column_of[name] = len(columns)
            if profit is not None and name == PROFIT:
                columns.append((profit.profit_data.outlay, np.inf))
            elif spec.is_net_value(name):
                life_cost = tables.quantities[spec.life_cost]
                columns.append((life_cost.units / life_cost.divisor, np.inf))
            elif spec.is_probability(name):
                columns.append((finite_neg_log(tables.quantities[name].units, start), np.inf))
            else:
                columns.append((tables.limited(name, np.inf).units, np.inf))
    quantities, caps = zip(*columns, strict=True)
    at = np.array([column_of[name] for name in ordered])
    values = np.column_stack(quantities)
    return Tradeoff(
        tables, tuple(ordered), at, limited, values, np.array(caps), profit, per_failure
    )


def _snapped(points: Floats) -> Floats:
    """With each value that is a tie of the next smaller one in its column made equal to it."""
    rising = np.sort(points, axis=0)
    steps = rising[1:] - rising[:-1]
    is_tie = steps <= TIE_TOLERANCE * rising[1:]
    if not steps[is_tie].any():
        return points
    rising[1:][is_tie] = -np.inf
    snapped = np.empty_like(points)
    np.put_along_axis(snapped, np.argsort(points, axis=0), np.maximum.accumulate(rising), 0)
    return snapped
