"""The dynamic program for series systems: ever wider beam searches, until one is exhaustive.

Each search's design tightens the cutoff of the next, and its bound is valid at any width.
"""

import math
import time

import numpy as np

from fastrap_kernels._types import Ints
from fastrap_kernels.solvers.dynamic import beam

from ..._tables.knapsack import Knapsack, ReducedKnapsack, big_m
from ..._tables.outcome import Outcome
from ..._tables.quantities import greatest_total
from ..monitor import SolverMonitor

_MEMORY_BYTES = 2**30
_FIRST_WIDTH = 16
_GROWTH = 4
_LEAST_CORE = 128  # The core has more subsystems than this.
# A search this wide and this slow usually faces many near-ties, on which HiGHS does better.
_WIDE, _SLOW_SECONDS = 2**14, 2.0
_SLOW_SECONDS_EACH = 0.002  # This is per subsystem, since HiGHS also needs longer for more of them.


def solve_quickly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Run `solve_dynamic`, but give up once a wide beam search takes some seconds."""
    slow = max(_SLOW_SECONDS, _SLOW_SECONDS_EACH * (knapsack.start.size - 1))
    return solve_dynamic(knapsack, monitor, slow=slow)


def solve_dynamic(knapsack: Knapsack, monitor: SolverMonitor, slow: float = math.inf) -> Outcome:
    """Return the optimum of a knapsack, or else the best design found and a lower bound.

    It ends early at a stop, at the memory limit, or after a wide search of over ``slow`` seconds.
    """
    reduced = knapsack.reduced
    if reduced is None:
        return Outcome(bound=math.inf)
    outcome, width = Outcome(bound=reduced.lower_bound), _FIRST_WIDTH
    use_core = reduced.start.size - 1 > _LEAST_CORE
    while not knapsack.is_decided(outcome):
        began, cutoff = time.monotonic(), knapsack.cutoff(outcome.options)
        reduced = reduced.within(cutoff)
        searched, outside = _core(reduced, outcome.bound) if use_core else (reduced, math.inf)
        found, dropped = _beam_search(searched, knapsack.step, width, cutoff, monitor)
        if found is not None and knapsack.cost_of(found) < cutoff:
            outcome = outcome._replace(options=found)
        outcome = outcome._replace(bound=max(outcome.bound, min(dropped, outside)))
        monitor.post(outcome)
        if monitor.stopped or (width >= _WIDE and time.monotonic() - began > slow):
            break
        if outside < math.inf and (outside < dropped or outcome.options is None):
            use_core = False  # The core limited this search, so repeat it at the same width.
            continue
        width *= _GROWTH
        if width * beam.bytes_per_width(knapsack.caps.size) > _MEMORY_BYTES:
            break
    return outcome


def _core(reduced: ReducedKnapsack, bound: float) -> tuple[ReducedKnapsack, float]:
    """Return the core problem, and a lower bound on the designs outside it.

    A search of the whole problem would carry options whose reduced costs are far above the last
    bound through many stages, only to drop them.
    """
    least = float(np.partition(reduced.second_reduced_cost, _LEAST_CORE)[_LEAST_CORE])
    return reduced.core(max(least, _GROWTH * (bound - reduced.lower_bound)))


def _beam_search(
    reduced: ReducedKnapsack, step: float, width: int, cutoff: float, monitor: SolverMonitor
) -> tuple[Ints | None, float]:
    """Return a design under the cutoff if one is found, and a lower bound on those dropped."""
    stages, rows = _stages(reduced, step)
    design = reduced.options[reduced.start[:-1]]
    changes = np.empty(design.size, np.int64)
    work = beam.new_workspace(stages, width)
    changed, dropped = beam.beam_search(stages, work, cutoff, monitor.stop, changes)
    if changed < 0:
        return None, dropped
    chosen = rows[changes[:changed]]
    design[np.searchsorted(reduced.start, chosen, side="right") - 1] = reduced.options[chosen]
    return design, dropped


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
