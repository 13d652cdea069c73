"""The local search of the memetic variant of NSGA-II, for series systems."""

import math

from ..._jit import inline, routine
from ..._random import Stream, below, draw
from ..._simd import any_above, load
from ..._types import int64
from ...chromosomes import LANES
from ..genetic.improve import compute_totals
from ..genetic.space import SearchSpace
from ..genetic.variation import nearby
from ..genetic.workspace import Child
from .state import Objectives

_TRIES = 4
_MOST_SCANNED = 512


@inline
def _best_partner(
    space: SearchSpace, objectives: Objectives, child: Child, moved: int, most: int, bits: Stream
) -> tuple[int, int, int]:
    """Find the move in another subsystem that lowers column 0, -log R, most within an allowance.

    The scan starts at a random subsystem, and ends after about _MOST_SCANNED probes. It returns the
    subsystem and its option, which are -1 if there is no such move, and the number of probes.
    """
    designs, row, left = child.designs, child.row, child.work.allowance
    values, width, s = space.values, left.size, objectives.options.first.size - 1
    chosen, best, probes, subsystem = -1, -1, 0, below(bits, s)
    for _ in range(s):
        subsystem = subsystem + 1 if subsystem + 1 < s else 0
        current = int64(designs[row, subsystem])
        for at in range(
            objectives.options.first[subsystem],
            objectives.options.first[subsystem + 1] * (subsystem != moved),
        ):
            option, fits = int64(objectives.options.listed[at]), True
            change = values[option, 0] - values[current, 0]
            if change >= left[0] or probes >= most:
                break
            probes += 1
            for block in range(0, width, LANES):
                new = load(values, option * width + block, LANES)
                old = load(values, current * width + block, LANES)
                fits &= not any_above(new - old, load(left, block, LANES))
            if fits:
                chosen, best, left[0] = subsystem, option, change
        if probes > _MOST_SCANNED:
            break
    return chosen, best, probes


@routine
def local_search(space: SearchSpace, objectives: Objectives, child: Child, stream: Stream) -> int:
    """Make exchanges in two subsystems that gain reliability and worsen no objective.

    The first move of each is random, and the second is the best that goes with it. For an
    infeasible design, any exchange that makes it feasible is accepted. The search ends after _TRIES
    failures in a row, or 32 x _TRIES attempts in all.
    """
    designs, row, work, _, most = child
    totals, left = work.totals, work.allowance
    feasible, probes, failures, n = compute_totals(space, designs, row, totals) == 0.0, 0, 0, 0
    while failures < _TRIES and n < 64 * _TRIES and probes < most:
        moved, option = nearby(objectives.options, designs[row], draw(stream, n))
        current = designs[row, moved]
        for column in range(left.size):
            slack = space.caps[column] - totals[column]
            if feasible and (column == 0 or objectives.is_objective[column]):
                slack = 0.0
            left[column] = slack - (space.values[option, column] - space.values[current, column])
        left[0] -= 1e-13 * totals[0] if feasible else -math.inf
        partner, other, made = _best_partner(
            space, objectives, child, moved, most - probes, draw(stream, n + 1)
        )
        probes, failures, n = probes + made, failures + 1, n + 2
        if partner >= 0:
            designs[row, moved], designs[row, partner] = option, other
            feasible, failures = compute_totals(space, designs, row, totals) == 0.0, 0
    return probes
