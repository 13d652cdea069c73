"""Repair and local search for trees and networks.

The system's chance of failure is linear in each subsystem's own. So one pass backward through the
diagram gives the exact effect of every move, and the best is taken.
"""

import math

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, routine
from ..._simd import load, maximum, splat, total
from ..._types import Floats, Indices, StopFlag, int64
from ...chromosomes import LANES, penalty_terms
from ...systems.diagram import FIRST_COLUMN, differentiate, run
from .improve import compute_totals
from .space import SearchSpace, Structure
from .workspace import Workspace

_ROUNDING = 1e-13
_UNSTOPPABLE_STEPS = 64


@inline
def _effect(
    space: SearchSpace, shares: Floats, totals: Floats, caps: Floats, option: int, current: int
) -> tuple[float, float]:
    """The violation after a move, and the bulk that it adds."""
    after = added = 0.0
    for block in range(0, totals.size, LANES):
        change = load(space.values, option * totals.size + block, LANES)
        change = change - load(space.values, current * totals.size + block, LANES)
        after += penalty_terms(load(totals, block, LANES) + change, caps, shares, block)
        added += total(maximum(change, splat(0.0, LANES)) * load(shares, block, LANES))
    return after, added


@inline
def _bulk(space: SearchSpace, shares: Floats, option: int) -> float:
    bulk = 0.0
    for column in range(shares.size):
        bulk += shares[column] * space.values[np.uint64(option), column]
    return bulk


@routine
def repair_and_improve(
    space: SearchSpace,
    structure: Structure,
    designs: Indices,
    row: int,
    frozen: int,
    fill: bool,
    thrifty: bool,
    workspace: Workspace,
    stop: StopFlag,
) -> int:
    """Bring a design within the caps ``workspace.allowance``, and with ``fill`` then improve it.

    Subsystem ``frozen`` is left alone until no other move remains. The move taken gains most, or
    with ``thrifty`` most for the bulk that it adds. Returns the number of probes.
    """
    totals, caps, shares, sorted_options = (
        workspace.totals,
        workspace.allowance,
        structure.shares,
        structure.sorted_options,
    )
    probabilities, most_failure, probes = (
        structure.diagram.probabilities,
        -math.expm1(-structure.neg_log_cap),
        0,
    )
    per_excess = 1.0 / max(most_failure, 1e-300)
    for step in range(16 * space.start.size + 64):
        if step >= _UNSTOPPABLE_STEPS and is_raised(stop):
            break
        compute_totals(space, designs, row, totals)
        works, fails = run(structure.diagram, designs, row, workspace.registers)
        violation, slack = max(fails - most_failure - 1e-15 * fails, 0.0) * per_excess, 1e-12
        for column in range(totals.size):
            if shares[column]:
                violation += max(totals[column] - caps[column], 0.0) * shares[column]
                slack += max(caps[column] - totals[column], 0.0) * shares[column]
        if violation == 0.0 and not fill:
            break
        differentiate(structure.diagram.gates, workspace.registers, workspace.slopes)
        worth = structure.per_neg_log / max(works, 1e-300) + structure.per_failure + 1e-200
        least_gain = _ROUNDING * (worth * min(works, fails) + totals[0])
        chosen, best, best_rate = -1, -1, -math.inf
        for subsystem in range(space.start.size - 1):
            current, register = int64(designs[row, subsystem]), FIRST_COLUMN + subsystem
            weight = max(workspace.slopes[register, 1] - workspace.slopes[register, 0], 0.0)
            most_bulk = _bulk(space, shares, current) + slack
            begin, at = sorted_options.first[subsystem], sorted_options.first[subsystem + 1] - 1
            if violation == 0.0 and totals[0] == 0.0:  # then only a more reliable option can gain
                at = min(int64(sorted_options.position[np.uint64(current)]), at)
            while (
                subsystem != frozen
                and at >= begin
                and structure.least_usage[np.uint64(at)] <= most_bulk
            ):
                option, at, probes = int64(sorted_options.listed[np.uint64(at)]), at - 1, probes + 1
                failure = weight * (
                    probabilities[np.uint64(option), 1] - probabilities[np.uint64(current), 1]
                )
                gain = space.values[np.uint64(current), 0] - space.values[np.uint64(option), 0]
                gain -= worth * failure
                after, added = _effect(space, shares, totals, caps, option, current)
                after += max(fails + failure - most_failure - 1e-15 * fails, 0.0) * per_excess
                if violation > 0.0:
                    allowed, rate = after < violation * (1 - 1e-9), gain / (violation - after)
                else:
                    allowed = (after == 0.0) & (gain > least_gain)
                    rate = gain / (added + 1e-3) if thrifty else gain
                if allowed & (rate > best_rate):
                    chosen, best, best_rate = subsystem, option, rate
        if chosen >= 0:
            designs[row, chosen] = best
        elif frozen >= 0:
            frozen = -1
        else:
            break
    return probes
