"""Finds the optimum of a network by a race among branch and bound searches and annealing.

A depth-first search has no lower bound until it ends, and is slow while its cutoff is loose. So
only small networks are left to one. For the others, complete searches are repeated with a rising
cutoff, each of which proves its cutoff to be a lower bound.
"""

import math

from fastrap_kernels._types import Ints
from fastrap_kernels.systems.diagram import MAX_NEG_LOG

from ..._systems.terms import TermKnapsack, frugal_design
from ..._tables.outcome import Outcome
from ..._threads import run_slices
from ..monitor import SolverMonitor
from .annealing import Annealing
from .network_search import DepthFirstSearch, Layout, layout_of, with_hazard
from .race import Prover, race

_SEARCH_WORK, _STEP_WORK = 200_000, 50_000  # of preparing a search, and of resuming it
_LEAST_STEP_WORK, _MOST_STEP_WORK = 2e6, 4e7
_PARTS, _PARALLEL_WORK = 4, 1e7  # A step with that much work is divided.
_BISECTIONS, _LEAST_RATIO = 6, 1e-6
_FIRST_STRIDE = 0.1  # the logarithm of the ratio of one target to the last
_GROWTH, _MOST_GROWTH = 8.0, 60.0  # of the work from one search to the next: wanted, and allowed


def solve_network(
    knapsack: TermKnapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_work: float = math.inf,
) -> Outcome:
    """Return the optimum of a network, or else the best design found and a lower bound.

    ``known`` is a feasible design to beat. It ends early at a stop, at ``most_work``, or when the
    searches' stacks are full.
    """
    outcome, layout = _first_outcome(knapsack, known), layout_of(knapsack)
    monitor.post(outcome)
    kinds = _BranchAndBound, Annealing, _RisingCutoff, _RisingHazard
    provers = [kind(knapsack, monitor, layout) for kind in kinds]
    return race(knapsack, provers, outcome, monitor, most_work)


def bound_network(
    knapsack: TermKnapsack, monitor: SolverMonitor, known: Ints | None, most_work: float
) -> float:
    """Return a lower bound that takes about ``most_work``."""
    outcome, layout = _first_outcome(knapsack, known), layout_of(knapsack)
    provers = [kind(knapsack, monitor, layout) for kind in (_BranchAndBound, _RisingHazard)]
    provers[1].joins_after = most_work / 4
    return knapsack.tighten_bound(race(knapsack, provers, outcome, monitor, most_work)).bound


def _first_outcome(knapsack: TermKnapsack, known: Ints | None) -> Outcome:
    return Outcome(known, knapsack.lower_bound(), bounded_by=_BranchAndBound.name)


class _BranchAndBound(Prover):
    """One depth-first search for a design under a target, which each step resumes."""

    name = "branch and bound"
    trailing_share = 1 / 32
    knapsack: TermKnapsack

    def __init__(self, knapsack: TermKnapsack, monitor: SolverMonitor, layout: Layout):
        super().__init__(knapsack, monitor)
        self.layout, self.target = layout, math.inf
        self.searches: list[DepthFirstSearch] = []

    @property
    def work_after_step(self) -> float:
        return self.work + min(max(self.work / 4, _LEAST_STEP_WORK), _MOST_STEP_WORK)

    def step(self, best: Outcome) -> Ints | None:
        cutoff, work = self.knapsack.cutoff(best.options), self.work_after_step - self.work
        searches = self._parts(_PARTS if work >= _PARALLEL_WORK else 1)
        nodes, found = 1 + int(work / len(searches) / searches[0].node_work), {}
        before = [search.nodes for search in searches]

        def run(_: int, part: int, end: int) -> None:
            found[part] = searches[part].run(min(self.target, cutoff), before[part] + nodes)[0]

        run_slices(run, len(searches), 1, self.monitor.threads)
        for part, search in enumerate(searches):
            self.work += _STEP_WORK + (search.nodes - before[part]) * search.node_work
            is_paused = found[part] is None and search.open_branches > 0
            self.is_spent |= is_paused and search.nodes < before[part] + nodes
        self.searches = [search for search in searches if search.open_branches]
        designs = [design for _, design in sorted(found.items()) if design is not None]
        if not self.searches:
            self.bound = self.target if self.target < cutoff else math.inf
        return self._working_if_better(min(designs, key=self.knapsack.cost_of)) if designs else None

    def _parts(self, wanted: int) -> list[DepthFirstSearch]:
        """Start the search if need be, and split it. The parts do not depend on the threads."""
        if not self.searches:
            self.searches = [DepthFirstSearch(self.knapsack, self.layout, self.monitor)]
            self.work += _SEARCH_WORK
        while len(self.searches) < wanted:
            deepest = max(self.searches, key=lambda search: search.open_branches)
            if deepest.open_branches < 2:
                break
            self.searches.append(deepest.split())
        return self.searches

    def _working_if_better(self, found: Ints) -> Ints:
        """Replace a design that is sure to fail, and so prunes nothing, by a better frugal one."""
        knapsack = self.knapsack
        if knapsack.neg_log_of(found) < MAX_NEG_LOG:
            return found
        frugal = frugal_design(knapsack.tables, *knapsack.undominated_options)
        is_better = knapsack.admits(frugal) and knapsack.cost_of(frugal) < knapsack.cost_of(found)
        return frugal if is_better else found


class _RisingCutoff(_BranchAndBound):
    """Complete searches whose targets rise by a ratio that makes each a few times as long."""

    joins_after = 1e7
    trailing_share = 1 / 16

    def __init__(self, knapsack: TermKnapsack, monitor: SolverMonitor, layout: Layout):
        super().__init__(knapsack, monitor, layout)
        self._stride, self._began, self._last_work = _FIRST_STRIDE, 0.0, 0.0

    def step(self, best: Outcome) -> Ints | None:
        cutoff, step = self.knapsack.cutoff(best.options), self.knapsack.step
        if not self.work:
            self._bisect_root(max(best.bound, 0.0), cutoff)
            return None
        if not self.searches:
            low, self._began = max(self.bound, _LEAST_RATIO * cutoff, 1e-310), self.work
            left = math.log(cutoff / low)
            self.target = math.inf if left < 1.5 * self._stride else low * math.exp(self._stride)
            self._stride = min(self._stride, left)
            if step and self.target < math.inf:  # The next cost that a design can have is included.
                self.target = (math.ceil(self.target / step - 1e-3) + 1e-3) * step
        found = super().step(best)
        work = self.work - self._began
        if not self.searches:
            growth = math.log(max(work / (self._last_work or work), 1.01))
            self._stride *= min(max(math.log(_GROWTH) / growth, 0.5), 1.5)
            self._last_work = work
        elif work > _MOST_GROWTH * self._began:
            self.searches, self._stride = [], self._stride / 3
        return found

    def _bisect_root(self, known: float, high: float) -> None:
        """Find about the highest cutoff at which the first node is pruned."""
        low, self.bound = max(known, _LEAST_RATIO * high), 0.0
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low) * math.sqrt(high)
            search = DepthFirstSearch(self.knapsack, self.layout, self.monitor)
            if search.run(middle, 1)[1]:
                low = self.bound = middle
            else:
                high = middle
            self.work += _STEP_WORK + 10 * search.node_work


class _RisingHazard(_RisingCutoff):
    """The same with the bound on -log R, which is much the tighter for a long network."""

    def step(self, best: Outcome) -> Ints | None:
        if not self.work:
            self.layout = with_hazard(self.knapsack, self.layout)
        return super().step(best)
