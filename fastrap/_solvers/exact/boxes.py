"""The exact method for a series with cases: branch and bound on the totals of -log p.

The complement of a measure is a concave function of the totals x of the options' -log p, one for
each case. Within a box of x it is therefore at least its chord, which is a sum over the options.
The chords turn the problem into a plain knapsack, whose optimum is a lower bound for the box. If a
chord is not exact at that optimum, the box is split there. The knapsack needs no constraint for the
box, since outside it a chord only overstates the complement.

The caps and the knapsack's reduced costs shrink each box, and rule out options, beforehand. A
design that comes up a second time is cut off instead, since it lies in both halves of its box.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from ..._systems.products import Line, chord_slopes, totals_within
from ..._systems.terms import TermKnapsack
from ..._tables.dominance import kept_start
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import Outcome
from ..._tables.quantities import NEG_LOG_OF_ZERO, greatest_total
from ..monitor import SolverMonitor
from .modules import Modules
from .series import solve_series, solve_with_fallback

_TANGENTS, _BRANCHING = "successive tangents", "branch and bound"
_NEVER = NEG_LOG_OF_ZERO + 1  # stands for the -log p of an option that cannot work
_ROUNDING = 1e-12
_MOST_TANGENTS, _MOST_SHRINKINGS, _MOST_EXCLUDED = 4, 8, 3
# The work that a box's knapsack gets at first, and from which on HiGHS may take it over.
_FIRST_WORK, _LAST_WORK = 2e7, 1e11
_KNAPSACK_WORK, _OPTION_WORK = 300_000, 600  # of making a knapsack, and for each of its options


class _Box(NamedTuple):
    """The designs of some options whose totals of -log p lie between ``least`` and ``most``.

    Attributes:
        least, most: (cases,) Those of all the terms in turn.
        options: The options, by subsystem. Those of subsystem i are ``start[i]:start[i + 1]``.
        work: What its knapsack is to get.
        excluded: Designs that have been scored, and that its knapsack leaves out.
    """

    least: Floats
    most: Floats
    options: Ints
    start: Ints
    work: float = _FIRST_WORK
    excluded: tuple[Ints, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _Linear(Knapsack):
    """A series knapsack in which only designs that cost under ``ceiling`` are wanted."""

    ceiling: float

    def cutoff(self, options: Ints | None) -> float:
        return min(super().cutoff(options), self.ceiling)


class _WorkCounter(SolverMonitor):
    work = 0.0

    def share(self, outcome: Outcome, work: float = 0.0) -> Outcome:
        self.work += work
        return outcome


class BoxSearch:
    """Takes the boxes in the order of their bounds.

    Attributes:
        neg_logs, weights: (options, cases) and (cases,), for the options of the modules.
        spans: The cases of each term. They run from the hardest on, if ``is_ordered`` says so.
    """

    def __init__(
        self,
        knapsack: TermKnapsack,
        modules: Modules,
        monitor: SolverMonitor,
        outcome: Outcome,
        for_series: Callable[[Knapsack, SolverMonitor, Ints | None], Outcome] | None,
    ) -> None:
        self.knapsack, self.modules, self.monitor, self.outcome = (
            knapsack,
            modules,
            monitor,
            outcome,
        )
        measures, self.for_series = [term.measure for term in modules.terms], for_series
        self.is_ordered = [own.hardest_first is not None for own in measures]
        pairs = [(m, slice(None) if m.hardest_first is None else m.hardest_first) for m in measures]
        self.weights = np.concatenate([own.weights[order] for own, order in pairs])
        self.neg_logs = np.minimum(
            np.hstack([own.rows[2][:, order] for own, order in pairs]), _NEVER
        )
        ends = np.cumsum([0, *(own.weights.size for own in measures)])
        self.spans = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.per_neg_log, self.per_failure = knapsack.term.per_neg_log, knapsack.term.per_failure
        self.counter = _WorkCounter(monitor.stop)
        self.counter.threads = monitor.threads
        self.open: list[tuple[float, int, _Box]] = []
        self.unsettled = math.inf  # the least bound of a box that had to be given up
        self._seen: set[bytes] = set()
        self._numbers = itertools.count(0, -1)  # Of equal bounds, the newest is taken first.

    def run(self, most_work: float) -> Outcome:
        knapsack, monitor, zeros = self.knapsack, self.monitor, np.zeros(self.weights.size)
        root = _Box(zeros, zeros + np.inf, np.arange(len(self.neg_logs)), self.modules.start)
        self._add(self.outcome.bound, root)
        if self.outcome.options is None:
            self._follow_tangents(root, zeros)
        shared = 0.0
        for expanded in itertools.count(1):
            bound = min(self.open[0][0] if self.open else math.inf, self.unsettled)
            # The bound holds for the designs that are better than the best known.
            if self.outcome.options is not None:
                bound = min(bound, knapsack.cost_of(self.outcome.options))
            outcome = self.outcome._replace(bound=bound, bounded_by=_BRANCHING)
            self.outcome = monitor.share(outcome, self.counter.work - shared)
            shared = self.counter.work
            is_over = not self.open or self.open[0][0] >= self._cutoff
            # Even after a stop the first box is relaxed, which is quick and gives a useful bound.
            if is_over or (expanded > 1 and (monitor.stopped or shared >= most_work)):
                break
            bound, _, box = heapq.heappop(self.open)
            self._expand(bound, box, looks_around=expanded.bit_count() == 1)
        return self.outcome

    @property
    def _cutoff(self) -> float:
        return self.knapsack.cutoff(self.outcome.options)

    @property
    def _most_neg_logs(self) -> list[float]:
        """For each term, the greatest -log p of a design that is still wanted."""
        caps = [term.cap * (1 - 4e-15) for term in self.knapsack.terms]
        return [min(caps[0], self._cutoff), *caps[1:]] if self.per_neg_log else caps

    def _add(self, bound: float, box: _Box) -> None:
        if bound < self._cutoff:
            heapq.heappush(self.open, (bound, next(self._numbers), box))

    def _offer(self, design: Ints, by: str) -> bool:
        """Keep a design if it is feasible and the best so far, and say whether it was."""
        self._seen.add(design.tobytes())
        before, design = self.outcome, self.modules.expanded(design[np.newaxis])[0]
        if self.knapsack.admits(design):
            self.outcome = self.knapsack.improved(before, design, by)
        return self.outcome is not before

    def _lines(self, box: _Box, through: Floats, slopes: Floats) -> list[Line]:
        """Make a line for each term, with some slopes, which is exact at the totals ``through``."""
        neg_logs = self.neg_logs[box.options]
        return [Line.of(neg_logs[:, c], self.weights[c], through[c], slopes[c]) for c in self.spans]

    def _linear(self, box: _Box, lines: list[Line], most: list[float]) -> _Linear | None:
        """Return the knapsack with lines in place of the terms, or None if it has no design."""
        allowances = [line.allowance(neg_log) for line, neg_log in zip(lines, most, strict=True)]
        self.counter.work += _KNAPSACK_WORK + _OPTION_WORK * box.options.size
        amounts, caps = self.modules.amounts[box.options], self.modules.caps[1:]
        cost, uses, step, ceiling = amounts[:, 0], amounts[:, 1:], self.knapsack.step, self._cutoff
        if min(allowances) < 0:
            return None
        for design in box.excluded:
            is_used = box.options == np.repeat(design, np.diff(box.start))
            if is_used.sum() == design.size:
                uses, caps = np.column_stack([uses, is_used]), np.append(caps, design.size - 1)
        if self.per_neg_log:
            cost, ceiling, allowances[0] = lines[0].costs, allowances[0] + 1e-305, math.inf
        elif self.per_failure:
            cost = cost + self.per_failure * lines[0].costs
            ceiling -= self.per_failure * lines[0].fails
        for line, allowance in zip(lines, allowances, strict=True):
            if allowance < math.inf:
                scale = 2.0 ** min(52 - math.frexp(allowance or 1e-300)[1], 1000)
                units = np.floor(np.minimum(line.costs, 2 * allowance + 1e-300) * scale)
                uses, caps = np.column_stack([uses, units]), np.append(caps, allowance * scale // 1)
        arrays = np.ascontiguousarray(cost), step, np.ascontiguousarray(uses), caps
        return _Linear(box.start, *arrays, ceiling=ceiling) if ceiling > 0 else None

    def _cost_at(self, line: Line, total: float) -> float:
        """Convert a cost of a box's knapsack to one of the problem, given the first term's line."""
        return line.neg_log(total) if self.per_neg_log else total + self.per_failure * line.fails

    def _follow_tangents(self, box: _Box, totals: Floats) -> None:
        """Look for better designs under a tangent, which never understates a complement."""
        for _ in range(_MOST_TANGENTS):
            most = self._most_neg_logs
            most[0] = math.inf if self.per_neg_log else most[0]
            linear = self._linear(box, self._lines(box, totals, np.exp(-totals)), most)
            if linear is None:
                return
            found = solve_series(linear, self.counter, most_work=_FIRST_WORK).options
            if found is None or not self._offer(box.options[found], _TANGENTS):
                return
            self.monitor.post(self.outcome)
            totals = self.neg_logs[box.options[found]].sum(axis=0)

    def _expand(self, bound: float, box: _Box, *, looks_around: bool) -> None:
        """Solve a box's knapsack, and then drop the box, split it, or give it more work."""
        if (relaxed := self._relaxed(box)) is None:
            return
        box, line, linear = relaxed
        if box.work < _LAST_WORK and self.for_series is None:
            found = solve_series(linear, self.counter, most_work=box.work)
        else:
            found = (self.for_series or solve_with_fallback)(linear, self.counter, None)
        is_decided, found = linear.is_decided(found), linear.tighten_bound(found)
        if found.bound == math.inf:
            return
        bound = max(bound, self._cost_at(line, found.bound))
        if found.options is not None:
            design = box.options[found.options]
            is_repeated, totals = design.tobytes() in self._seen, self.neg_logs[design].sum(axis=0)
            self._offer(design, _BRANCHING)
            if looks_around and not self.per_neg_log and bound < self._cutoff:
                self._follow_tangents(box, totals)
            errors, gap = self._errors(box, totals), linear.cost_of(found.options) - found.bound
            whole, terms = self.modules.expanded(design[np.newaxis])[0], self.knapsack.terms
            missed = [j for j, t in enumerate(terms) if self.knapsack.neg_log_of(whole, j) > t.cap]
            # An open knapsack gets more work, unless a chord is the greater flaw.
            flaw = errors[self.spans[0]].sum() * (1 if self.per_neg_log else self.per_failure)
            is_a_line_missed = any(j > 0 or not self.per_neg_log for j in missed)
            if is_decided or flaw > gap or is_a_line_missed:
                span = self.spans[missed[-1] if missed else 0]
                errors[: span.start] = errors[span.stop :] = 0.0
                for part in self._parts(box, design, errors, is_repeated=is_repeated):
                    self._add(bound, part)
                return
        if box.work >= _LAST_WORK:
            self.unsettled = min(self.unsettled, bound)
        else:
            self._add(bound, box._replace(work=4 * box.work))

    def _parts(self, box: _Box, design: Ints, errors: Floats, *, is_repeated: bool) -> list[_Box]:
        """Return boxes that hold all the designs of one, except perhaps its knapsack's optimum."""
        case, is_exact = int(errors.argmax()), errors.max() <= 0
        if not (is_repeated or is_exact):
            return self._halves(box, case, design)
        excluded = (*(own for own in box.excluded if np.isin(own, box.options).all()), design)
        if is_exact or len(excluded) <= _MOST_EXCLUDED:
            return [box._replace(excluded=excluded)]
        return self._halves(box._replace(excluded=excluded[1:]), case, design)

    def _errors(self, box: _Box, totals: Floats) -> Floats:
        """Return by how much the chord understates the complement at some totals, in each case."""
        beyond = np.clip(totals, box.least, box.most) - box.least
        rise = np.exp(-box.least) * -np.expm1(-beyond) - chord_slopes(box.least, box.most) * beyond
        return np.asarray(self.weights * rise * (totals < box.most))

    def _halves(self, box: _Box, case: int, design: Ints) -> list[_Box]:
        """Split a box in one case. Designs that never work in it get a box of their own."""
        low = high = float(self.neg_logs[design, case].sum())
        is_best = np.array_equal(self.modules.expanded(design[np.newaxis])[0], self.outcome.options)  # type: ignore[arg-type]
        if box.most[case] >= _NEVER:
            own = self.neg_logs[box.options, case]
            low = min(greatest_total(np.where(own < _NEVER, own, 0.0), box.start), NEG_LOG_OF_ZERO)
            high = NEG_LOG_OF_ZERO
        elif low > box.least[case] + 2 and not is_best:
            low = high = box.least[case] + 1  # The chord errs most near its start.
        lower, upper = box._replace(most=box.most.copy()), box._replace(least=box.least.copy())
        lower.most[case], upper.least[case] = low, high
        return [upper, lower]

    def _relaxed(self, box: _Box) -> tuple[_Box, Line, _Linear] | None:
        """Shrink a box for as long as that pays, and return it with its chord and its knapsack.

        Return None if it is shown to have no design that is wanted.
        """
        most_neg_logs, within, attempt = self._most_neg_logs, self._within_limit(box), 0
        while within is not None:
            box, attempt = within, attempt + 1
            lines = self._lines(box, box.least, chord_slopes(box.least, box.most))
            line, linear = lines[0], self._linear(box, lines, most_neg_logs)
            if linear is None or linear.reduced is None:
                return None
            if attempt == _MOST_SHRINKINGS or linear.ceiling >= linear.max_cost:
                return box, line, linear
            budget = linear.ceiling * (1 + 10 * _ROUNDING) - linear.reduced.lower_bound
            reduced_cost = np.maximum(linear.reduced_costs(), 0.0)
            keep = reduced_cost <= budget
            options, start = box.options[keep], kept_start(box.start, keep)
            least, most = totals_within(self.neg_logs[options], start, reduced_cost[keep], budget)
            least, most = np.maximum(least, box.least), np.minimum(most, box.most)
            within = self._within_limit(
                box._replace(least=least, most=most, options=options, start=start)
            )
            if within is not None and self._flaw(within) >= 0.7 * self._flaw(box):
                return box, line, linear
        return None

    def _flaw(self, box: _Box) -> float:
        """Return about the most by which a box's chords understate the complements."""
        return float(self.weights @ (np.exp(-box.least) * np.minimum(box.most - box.least, 3) ** 2))

    def _within_limit(self, box: _Box) -> _Box | None:
        """Narrow a box to the totals that are possible and wanted, and drop the options outside."""
        neg_logs, start = self.neg_logs[box.options], box.start
        lowest = np.minimum.reduceat(neg_logs, start[:-1])
        least = np.maximum(box.least, lowest.sum(axis=0))
        most = np.minimum(box.most, greatest_total(neg_logs, start))
        for c, is_ordered, cap in zip(
            self.spans, self.is_ordered, self._most_neg_logs, strict=True
        ):
            if is_ordered:  # Then the total in one case is at least that in any later one.
                least[c] = np.maximum.accumulate(least[c][::-1])[::-1]
            most[c] = np.minimum(most[c], _most_totals(self.weights[c], least[c], cap, is_ordered))
            if is_ordered:
                most[c] = np.minimum.accumulate(most[c])
        allowed = most * (1 + _ROUNDING)
        room = np.repeat(lowest + (allowed - lowest.sum(axis=0)), np.diff(start), axis=0)
        keep = np.asarray((neg_logs <= room).all(axis=1))
        start = kept_start(start, keep)
        if (least > allowed).any() or not np.diff(start).all():
            return None
        most, options = np.maximum(least, most), box.options[keep]
        return box._replace(least=least, most=most, options=options, start=start)


def _most_totals(weights: Floats, least: Floats, neg_log: float, is_ordered: bool) -> Floats:
    """Return the most total in each case that keeps a measure's -log p, given the least totals.

    It raises that case's total alone, or with it those of all the harder cases.
    """
    if neg_log >= MAX_NEG_LOG:
        return least + np.inf
    is_likely = neg_log < math.log(2)
    shares = weights * (-np.expm1(-least) if is_likely else np.exp(-least))
    above, below = np.append(0, shares[:-1].cumsum()), np.append(shares[:0:-1].cumsum()[::-1], 0)
    others, raised = np.array([above + below, below]), [weights, weights.cumsum()]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if is_likely:
            most = -np.log1p((others + math.expm1(-neg_log) * (1 + _ROUNDING)) / raised)
        else:
            most = -np.log((math.exp(-neg_log) * (1 - _ROUNDING) - others) / raised)
    return np.asarray(np.where(np.isnan(most), np.inf, most)[: 1 + is_ordered].min(axis=0))
