"""A lower bound on a network's failures, over the options that a branch has left.

P is the unreliability Q, or a lower bound on -log R, written as a sum of products of the
subsystems' probabilities r and q. So log P is convex in their logarithms, and its tangent at any
point is a lower bound that adds up over the subsystems. With Lagrange multipliers on the limits,
each subsystem's least term is found by a scan. The point and the multipliers are improved by a few
Frank-Wolfe steps, and inherited by the next branch. The bound is valid whatever their values.

Throughout this package, i is a subsystem and a row is a row of `Network.table`.
"""

import math
from typing import NamedTuple

from ..._jit import by_reference, inline, routine
from ..._simd import load, splat, total
from ..._types import Floats, Indices, Ints, int64
from ...chromosomes import LANES

LOG_R, LOG_Q, COST = range(3)  # the columns of the table, before the uses
_MARGIN = 1e-10  # for rounding, relative to the size of the bound's terms
_CURVATURE = 16.0  # how fast a multiplier grows, relatively, with its column's total
_LEAST_MULTIPLIER = 0.02


@by_reference
class Network(NamedTuple):
    """A network with its undominated options.

    Attributes:
        gates: (gates, 3) The decision diagram. See `systems.diagram`.
        program: (steps, 4) Computes P. A step (a, b, c, d) appends the value a b + c d to a list
            that starts with 0, 1, and each subsystem's r and q.
        is_hazard: Whether P bounds -log R. If not, it is Q.
        first: (s + 1,) The options of subsystem i are rows ``first[i]:first[i + 1]``, by falling R.
        table: (rows, cols) Each option's log r, log q, cost and uses. The cost and the uses are
            scaled so that their totals are about 1.
        probabilities: (rows, 2) Each option's r and q.
        caps: (cols,) The limit on the total of each column, or infinity.
        columns: How many columns are in use. The others are zero, and pad a row to whole vectors.
    """

    gates: Indices
    program: Indices
    is_hazard: bool
    first: Ints
    table: Floats
    probabilities: Floats
    caps: Floats
    columns: int


class Branch(NamedTuple):
    """One node of the search tree.

    Attributes:
        ends: (s,) The rows left to subsystem i are ``Workspace.rows[first[i]:ends[i]]``.
        point: (s, cols) The point of tangency: for each subsystem, a convex combination of rows.
        multipliers: (cols,) The Lagrange multiplier of each column from COST on.
    """

    ends: Ints
    point: Floats
    multipliers: Floats


@by_reference
class Workspace(NamedTuple):
    """Scratch space of the search. Only the order of ``rows`` must last between calls.

    Attributes:
        rows: (rows,) The rows, permuted within each subsystem so that a branch's own come first.
        terms: (rows,) What each element of ``rows`` adds to the bound.
        registers: (registers, 2) The diagram's probabilities.
        values: (2 + 2 s + steps,) The list of `Network.program`.
        slopes: (2 + 2 s + steps,) The derivatives of P in its values.
        gradient: (s, cols) The coefficients of the bound: two slopes of log P, then the
            multipliers.
        best: (s,) The place in ``rows`` of each subsystem's least term.
        caps: (cols,) The network's caps, with that on the cost tightened by the cutoff.
        totals: (cols,) A total of each column over the subsystems.
    """

    rows: Indices
    terms: Floats
    registers: Floats
    values: Floats
    slopes: Floats
    gradient: Floats
    best: Ints
    caps: Floats
    totals: Floats


@inline
def _dot(table: Floats, row: int, other: Floats, at: int) -> float:
    """Return the dot product of ``table[row]`` and ``other[at]``."""
    width, products = table.shape[1], splat(0.0, LANES)
    for block in range(0, width, LANES):
        products = products + load(table, row * width + block, LANES) * load(
            other, at * width + block, LANES
        )
    return float(total(products))


@inline
def _tangent(network: Network, branch: Branch, work: Workspace) -> float:
    """Put the slopes of log P at the branch's point in ``work.gradient``, and return log P."""
    program, values, slopes, s = network.program, work.values, work.slopes, branch.ends.size
    first = values.size - program.shape[0]
    values[0], values[1] = 0.0, 1.0
    for i in range(s):
        for side in (LOG_R, LOG_Q):
            values[2 + 2 * i + side] = math.exp(branch.point[i, side])
    for row in range(program.shape[0]):
        a, b, c, d = program[row, 0], program[row, 1], program[row, 2], program[row, 3]
        values[first + row] = values[a] * values[b] + values[c] * values[d]
    for at in range(slopes.size):
        slopes[at] = 0.0
    polynomial = values[values.size - 1]
    slopes[slopes.size - 1] = 1.0
    for row in range(program.shape[0] - 1, -1, -1):
        a, b, c, d = program[row, 0], program[row, 1], program[row, 2], program[row, 3]
        slope = slopes[first + row]
        slopes[a] += slope * values[b]
        slopes[b] += slope * values[a]
        slopes[c] += slope * values[d]
        slopes[d] += slope * values[c]
    for i in range(s):
        for side in (LOG_R, LOG_Q):
            at = 2 + 2 * i + side
            work.gradient[i, side] = values[at] * slopes[at] / polynomial
    return math.log(polynomial)


@inline
def _step(network: Network, branch: Branch, work: Workspace) -> None:
    """Take a Frank-Wolfe step: move each subsystem's point toward its row of least term.

    The step's length minimises a quadratic estimate. Each multiplier follows its column's total.
    """
    point, multipliers, width = branch.point, branch.multipliers, network.columns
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
    """Remove the rows whose terms exceed their subsystem's least by more than ``gap``.

    This is reduced-cost fixing. Return whether any row was removed.
    """
    dropped = False
    for i in range(branch.ends.size):
        limit, at, end = work.terms[work.best[i]] + gap, network.first[i], branch.ends[i]
        while at < end:
            if work.terms[at] > limit:
                end, dropped = end - 1, True
                work.rows[at], work.rows[end] = work.rows[end], work.rows[at]
                work.terms[at] = work.terms[end]
            else:
                at += 1
        branch.ends[i] = end
    return dropped


@routine
def can_prune(
    network: Network, branch: Branch, work: Workspace, max_log_p: float, q_cost: float, steps: int
) -> bool:
    """Try to prove that no design of a branch has log P <= ``max_log_p`` within ``work.caps``.

    Each iteration takes O(steps + rows x cols), and removes the rows that can be in no such design.

    Args:
        network: The problem. See `Network`.
        branch: The branch, which is updated. See `Branch`.
        work: Scratch space. See `Workspace`.
        max_log_p: The greatest log P that is of interest.
        q_cost: If positive, P is Q, and this times Q counts against the cap on the scaled cost.
        steps: The most Frank-Wolfe iterations to make.

    Returns:
        Whether the proof succeeded.
    """
    point, multipliers, gradient, totals = (
        branch.point,
        branch.multipliers,
        work.gradient,
        work.totals,
    )
    s, width = branch.ends.size, network.columns
    for _ in range(steps):
        bound = _tangent(network, branch, work)
        if not bound > -650.0:
            return False
        for column in range(COST, width):
            totals[column] = 0.0
            for i in range(s):
                totals[column] += point[i, column]
        target, cost_multiplier = max_log_p, 0.0
        if q_cost > 0.0:
            # log Q <= log((cap - cost) / q_cost), which lies below its tangent at this slack.
            slack = math.sqrt(max(work.caps[COST] - totals[COST], q_cost * math.exp(bound - 2)))
            slack *= math.sqrt(q_cost * math.exp(bound))
            here = math.log(slack / q_cost) + (work.caps[COST] - totals[COST]) / slack - 1.0
            if here < max_log_p:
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
                term = _dot(network.table, int64(work.rows[at]), gradient, i)
                work.terms[at] = term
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
