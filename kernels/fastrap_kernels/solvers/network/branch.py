"""Depth-first branch and bound. A branch splits one subsystem's options by their reliability."""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, kernel, routine
from ..._types import Floats, Ints, StopFlag, int64
from ...systems.diagram import FIRST_COLUMN, neg_log_of, run_gates
from .bound import COST, LOG_Q, LOG_R, Branch, Network, Workspace, can_prune

EXHAUSTED, FOUND, PAUSED = range(3)
DEPTH, NODES = range(2)  # positions in Stack.clock
_FIRST_STEPS, _STEPS = 60, 4


class Goal(NamedTuple):
    """A design is sought with cost + per_loss x -log R + per_failure x Q under the cutoff."""

    cutoff: float
    per_neg_log: float
    per_failure: float
    neg_log_cap: float
    cost_scale: float  # of the table's column


class Stack(NamedTuple):
    """The open branches. Each is its parent, with one subsystem still to be cut to some rows."""

    ends: Ints
    points: Floats
    multipliers: Floats
    cuts: Ints  # the subsystem, and its first and last row
    counters: Ints
    least: Floats  # scratch space, per subsystem and column
    spans: Ints  # likewise, per subsystem: its first and last row


@inline
def _restrict(
    network: Network, branch: Branch, work: Workspace, i: int, low: int, high: int
) -> None:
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
    """Drop the rows that cannot fit, note each subsystem's span, and say if every one has a row."""
    table, least, totals, rows = network.table, stack.least, work.totals, work.rows
    s, width = branch.ends.size, table.shape[1]
    for column in range(COST, width):
        totals[column] = 0.0
        for i in range(s):
            smallest = math.inf
            for at in range(network.first[i], branch.ends[i]):
                smallest = min(smallest, table[rows[np.uint64(at)], column])
            least[i, column] = smallest
            totals[column] += smallest
    for i in range(s):
        at, end, low, high = network.first[i], branch.ends[i], table.shape[0], 0
        while at < end:
            row, fits = rows[np.uint64(at)], True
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
        branch.ends[i], stack.spans[i, 0], stack.spans[i, 1] = (end, low, high)
        # A point outside the span is no mean of its rows.
        nearest = low if branch.point[i, LOG_Q] < table[low, LOG_Q] else high
        if low == high or not table[low, LOG_Q] <= branch.point[i, LOG_Q] <= table[high, LOG_Q]:
            for column in range(width):
                branch.point[i, column] = table[nearest, column]
        branch.point[i, LOG_R] = max(branch.point[i, LOG_R], table[high, LOG_R])
        for side in range(2):
            work.registers[FIRST_COLUMN + i, side] = network.probabilities[low, side]
    return True


@inline
def _best_case(network: Network, goal: Goal, work: Workspace) -> tuple[bool, float]:
    """Whether the most reliable rows at the least cost would do, and the most log Q that could."""
    works, fails = run_gates(network.gates, work.registers)
    neg_log, slack = neg_log_of(works, fails), goal.cutoff - work.totals[COST] / goal.cost_scale
    allowed = (
        min(goal.neg_log_cap, slack / goal.per_neg_log) if goal.per_neg_log else goal.neg_log_cap
    )
    possible = (
        neg_log <= goal.neg_log_cap
        and goal.per_neg_log * neg_log + goal.per_failure * fails < slack
    )
    return possible, math.log(-math.expm1(-allowed))


@inline
def _split(network: Network, branch: Branch, work: Workspace, stack: Stack) -> tuple[int, int]:
    """The subsystem whose span weighs most on the bound, and the last row of its better half."""
    table, chosen, highest = network.table, -1, -1.0
    for i in range(branch.ends.size):
        low, high = stack.spans[i]
        if low < high:
            by_q = (work.gradient[i, LOG_Q] + 0.02) * (table[high, LOG_Q] - table[low, LOG_Q])
            by_r = (work.gradient[i, LOG_R] + 0.02) * (table[low, LOG_R] - table[high, LOG_R])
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
    """Go on until a design is FOUND, which is then the first column of ``stack.spans``."""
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
            network, branch, work, stack.cuts[depth, 0], stack.cuts[depth, 1], stack.cuts[depth, 2]
        )
        is_open = True
        for attempt in range(2):
            is_open = is_open and _propagate(network, branch, work, stack)
            if is_open:
                is_open, max_log_q = _best_case(network, goal, work)
            if is_open and attempt == 0:
                steps = _STEPS if counters[NODES] > 1 else _FIRST_STEPS
                q_cost = goal.per_failure * goal.cost_scale
                is_open = not can_prune(network, branch, work, max_log_q, q_cost, int64(steps))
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
        stack.cuts[better, 0], stack.cuts[better, 1], stack.cuts[better, 2] = chosen, 0, row
        stack.cuts[worse, 0], stack.cuts[worse, 1] = chosen, row + 1
        stack.cuts[worse, 2], counters[DEPTH] = network.table.shape[0], depth + 1
    return EXHAUSTED
