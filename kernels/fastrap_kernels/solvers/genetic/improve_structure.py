"""Repair and local search for trees, networks, and several levels of demand.

The system's Q is linear in each subsystem's own, and the slope is the subsystem's Birnbaum
importance. So one pass backward through the diagram gives the exact effect of every move, and the
best is taken. Under several levels there is a slope for each level.
"""

import math

from ..._bits import is_raised
from ..._jit import inline, routine
from ..._simd import load, maximum, splat, total
from ..._types import Designs, Floats, StopFlag, int64
from ...chromosomes import LANES, penalty_terms
from ...systems.diagram import FIRST_SUBSYSTEM, differentiate, run
from ...systems.levels import Levels, change_of_shortfall, differentiate_levels, weighted_products
from .improve import compute_totals
from .space import SearchSpace, Structure
from .workspace import Workspace

_ROUNDING = 1e-13
_UNSTOPPABLE_STEPS = 64  # a short repair is finished, so that a run cut short has a design


@inline
def _effect(
    space: SearchSpace, weights: Floats, totals: Floats, caps: Floats, option: int, current: int
) -> tuple[float, float]:
    """Compute the effect of one move on the resources.

    Args:
        space: The problem. See `SearchSpace`.
        weights: (cols,) The weight of each column. See `Structure.usage_weights`.
        totals: (cols,) The design's totals before the move.
        caps: (cols,) The limits on them.
        option: The option that the move takes.
        current: The option that it replaces.

    Returns:
        The weighted excess over the caps after the move, and the weighted sum of the increases.
    """
    after = added = 0.0
    for block in range(0, totals.size, LANES):
        change = load(space.values, option * totals.size + block, LANES)
        change = change - load(space.values, current * totals.size + block, LANES)
        after += penalty_terms(load(totals, block, LANES) + change, caps, weights, block)
        added += total(maximum(change, splat(0.0, LANES)) * load(weights, block, LANES))
    return after, added


@inline
def _usage(space: SearchSpace, weights: Floats, option: int) -> float:
    """Return the weighted sum of an option's values."""
    usage = 0.0
    for column in range(weights.size):
        usage += weights[column] * space.values[option, column]
    return usage


@routine
def _greedy_moves(
    space: SearchSpace,
    structure: Structure,
    levels: Levels | None,
    designs: Designs,
    row: int,
    frozen: int,
    fill: bool,
    by_ratio: bool,
    work: Workspace,
    stop: StopFlag,
    most: int,
) -> int:
    """Do as `repair_and_improve`, with ``levels`` as None for a diagram.

    Numba compiles only the branches for its type, which keeps them out of the inner loop.
    """
    totals, caps, weights, options = (
        work.totals,
        work.allowance,
        structure.usage_weights,
        structure.options,
    )
    table, max_q, probes = structure.diagram.probabilities, -math.expm1(-structure.neg_log_cap), 0
    per_excess = 1.0 / max(max_q, 1e-300)
    for step in range(16 * space.start.size + 64):
        if step >= _UNSTOPPABLE_STEPS and is_raised(stop):
            break
        compute_totals(space, designs, row, totals)
        if levels is None:
            works, fails = run(structure.diagram, designs, row, work.registers)
        else:
            works, fails = weighted_products(levels, designs, row, space.start.size - 1)
        violation, slack = max(fails - max_q - 1e-15 * fails, 0.0) * per_excess, 1e-12
        for column in range(totals.size):
            if weights[column]:
                violation += max(totals[column] - caps[column], 0.0) * weights[column]
                slack += max(caps[column] - totals[column], 0.0) * weights[column]
        if violation == 0.0 and not fill:
            break
        if levels is not None:
            differentiate_levels(levels, designs, row, space.start.size - 1, work.slopes)
        else:
            differentiate(structure.diagram.gates, work.registers, work.slopes)
        marginal = structure.per_neg_log / max(works, 1e-300) + structure.per_failure + 1e-200
        least_gain = _ROUNDING * (marginal * min(works, fails) + totals[0])
        chosen, best, best_rate = -1, -1, -math.inf
        for i in range(space.start.size - 1):
            current, register, importance = int64(designs[row, i]), FIRST_SUBSYSTEM + i, 0.0
            if levels is None:
                importance = max(work.slopes[register, 1] - work.slopes[register, 0], 0.0)
            max_usage = _usage(space, weights, current) + slack
            begin, at = options.first[i], options.first[i + 1] - 1
            if violation == 0.0 and totals[0] == 0.0:  # then only a more reliable option can gain
                at = min(int64(options.position[current]), at)
            while i != frozen and at >= begin and structure.least_usage[at] <= max_usage:
                if probes >= most:
                    break
                option, at, probes = int64(options.listed[at]), at - 1, probes + 1
                if levels is not None:
                    q_change = change_of_shortfall(levels, work.slopes, i, option, current)
                else:
                    q_change = importance * (table[option, 1] - table[current, 1])
                gain = space.values[current, 0] - space.values[option, 0]
                gain -= marginal * q_change
                after, added = _effect(space, weights, totals, caps, option, current)
                after += max(fails + q_change - max_q - 1e-15 * fails, 0.0) * per_excess
                if violation > 0.0:
                    allowed, rate = after < violation * (1 - 1e-9), gain / (violation - after)
                else:
                    allowed = (after == 0.0) & (gain > least_gain)
                    rate = gain / (added + 1e-3) if by_ratio else gain
                if allowed & (rate > best_rate):
                    chosen, best, best_rate = i, option, rate
        if chosen >= 0:
            designs[row, chosen] = best
        elif frozen >= 0:
            frozen = -1
        else:
            break
    return probes


@routine
def repair_and_improve(
    space: SearchSpace,
    structure: Structure,
    designs: Designs,
    row: int,
    frozen: int,
    fill: bool,
    by_ratio: bool,
    work: Workspace,
    stop: StopFlag,
    most: int,
) -> int:
    """Bring a design within its limits by greedy moves, and with ``fill`` go on to improve it.

    While the design is infeasible, the move taken is the one that costs least for each unit of
    violation removed. Each move takes O(gates + options x cols) to find.

    Args:
        space: The problem. See `SearchSpace`.
        structure: The tree or the network. See `Structure`.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        frozen: A subsystem to leave alone until no other move remains, or -1.
        fill: Whether to go on with feasible moves that lower the cost.
        by_ratio: Whether those moves are ranked by their gain for each unit of usage added, instead
            of by their gain.
        work: Scratch space, whose ``allowance`` must hold the caps to keep to. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.

    Returns:
        The number of probes made.
    """
    if structure.levels.weights.size:
        return _greedy_moves(
            space,
            structure,
            structure.levels,
            designs,
            row,
            frozen,
            fill,
            by_ratio,
            work,
            stop,
            most,
        )
    return _greedy_moves(
        space, structure, None, designs, row, frozen, fill, by_ratio, work, stop, most
    )
