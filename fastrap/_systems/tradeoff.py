"""Lays several objectives out as one table, and finds the designs that no other dominates."""

from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram
from fastrap_kernels.systems.levels import Levels

from .._tables.dominance import nondominated, undominated
from .._tables.quantities import NEG_LOG_OF_ZERO, Constraint, design_totals, greatest_total
from .objectives import Objective

# A relative gain below this in -log R, profit or a real resource may be rounding, so it is a tie.
TIE_TOLERANCE = 1e-13


class Tradeoff:
    """A problem with several objectives, as the solvers take it. Every column is minimised.

    Attributes:
        objectives: Their names: profit or net value first, then probabilities, then resources.
        first: The first objective, which is the only one that may be non-additive.
        kind: The kind of system.
        diagram: As in `System`. If there is one, column 0 is not additive either.
        values: (options, columns) -log R, and then `Objective.column` or a limited quantity.
        caps: (columns,) The limit on each total, or infinity.
        columns: (objectives,) The column of each objective.
        limited: The column of each limit that can bind.
    """

    def __init__(
        self,
        objectives: list[Objective],
        first_column: tuple[Floats, float],
        constraints: dict[str, Constraint],
        diagram: Diagram | Levels | None,
        dominance_columns: list[Floats],
    ) -> None:
        self._dominance_columns = dominance_columns
        self.first, self.tables, self.diagram = objectives[0], objectives[0].tables, diagram
        self.objectives, spec = tuple(own.name for own in objectives), self.tables.spec
        self.kind, self.limited = spec.kind_for(self.objectives), {}
        columns, column_of = [first_column], {spec.probability: 0}
        for name, (units, _, cap) in constraints.items():
            if greatest_total(units, self.tables.start) > cap:
                self.limited[name] = len(columns)
                if not spec.is_probability(name):
                    column_of[name] = len(columns)
                columns.append((units, np.floor(cap)))
        for objective in objectives:
            if column_of.setdefault(objective.name, len(columns)) == len(columns):
                columns.append((objective.column(), np.inf))
        values, caps = zip(*columns, strict=True)
        self.values, self.caps = np.column_stack(values), np.array(caps)
        self.columns = np.array([column_of[name] for name in self.objectives])

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        """The undominated options of each subsystem, as `undominated` returns them."""
        table = np.hstack([self.values, *self.first.dominance_columns(), *self._dominance_columns])
        return undominated(table, self.tables.start)

    def totals(self, designs: Indices) -> Floats:
        """Return each design's total of each column, as (designs, columns)."""
        totals = design_totals(self.values, designs[:, : self.tables.s])
        if self.diagram is not None:
            neg_logs = self.first.totals(self.tables.spec.probability, designs)
            totals[:, 0] = np.minimum(neg_logs, MAX_NEG_LOG)
        return totals

    def best_of(self, designs: Indices) -> Indices:
        """Return the feasible non-dominated designs, keeping the most reliable at each point."""
        totals = self.totals(designs)
        feasible = np.flatnonzero((totals <= self.caps).all(axis=1))
        feasible = feasible[np.argsort(totals[feasible, 0], kind="stable")]
        designs, totals = designs[feasible, : self.tables.s], totals[feasible]
        points = totals[:, self.columns]
        points[:, 0] = self.first.costs(designs, points[:, 0], totals[:, 0])
        # Probabilities of 0 tie, however many subsystems are sure to fail.
        for column, name in enumerate(self.objectives):
            if self.tables.spec.is_probability(name):
                np.minimum(points[:, column], NEG_LOG_OF_ZERO, out=points[:, column])
        return designs[nondominated(_merge_ties(points))]


def _merge_ties(points: Floats) -> Floats:
    """Set each value within TIE_TOLERANCE of the next smaller one in its column equal to it."""
    rising = np.sort(points, axis=0)
    steps = rising[1:] - rising[:-1]
    is_tie = steps <= TIE_TOLERANCE * rising[1:]
    if not steps[is_tie].any():
        return points
    rising[1:][is_tie] = -np.inf
    merged = np.empty_like(points)
    np.put_along_axis(merged, np.argsort(points, axis=0), np.maximum.accumulate(rising), 0)
    return merged
