"""The problem that the solvers take when its cost, or a limit, is not a sum over the subsystems."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems.cases import Cases
from fastrap_kernels.systems.diagram import MAX_NEG_LOG, Diagram
from fastrap_kernels.systems.terms import Terms

from .._problem.spec import SERIES_CASES, STRUCTURE_CASES
from .._tables.dominance import kept_start, undominated
from .._tables.knapsack import Knapsack
from .._tables.options import Tables
from .._tables.quantities import greatest_total
from .measure import Measure, cases_of

_NO_DIAGRAM = Diagram(np.zeros((0, 3), np.uint32), np.zeros((0, 2)))


class Term(NamedTuple):
    """A measure p, with the coefficients of -log p and of 1 - p in a cost, and a cap on -log p.

    Attributes:
        columns: The columns of a `Tradeoff` to which those two multiples are added.
    """

    measure: Measure
    per_neg_log: float = 0.0
    per_failure: float = 0.0
    cap: float = math.inf
    columns: tuple[int, int] = (0, 0)

    def cost(self, neg_log: float) -> float:
        return self.per_neg_log * neg_log - self.per_failure * math.expm1(-neg_log)


def form_of(terms: Sequence[Term], of_one_case: str) -> str:
    """Return the form of a problem with some terms, given that for one case."""
    if not terms or (len(terms) == 1 and terms[0].measure.is_single):
        return of_one_case
    return STRUCTURE_CASES if len(terms[0].measure.structure.gates) else SERIES_CASES


def kernel_terms(terms: Sequence[Term], additive: Floats | None = None) -> Terms:
    """Lay some terms out for the kernels. An excess over a cap is penalised relative to the cap."""
    measures, first = [term.measure for term in terms], terms[0].measure
    if len(terms) == 1 and first.is_single and len(first.structure.gates):
        none, s = np.zeros((0, 0)), first.structure.s
        unused = none, none, np.zeros(0), np.zeros(2, np.int64), np.zeros(1, np.bool_)
        forms = first.diagram, Cases(s, _NO_DIAGRAM.gates, *unused)
    else:
        forms = _NO_DIAGRAM, cases_of(measures) if measures[1:] else first.cases
    factors = [
        (own.per_neg_log, own.per_failure, own.cap, 1 / own.cap if 1e-100 < own.cap < np.inf else 1)
        for own in terms
    ]
    columns = np.array([term.columns for term in terms])
    return Terms(*forms, np.array(factors), columns, np.zeros(0) if additive is None else additive)


@dataclass(frozen=True, kw_only=True)
class TermKnapsack(Knapsack):
    """A knapsack with terms, of which at most one adds to the cost. That one comes first.

    The relaxation in ``reduced`` covers only the options' ``cost``.
    """

    tables: Tables
    terms: tuple[Term, ...]
    derived: Callable[[Hashable, Callable[[], Any]], Any]  # `System.derived`

    @property
    def term(self) -> Term:
        """The first term. The algorithms for a tree or a network take no other."""
        return self.terms[0]

    def neg_log_of(self, options: Ints, term: int = 0) -> float:
        return min(self.terms[term].measure.neg_log(options), MAX_NEG_LOG)

    def cost_of(self, options: Ints) -> float:
        return super().cost_of(options) + self.term.cost(self.neg_log_of(options))

    def admits(self, options: Ints) -> bool:
        caps = enumerate(term.cap for term in self.terms)
        return super().admits(options) and all(self.neg_log_of(options, j) <= c for j, c in caps)

    @cached_property
    def max_cost(self) -> float:
        worst = min(self.term.measure.extreme_neg_log(-1.0), self.term.cap)
        return float(greatest_total(self.cost, self.start)) + self.term.cost(worst)

    def lower_bound(self) -> float:
        least = [term.measure.extreme_neg_log(1.0) for term in self.terms]
        if self.reduced is None or any(map(float.__gt__, least, (t.cap for t in self.terms))):
            return math.inf
        return self.reduced.lower_bound + self.term.cost(least[0]) * (1 - 1e-14)

    @cached_property
    def table(self) -> Floats:
        """(options, 2 + m) The first term's own -log p, the cost, and the uses that can bind."""
        uses = self.uses[:, self._binding]
        return np.column_stack([self.term.measure.own_neg_logs, self.cost, uses])

    @property
    def use_caps(self) -> Floats:
        """(m,) The caps of the uses in `table`."""
        return self.caps[self._binding]

    @cached_property
    def _binding(self) -> Ints:
        return np.flatnonzero(greatest_total(self.uses, self.start) > self.caps)

    @cached_property
    def undominated_options(self) -> tuple[Ints, Ints]:
        """What `undominated` returns. A series lacks the options that alone miss a cap."""
        table = np.hstack([self.table, *dominance_columns(self.terms)])
        keep = np.ones(len(table), np.bool_)
        for measure, _, _, cap, _ in self.terms if self.form == SERIES_CASES else ():
            keep &= measure.own_neg_logs <= cap * (1 + 1e-9)
        keep[self.tables.best_options(table[:, 0])] = True
        rows, first = undominated(table[keep], kept_start(self.start, keep))
        return np.flatnonzero(keep)[rows], first


def dominance_columns(terms: Sequence[Term]) -> list[Floats]:
    """List the columns in which a dominating option is no worse, but for the first own -log p."""
    owns = [term.measure.own_neg_logs[:, np.newaxis] for term in terms[1:]]
    return [*(term.measure.dominance_columns for term in terms), *owns]


def frugal_design(tables: Tables, listed: Ints, first: Ints) -> Ints:
    """Return the least reliable options that can work, with no spares, as the start of a search.

    Among designs that are sure to fail, no single change may gain anything. So an option that
    cannot work is taken only if its subsystem has no other. ``listed`` and ``first`` are as
    `undominated` returns them, by falling reliability.
    """
    works = np.add.reduceat(np.isfinite(tables.neg_log_reliability[listed]), first[:-1])
    is_needed = np.array([subsystem.n_min > 0 for subsystem in tables.spec.subsystems])
    return np.asarray(listed[np.where(is_needed & (works > 0), first[:-1] + works, first[1:]) - 1])
