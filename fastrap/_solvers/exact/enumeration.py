"""Enumeration with pruning, for what no dynamic program or linear bound covers."""

import math

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.enumeration import Choices, Path, depth_first_search
from fastrap_kernels.systems.cases import CASES, registers_shape

from ..._errors import TooLargeError
from ..._systems.terms import TermKnapsack, kernel_terms
from ..._systems.tradeoff import TIE_TOLERANCE, Tradeoff
from ..._tables.dominance import nondominated
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .modules import Modules

_MOST_DESIGNS = 1e11
_ENUMERATION = "enumeration"
_WORK_AT_ONCE = 2e7


def enumerate_front(
    tradeoff: Tradeoff, modules: Modules, monitor: SolverMonitor, most_work: float
) -> Indices | None:
    """Return designs that include every point of the front, or None after a stop.

    Raise TooLargeError if there are more than _MOST_DESIGNS designs, or than 20 x ``most_work``.
    """
    digits = float(np.log10(np.diff(modules.start)).sum())
    if digits > math.log10(min(_MOST_DESIGNS, 20 * most_work)):
        raise TooLargeError(f"it takes enumerating about 1e{digits:.0f} designs")
    monitor.report(None)
    columns, first = tradeoff.columns, tradeoff.terms[0]
    if first.per_neg_log and first.columns[0] == 0 and 0 not in columns:
        columns = np.append(columns, 0)  # Ties go to the more reliable design.
    enumerator = _Enumerator(modules, columns, tradeoff.columns.size, TIE_TOLERANCE)
    while enumerator.find(enumerator.designs.shape[0] // 4 + 16, monitor):
        pass
    return None if monitor.stopped else modules.expanded(enumerator.designs).astype(np.uint32)


def enumerate_best(
    knapsack: TermKnapsack,
    modules: Modules,
    monitor: SolverMonitor,
    outcome: Outcome,
    most_work: float,
) -> Outcome:
    """Improve an outcome until it is proved, or until a stop or ``most_work``."""
    enumerator, work = _Enumerator(modules, np.zeros(1, np.int64), 1, 0.0), 0.0
    cells = sum(term.measure.weights.size for term in modules.terms) / CASES
    step_work = 50 + 2 * cells * modules.terms[0].measure.structure.registers
    has_more = True
    while has_more and work < most_work:
        enumerator.points = np.array([[knapsack.cutoff(outcome.options)]])
        enumerator.designs = modules.start[np.newaxis, :-1].astype(np.uint32)
        cutoff = enumerator.points[0, 0]
        has_more = enumerator.find(1, monitor, int(_WORK_AT_ONCE / step_work) + 1)
        done = _WORK_AT_ONCE
        if enumerator.points[0, 0] < cutoff:
            design, done = modules.expanded(enumerator.designs)[0], _WORK_AT_ONCE / 100
            if knapsack.admits(design):
                outcome = knapsack.improved(outcome, design, _ENUMERATION)
        outcome, work = monitor.share(outcome, done), work + done
    if has_more or monitor.stopped:
        return outcome
    bound = math.inf if outcome.options is None else knapsack.cost_of(outcome.options)
    return outcome._replace(bound=bound, bounded_by=_ENUMERATION)


class _Enumerator:
    """A resumable depth-first search over the options of some modules. See `Choices`.

    Attributes:
        points: (points, columns) The non-dominated points found so far.
        designs: (points, modules) The design of each point.
    """

    def __init__(self, modules: Modules, columns: Ints, compared: int, tolerance: float) -> None:
        start, values, s = modules.start, modules.amounts, modules.start.size - 1
        self.terms = kernel_terms(
            [t._replace(measure=t.measure.with_ideals()) for t in modules.terms]
        )
        cases, ideals = self.terms.cases, np.arange(start[-1], start[-1] + s, dtype=np.uint32)
        least = np.zeros((s + 1, values.shape[1]))
        least[-2::-1] = np.minimum.reduceat(values, start[:-1])[::-1].cumsum(axis=0)
        rest = np.zeros((s + 1, 2, cases.weights.size))
        rest[:, 0] = 1.0
        for i in reversed(range(s)) if cases.weights.size else ():
            rest[i] = cases.works[ideals[i]] * rest[i + 1]
            rest[i, 1] += cases.fails[ideals[i]]
        self.choices = Choices(
            start, values, modules.caps, columns, least, rest, tolerance, compared
        )
        registers = max(
            registers_shape(cases)[0] * CASES, modules.terms[0].measure.structure.registers
        )
        self.path = Path(
            np.append(start[:-1] - 1, 0),
            np.zeros((s + 2, values.shape[1])),
            rest[[s] * (s + 1)],
            ideals[np.newaxis],
            np.zeros((registers, 2)),
        )
        self.points: Floats = np.empty((0, columns.size))
        self.designs: Indices = np.empty((0, s), np.uint32)

    def find(self, most: int, monitor: SolverMonitor, most_steps: int = 2**62) -> bool:
        """Search on for ``most`` new points or ``most_steps``. Say whether there may be more."""
        points = np.concatenate([self.points, np.zeros((most, self.points.shape[1]))])
        designs = np.concatenate([self.designs, np.zeros((most, self.designs.shape[1]), np.uint32)])
        limits = len(self.points), most_steps, monitor.stop
        count = depth_first_search(self.choices, self.terms, self.path, points, designs, *limits)
        # Of two points that tie, the later was taken for being more reliable.
        kept = np.flatnonzero(nondominated(points[:count, : self.choices.compared][::-1])[::-1])
        self.points, self.designs = points[kept], designs[kept]
        return bool(self.path.cursor[-1] >= 0) and not monitor.stopped
