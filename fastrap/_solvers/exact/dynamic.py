"""The dynamic program for series systems: ever wider beam searches, until one is exhaustive.

Each search's design tightens the cutoff of the next, and its bound is valid at any width.
"""

import math

import numpy as np

from fastrap_kernels._types import Ints
from fastrap_kernels.solvers.dynamic import beam

from ..._tables.knapsack import Knapsack, ReducedKnapsack, big_m
from ..._tables.outcome import Outcome
from ..._tables.quantities import greatest_total
from ..monitor import SolverMonitor
from .race import Prover

_MEMORY_BYTES = 2**29
_FIRST_WIDTH = 16
_GROWTH = 4
_LEAST_CORE = 128  # The core has more subsystems than this.
# The work of preparing a search, of each row for that, and of extending a state by a row.
_SEARCH_WORK, _ROW_WORK, _EXTENSION_WORK = 200_000, 300, 40


class DynamicProgram(Prover):
    """Takes one beam search in each step. The knapsack's relaxation must be feasible."""

    name = "dynamic programming"

    def __init__(self, knapsack: Knapsack, monitor: SolverMonitor) -> None:
        super().__init__(knapsack, monitor)
        assert knapsack.reduced is not None
        self._reduced, self._width = knapsack.reduced, _FIRST_WIDTH
        self._use_core = knapsack.start.size - 1 > _LEAST_CORE
        self.bound = self._reduced.lower_bound

    def step(self, best: Outcome) -> Ints | None:
        return self.search(self.knapsack.cutoff(best.options), best.options is not None)

    def search(self, cutoff: float, has_design: bool) -> Ints | None:
        """Take a step, in search of a design under a cutoff that exceeds `bound`."""
        knapsack, width = self.knapsack, self._width
        reduced = self._reduced = self._reduced.within(cutoff)
        searched, outside = _core(reduced, self.bound) if self._use_core else (reduced, math.inf)
        found, dropped, work = _beam_search(searched, knapsack.step, width, cutoff, self.monitor)
        self.bound, self.work = max(self.bound, min(dropped, outside)), self.work + work
        if outside < math.inf and (outside < dropped or (found is None and not has_design)):
            self._use_core = False  # The core limited this search, so repeat it at the same width.
        else:
            self._width *= _GROWTH
            self.is_spent = self._width * beam.bytes_per_width(knapsack.caps.size) > _MEMORY_BYTES
        return found


def _core(reduced: ReducedKnapsack, bound: float) -> tuple[ReducedKnapsack, float]:
    """Return the core problem, and a lower bound on the designs outside it.

    A search of the whole problem would carry options whose reduced costs are far above the last
    bound through many stages, only to drop them.
    """
    least = float(np.partition(reduced.second_reduced_cost, _LEAST_CORE)[_LEAST_CORE])
    return reduced.core(max(least, _GROWTH * (bound - reduced.lower_bound)))


def _beam_search(
    reduced: ReducedKnapsack, step: float, width: int, cutoff: float, monitor: SolverMonitor
) -> tuple[Ints | None, float, int]:
    """Return a design under the cutoff or None, a lower bound on those dropped, and the work."""
    stages, rows = _stages(reduced, step)
    design = reduced.options[reduced.start[:-1]]
    changes = np.empty(design.size, np.int64)
    work = beam.new_workspace(stages, width)
    changed, dropped, extensions = beam.beam_search(stages, work, cutoff, monitor.stop, changes)
    effort = _SEARCH_WORK + _ROW_WORK * rows.size + _EXTENSION_WORK * extensions
    if changed < 0:
        return None, dropped, effort
    chosen = rows[changes[:changed]]
    design[np.searchsorted(reduced.start, chosen, side="right") - 1] = reduced.options[chosen]
    return design, dropped, effort


def _stages(reduced: ReducedKnapsack, step: float) -> tuple[beam.Stages, Ints]:
    """Return the problem in the order of the stages, and each row's index in ``reduced``.

    Subsystems whose second-best option has the greatest reduced cost come first. They add few
    states, so the number of states stays small until the last stages.
    """
    firsts, sizes = reduced.start[:-1], np.diff(reduced.start)
    order = np.argsort(-reduced.second_reduced_cost, kind="stable")
    start = np.concatenate([[0], sizes[order].cumsum()])
    rows = np.arange(start[-1]) + np.repeat(firsts[order] - start[:-1], sizes[order])
    table, slack = reduced.table[rows], reduced.slack
    spans = greatest_total(table, start)
    unhashed = int(np.argmax([spans[0] / step, *np.minimum(spans[1:], slack)])) if step else 0
    scale = np.maximum(slack, 1.0)
    relaxation = scale, reduced.multipliers, big_m(start, table)
    return beam.Stages(start, table, slack, *relaxation, unhashed), rows
