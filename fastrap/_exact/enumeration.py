"""Exact answers for profit, and fronts of networks: these do not add up, so are enumerated."""

import math

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.exact.enumeration import Choices, Path, walk

from .._problem.spec import PROFIT
from .._tables.dominance import nondominated
from .._tables.knapsack import PROOF_TOLERANCE, Outcome
from .._tables.model import Model
from .._tables.profit import ProfitKnapsack
from .._tables.tradeoff import TIE_TOLERANCE, Tradeoff
from .._tables.watch import Watch
from .dynamic import solve_quickly
from .pareto import TooLargeError

_MOST_DESIGNS = 1e11
_MOST_TANGENTS = 10


def enumerate_front(tradeoff: Tradeoff, watch: Watch, most_work: float) -> Indices | None:
    """Designs among which is every point of the front, or None after a stop."""
    options, start = tradeoff.useful
    digits = float(np.log10(np.diff(start)).sum())
    if digits > math.log10(min(_MOST_DESIGNS, 20 * most_work)):
        raise TooLargeError(f"it takes enumerating about 1e{digits:.0f} designs")
    watch.report(None)
    regret = np.zeros(len(tradeoff.values))
    walker = _Walker(tradeoff, options, 0.0, regret, TIE_TOLERANCE)
    while walker.find(walker.designs.shape[0] // 4 + 16, watch):
        pass
    return None if watch.stopped else walker.designs


def solve_profit(model: Model, knapsack: ProfitKnapsack, watch: Watch) -> Outcome:
    """A good design from tangents, and then a walk over those that a chord cannot rule out."""
    mimic = knapsack.additive()
    watch.post(Outcome())
    first = solve_quickly(mimic, watch.for_side_problem())
    if first.options is None:
        return Outcome(bound=math.inf if mimic.is_decided(first) else 0.0)
    best = first.options
    for _ in range(_MOST_TANGENTS):
        watch.post(Outcome(best))
        rival = solve_quickly(knapsack.profit.tangent(best), watch.for_side_problem()).options
        if rival is None or knapsack.cost_of(rival) >= knapsack.cutoff(best):
            break
        best = rival
    floor, regret = knapsack.profit.relaxed(knapsack.cost_of(best))
    watch.post(Outcome(best, floor))

    tradeoff, gap = model.tradeoff((PROFIT,)), knapsack.cost_of(best) - floor
    options = np.union1d(tradeoff.useful[0][regret[tradeoff.useful[0]] <= gap], best)
    options = options[np.lexsort((regret[options], tradeoff.tables.owner[options]))]
    walker = _Walker(tradeoff, options, floor, np.maximum(regret, 0.0), PROOF_TOLERANCE / 2)
    walker.points = np.array([[knapsack.cost_of(best)]])
    walker.designs = best[np.newaxis].astype(np.uint32)
    while walker.find(1, watch):
        watch.post(Outcome(walker.designs[0].astype(np.int64), floor))
    best = walker.designs[0].astype(np.int64)
    return Outcome(best, floor if watch.stopped else knapsack.cost_of(best))


class _Walker:
    def __init__(
        self, tradeoff: Tradeoff, options: Ints, floor: float, regret: Floats, tolerance: float
    ) -> None:
        tables, s = tradeoff.tables, tradeoff.tables.start.size - 1
        self.earnings = None if tradeoff.profit is None else tradeoff.profit.earnings
        self.diagram = tables.diagrams.get(tables.spec.chance)
        start, values = (
            np.searchsorted(tables.owner[options], np.arange(s + 1)),
            tradeoff.values.copy(),
        )
        values[:, 0] *= self.diagram is None
        curves = np.ones((len(values), 1)) if self.earnings is None else self.earnings.curves
        least, best = np.zeros((s + 1, values.shape[1])), np.ones((s + 1, curves.shape[1]))
        least[-2::-1] = np.minimum.reduceat(values[options], start[:-1])[::-1].cumsum(axis=0)
        best[-2::-1] = np.maximum.reduceat(curves[options], start[:-1])[::-1].cumprod(axis=0)
        listed, caps, columns = options.astype(np.uint32), tradeoff.caps, tradeoff.columns
        self.choices = Choices(
            start,
            listed,
            values,
            caps,
            columns,
            least,
            best,
            floor,
            regret,
            tradeoff.per_failure,
            tolerance,
        )
        cursor = np.append(start[:-1] - 1, 0)
        self.path = Path(
            cursor,
            np.zeros_like(least),
            np.ones_like(best),
            np.zeros(s + 1),
            listed[np.newaxis, start[:-1]],
            np.zeros((tables.registers, 2)),
        )
        self.points: Floats = np.empty((0, columns.size))
        self.designs: Indices = np.empty((0, s), np.uint32)

    def find(self, most: int, watch: Watch) -> bool:
        """Walk on until so many new points are found, and say whether there may be more."""
        room = ((0, most), (0, 0))
        points, designs = np.pad(self.points, room), np.pad(self.designs, room)
        known = walk(
            self.choices,
            self.earnings,
            self.diagram,
            self.path,
            points,
            designs,
            len(self.points),
            watch.stop,
        )
        kept = np.flatnonzero(nondominated(points[:known]))
        self.points, self.designs = points[kept], designs[kept]
        return bool(self.path.cursor[-1] >= 0) and not watch.stopped
