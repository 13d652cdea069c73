"""Depth-first enumeration of designs, for profit and for the fronts of networks.

A branch is pruned when no completion is within the caps, or when a known point is as good in every
objective as the branch's ideal point, which is a lower bound on each objective over its
completions. ``columns`` in a shape counts the quantities that add up, of which the first is -log R.
"""

from typing import NamedTuple

from .._bits import is_raised
from .._jit import inline, kernel
from .._records import by_reference
from .._types import Floats, Indices, Ints, StopFlag, int64
from ..systems.diagram import Diagram, neg_log_of, run
from ..systems.profit import ProfitData


@by_reference
class Choices(NamedTuple):
    """The options to enumerate, with the bounds that prune the search.

    Attributes:
        start: (s + 1,) The choices of subsystem i are ``options[start[i]:start[i + 1]]``.
        options: (choices,) The options to try. In a network, each subsystem's first must be its
            most reliable.
        values: (options, columns) The quantities that add up. For a network, column 0 is zero.
        caps: (columns,) The limit on each total.
        columns: (objectives,) Each objective's column of ``values``, which for profit has the
            outlay.
        least: (s + 1, columns) The least totals of the subsystems from each one on.
        best_curve: (s + 1, nodes) The greatest R of those subsystems, at each node.
        lower_bound: Lost profit is at least this plus the reduced costs of a design's options.
        reduced_cost: (options,) The reduced cost of each option.
        per_failure: The coefficient of a network's Q in the first objective.
        tolerance: Relative gains below this count as ties.
        compared: The number of objectives in ``columns``. A further column only breaks their ties.
    """

    start: Ints
    options: Indices
    values: Floats
    caps: Floats
    columns: Ints
    least: Floats
    best_curve: Floats
    lower_bound: float
    reduced_cost: Floats
    per_failure: float
    tolerance: float
    compared: int


@by_reference
class Path(NamedTuple):
    """The state of the search. Row d of an array of s + 1 rows describes the first d choices.

    Attributes:
        cursor: (s + 1,) Each subsystem's place in `Choices.options`, at first one before its start.
            The last element is the depth.
        totals: (s + 1, columns) The totals of `Choices.values`.
        works: (s + 1, nodes) The product of the options' R at each node.
        reduced_cost: (s + 1,) The sum of the options' reduced costs.
        design: (1, s) The choices so far, and then each remaining subsystem's first option.
        registers: (registers, 2) Scratch space of the diagram.
    """

    cursor: Ints
    totals: Floats
    works: Floats
    reduced_cost: Floats
    design: Indices
    registers: Floats


@inline
def _downtime_cost(
    profit: ProfitData | None, choices: Choices, path: Path, depth: int, option: int
) -> float:
    """Extend ``path.works`` by an option, and return a lower bound on the cost of downtime."""
    if profit is None:
        return 0.0
    downtime, child = 0.0, depth + 1
    for node in range(profit.weights.size):
        works = path.works[child, node] = path.works[depth, node] * profit.curves[option, node]
        downtime += profit.weights[node] * (1.0 - works * choices.best_curve[child, node])
    return profit.downtime_rate * downtime


@inline
def _probabilities(diagram: Diagram | None, path: Path) -> tuple[float, float]:
    """Return the network's R and Q for ``path.design``, or (1, 0) if there is no network."""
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
    """Extend the path by the choice at the cursor, and compute the ideal point of that branch.

    Args:
        choices: The problem. See `Choices`.
        profit: The tables of lost profit if that is the first objective, or None. See `ProfitData`.
        diagram: The network, or None for a series system. See `Diagram`.
        path: The state of the search, which is updated. See `Path`.
        depth: The subsystem whose choice is taken.
        point: (objectives,) Receives the ideal point, which is exact for a complete design.

    Returns:
        Whether the branch may have a design within the caps.
    """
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
def _find_covering(choices: Choices, points: Floats, count: int, guess: int) -> int:
    """Return an earlier row that is as good as row ``count`` in every objective, or -1.

    A row that ties in them all must be as good in the last column too. The scan starts at row
    ``guess`` and wraps around.
    """
    factor, last = 1.0 + choices.tolerance, points.shape[1] - 1
    for tried in range(count):
        row, covers = guess + tried - count * (guess + tried >= count), True
        for objective in range(choices.compared):
            covers &= points[row, objective] <= points[count, objective] * factor
        if covers:
            wins = points[row, last] <= points[count, last] * factor
            for objective in range(last):
                wins |= points[row, objective] * factor < points[count, objective]
            if wins:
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
    most_steps: int,
    stop: StopFlag,
) -> int:
    """Append the feasible designs that no known point equals or dominates, until the arrays fill.

    This is a depth-first branch and bound, exponential in s at worst. A point may be dominated by a
    later one, so the caller filters them. Another call resumes the search, which is over when the
    depth in ``path.cursor`` is -1.

    Args:
        choices: The problem. See `Choices`.
        profit: The tables of lost profit if that is the first objective, or None. See `ProfitData`.
        diagram: The network, or None for a series system. See `Diagram`.
        path: The state of the search, which is updated. See `Path`.
        points: (capacity, objectives) The known points, followed by space for new ones. A column
            that breaks ties counts as an objective here.
        designs: (capacity, s) The design of each point.
        count: The number of points known.
        most_steps: The number of steps after which to pause.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        The number of points that the arrays then hold.
    """
    cursor, s, guess = path.cursor, choices.start.size - 1, int64(0)
    depth = cursor[s]
    while depth >= 0 and count < points.shape[0] and most_steps and not is_raised(stop):
        most_steps -= 1
        cursor[depth] += 1
        if cursor[depth] == choices.start[depth + 1]:
            cursor[depth] = choices.start[depth] - 1
            path.design[0, depth] = choices.options[choices.start[depth]]
            depth -= 1
        elif _step(choices, profit, diagram, path, depth, points[count]):
            row = _find_covering(choices, points, count, guess)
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
