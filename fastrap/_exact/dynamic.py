"""The dynamic program: ever wider sweeps, until one leaves nothing unexplored.

Each sweep's design tightens the cutoff of the next, and its bound is valid however narrow it was.
"""

import math
import time

import numpy as np

from fastrap_kernels._types import Ints
from fastrap_kernels.exact import sweep

from .._tables.knapsack import Knapsack, Outcome, Shortlist, ceiling
from .._tables.measure import greatest_total
from .._tables.watch import Watch

_MEMORY_BYTES = 2**30
_FIRST_WIDTH = 16
_GROWTH = 4
_LEAST_CORE = 128  # subsystems
# A sweep this wide and this slow is usually lost among near-ties, which suit HiGHS better.
_WIDE, _SLOW_SECONDS = 2**14, 2.0
_SLOW_SECONDS_EACH = 0.002  # for a subsystem: HiGHS too needs longer for more of them


def solve_quickly(knapsack: Knapsack, watch: Watch) -> Outcome:
    """`solve_dynamic`, given up after some seconds."""
    slow = max(_SLOW_SECONDS, _SLOW_SECONDS_EACH * (knapsack.start.size - 1))
    return solve_dynamic(knapsack, watch, slow=slow)


def solve_dynamic(
    knapsack: Knapsack, watch: Watch, memory: int = _MEMORY_BYTES, slow: float = math.inf
) -> Outcome:
    shortlist = knapsack.shortlist
    if shortlist is None:
        return Outcome(bound=math.inf)
    outcome, width = Outcome(bound=shortlist.floor), _FIRST_WIDTH
    by_core = shortlist.start.size - 1 > _LEAST_CORE
    while not knapsack.is_decided(outcome):
        began, cutoff = time.monotonic(), knapsack.cutoff(outcome.options)
        shortlist = shortlist.within(cutoff)
        swept, beyond = _core(shortlist, outcome.bound) if by_core else (shortlist, math.inf)
        found, dropped = _sweep(swept, knapsack.step, width, cutoff, watch)
        if found is not None and knapsack.cost_of(found) < cutoff:
            outcome = outcome._replace(options=found)
        outcome = outcome._replace(bound=max(outcome.bound, min(dropped, beyond)))
        watch.post(outcome)
        if watch.stopped or (width >= _WIDE and time.monotonic() - began > slow):
            break
        if beyond < math.inf and (beyond < dropped or outcome.options is None):
            by_core = False  # it was the core that held this sweep back, and not the width
            continue
        width *= _GROWTH
        if width * sweep.bytes_per_width(knapsack.caps.size) > memory:
            break
    return outcome


def _core(shortlist: Shortlist, bound: float) -> tuple[Shortlist, float]:
    """The choices worth sweeping, and a bound on the designs that make any other.

    A sweep would carry choices far above the last bound through many stages, only to drop them.
    """
    least = float(np.partition(shortlist.second_regret, _LEAST_CORE)[_LEAST_CORE])
    return shortlist.core(max(least, _GROWTH * (bound - shortlist.floor)))


def _sweep(
    shortlist: Shortlist, step: float, width: int, cutoff: float, watch: Watch
) -> tuple[Ints | None, float]:
    stages, rows = _stages(shortlist, step)
    design = shortlist.options[shortlist.start[:-1]]
    changes = np.empty(design.size, np.int64)
    work = sweep.new_workspace(stages, width)
    changed, dropped = sweep.sweep(stages, work, cutoff, watch.stop, changes)
    if changed < 0:
        return None, dropped
    chosen = rows[changes[:changed]]
    design[np.searchsorted(shortlist.start, chosen, side="right") - 1] = shortlist.options[chosen]
    return design, dropped


def _stages(shortlist: Shortlist, step: float) -> tuple[sweep.Stages, Ints]:
    """The knapsack in the order of the stages, and the shortlist's row for each of its rows.

    Subsystems whose second-best option has the most regret come first: they add few states, so
    the number of states stays small until the last stages.
    """
    firsts, sizes = shortlist.start[:-1], np.diff(shortlist.start)
    order = np.argsort(-shortlist.second_regret, kind="stable")
    start = np.concatenate([[0], sizes[order].cumsum()])
    rows = np.arange(start[-1]) + np.repeat(firsts[order] - start[:-1], sizes[order])
    table, room = shortlist.table[rows], shortlist.room
    spans = greatest_total(table, start)
    fine = int(np.argmax([spans[0] / step, *np.minimum(spans[1:], room)])) if step else 0
    scale = np.maximum(room, 1.0)
    return sweep.Stages(
        start, table, room, scale, shortlist.prices, ceiling(start, table), fine
    ), rows
