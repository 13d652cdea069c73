"""The exact method: generalised Benders decomposition (Geoffrion 1972), with rigorous cuts.

A depth-first search lists the choices of segments that no cut excludes. Each is polished, which
may give a better design, and always gives a new cut. If the problem in r is not convex, that cut
may fail to exclude the choice. Its box of reliabilities is then left to a spatial branch and bound.

A long search is run in passes. Each lists only the choices that may cost less than a level, and so
raises the bound to that level. The last level is the cost of the best design.
"""

import heapq
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.solvers.rrap import enumeration
from fastrap_kernels.solvers.rrap.polish import Batch

from ...._systems.rrap_knapsack import RrapKnapsack
from ...._tables.curves import spaced
from ...._tables.outcome import Outcome
from ...._tables.real_genes import joined
from ...local_search import LocalSearch
from ...monitor import SolverMonitor
from .cuts import Cut, CutMaker, Tangent

_MOST_CUTS, _MOST_BOXES = 512, 200_000
_NODES_BETWEEN_POLLS = 200_000
# The least error that a cut is allowed, and the most for one of its terms, as shares of a term.
_FINE, _COARSE = 1e-4, 1e-3
_NARROWEST = 1e-15
# After so many steps a search starts again, in so many passes.
_FIRST_STEPS, _PASSES = 300, 12
# The work of a step, and what each segment and each node of the search add, in about nanoseconds.
_STEP_WORK, _SEGMENT_WORK, _NODE_WORK = 6e5, 3e3, 30
_LOCAL_SEARCH, _BENDERS, _BRANCHING = "local search", "Benders decomposition", "branch and bound"


class _Box(NamedTuple):
    """Ranges of r for a choice of segments that may still hold a better design.

    Attributes:
        bound: A lower bound on the cost of its designs.
        number: Breaks ties in the heap.
        design: (s,) The segments.
        ends: (2, s) The ranges.
        r: (s,) Where its polish is to start.
    """

    bound: float
    number: int
    design: Ints
    ends: Floats
    r: Floats


def solve_rrap(
    knapsack: RrapKnapsack, monitor: SolverMonitor, known: Any = None, most_steps: float = math.inf
) -> Outcome:
    """Find the optimum, or give up after polishing ``most_steps`` choices and boxes."""
    if knapsack.lower_bound() == math.inf:
        return Outcome(bound=math.inf)
    return _Proof(knapsack, monitor, most_steps).run(known)


class _CutTable:
    """The cuts as the depth-first search reads them. Beyond the first, only the latest are kept.

    Attributes:
        rows: (rows,) The segment of each row.
        start: (s + 1,) The rows of level i of the search are ``start[i]:start[i + 1]``.
        terms, least, multipliers: Those of each `Cut`. ``terms`` has a column for each.
        used: How many cuts there are.
    """

    def __init__(self, first: list[Cut], rows: Ints, start: Ints) -> None:
        self.rows, self.start, size = rows, start, len(first) + _MOST_CUTS
        self.terms, self.least = np.zeros((rows.size, size)), np.zeros(size)
        self.multipliers = np.zeros((size, first[0].multipliers.size))
        self._places = itertools.chain(range(len(first)), itertools.cycle(range(len(first), size)))
        self.used = 0
        self.add(first)

    def add(self, cuts: list[Cut]) -> None:
        for cut, at in zip(cuts, self._places, strict=False):
            self.terms[:, at], self.least[at], self.multipliers[at] = cut.terms[self.rows], *cut[1:]
            self.used = max(self.used, at + 1)


class _Proof:
    """One run of the exact method.

    Attributes:
        best, cost: The best design so far, and its cost.
        cutoff: Only designs that cost no more than this are still looked for.
        unsettled: The least bound of the boxes that could be neither excluded nor split.
    """

    def __init__(self, knapsack: RrapKnapsack, monitor: SolverMonitor, most_steps: float) -> None:
        self.knapsack, self.monitor, self._steps_left = knapsack, monitor, most_steps
        self.search = LocalSearch(knapsack, monitor.stop)
        self.segments, self.maker = self.search.segments, CutMaker(self.search)
        self.best: Any = None
        self.cost = self.cutoff = self.unsettled = math.inf
        # Every choice that has not been examined costs at least this, or more than the cutoff.
        self._unlisted = 0.0
        self._examined: set[bytes] = set()
        self._boxes: list[_Box] = []
        self._numbers, self._work = itertools.count(), 0.0
        self._found_by: str | None = None
        self._algorithm, self._bounded_by = _LOCAL_SEARCH, _BENDERS

    def run(self, known: Any) -> Outcome:
        if known is not None:
            self._accept(known, None)
        design = (self._first_design() if known is None else known)[np.newaxis]
        self._offer(self.search.polish(self.search.batch_of(design)))
        self.monitor.post(self.outcome())
        batch = self.search.polish(self.search.batch_of(self.search.improve(design)))
        self._offer(batch)
        if not (self.search.system.option_curves.functions or self.monitor.stopped):
            if (cuts := self._first_cuts(batch)) is None:
                self._unlisted = math.inf
            else:
                self._search(_CutTable(cuts, *self._search_order(cuts[-3].terms)))
        return self.outcome()

    def outcome(self) -> Outcome:
        waiting = self._boxes[0].bound if self._boxes else math.inf
        bound = min(self._unlisted, waiting, self.unsettled, self.cutoff)
        return Outcome(self.best, bound, found_by=self._found_by, bounded_by=self._bounded_by)

    def _goes_on(self) -> bool:
        """Share the outcome so far, and say whether to take another step."""
        self._steps_left -= 1
        shared, self._work = self.monitor.share(self.outcome(), self._work), 0.0
        if shared.options is not self.best:
            self._accept(shared.options, shared.found_by)
        has_room = self._steps_left >= 0 and len(self._boxes) < _MOST_BOXES
        return has_room and shared.bound < self.cutoff and not self.monitor.stopped

    def _search(self, cuts: _CutTable) -> None:
        """Try to list all the choices at once, and failing that list them in passes."""
        root = self._unlisted
        if self._list_designs(cuts, math.inf, _FIRST_STEPS):
            self._branch(math.inf)
            return
        for share in np.arange(1, _PASSES + 1) / _PASSES:
            level = (
                root * (self.cutoff / root) ** share
                if 0 < root < self.cutoff
                else self.cutoff * share
            )
            level = math.inf if share == 1 else float(level)
            if not (self._list_designs(cuts, level, math.inf) and self._branch(level)):
                return

    def _branch(self, level: float) -> bool:
        """Examine the boxes that may cost less than a level, and say whether all were reached."""
        while self._boxes and self._boxes[0].bound <= min(level, self.cutoff):
            if not self._goes_on():
                return False
            self._algorithm = self._bounded_by = _BRANCHING
            box = heapq.heappop(self._boxes)
            self._examine(box.design, box.ends, box.r, box.bound)
        return True

    def _first_design(self) -> Floats:
        """Take the second least count of each subsystem's first type, amid its range."""
        start, curves = self.knapsack.start, self.search.system.option_curves
        options = np.minimum(start[:-1] + 1, start[1:] - 1)
        return joined(options, spaced(curves.low[options], curves.high[options], 5)[:, 1])

    def _offer(self, batch: Batch) -> None:
        """Take a polished design as the best, if it is better and truly within the limits."""
        violation, cost, _ = self.knapsack.scores_from(batch.options, batch.totals)
        if violation[0] == 0 and cost[0] < self.cost * (1 - 1e-12):
            design = self.search.confirmed(joined(batch.options, batch.r)[0])
            if design is not None:
                self._accept(design, self._algorithm)

    def _accept(self, design: Any, found_by: str | None) -> None:
        """Take a feasible design if it is better. It is not posted, since a box may be in hand."""
        if (cost := self.knapsack.cost_of(design)) < self.cost:
            share = 1.0 if self.knapsack.goal is None else 0.5
            self.best, self.cost, self._found_by = design, cost, found_by
            self.cutoff = cost - share * self.knapsack.tolerance(cost)

    def _first_cuts(self, batch: Batch) -> list[Cut] | None:
        """Make the cuts of the limits and of a good design, and drop the segments ruled out.

        Returns:
            The cuts, or None if they rule out every design. The relaxation's is third last.
        """
        maker, cuts = self.maker, self.maker.limit_cuts()
        design = self.segments.of(batch.options[0], batch.r[0])
        for is_relaxed in (True, False):
            if not self._drop_segments(cuts):
                return None
            tangent = maker.tangent(batch)
            tangent = maker.relaxed(tangent, self.cutoff) if is_relaxed else tangent
            size = float(np.abs(maker.own_terms(tangent, design, batch.r[0])).mean())
            tolerance = _FINE * size / design.size
            own = maker.least_terms(tangent, design, None, tolerance)[0]
            cuts += maker.cuts(tangent, design, own, tolerance, self.cutoff)
        return cuts if self._drop_segments(cuts) else None

    def _drop_segments(self, cuts: list[Cut]) -> bool:
        """Keep the segments that every cut allows, and say whether each subsystem has any."""
        if not cuts:
            return True
        terms, least, multipliers = map(np.array, zip(*cuts, strict=True))
        self._unlisted = max(self._unlisted, self.maker.bound(least, multipliers))
        room = self.maker.room(least, multipliers, self.cutoff)
        is_alive = np.zeros(terms.shape[1], np.bool_)
        is_alive[self.maker.alive] = True
        self.maker.keep(np.flatnonzero(is_alive & (room >= terms.T).all(axis=1)))
        return bool(np.diff(self.maker.start).all())

    def _list_designs(self, cuts: _CutTable, level: float, most_steps: float) -> bool:
        """Examine each choice that may cost less than a level, and say whether all were reached."""
        position, sums = cuts.start[:-1].copy(), np.zeros((cuts.start.size, cuts.least.size))
        self._algorithm = _BENDERS
        while (most_steps := most_steps - 1) >= 0 and self._goes_on():
            constants = cuts.least[: cuts.used], cuts.multipliers[: cuts.used]
            room = self.maker.room(*constants, min(level, self.cutoff))
            state = enumeration.next_design(
                cuts.start, cuts.terms, room, position, sums, _NODES_BETWEEN_POLLS
            )
            if state == enumeration.EXHAUSTED:
                self._unlisted = max(self._unlisted, level)
                return True
            if state == enumeration.FOUND:
                cuts.add(self._cuts_at(np.sort(cuts.rows[position])))
                position[-1] += 1
            else:
                self._work += _NODE_WORK * _NODES_BETWEEN_POLLS
        return False

    def _cuts_at(self, design: Ints) -> list[Cut]:
        """Examine a choice of segments and return its cuts, unless an earlier pass has done so."""
        if (key := design.astype(np.int32).tobytes()) in self._examined:
            return []
        self._examined.add(key)
        self._work += _SEGMENT_WORK * self.maker.alive.size
        r, ends = (self._first_design() if self.best is None else self.best)[1], self.segments.ends
        tangent, own, gap = self._examine(design, ends[:, design], r, self._unlisted)
        tolerance = max(gap, _FINE * float(np.abs(own).mean()) / design.size)
        return self.maker.cuts(tangent, design, own, tolerance, self.cutoff)

    def _search_order(self, terms: Floats) -> tuple[Ints, Ints]:
        """Sort the segments by their terms, and put first the subsystems with least in doubt."""
        alive, start = self.maker.alive, self.maker.start
        subsystem, sizes = self.segments.subsystem[alive], np.diff(start)
        rising = terms[alive][np.lexsort((terms[alive], subsystem))]
        second = np.where(sizes > 1, rising[start[:-1] + (sizes > 1)], np.inf)
        order = np.argsort(-second, kind="stable")
        rows = alive[np.lexsort((terms[alive], np.argsort(order)[subsystem]))]
        return rows, np.append(0, sizes[order].cumsum())

    def _box_cut(self, tangent: Tangent, terms: Floats) -> tuple[Floats, Floats]:
        """Return the constant and the multipliers of the cut that some terms make, as one row."""
        multipliers = np.zeros((1, tangent.multipliers.size + self.maker.uses.shape[1]))
        multipliers[0, : tangent.multipliers.size] = tangent.multipliers
        parts = [tangent.multipliers[0] * tangent.offset, *terms.tolist()]
        return np.array([math.fsum(parts) - 1e-15 * sum(map(abs, parts))]), multipliers

    def _examine(
        self, design: Ints, ends: Floats, r: Floats, bound: float
    ) -> tuple[Tangent, Floats, float]:
        """Polish and bound a box, and split it unless it is excluded.

        Returns:
            The tangent at the polished design, the bounds on its terms, and their tolerance.
        """
        segments, maker, options = self.segments, self.maker, self.segments.option[design]
        low, high = ends.clip(segments.low[design], segments.high[design])
        point = (np.array([own]) for own in (options, r, low, high))
        batch = self.search.polish(self.search.batch_within(*point))
        self._offer(batch)
        self._work += _STEP_WORK
        own = maker.own_terms(tangent := maker.tangent(batch), design, batch.r[0])
        # The bounds need only be precise enough to tell whether the box is excluded.
        excess, size = maker.room(*self._box_cut(tangent, own), self.cutoff)[0], np.abs(own).mean()
        tolerance = float(np.clip(0.25 * abs(excess) / own.size, 1e-13 * size, _COARSE * size))
        found = maker.least_terms(tangent, design, ends, tolerance)
        least, multipliers = self._box_cut(tangent, found[0])
        if self.knapsack.goal is None:
            bound = float(maker.uses[design, -1].sum())
        else:
            bound = max(bound, maker.bound(least, multipliers))
        if maker.room(least, multipliers, self.cutoff)[0] >= 0 and bound <= self.cutoff:
            self._split(
                _Box(bound, 0, design, ends, batch.r[0]), own - found[0], found[2], abs(excess)
            )
        return tangent, found[0], tolerance

    def _split(self, box: _Box, gaps: Floats, elsewhere: Floats, excess: float) -> None:
        """Halve the range of the subsystem whose term is furthest above its bound.

        Args:
            gaps: (s,) How far each term is above its bound.
            elsewhere: (s,) The r at which each term is least. The split parts it from the box's r.
            excess: How far the gaps may total for the box to be excluded.
        """
        (low, high), segments = box.ends, self.segments
        is_wide = (high - low > _NARROWEST) & (segments.low[box.design] < segments.high[box.design])
        if not is_wide.any() or gaps[~is_wide].sum() > 1e3 * gaps[is_wide].sum() + excess:
            self.unsettled = min(self.unsettled, box.bound)
            return
        knots = spaced(low, high, 11)
        widths = np.log((high + 1e-10) / (low + 1e-10) * (1 - low + 1e-10) / (1 - high + 1e-10))
        # The widths count too, so that every range shrinks even where the multipliers are poor.
        urgency = (gaps.clip(0) + 1e-3 * gaps.max() + 1e-300) * np.sqrt(widths + _NARROWEST)
        i = int(np.where(is_wide, urgency, -1.0).argmax())
        middle = min(max((box.r[i] + elsewhere[i]) / 2, knots[i, 2]), knots[i, 8])
        middle = middle if low[i] < middle < high[i] else (low[i] + high[i]) / 2
        for side in range(2):
            ends = box.ends.copy()
            ends[side, i] = middle
            heapq.heappush(self._boxes, box._replace(number=next(self._numbers), ends=ends))
