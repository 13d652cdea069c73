"""Depth-first enumeration of designs, whose cost or limits have terms that are not sums.

A branch is pruned when no completion is within the caps, or when a known point is as good in every
objective as the branch's ideal point, which is a lower bound on each objective over its
completions. ``columns`` in a shape counts the quantities that add up.
"""

from typing import Any, NamedTuple

from .._bits import is_raised
from .._jit import by_reference, inline, kernel
from .._simd import load, splat, store, total
from .._types import Floats, Indices, Ints, StopFlag, int64
from ..systems.cases import CASES
from ..systems.diagram import neg_log_of
from ..systems.terms import CAP, PER_FAILURE, PER_NEG_LOG, Terms, measure_of


@by_reference
class Choices(NamedTuple):
    """The options to enumerate, with the bounds that prune the search.

    In the terms, option ``start[s] + i`` is an ideal one of subsystem i, best in every case.

    Attributes:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        values: (options, columns) The quantities that add up.
        caps: (columns,) The limit on each total.
        columns: (objectives,) Each objective's column of ``values``.
        least: (s + 1, columns) The least totals of the subsystems from each one on.
        rest: (s + 1, 2, cases) In a series, the probabilities that the ideal options of those
            subsystems all work, and that they do not.
        tolerance: Relative gains below this count as ties.
        compared: The number of objectives in ``columns``. A further column only breaks their ties.
    """

    start: Ints
    values: Floats
    caps: Floats
    columns: Ints
    least: Floats
    rest: Floats
    tolerance: float
    compared: int


@by_reference
class Path(NamedTuple):
    """The state of the search. Row d of an array describes the first d choices.

    Attributes:
        cursor: (s + 1,) Each subsystem's option, at first one before its start. The last element is
            the depth.
        totals: (s + 2, columns) The totals of `Choices.values`. The last row is scratch space.
        partial: (s + 1, 2, cases) As `Choices.rest`, for the options chosen.
        design: (1, s) The choices so far, and then each remaining subsystem's ideal option.
        registers: Scratch space for the gates.
    """

    cursor: Ints
    totals: Floats
    partial: Floats
    design: Indices
    registers: Floats


@inline
def _extend_series(
    choices: Choices, terms: Terms, term: int, path: Path, depth: int
) -> tuple[Any, Any]:
    """Extend ``path.partial`` by the choice at the cursor, and return the ideal p and 1 - p."""
    cases, up, down = terms.cases, splat(0.0, CASES), splat(0.0, CASES)
    width = cases.weights.size
    for case in range(cases.first[term], cases.first[term + 1], CASES):
        at, own = 2 * depth * width + case, path.cursor[depth] * width + case
        before, fails = load(path.partial, at, CASES), load(path.partial, at + width, CASES)
        works = before * load(cases.works, own, CASES)
        fails = fails + before * load(cases.fails, own, CASES)
        store(path.partial, at + 2 * width, works)
        store(path.partial, at + 3 * width, fails)
        weights = load(cases.weights, case, CASES)
        up = up + weights * works * load(choices.rest, at + 2 * width, CASES)
        down = down + weights * (fails + works * load(choices.rest, at + 3 * width, CASES))
    return total(up), total(down)


@inline
def _step(choices: Choices, terms: Terms, path: Path, depth: int, point: Floats) -> bool:
    """Extend the path by the choice at the cursor, and put that branch's ideal point in ``point``.

    Return whether the branch may have a design within the caps.
    """
    option, child, ideal = path.cursor[depth], depth + 1, path.totals[len(path.totals) - 1]
    for column in range(choices.caps.size):
        path.totals[child, column] = path.totals[depth, column] + choices.values[option, column]
        ideal[column] = path.totals[child, column] + choices.least[child, column]
        if ideal[column] > choices.caps[column]:
            return False
    path.design[0, depth] = option
    for term in range(terms.factors.shape[0]):
        if terms.diagram.gates.shape[0] or terms.cases.gates.shape[0]:
            works, fails = measure_of(terms, int64(term), path.design, int64(0), path.registers)
        else:
            works, fails = _extend_series(choices, terms, int64(term), path, depth)
        ideal[terms.columns[term, 1]] += terms.factors[term, PER_FAILURE] * fails
        if not terms.cases.is_rough[term]:
            neg_log = neg_log_of(works, fails)
            if neg_log > terms.factors[term, CAP]:
                return False
            ideal[terms.columns[term, 0]] += terms.factors[term, PER_NEG_LOG] * neg_log
    for objective, column in enumerate(choices.columns):
        point[objective] = ideal[column]
    return True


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
    terms: Terms,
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
        terms: What is not a sum. See `Terms`.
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
            path.design[0, depth] = choices.start[s] + depth
            depth -= 1
        elif _step(choices, terms, path, depth, points[count]):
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
