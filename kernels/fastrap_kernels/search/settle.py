"""Repair and local search for trees and networks.

The system's chance of failure is linear in each subsystem's own. So one pass backward through the
diagram gives the exact effect of every move, and the best is taken.
"""

import math

import numpy as np

from .._bits import is_raised
from .._jit import inline, routine
from .._simd import load, maximum, splat, total
from .._types import Floats, Indices, StopFlag, int64
from ..chromosomes import LANES, penalty_terms
from ..diagram import FIRST_COLUMN, differentiate, run
from .bench import Bench
from .improve import take_stock
from .space import Space, System

_ROUNDING = 1e-13
_UNSTOPPABLE_STEPS = 64


@inline
def _effect(
    space: Space, shares: Floats, totals: Floats, caps: Floats, option: int, current: int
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
def _bulk(space: Space, shares: Floats, option: int) -> float:
    bulk = 0.0
    for column in range(shares.size):
        bulk += shares[column] * space.values[np.uint64(option), column]
    return bulk


@routine
def settle(
    space: Space,
    system: System,
    designs: Indices,
    row: int,
    frozen: int,
    fill: bool,
    thrifty: bool,
    bench: Bench,
    stop: StopFlag,
) -> int:
    """Bring a design within the caps ``bench.allowance``, and with ``fill`` then improve it.

    Subsystem ``frozen`` is left alone until no other move remains. The move taken gains most, or
    with ``thrifty`` most for the bulk that it adds. Returns the number of probes.
    """
    totals, caps, shares, ladder = bench.totals, bench.allowance, system.shares, system.ladder
    chances, most_failure, probes = system.diagram.chances, -math.expm1(-system.loss_cap), 0
    per_excess = 1.0 / max(most_failure, 1e-300)
    for step in range(16 * space.start.size + 64):
        if step >= _UNSTOPPABLE_STEPS and is_raised(stop):
            break
        take_stock(space, designs, row, totals)
        works, fails = run(system.diagram, designs, row, bench.registers)
        violation, slack = max(fails - most_failure - 1e-15 * fails, 0.0) * per_excess, 1e-12
        for column in range(totals.size):
            if shares[column]:
                violation += max(totals[column] - caps[column], 0.0) * shares[column]
                slack += max(caps[column] - totals[column], 0.0) * shares[column]
        if violation == 0.0 and not fill:
            break
        differentiate(system.diagram.gates, bench.registers, bench.slopes)
        worth = system.per_loss / max(works, 1e-300) + system.per_failure + 1e-200
        least_gain = _ROUNDING * (worth * min(works, fails) + totals[0])
        chosen, best, best_rate = -1, -1, -math.inf
        for subsystem in range(space.start.size - 1):
            current, register = int64(designs[row, subsystem]), FIRST_COLUMN + subsystem
            weight = max(bench.slopes[register, 1] - bench.slopes[register, 0], 0.0)
            most_bulk = _bulk(space, shares, current) + slack
            begin, at = ladder.first[subsystem], ladder.first[subsystem + 1] - 1
            if violation == 0.0 and totals[0] == 0.0:  # then only a more reliable option can gain
                at = min(int64(ladder.position[np.uint64(current)]), at)
            while (
                subsystem != frozen
                and at >= begin
                and system.least_bulk[np.uint64(at)] <= most_bulk
            ):
                option, at, probes = int64(ladder.listed[np.uint64(at)]), at - 1, probes + 1
                failure = weight * (chances[np.uint64(option), 1] - chances[np.uint64(current), 1])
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
