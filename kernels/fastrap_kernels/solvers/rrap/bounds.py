"""Bounds a subsystem's term of the Lagrangian from below, over an interval of r.

The term is a log q + b log p + multipliers . uses. The interval is bisected, and each cell is
bounded by the term's values at its ends and an enclosure of its derivative. The error of that
bound falls with the square of the cell's width. Where the derivative is unbounded, each part of
the term takes its least value in the cell instead.
"""

import math

from ..._bits import is_raised
from ..._jit import kernel, routine
from ..._types import Floats, Ints, StopFlag, int64
from ...models import curves as kinds
from ...models.curves import SHIFT, Curves, probabilities_at, standby
from ...models.enclosures import product_of, run_intervals
from ...models.tails import log_probability
from .polish import LEAST

# A point has r, a lower bound on the term, log p, log q, R' / p and R' / q.
_R, _TERM, _LOG_P, _LOG_Q, _OVER_P, _OVER_Q = range(6)
STACK_SHAPE = (130, 2, 6)
_MOST_SPLITS = 20_000
_LOG_LEAST = math.log(LEAST)


@routine
def _probability_terms(curves: Curves, option: int, weights: Floats, p: float, q: float) -> float:
    """Return a log q + b log p from the two logarithms, less an allowance for their rounding."""
    first, second = weights[0] * q, weights[1] * p
    rounding = 1e-15 * (10 + curves.n[option] * (1 if curves.parallel[option] else 10))
    return float(first + second - rounding * (abs(first) + abs(second)) * (1.0 + 0.1 * abs(q)))


@routine
def _set_point(
    curves: Curves,
    option: int,
    weights: Floats,
    multipliers: Floats,
    r: float,
    registers: Floats,
    point: Floats,
) -> None:
    """Fill the six numbers of a point."""
    n, k, kind = curves.n[option], curves.k[option], curves.kind[option]
    if kind == kinds.STANDBY:
        works, fails, slope = standby(curves, option, r)
        slope /= r
    elif curves.parallel[option] and r > 0.1:
        fails = math.pow(1.0 - r, float(n))
        works, slope = 1.0 - fails, n * fails / (1.0 - r)
    else:
        works, fails = probabilities_at(curves, option, r)
        ways = math.lgamma(n + 1.0) - math.lgamma(k + 0.0) - math.lgamma(n - k + 1.0)
        slope = math.exp(ways + (k - 1) * math.log(r) + (n - k) * math.log1p(-r))
    point[_R], point[_OVER_P], point[_OVER_Q] = r, slope / works, slope / fails
    log_p = point[_LOG_P] = max(log_probability(works, fails), _LOG_LEAST)
    log_q = point[_LOG_Q] = max(log_probability(fails, works), _LOG_LEAST)
    term = _probability_terms(curves, option, weights, log_p, log_q)
    if kind != kinds.FIXED:
        run_intervals(curves, option, r, r, registers)
    for j in range(multipliers.size):
        least = 0.0 if kind == kinds.FIXED else max(registers[curves.outputs[j], 0], 0.0)
        term += multipliers[j] * (curves.base[j, option] + least) * (1.0 - 1e-14)
    point[_TERM] = min(term, 1e300)


@routine
def _probability_slopes(
    curves: Curves, option: int, weights: Floats, left: Floats, right: Floats
) -> tuple[float, float]:
    """Enclose the derivative of a log q + b log p between two points.

    With active parts R is a beta distribution function, so log p and log q are concave. On standby
    R' is r ** (k - 1) times a function that falls.
    """
    p_least, p_most, q_least, q_most = right[_OVER_P], left[_OVER_P], left[_OVER_Q], right[_OVER_Q]
    if curves.kind[option] == kinds.STANDBY:
        spread = math.pow(right[_R] / left[_R], curves.k[option] - 1.0)
        fall = spread * math.exp(left[_LOG_Q] - right[_LOG_Q])
        p_least, p_most = p_least / spread, p_most * spread
        q_least, q_most = right[_OVER_Q] / fall, left[_OVER_Q] * fall
    is_known = p_least + p_most + q_least + q_most < math.inf
    if not is_known or min(left[_LOG_P], right[_LOG_Q]) <= _LOG_LEAST:
        return -math.inf, math.inf
    a, b = product_of(weights[0], weights[0], -q_most * (1 + 1e-10), -q_least * (1 - 1e-10))
    c, d = product_of(weights[1], weights[1], p_least * (1 - 1e-10), p_most * (1 + 1e-10))
    return a + c, b + d


@routine
def _cell_bound(
    curves: Curves,
    option: int,
    weights: Floats,
    multipliers: Floats,
    cell: Floats,
    registers: Floats,
) -> float:
    """Return a lower bound on the term between the two points of a cell."""
    left, right = cell[0], cell[1]
    log_p = left[_LOG_P] if weights[1] > 0.0 else right[_LOG_P]
    bound = _probability_terms(curves, option, weights, log_p, right[_LOG_Q])
    least, most = _probability_slopes(curves, option, weights, left, right)
    run_intervals(curves, option, left[_R], right[_R], registers)
    for j in range(multipliers.size):
        use, multiplier = registers[curves.outputs[j]], multipliers[j]
        if multiplier > 0.0:
            bound += multiplier * (curves.base[j, option] + max(use[0], 0.0)) * (1.0 - 1e-14)
            least += multiplier * use[2] - 1e-14 * multiplier * abs(use[2])
            most += multiplier * use[3] + 1e-14 * multiplier * abs(use[3])
    if least >= 0.0 or most <= 0.0:
        sloped = left[_TERM] if least >= 0.0 else right[_TERM]
    else:
        # The lines from the two ends, at the extreme slopes, meet below the term.
        share, width = most / (most - least), right[_R] - left[_R]
        sloped = share * (left[_TERM] + least * width) + (1.0 - share) * right[_TERM]
        sloped -= 1e-15 * (abs(left[_TERM]) + abs(right[_TERM]) - least * width)
    # The points count a negative use as 0, which may overstate the function that has these slopes.
    for j in range(multipliers.size):
        sloped += (
            multipliers[j] * min(registers[curves.outputs[j], 0], 0.0) if multipliers[j] else 0
        )
    return float(sloped if sloped > bound else bound)


@routine
def _middle(low: float, high: float) -> float:
    """Return the middle of an interval in the logit, or failing that its plain middle."""
    odds = math.sqrt((low + SHIFT) * (high + SHIFT) / ((1.0 - low + SHIFT) * (1.0 - high + SHIFT)))
    middle = (1.0 + 2 * SHIFT) * odds / (1.0 + odds) - SHIFT
    return middle if low < middle < high else 0.5 * (low + high)


@kernel
def least_terms(
    curves: Curves,
    options: Ints,
    ends: Floats,
    weights: Floats,
    multipliers: Floats,
    tolerance: float,
    references: Floats,
    registers: Floats,
    stack: Floats,
    out: Floats,
    stop: StopFlag,
) -> None:
    """Bound the term of each of some intervals, by depth-first bisection.

    Args:
        curves: See `Curves`.
        options: (intervals,) The option of each interval.
        ends: (2, intervals) The least and the greatest r.
        weights: (s, 2) Each subsystem's a, which is not negative, and its b.
        multipliers: (v,) The multiplier of each use, none negative.
        tolerance: How far a bound may be below the least value.
        references: (intervals,) A bound may also be off by a tenth of its excess over this.
        registers: (instructions, 4) Scratch space.
        stack: Scratch space of STACK_SHAPE.
        out: (3, intervals) Receives each bound, the least value that was seen, and the r of that.
        stop: (1,) If it is raised, the remaining bounds are valid but coarse.
    """
    for item in range(options.size):
        option = options[item]
        own, size, splits = weights[curves.subsystem[option]], int64(1), int64(0)
        best, where, bound = math.inf, ends[0, item], math.inf
        for side in range(2):
            r = ends[side, item]
            _set_point(curves, option, own, multipliers, r, registers, stack[0, side])
            if stack[0, side, _TERM] < best:
                best, where = stack[0, side, _TERM], r
        if curves.kind[option] == kinds.FIXED:
            size, bound = int64(0), best
        most_splits = 0 if is_raised(stop) else _MOST_SPLITS
        while size:
            cell = stack[size - 1]
            least = _cell_bound(curves, option, own, multipliers, cell, registers)
            r = _middle(cell[0, _R], cell[1, _R])
            is_close = least >= best - tolerance - 0.1 * max(best - references[item], 0.0)
            can_split = cell[0, _R] < r < cell[1, _R] and size < stack.shape[0]
            if is_close or not can_split or splits >= most_splits:
                size, bound = size - 1, min(bound, least)
                continue
            # The half with the lower end goes on top.
            near = 0 if cell[0, _TERM] < cell[1, _TERM] else 1
            half, size, splits = stack[size], size + 1, splits + 1
            _set_point(curves, option, own, multipliers, r, registers, half[1 - near])
            for part in range(6):
                half[near, part], cell[near, part] = cell[near, part], half[1 - near, part]
            if half[1 - near, _TERM] < best:
                best, where = half[1 - near, _TERM], r
        out[0, item], out[1, item], out[2, item] = min(bound, best), best, where
