"""Depth-first branch and bound. A branch splits one subsystem's options by their reliability."""

import math
from typing import NamedTuple

from ..._bits import is_raised
from ..._jit import by_reference, inline, kernel, routine
from ..._types import Floats, Ints, StopFlag, int64
from ...systems.diagram import FIRST_SUBSYSTEM, neg_log_of, run_gates
from .bound import COST, LOG_Q, LOG_R, Branch, Network, Workspace, can_prune

EXHAUSTED, FOUND, PAUSED = range(3)
DEPTH, NODES = range(2)  # positions in Stack.counters
_FIRST_STEPS, _STEPS = 60, 8  # Frank-Wolfe iterations at the root, and at any other node


@by_reference
class Goal(NamedTuple):
    """What is sought: a design with cost + per_neg_log x -log R + per_failure x Q < cutoff.

    Attributes:
        cutoff: The value of the objective to beat.
        per_neg_log: The coefficient of -log R.
        per_failure: The coefficient of Q.
        neg_log_cap: The limit on -log R.
        cost_scale: The factor by which the table's column COST is scaled.
    """

    cutoff: float
    per_neg_log: float
    per_failure: float
    neg_log_cap: float
    cost_scale: float


@by_reference
class Stack(NamedTuple):
    """The open branches. Each is a copy of its parent, with one restriction still to be applied.

    Attributes:
        ends: (depth, s) Each branch's `Branch.ends`.
        points: (depth, s, cols) Each branch's `Branch.point`.
        multipliers: (depth, cols) Each branch's `Branch.multipliers`.
        restrictions: (depth, 3) The restriction: a subsystem, and the first and last row that it
            may take.
        counters: (2,) The index of the top branch, and the number of nodes visited.
        least: (s, cols) Scratch space for each subsystem's least value in each column.
        spans: (s, 2) The first and last row that the current branch leaves to each subsystem.
    """

    ends: Ints
    points: Floats
    multipliers: Floats
    restrictions: Ints
    counters: Ints
    least: Floats
    spans: Ints


@inline
def _restrict(
    network: Network, branch: Branch, work: Workspace, i: int, low: int, high: int
) -> None:
    """Remove from a branch the rows of one subsystem that lie outside a range.

    Args:
        network: The problem. See `Network`.
        branch: The branch, which is updated. See `Branch`.
        work: Scratch space. See `Workspace`.
        i: The subsystem.
        low: The first row to keep.
        high: The last row to keep.
    """
    at, end = network.first[i], branch.ends[i]
    while at < end:
        if low <= work.rows[at] <= high:
            at += 1
        else:
            end -= 1
            work.rows[at], work.rows[end] = work.rows[end], work.rows[at]
    branch.ends[i] = end


@routine
def _propagate(network: Network, branch: Branch, work: Workspace, stack: Stack) -> bool:
    """Remove the rows that cannot be within the caps, and return whether each subsystem has one.

    On success, ``stack.spans`` has each subsystem's range of rows, and the branch's point lies
    within it. ``work.totals`` has the least totals, and ``work.registers`` the most reliable rows.
    """
    table, least, totals, rows = network.table, stack.least, work.totals, work.rows
    s, width = branch.ends.size, network.columns
    for column in range(COST, width):
        totals[column] = 0.0
        for i in range(s):
            smallest = math.inf
            for at in range(network.first[i], branch.ends[i]):
                smallest = min(smallest, table[rows[at], column])
            least[i, column] = smallest
            totals[column] += smallest
    for i in range(s):
        at, end, low, high = network.first[i], branch.ends[i], table.shape[0], 0
        while at < end:
            row, fits = rows[at], True
            for column in range(COST, width):
                used = totals[column] - least[i, column] + table[row, column]
                fits &= used <= work.caps[column]
            if fits:
                at, low, high = at + 1, min(low, int64(row)), max(high, int64(row))
            else:
                end -= 1
                rows[at], rows[end] = rows[end], row
        if end == network.first[i]:
            return False
        branch.ends[i], stack.spans[i, 0], stack.spans[i, 1] = end, low, high
        # A point outside the span is not a convex combination of its rows.
        nearest = low if branch.point[i, LOG_Q] < table[low, LOG_Q] else high
        if low == high or not table[low, LOG_Q] <= branch.point[i, LOG_Q] <= table[high, LOG_Q]:
            for column in range(width):
                branch.point[i, column] = table[nearest, column]
        branch.point[i, LOG_R] = max(branch.point[i, LOG_R], table[high, LOG_R])
        for side in range(2):
            work.registers[FIRST_SUBSYSTEM + i, side] = network.probabilities[low, side]
    return True


@inline
def _best_case(network: Network, goal: Goal, work: Workspace) -> tuple[bool, float]:
    """Test whether the most reliable rows, at the least total cost, would meet the goal.

    It reads what `_propagate` leaves in ``work``.

    Returns:
        Whether they would, and the greatest log P that could.
    """
    works, fails = run_gates(network.gates, work.registers)
    neg_log, slack = neg_log_of(works, fails), goal.cutoff - work.totals[COST] / goal.cost_scale
    allowed = (
        min(goal.neg_log_cap, slack / goal.per_neg_log) if goal.per_neg_log else goal.neg_log_cap
    )
    possible = (
        neg_log <= goal.neg_log_cap
        and goal.per_neg_log * neg_log + goal.per_failure * fails < slack
    )
    return possible, math.log(allowed if network.is_hazard else -math.expm1(-allowed))


@inline
def _split(network: Network, branch: Branch, work: Workspace, stack: Stack) -> tuple[int, int]:
    """Choose the subsystem to branch on: the one whose range of rows affects the bound most.

    A subsystem counts for more where the point is far from every one of its rows.

    Returns:
        The subsystem and the last row of its more reliable half, or (-1, 0) if each has one row.
    """
    table, chosen, highest = network.table, -1, -1.0
    for i in range(branch.ends.size):
        low, high = stack.spans[i]
        if low < high:
            log_q, distance = branch.point[i, LOG_Q], math.inf
            for at in range(network.first[i], branch.ends[i]):
                distance = min(distance, abs(table[work.rows[at], LOG_Q] - log_q))
            extent = table[high, LOG_Q] - table[low, LOG_Q] + 3 * distance
            by_q = (work.gradient[i, LOG_Q] + 0.06) * extent
            by_r = 3 * (work.gradient[i, LOG_R] + 0.02) * (table[low, LOG_R] - table[high, LOG_R])
            if not by_q + by_r <= highest:
                chosen, highest = i, by_q + by_r
    if chosen < 0:
        return -1, 0
    low, high = stack.spans[chosen]
    middle = 0.5 * (table[low, LOG_Q] + table[high, LOG_Q])
    middle = 0.3 * middle + 0.7 * branch.point[chosen, LOG_Q]
    row = low
    while row + 1 < high and table[row + 1, LOG_Q] <= middle:
        row += 1
    return chosen, row


@kernel
def search(
    network: Network, goal: Goal, stack: Stack, work: Workspace, most_nodes: int, stop: StopFlag
) -> int:
    """Run the branch and bound until it finds a design that meets the goal, or has to end.

    Each node is tightened by the caps, bounded by `can_prune`, and split in two. The search is
    exponential in s at worst. Another call resumes it, and may have a lower cutoff.

    Args:
        network: The problem. See `Network`.
        goal: The objective and its cutoff. See `Goal`.
        stack: The open branches, which are updated. See `Stack`.
        work: Scratch space. See `Workspace`.
        most_nodes: The count of nodes, over all calls, at which to pause.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        FOUND, with the design's rows in ``stack.spans[:, 0]``; EXHAUSTED if no branch is left; or
        PAUSED at the limit on nodes, after a stop, or if the stack is full.
    """
    counters, s = stack.counters, stack.ends.shape[1]
    for column in range(work.caps.size):
        work.caps[column] = network.caps[column]
    work.caps[COST] = min(work.caps[COST], goal.cutoff * goal.cost_scale * (1 + 1e-15))
    while counters[DEPTH] >= 0:
        depth = counters[DEPTH]
        if counters[NODES] >= most_nodes or is_raised(stop) or depth + 1 == stack.ends.shape[0]:
            return PAUSED
        counters[DEPTH], counters[NODES] = depth - 1, counters[NODES] + 1
        branch = Branch(stack.ends[depth], stack.points[depth], stack.multipliers[depth])
        _restrict(
            network,
            branch,
            work,
            stack.restrictions[depth, 0],
            stack.restrictions[depth, 1],
            stack.restrictions[depth, 2],
        )
        is_open = True
        for attempt in range(2):
            is_open = is_open and _propagate(network, branch, work, stack)
            if is_open:
                is_open, max_log_p = _best_case(network, goal, work)
            if is_open and attempt == 0:
                steps = _STEPS if counters[NODES] > 1 else _FIRST_STEPS
                q_cost = 0.0 if network.is_hazard else goal.per_failure * goal.cost_scale
                is_open = not can_prune(network, branch, work, max_log_p, q_cost, int64(steps))
        if not is_open:
            continue
        chosen, row = _split(network, branch, work, stack)
        if chosen < 0:
            return FOUND
        for i in range(s):
            stack.ends[depth + 1, i] = branch.ends[i]
            for column in range(work.caps.size):
                stack.points[depth + 1, i, column] = branch.point[i, column]
        for column in range(work.caps.size):
            stack.multipliers[depth + 1, column] = branch.multipliers[column]
        # The half nearer the point goes on top.
        twice_middle = network.table[row, LOG_Q] + network.table[row + 1, LOG_Q]
        better = depth + (2.0 * branch.point[chosen, LOG_Q] < twice_middle)
        worse = 2 * depth + 1 - better
        (
            stack.restrictions[better, 0],
            stack.restrictions[better, 1],
            stack.restrictions[better, 2],
        ) = chosen, 0, row
        stack.restrictions[worse, 0], stack.restrictions[worse, 1] = chosen, row + 1
        stack.restrictions[worse, 2], counters[DEPTH] = network.table.shape[0], depth + 1
    return EXHAUSTED
