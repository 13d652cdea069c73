"""A depth-first walk over all designs, for profit and for the fronts of networks.

A branch is left when no completion fits the caps, or when a known point is as good as the branch's
most hopeful completion in every objective.
"""

from typing import NamedTuple

from .._bits import is_raised
from .._jit import inline, kernel
from .._types import Floats, Indices, Ints, StopFlag, int64
from ..systems.diagram import Diagram, neg_log_of, run
from ..systems.profit import ProfitData


class Choices(NamedTuple):
    start: Ints  # the choices of subsystem i are options[start[i]:start[i + 1]]
    options: Indices
    values: Floats  # per option: quantities that add up
    caps: Floats
    columns: Ints  # per objective: its column of values, which for profit has the outlay
    least: Floats  # (s + 1, columns): the least totals of the subsystems from each one on
    best_curve: Floats  # (s + 1, nodes): likewise the greatest R
    lower_bound: float  # the shortfall is at least this plus the regrets of a design's options
    reduced_cost: Floats  # per option
    per_failure: float  # what a network's chance of failure adds to the first objective
    tolerance: float  # relative gains below this are ties


class Path(NamedTuple):
    """Where the walk stands. Row d describes the first d choices."""

    cursor: Ints  # per subsystem, and last the depth
    totals: Floats
    works: Floats
    reduced_cost: Floats
    design: Indices  # one row: the choices so far, and then the most reliable
    registers: Floats


@inline
def _downtime_cost(
    profit: ProfitData | None, choices: Choices, path: Path, depth: int, option: int
) -> float:
    if profit is None:
        return 0.0
    downtime, child = 0.0, depth + 1
    for node in range(profit.weights.size):
        works = path.works[child, node] = path.works[depth, node] * profit.curves[option, node]
        downtime += profit.weights[node] * (1.0 - works * choices.best_curve[child, node])
    return profit.downtime_rate * downtime


@inline
def _probabilities(diagram: Diagram | None, path: Path) -> tuple[float, float]:
    if diagram is None:
        return 1.0, 0.0
    return run(diagram, path.design, int64(0), path.registers)


@inline
def _step(
    choices: Choices,
    profit: ProfitData | None,
    diagram: Diagram | None,
    path: Path,
    depth: int,
    point: Floats,
) -> bool:
    """Take the choice at the cursor, put the branch's hope in ``point``, and say if it fits."""
    option, child = choices.options[path.cursor[depth]], depth + 1
    for column in range(choices.caps.size):
        total = path.totals[depth, column] + choices.values[option, column]
        if total + choices.least[child, column] > choices.caps[column]:
            return False
        path.totals[child, column] = total
    path.design[0, depth] = option
    works, fails = _probabilities(diagram, path)
    neg_log_r = neg_log_of(works, fails)
    for objective, column in enumerate(choices.columns):
        point[objective] = (
            path.totals[child, column] + choices.least[child, column] + neg_log_r * (column == 0)
        )
    point[0] += _downtime_cost(profit, choices, path, depth, option) + choices.per_failure * fails
    path.reduced_cost[child] = path.reduced_cost[depth] + choices.reduced_cost[option]
    point[0] = max(point[0], choices.lower_bound + path.reduced_cost[child])
    return bool(neg_log_r <= choices.caps[0])


@inline
def _find_covering(points: Floats, count: int, guess: int, tolerance: float) -> int:
    """A row before ``known`` that is as good as that row, or -1. The search starts at a guess."""
    for tried in range(count):
        row, covers = guess + tried - count * (guess + tried >= count), True
        for objective in range(points.shape[1]):
            covers &= points[row, objective] <= points[count, objective] * (1.0 + tolerance)
        if covers:
            return row
    return -1


@kernel
def depth_first_search(
    choices: Choices,
    profit: ProfitData | None,
    diagram: Diagram | None,
    path: Path,
    points: Floats,
    designs: Indices,
    count: int,
    stop: StopFlag,
) -> int:
    """Append new points and their designs until those arrays are full. Return how many they hold.

    The walk can be resumed, and is over when its depth is -1.
    """
    cursor, s, guess = path.cursor, choices.start.size - 1, int64(0)
    depth = cursor[s]
    while depth >= 0 and count < points.shape[0] and not is_raised(stop):
        cursor[depth] += 1
        if cursor[depth] == choices.start[depth + 1]:
            cursor[depth] = choices.start[depth] - 1
            path.design[0, depth] = choices.options[choices.start[depth]]
            depth -= 1
        elif _step(choices, profit, diagram, path, depth, points[count]):
            row = _find_covering(points, count, guess, choices.tolerance)
            if row >= 0:
                guess = row
            elif depth + 1 < s:
                depth += 1
            else:
                for subsystem in range(s):
                    designs[count, subsystem] = path.design[0, subsystem]
                count += 1
    cursor[s] = depth
    return count
