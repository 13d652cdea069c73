"""A bound on a network's chance of failure Q, over the options that a branch has left.

Q is a sum of products of the subsystems' chances r and q. So log Q is convex in their logarithms,
and its tangent at any point is a bound that adds up over the subsystems. With prices on the limits,
each subsystem's least term is found by a scan. The point and the prices are improved by a few steps
of Frank and Wolfe's method, and inherited by the next branch. The bound is valid wherever they are.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import inline, routine
from ..._simd import load, splat, total
from ..._types import Floats, Indices, Ints, int64
from ...chromosomes import LANES
from ...systems.diagram import FIRST_COLUMN, differentiate, run_gates

LOG_R, LOG_Q, COST = range(3)  # the columns of the table, before the uses
_MARGIN = 1e-10
_CURVATURE = 12.0
_LEAST_MULTIPLIER = 0.02


class Network(NamedTuple):
    gates: Indices
    first: Ints  # the options of subsystem i are rows first[i]:first[i + 1], by falling R
    table: Floats  # padded to LANES. The cost and the uses are scaled, to about 1 in all
    probabilities: Floats
    caps: Floats  # per column


class Branch(NamedTuple):
    ends: Ints  # the rows left to subsystem i are rows[first[i]:ends[i]]
    point: Floats  # per subsystem: a mean of rows of the table
    multipliers: Floats


class Workspace(NamedTuple):
    rows: Indices
    terms: Floats  # beside each of rows
    registers: Floats
    slopes: Floats
    gradient: Floats  # per subsystem and column
    best: Ints  # per subsystem: a place in rows
    caps: Floats
    totals: Floats


@inline
def _dot(table: Floats, row: int, other: Floats, at: int) -> float:
    width, products = table.shape[1], splat(0.0, LANES)
    for block in range(0, width, LANES):
        products = products + load(table, row * width + block, LANES) * load(
            other, at * width + block, LANES
        )
    return float(total(products))


@inline
def _tangent(network: Network, branch: Branch, work: Workspace) -> float:
    """Put the slopes of log Q at the point in the gradient, and return log Q."""
    registers, s = work.registers, branch.ends.size
    for i in range(s):
        for side in (LOG_R, LOG_Q):
            registers[FIRST_COLUMN + i, side] = math.exp(branch.point[i, side])
    fails = run_gates(network.gates, registers)[1]
    differentiate(network.gates, registers, work.slopes)
    for i in range(s):
        for side in (LOG_R, LOG_Q):
            part = registers[FIRST_COLUMN + i, side] * work.slopes[FIRST_COLUMN + i, side]
            work.gradient[i, side] = part / fails
    return math.log(fails)


@inline
def _step(network: Network, branch: Branch, work: Workspace) -> None:
    """Move each subsystem's point toward its cheapest row, and the prices with the totals."""
    point, multipliers, width = branch.point, branch.multipliers, network.table.shape[1]
    for i in range(branch.ends.size):
        row, descent, curvature = work.rows[work.best[i]], 0.0, 1e-12
        for column in range(width):
            change = network.table[row, column] - point[i, column]
            slope = work.gradient[i, column] if column < COST else multipliers[column]
            descent -= slope * change
            curvature += change * change * slope * (1.2 - slope if column < COST else _CURVATURE)
        length = min(max(descent / curvature, 0.0), 1.0)
        for column in range(width):
            change = length * (network.table[row, column] - point[i, column])
            point[i, column] += change
            if column >= COST:
                multipliers[column] *= min(max(1.0 + _CURVATURE * change, 0.5), 2.0)


@inline
def _eliminate(network: Network, branch: Branch, work: Workspace, gap: float) -> bool:
    """Take out the rows whose terms alone close the gap. Say whether there were any."""
    dropped = False
    for i in range(branch.ends.size):
        limit, at, end = (work.terms[work.best[i]] + gap, network.first[i], branch.ends[i])
        while at < end:
            if work.terms[np.uint64(at)] > limit:
                end, dropped = end - 1, True
                work.rows[at], work.rows[end] = work.rows[end], work.rows[at]
                work.terms[at] = work.terms[end]
            else:
                at += 1
        branch.ends[i] = end
    return dropped


@routine
def can_prune(
    network: Network, branch: Branch, work: Workspace, max_log_q: float, q_cost: float, steps: int
) -> bool:
    """Say whether no design of the branch has log Q <= ``most_log`` within ``work.caps``.

    If ``worth`` is above 0, then worth x Q counts against the cap on the cost. Rows that can be in
    no such design are taken out.
    """
    point, multipliers, gradient, totals = (
        branch.point,
        branch.multipliers,
        work.gradient,
        work.totals,
    )
    s, width = branch.ends.size, network.table.shape[1]
    for _ in range(steps):
        bound = _tangent(network, branch, work)
        if not bound > -650.0:
            return False
        for column in range(COST, width):
            totals[column] = 0.0
            for i in range(s):
                totals[column] += point[i, column]
        target, cost_multiplier = max_log_q, 0.0
        if q_cost > 0.0:
            # log Q <= log((cap - cost) / worth), which lies below its tangent at this much room.
            slack = math.sqrt(max(work.caps[COST] - totals[COST], q_cost * math.exp(bound - 2)))
            slack *= math.sqrt(q_cost * math.exp(bound))
            here = math.log(slack / q_cost) + (work.caps[COST] - totals[COST]) / slack - 1.0
            if here < max_log_q:
                target, cost_multiplier = here, 1.0 / slack
        for column in range(COST, width):
            excess = totals[column] - work.caps[column]
            if excess > -math.inf and not (column == COST and cost_multiplier):
                multipliers[column] = max(multipliers[column], _LEAST_MULTIPLIER * (excess > 0.0))
                multipliers[column] *= min(max(1.0 + 0.5 * _CURVATURE * excess, 0.5), 2.0)
                multipliers[column] = min(multipliers[column], 1e4)
                bound += multipliers[column] * excess
            else:
                multipliers[column] = cost_multiplier if column == COST else 0.0
        magnitude = 1.0
        for i in range(s):
            for column in range(COST, width):
                gradient[i, column] = multipliers[column]
            least, best = math.inf, 0
            for at in range(network.first[i], branch.ends[i]):
                term = _dot(network.table, int64(work.rows[np.uint64(at)]), gradient, i)
                work.terms[np.uint64(at)] = term
                best, least = at if term < least else best, min(term, least)
            work.best[i] = best
            bound += least - _dot(point, i, gradient, i)
            magnitude += abs(least)
        gap = target - bound + _MARGIN * magnitude
        if gap < 0.0:
            return True
        _step(network, branch, work)
        _eliminate(network, branch, work, gap)
    return False
