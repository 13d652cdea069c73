"""The exact method for several levels of demand: branch and bound on the totals of -log p.

1 - A is a concave function of the totals x of the options' -log p, one for each level. Within a box
of x it is therefore at least its chord, which is a sum over the options. The chord turns the
problem into the knapsack of a plain series, whose optimum is a lower bound for the box. If the
chord is not exact at that optimum, the box is split there. The knapsack needs no constraint for the
box, since outside it the chord only overstates 1 - A.

The limit on A and the knapsack's reduced costs shrink each box, and rule out options, beforehand.
A design that comes up a second time is cut off instead, since it lies in both halves of its box.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from ..._systems.levels import LevelKnapsack
from ..._systems.products import chord_slopes, intercepts, totals_within
from ..._tables.dominance import kept_start
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import Outcome
from ..._tables.quantities import NEG_LOG_OF_ZERO, greatest_total
from ..monitor import SolverMonitor
from .series import solve_series, solve_with_fallback

_TANGENTS, _BRANCHING = "successive tangents", "branch and bound"
_NEVER = NEG_LOG_OF_ZERO + 1  # stands for the -log p of a level that cannot be met
_ROUNDING = 1e-12
_MOST_TANGENTS, _MOST_SHRINKINGS, _MOST_EXCLUDED = 4, 8, 3
# The work that a box's knapsack gets at first, and from which on HiGHS may take it over.
_FIRST_WORK, _LAST_WORK = 2e7, 1e11
_KNAPSACK_WORK, _OPTION_WORK = 300_000, 600  # of making a knapsack, and for each of its options


class _Box(NamedTuple):
    """The designs of some options whose totals of -log p lie between ``least`` and ``most``.

    Attributes:
        least, most: (levels,).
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


class _Line(NamedTuple):
    """A linear function in place of 1 - A. It is ``fails`` plus a design's total of ``costs``.

    ``works`` is 1 - ``fails``, with a precision of its own.
    """

    costs: Floats
    fails: float
    works: float

    def allowance(self, neg_log: float) -> float:
        """Return the total of ``costs`` at which -log A has some value."""
        if neg_log >= MAX_NEG_LOG:
            return math.inf
        fails = -math.expm1(-neg_log)
        return fails - self.fails if fails < 0.5 else self.works - math.exp(-neg_log)

    def neg_log(self, total: float) -> float:
        """Return -log A at some total of ``costs``."""
        if self.fails + total < 0.5:
            return -math.log1p(-self.fails - total)
        return min(-math.log(max(self.works - total, math.ulp(0.0))), MAX_NEG_LOG)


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


def solve_levels(
    knapsack: LevelKnapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_work: float = math.inf,
) -> Outcome:
    """Return the optimum, or after a stop or ``most_work`` the best design and a lower bound."""
    if (bound := knapsack.lower_bound_given(None)) == math.inf:
        return Outcome(bound=math.inf)
    return _Search(knapsack, monitor, Outcome(known, bound)).run(most_work)


def bound_levels(
    knapsack: LevelKnapsack, monitor: SolverMonitor, known: Ints | None, most_work: float
) -> float:
    return solve_levels(knapsack, monitor, known, most_work).bound


class _Search:
    """Takes the boxes in the order of their bounds."""

    def __init__(self, knapsack: LevelKnapsack, monitor: SolverMonitor, outcome: Outcome) -> None:
        self.knapsack, self.monitor, self.outcome = knapsack, monitor, outcome
        self.weights = knapsack.system.tables.weights
        self.neg_logs = np.minimum(knapsack.neg_logs, _NEVER)
        self.is_maximised = bool(knapsack.per_neg_log)
        self.counter = _WorkCounter(monitor.stop)
        self.counter.threads = monitor.threads
        self.open: list[tuple[float, int, _Box]] = []
        self.unsettled = math.inf  # the least bound of a box that had to be given up
        self._seen: set[bytes] = set()
        self._numbers = itertools.count(0, -1)  # Of equal bounds, the newest is taken first.

    def run(self, most_work: float) -> Outcome:
        knapsack, monitor, zeros = self.knapsack, self.monitor, np.zeros(self.weights.size)
        monitor.post(self.outcome)
        root = _Box(zeros, zeros + np.inf, *knapsack.undominated_options)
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
    def _most_neg_log(self) -> float:
        """The greatest -log A of a design that is still wanted."""
        cap = self.knapsack.neg_log_cap * (1 - 4e-15)
        return min(cap, self._cutoff) if self.is_maximised else cap

    def _add(self, bound: float, box: _Box) -> None:
        if bound < self._cutoff:
            heapq.heappush(self.open, (bound, next(self._numbers), box))

    def _offer(self, design: Ints, by: str) -> bool:
        """Keep a design if it is feasible and the best so far, and say whether it was."""
        before = self.outcome
        self._seen.add(design.tobytes())
        if self.knapsack.admits(design):
            self.outcome = self.knapsack.improved(before, design, by)
        return self.outcome is not before

    def _line(self, box: _Box, through: Floats, slopes: Floats) -> _Line:
        """Make the line with some slope at each level, which is exact at the totals ``through``."""
        costs = (self.neg_logs[box.options] * (self.weights * slopes)).sum(axis=1)
        fails, works = intercepts(through, slopes), np.exp(-through) + slopes * through
        return _Line(costs, float(self.weights @ fails), float(self.weights @ works))

    def _linear(self, box: _Box, line: _Line, most_neg_log: float) -> _Linear | None:
        """Return the knapsack with a line in place of 1 - A, or None if it has no design."""
        own, allowance = self.knapsack, line.allowance(most_neg_log)
        self.counter.work += _KNAPSACK_WORK + _OPTION_WORK * box.options.size
        uses, caps = own.uses[box.options], own.caps
        if allowance < 0:
            return None
        for design in box.excluded:
            is_used = box.options == np.repeat(design, np.diff(box.start))
            if is_used.sum() == design.size:
                uses, caps = np.column_stack([uses, is_used]), np.append(caps, design.size - 1)
        if self.is_maximised:
            return _Linear(box.start, line.costs, 0.0, uses, caps, ceiling=allowance + 1e-305)
        if allowance < math.inf:
            scale = 2.0 ** min(52 - math.frexp(allowance or 1e-300)[1], 1000)
            units = np.floor(np.minimum(line.costs, 2 * allowance + 1e-300) * scale)
            uses, caps = np.column_stack([uses, units]), np.append(caps, allowance * scale // 1)
        cost = own.cost[box.options]
        return _Linear(box.start, cost, own.step, uses, caps, ceiling=self._cutoff)

    def _follow_tangents(self, box: _Box, totals: Floats) -> None:
        """Look for better designs under a tangent, which never understates 1 - A."""
        for _ in range(_MOST_TANGENTS):
            line = self._line(box, totals, np.exp(-totals))
            linear = self._linear(box, line, math.inf if self.is_maximised else self._most_neg_log)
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
        if box.work < _LAST_WORK:
            found = solve_series(linear, self.counter, most_work=box.work)
        else:
            found = solve_with_fallback(linear, self.counter, None)
        is_decided, found = linear.is_decided(found), linear.tighten_bound(found)
        if found.bound == math.inf:
            return
        bound = max(bound, line.neg_log(found.bound) if self.is_maximised else found.bound)
        if found.options is not None:
            design = box.options[found.options]
            is_repeated, totals = design.tobytes() in self._seen, self.neg_logs[design].sum(axis=0)
            self._offer(design, _BRANCHING)
            if looks_around and not self.is_maximised and bound < self._cutoff:
                self._follow_tangents(box, totals)
            errors, gap = self._errors(box, totals), linear.cost_of(found.options) - found.bound
            # An open knapsack gets more work, unless the chord is the greater flaw.
            is_flawed = (
                errors.sum() > gap if self.is_maximised else not self.knapsack.admits(design)
            )
            if is_decided or is_flawed:
                for part in self._parts(box, design, errors, is_repeated=is_repeated):
                    self._add(bound, part)
                return
        if box.work >= _LAST_WORK:
            self.unsettled = min(self.unsettled, bound)
        else:
            self._add(bound, box._replace(work=4 * box.work))

    def _parts(self, box: _Box, design: Ints, errors: Floats, *, is_repeated: bool) -> list[_Box]:
        """Return boxes that hold all the designs of one, except perhaps its knapsack's optimum."""
        level, is_exact = int(errors.argmax()), errors.max() <= 0
        if not (is_repeated or is_exact):
            return self._halves(box, level, design)
        excluded = (*(own for own in box.excluded if np.isin(own, box.options).all()), design)
        if is_exact or len(excluded) <= _MOST_EXCLUDED:
            return [box._replace(excluded=excluded)]
        return self._halves(box._replace(excluded=excluded[1:]), level, design)

    def _errors(self, box: _Box, totals: Floats) -> Floats:
        """Return by how much the chord understates 1 - A at some totals, for each level."""
        beyond = np.clip(totals, box.least, box.most) - box.least
        rise = np.exp(-box.least) * -np.expm1(-beyond) - chord_slopes(box.least, box.most) * beyond
        return np.asarray(self.weights * rise * (totals < box.most))

    def _halves(self, box: _Box, level: int, design: Ints) -> list[_Box]:
        """Split a box at one level. Designs that never meet that level get a box of their own."""
        low = high = float(self.neg_logs[design, level].sum())
        if box.most[level] >= _NEVER:
            own = self.neg_logs[box.options, level]
            low = min(greatest_total(np.where(own < _NEVER, own, 0.0), box.start), NEG_LOG_OF_ZERO)
            high = NEG_LOG_OF_ZERO
        elif low > box.least[level] + 2 and not np.array_equal(design, self.outcome.options):  # type: ignore[arg-type]
            low = high = box.least[level] + 1  # The chord errs most near its start.
        lower, upper = box._replace(most=box.most.copy()), box._replace(least=box.least.copy())
        lower.most[level], upper.least[level] = low, high
        return [upper, lower]

    def _relaxed(self, box: _Box) -> tuple[_Box, _Line, _Linear] | None:
        """Shrink a box for as long as that pays, and return it with its chord and its knapsack.

        Return None if it is shown to have no design that is wanted.
        """
        most_neg_log, within, attempt = self._most_neg_log, self._within_limit(box), 0
        while within is not None:
            box, attempt = within, attempt + 1
            line = self._line(box, box.least, chord_slopes(box.least, box.most))
            linear = self._linear(box, line, most_neg_log)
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
        """Return about the most by which a box's chord understates 1 - A."""
        return float(self.weights @ (np.exp(-box.least) * np.minimum(box.most - box.least, 3) ** 2))

    def _within_limit(self, box: _Box) -> _Box | None:
        """Narrow a box to the totals that are possible and wanted, and drop the options outside.

        The total at a level is at least that at any lower one.
        """
        neg_logs, start = self.neg_logs[box.options], box.start
        lowest = np.minimum.reduceat(neg_logs, start[:-1])
        least = np.maximum.accumulate(np.maximum(box.least, lowest.sum(axis=0))[::-1])[::-1]
        most = np.minimum(box.most, greatest_total(neg_logs, start))
        most = np.minimum.accumulate(np.minimum(most, self._most_totals(least)))
        allowed = most * (1 + _ROUNDING)
        room = np.repeat(lowest + (allowed - lowest.sum(axis=0)), np.diff(start), axis=0)
        keep = np.asarray((neg_logs <= room).all(axis=1))
        start = kept_start(start, keep)
        if (least > allowed).any() or not np.diff(start).all():
            return None
        most, options = np.maximum(least, most), box.options[keep]
        return box._replace(least=least, most=most, options=options, start=start)

    def _most_totals(self, least: Floats) -> Floats:
        """Return the most total at each level that leaves A high enough, given the least totals.

        It raises that level's total alone, or with it those of all the higher levels.
        """
        if (neg_log := self._most_neg_log) >= MAX_NEG_LOG:
            return least + np.inf
        is_likely = neg_log < math.log(2)
        terms = self.weights * (-np.expm1(-least) if is_likely else np.exp(-least))
        above, below = np.append(0, terms[:-1].cumsum()), np.append(terms[:0:-1].cumsum()[::-1], 0)
        others, raised = np.array([above + below, below]), [self.weights, self.weights.cumsum()]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if is_likely:
                most = -np.log1p((others + math.expm1(-neg_log) * (1 + _ROUNDING)) / raised)
            else:
                most = -np.log((math.exp(-neg_log) * (1 - _ROUNDING) - others) / raised)
        return np.asarray(np.where(np.isnan(most), np.inf, most).min(axis=0))
