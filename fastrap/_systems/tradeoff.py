"""Lays several objectives out as one table, and finds the designs that no other dominates."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from .._tables.dominance import nondominated, undominated
from .._tables.quantities import NEG_LOG_OF_ZERO, design_totals, greatest_total
from .objectives import Objective
from .quantities import Quantities
from .terms import Term, form_of

# A relative gain below this in -log R, profit or a real resource may be rounding, so it is a tie.
TIE_TOLERANCE = 1e-13


class Tradeoff:
    """A problem with several objectives, as the solvers take it. Every column is minimised.

    Attributes:
        objectives: Their names: profit or net value first, then measures, then resources.
        values: (options, columns) What adds up. Column 0 is for -log p of the first measure that
            is an objective, or else of the first probability. Each other is for an objective or a
            limited quantity.
        terms: What does not add up. See `Term`.
        form: The form of the problem, by which the exact method chooses its algorithm.
        caps: (columns,) The limit on each total, or infinity.
        columns: (objectives,) The column of each objective.
        limited: The column of each limit on a sum that can bind.
    """

    def __init__(
        self, system: Quantities, names: tuple[str, ...], objective_of: Callable[[str], Objective]
    ) -> None:
        spec, self.tables, self.limited = system.spec, system.tables, dict[str, int]()
        objectives = sorted(map(objective_of, names), key=lambda objective: objective.order)
        self.objectives = tuple(own.name for own in objectives)
        measures = [n for n in spec.measures if n in names and n not in spec.resources]
        first = objective_of(measures[0] if measures else spec.probability)
        columns = [(first.column(), system.caps.get(first.name, np.inf))]
        column_of = {first.name: 0}
        for name, (units, _, cap) in system.constraints.items():
            if greatest_total(units, self.tables.start) > cap:
                self.limited[name] = len(columns)
                if not spec.is_probability(name):
                    column_of[name] = len(columns)
                columns.append((units, np.floor(cap)))
        terms: dict[str, Term] = {}
        for own in (first, *objectives, *map(objective_of, system.caps)):
            if (column := column_of.setdefault(own.name, len(columns))) == len(columns):
                columns.append((own.column(), system.caps.get(own.name, np.inf)))
            if (term := own.term()) and term.per_neg_log:
                other = terms.get(own.name, term)
                cap, both = columns[column][1], (column, other.columns[1])
                terms[own.name] = other._replace(per_neg_log=1.0, cap=cap, columns=both)
            elif term:
                other = terms.get(term.measure.name, term)
                both = other.columns[0], column
                terms[term.measure.name] = other._replace(
                    per_failure=term.per_failure, columns=both
                )
        values, caps = zip(*columns, strict=True)
        self.values, self.caps, self.terms = (
            np.column_stack(values),
            np.array(caps),
            [*terms.values()],
        )
        self.columns = np.array([column_of[name] for name in self.objectives])
        self.form = form_of(self.terms, system.simple_form)

    @cached_property
    def table(self) -> Floats:
        """`values`, with each option's own -log p in the column of each term that has one."""
        table = self.values.copy()
        for term in (term for term in self.terms if term.per_neg_log):
            table[:, term.columns[0]] = term.measure.own_neg_logs
        return table

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        """The undominated options of each subsystem, as `undominated` returns them."""
        columns = [term.measure.dominance_columns for term in self.terms]
        columns += [t.measure.own_neg_logs[:, np.newaxis] for t in self.terms if not t.per_neg_log]
        return undominated(np.hstack([self.table, *columns]), self.tables.start)

    def totals(self, designs: Indices) -> Floats:
        """Return each design's total of each column, terms included, as (designs, columns)."""
        totals = design_totals(self.values, designs[:, : self.tables.s])
        for term in self.terms:
            neg_logs = np.minimum(term.measure.neg_logs(designs), MAX_NEG_LOG)
            totals[:, term.columns[0]] += term.per_neg_log * neg_logs
            totals[:, term.columns[1]] -= term.per_failure * np.expm1(-neg_logs)
        return totals

    def best_of(self, designs: Indices) -> Indices:
        """Return the feasible non-dominated designs, keeping the most reliable at each point."""
        totals = self.totals(designs)
        feasible = np.flatnonzero((totals <= self.caps).all(axis=1))
        feasible = feasible[np.argsort(totals[feasible, 0], kind="stable")]
        designs, totals = designs[feasible, : self.tables.s], totals[feasible]
        points = totals[:, self.columns]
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
