"""Changes the options of a few subsystems at a time, judged at the multipliers of a polish.

Each segment gets the r that minimises its share of the Lagrangian, and that share is its *price*.
What is left is a multiple-choice knapsack in the prices and the uses that do not depend on r.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import is_raised
from ..._jit import by_reference, kernel, routine
from ..._types import Floats, Ints, StopFlag, int64
from ...models.curves import Curves, evaluate_points, from_logit, logit, new_registers
from ...models.tails import log_probability
from .polish import LEAST, Batch, differences, neighbours

_CANDIDATES, _MOST_CHANGES, _PROBES_PER_MOVE = 200, 5, 3000


@by_reference
class Market(NamedTuple):
    """The segments of a problem with their limits, and the scratch space of `exchange`.

    Attributes:
        start: (s + 1,) The segments of subsystem i are ``start[i]:start[i + 1]``.
        option: (segments,) The option of each segment.
        knots: (segments, knots) Values of r across each segment, evenly spaced in the logit.
        grid: (segments, 1 + v, knots) At those: -log p in a series or else q, and the uses.
        is_series: Whether the system is a series.
        table: (segments, 1 + m) The prices, which are scratch space, and then m uses.
        caps, weights: (1 + m,) The cap on each column but the first, and the weight of an excess.
        multipliers: (1 + m,) Multipliers of the columns, which only make the search shorter.
        slack: (_MOST_CHANGES + 1, 1 + m) What the caps leave after each change of a move.
        chosen_r: (segments,) The r of each price.
        options, r, values, registers: The arguments of `evaluate`, for 3 points of each segment.
        keys, candidates: (_CANDIDATES,) The reduced costs of the best changes, and their segments.
        path: (2, _MOST_CHANGES) The candidates of the present move, and the segments of the best.
        sums: (_MOST_CHANGES + 1,) The total reduced cost after each change.
    """

    start: Ints
    option: Ints
    knots: Floats
    grid: Floats
    is_series: bool
    table: Floats
    caps: Floats
    weights: Floats
    multipliers: Floats
    slack: Floats
    chosen_r: Floats
    options: Ints
    r: Floats
    values: Floats
    registers: Floats
    keys: Floats
    candidates: Ints
    path: Ints
    sums: Floats


def new_market(
    curves: Curves, segments: tuple[Ints, Ints, Floats, Floats, bool], uses: Floats, caps: Floats
) -> Market:
    """Allocate a `Market` from its first five fields, the (segments, m) uses and their caps."""
    size, columns = len(uses), 1 + caps.size
    return Market(
        *segments,
        np.column_stack([np.zeros(size), uses]),
        np.append(np.inf, caps),
        np.append(1.0, 1 / np.where((caps > 0) & (caps < np.inf), caps, 1.0)),
        np.zeros(columns),
        np.zeros((_MOST_CHANGES + 1, columns)),
        np.zeros(size),
        np.zeros(3 * size, np.int64),
        np.zeros(3 * size),
        np.zeros((2 + curves.outputs.size, 3 * size + segments[2].shape[1])),
        new_registers(curves),
        np.zeros(_CANDIDATES),
        np.zeros(_CANDIDATES, np.int64),
        np.zeros((2, _MOST_CHANGES), np.int64),
        np.zeros(_MOST_CHANGES + 1),
    )


@routine
def _price_on_grid(market: Market, segment: int, per_loss: float, multipliers: Floats) -> None:
    """Price a segment at its best knot, and take its r from a parabola through the neighbours."""
    grid, prices, best = market.grid[segment], market.values[0], int64(0)
    knots = grid.shape[1]
    for knot in range(knots):
        prices[knot] = per_loss * grid[0, knot]
    for j in range(1, multipliers.size):
        for knot in range(knots):
            prices[knot] += multipliers[j] * grid[j, knot]
    for knot in range(knots):
        best = knot if prices[knot] < prices[best] else best
    r = market.knots[segment, best]
    if 0 < best < knots - 1:
        bend = prices[best - 1] - 2.0 * prices[best] + prices[best + 1]
        shift = 0.5 * (prices[best - 1] - prices[best + 1]) / bend if 0 < bend < math.inf else 0.0
        r += abs(shift) * (market.knots[segment, best + (1 if shift > 0.0 else -1)] - r)
    market.table[segment, 0], market.chosen_r[segment] = prices[best], r


@routine
def _price_at(market: Market, point: int, per_loss: float, multipliers: Floats) -> float:
    """Return the price of a point that has just been evaluated."""
    works, fails = market.values[0, point], market.values[1, point]
    price = per_loss * (-log_probability(max(works, LEAST), fails) if market.is_series else fails)
    for j in range(1, multipliers.size):
        price += multipliers[j] * market.values[1 + j, point]
    return float(price)


@routine
def _set_prices(curves: Curves, market: Market, batch: Batch, d: int, design: Ints) -> int:
    """Price every segment, and return how many there are that a Newton step has refined.

    Those are the ones whose count is within one of the design's.
    """
    multipliers, count, last = batch.multipliers[d], int64(0), market.knots.shape[1] - 1
    for refines in range(2):
        if refines:
            evaluate_points(
                curves, market.options, market.r, count, market.registers, market.values
            )
        count = int64(0)
        for i in range(design.size):
            per_loss = multipliers[0] * (1.0 if market.is_series else batch.slopes[d, 2, i])
            for segment in range(market.start[i], market.start[i + 1]):
                option = market.option[segment]
                if not refines:
                    _price_on_grid(market, segment, per_loss, multipliers)
                if abs(curves.n[option] - curves.n[market.option[design[i]]]) > 1:
                    continue
                low, high = market.knots[segment, 0], market.knots[segment, last]
                r = batch.r[d, i] if segment == design[i] else market.chosen_r[segment]
                if not refines:
                    market.r[count] = r
                    market.r[count + 1], market.r[count + 2] = neighbours(r, low, high, 1e-2)
                    for point in range(3):
                        market.options[count + point] = option
                else:
                    price = _price_at(market, count, per_loss, multipliers)
                    one = _price_at(market, count + 1, per_loss, multipliers)
                    two = _price_at(market, count + 2, per_loss, multipliers)
                    first, second = differences(market.r, count, price, one, two)
                    if second > 0.0 and segment != design[i]:
                        x = logit(r)
                        step = min(max(-first / second, logit(low) - x), logit(high) - x)
                        step = min(max(step, -0.3), 0.3)
                        price += step * (first + 0.5 * second * step)
                        r = min(max(from_logit(x + step), low), high)
                    if abs(price) < math.inf:
                        market.table[segment, 0], market.chosen_r[segment] = price, r
                count += 3
    return count // 3


@routine
def _change(market: Market, design: Ints, i: int, segment: int) -> None:
    """Give subsystem i another segment, and update the slack."""
    for column in range(market.caps.size):
        market.slack[0, column] -= market.table[segment, column] - market.table[design[i], column]
    design[i] = segment


@routine
def _repair_step(market: Market, design: Ints, goal: int) -> int:
    """Make the change that removes violation at the least cost for each unit.

    Returns:
        0 if there is no violation, 1 after a change, and -1 if no change helps.
    """
    table, slack, violation = market.table, market.slack[0], 0.0
    for column in range(slack.size):
        violation += max(-slack[column], 0.0) * market.weights[column]
    if violation == 0.0:
        return 0
    best_i, best, least = int64(-1), int64(0), math.inf
    for i in range(design.size):
        for segment in range(market.start[i], market.start[i + 1]):
            left = 0.0
            for column in range(slack.size):
                excess = table[segment, column] - table[design[i], column] - slack[column]
                left += max(excess, 0.0) * market.weights[column]
            if left < violation * (1.0 - 1e-9):
                ratio = (table[segment, goal] - table[design[i], goal]) / (violation - left)
                if ratio < least:
                    best_i, best, least = i, segment, ratio
    if best_i < 0:
        return -1
    _change(market, design, best_i, best)
    return 1


@routine
def _list_candidates(market: Market, design: Ints, goal: int) -> tuple[int, float]:
    """Sort the best changes by reduced cost. Return their number, and the worth of the slack."""
    table, count, worth = market.table, int64(0), 0.0
    for column in range(market.caps.size):
        if market.slack[0, column] < math.inf:
            worth += market.multipliers[column] * market.slack[0, column]
    for i in range(design.size):
        for segment in range(market.start[i], market.start[i + 1]):
            key = table[segment, goal] - table[design[i], goal]
            for column in range(market.caps.size):
                if market.slack[0, column] < math.inf:
                    change = table[segment, column] - table[design[i], column]
                    key += market.multipliers[column] * change
            is_full = count == _CANDIDATES
            if segment == design[i] or not key < (market.keys[count - 1] if is_full else math.inf):
                continue
            count += not is_full
            at = count - 1
            while at > 0 and market.keys[at - 1] > key:
                market.keys[at], market.candidates[at] = (
                    market.keys[at - 1],
                    market.candidates[at - 1],
                )
                at -= 1
            market.keys[at], market.candidates[at] = key, segment
    return count, worth


@routine
def _improve_step(
    curves: Curves, market: Market, design: Ints, goal: int, changes: int, most_probes: int
) -> tuple[bool, int]:
    """Make the best move of up to so many changes. Return whether there was one, and the probes.

    A move lowers the goal only if its reduced costs total less than the worth of the slack.
    """
    table, slack, path = market.table, market.slack, market.path[0]
    count, worth = _list_candidates(market, design, goal)
    depth, probes, best_size, gain, size = int64(0), int64(0), int64(0), 0.0, 0.0
    for i in range(design.size):
        size += abs(table[design[i], goal])
    path[0], market.sums[0], gain = 0, 0.0, 1e-12 * size
    while depth >= 0 and probes < most_probes:
        key = market.keys[path[depth]] if path[depth] < count else math.inf
        if market.sums[depth] + key + (changes - 1 - depth) * min(key, 0.0) >= worth - gain:
            depth -= 1
            path[max(depth, 0)] += 1
            continue
        segment, probes = market.candidates[path[depth]], probes + 1
        i = curves.subsystem[market.option[segment]]
        is_new, fits, saved = True, True, table[design[i], goal] - table[segment, goal]
        for earlier in range(depth):
            other = market.candidates[path[earlier]]
            owner = curves.subsystem[market.option[other]]
            is_new &= owner != i
            saved += table[design[owner], goal] - table[other, goal]
        for column in range(slack.shape[1]):
            change = table[segment, column] - table[design[i], column]
            slack[depth + 1, column] = slack[depth, column] - change
            fits &= slack[depth + 1, column] >= 0.0
        if is_new and fits and saved > gain:
            gain, best_size = saved, depth + 1
            for at in range(best_size):
                market.path[1, at] = market.candidates[path[at]]
        if is_new and depth + 1 < changes:
            market.sums[depth + 1], path[depth + 1] = market.sums[depth] + key, path[depth] + 1
            depth += 1
        else:
            path[depth] += 1
    for at in range(best_size):
        segment = market.path[1, at]
        _change(market, design, curves.subsystem[market.option[segment]], segment)
    return best_size > 0, probes


@kernel
def exchange(
    curves: Curves,
    market: Market,
    batch: Batch,
    designs: Ints,
    goals: Ints,
    price_slack: Floats,
    most_moves: Ints,
    allowance: int,
    stop: StopFlag,
) -> int:
    """Repair each design, and then improve it by moves of one, two or more changes.

    Args:
        curves: See `Curves`.
        market: See `Market`.
        batch: The designs as `polish` left them. Its ``r`` receives that of each new segment.
        designs: (n, s) The segments of each design, which receive the new ones.
        goals: (n,) The column of the table that each design is to lower.
        price_slack: (n,) How far each design's total price may rise, or infinity.
        most_moves: (n,) The most improving moves for each design.
        allowance: The most probes to spend. Each price and each trial of a change is one.
        stop: (1,) Ends the batch early if it is raised.

    Returns:
        The probes spent.
    """
    probes, segments = int64(0), market.option.size
    for d in range(designs.shape[0]):
        design, goal, state, moves = designs[d], goals[d], int64(1), int64(0)
        if allowance - probes < 4 * segments or is_raised(stop):
            break
        probes += segments + 3 * _set_prices(curves, market, batch, d, design)
        market.slack[0, 0] = price_slack[d]
        for column in range(1, market.caps.size):
            market.slack[0, column] = market.caps[column]
            for i in range(design.size):
                market.slack[0, column] -= market.table[design[i], column]
        while state > 0 and allowance - probes >= segments and not is_raised(stop):
            state = _repair_step(market, design, goal)
            probes += segments if state else 0
        changes = int64(2)
        while state == 0 and moves < most_moves[d] and changes <= _MOST_CHANGES:
            most_probes = min(allowance - probes - segments, _PROBES_PER_MOVE)
            if most_probes <= 0 or is_raised(stop):
                break
            has_moved, spent = _improve_step(curves, market, design, goal, changes, most_probes)
            probes, moves = probes + segments + spent, moves + has_moved
            changes = int64(2) if has_moved else changes + 1
        for i in range(design.size):
            batch.r[d, i] = market.chosen_r[design[i]]
    return probes
