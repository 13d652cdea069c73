"""Enumeration with pruning, for what is not additive: profit, and the fronts of networks."""

import math

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.enumeration import Choices, Path, depth_first_search
from fastrap_kernels.systems.diagram import FIRST_SUBSYSTEM, Diagram

from ..._errors import TooLargeError
from ..._problem.spec import PROFIT
from ..._systems.profit import ProfitKnapsack
from ..._systems.tradeoff import TIE_TOLERANCE, Tradeoff
from ..._tables.dominance import nondominated
from ..._tables.knapsack import PROOF_TOLERANCE
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .series import solve_quickly

_MOST_DESIGNS = 1e11
_MOST_TANGENTS = 10
_TANGENTS, _CHORD, _ENUMERATION = "successive tangents", "linear relaxation", "enumeration"
_STEPS_AT_ONCE, _STEP_WORK = 1_000_000, 50


def enumerate_front(tradeoff: Tradeoff, monitor: SolverMonitor, most_work: float) -> Indices | None:
    """Return designs that include every point of the front, or None after a stop.

    Raise TooLargeError if there are more than _MOST_DESIGNS designs, or than 20 x ``most_work``.
    """
    options, start = tradeoff.undominated_options
    digits = float(np.log10(np.diff(start)).sum())
    if digits > math.log10(min(_MOST_DESIGNS, 20 * most_work)):
        raise TooLargeError(f"it takes enumerating about 1e{digits:.0f} designs")
    monitor.report(None)
    reduced_cost = np.zeros(len(tradeoff.values))
    enumerator = _Enumerator(tradeoff, options, 0.0, reduced_cost, TIE_TOLERANCE)
    while enumerator.find(enumerator.designs.shape[0] // 4 + 16, monitor):
        pass
    return None if monitor.stopped else enumerator.designs


def solve_profit(
    knapsack: ProfitKnapsack, monitor: SolverMonitor, known: Ints | None = None
) -> Outcome:
    """Minimise lost profit.

    Successive tangents give a good design. A chord then gives a lower bound and reduced costs, and
    the designs that those cannot rule out are enumerated.
    """
    surrogate = knapsack.additive()
    monitor.post(Outcome())
    first = solve_quickly(surrogate, monitor.for_side_problem())
    if first.options is None:
        return Outcome(bound=math.inf if surrogate.is_decided(first) else 0.0)
    best = min([first.options] if known is None else [known, first.options], key=knapsack.cost_of)
    for _ in range(_MOST_TANGENTS):
        monitor.post(Outcome(best, found_by=_TANGENTS))
        found = solve_quickly(knapsack.profit.tangent(best), monitor.for_side_problem()).options
        if found is None or knapsack.cost_of(found) >= knapsack.cutoff(best):
            break
        best = found
    lower_bound, reduced_cost = knapsack.profit.relaxed(knapsack.cost_of(best))
    outcome = monitor.share(Outcome(best, lower_bound, found_by=_TANGENTS, bounded_by=_CHORD))

    tradeoff, gap = knapsack.profit.system.tradeoff((PROFIT,)), knapsack.cost_of(best) - lower_bound
    within_gap = np.intersect1d(knapsack.candidates(), np.flatnonzero(reduced_cost <= gap))
    options = np.union1d(within_gap, best)
    options = options[np.lexsort((reduced_cost[options], tradeoff.tables.subsystem_of[options]))]
    enumerator = _Enumerator(
        tradeoff, options, lower_bound, np.maximum(reduced_cost, 0.0), PROOF_TOLERANCE / 2
    )
    has_more = True
    while has_more and outcome.options is not None:
        enumerator.points = np.array([[knapsack.cost_of(outcome.options)]])
        enumerator.designs = outcome.options[np.newaxis].astype(np.uint32)
        has_more = enumerator.find(1, monitor, _STEPS_AT_ONCE)
        best = enumerator.designs[0].astype(np.int64)
        is_new = not np.array_equal(best, outcome.options)
        outcome = outcome._replace(options=best, found_by=_ENUMERATION) if is_new else outcome
        if has_more:
            outcome = monitor.share(outcome, 0 if is_new else _STEPS_AT_ONCE * _STEP_WORK)
    if monitor.stopped:
        return outcome
    return outcome._replace(bound=knapsack.cost_of(best), bounded_by=_ENUMERATION)


class _Enumerator:
    """A resumable depth-first search over some options. See `Choices` for the arguments.

    Attributes:
        points: (points, objectives) The non-dominated points found so far. If a network's -log R is
            no objective, it follows them.
        designs: (points, s) The design of each point.
    """

    def __init__(
        self,
        tradeoff: Tradeoff,
        options: Ints,
        lower_bound: float,
        reduced_cost: Floats,
        tolerance: float,
    ) -> None:
        tables, s = tradeoff.tables, tradeoff.tables.s
        self.profit_data = tradeoff.first.profit_data
        self.diagram = tradeoff.diagram if isinstance(tradeoff.diagram, Diagram) else None
        start = np.searchsorted(tables.subsystem_of[options], np.arange(s + 1))
        values = tradeoff.values.copy()
        values[:, 0] *= self.diagram is None
        curves = np.ones((len(values), 1)) if self.profit_data is None else self.profit_data.curves
        least, best = np.zeros((s + 1, values.shape[1])), np.ones((s + 1, curves.shape[1]))
        least[-2::-1] = np.minimum.reduceat(values[options], start[:-1])[::-1].cumsum(axis=0)
        best[-2::-1] = np.maximum.reduceat(curves[options], start[:-1])[::-1].cumprod(axis=0)
        listed, caps, columns = options.astype(np.uint32), tradeoff.caps, tradeoff.columns
        compared = columns.size
        if self.diagram is not None and 0 not in columns:
            columns = np.append(columns, 0)  # Ties go to the more reliable design.
        bounds = least, best, lower_bound, reduced_cost, tradeoff.first.per_failure, tolerance
        self.choices = Choices(start, listed, values, caps, columns, *bounds, compared)
        self.path = Path(
            np.append(start[:-1] - 1, 0),
            np.zeros_like(least),
            np.ones_like(best),
            np.zeros(s + 1),
            listed[np.newaxis, start[:-1]],
            np.zeros((FIRST_SUBSYSTEM + s + (len(self.diagram.gates) if self.diagram else 0), 2)),
        )
        self.points: Floats = np.empty((0, columns.size))
        self.designs: Indices = np.empty((0, s), np.uint32)

    def find(self, most: int, monitor: SolverMonitor, most_steps: int = 2**62) -> bool:
        """Search on for ``most`` new points or ``most_steps``. Say whether there may be more."""
        padding = ((0, most), (0, 0))
        points, designs = np.pad(self.points, padding), np.pad(self.designs, padding)
        state = self.choices, self.profit_data, self.diagram, self.path
        limits = len(self.points), most_steps, monitor.stop
        known = depth_first_search(*state, points, designs, *limits)
        # Of two points that tie, the later was taken for being more reliable.
        kept = np.flatnonzero(nondominated(points[:known, : self.choices.compared][::-1])[::-1])
        self.points, self.designs = points[kept], designs[kept]
        return bool(self.path.cursor[-1] >= 0) and not monitor.stopped
