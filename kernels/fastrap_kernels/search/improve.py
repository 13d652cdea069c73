"""Repair and local search.

A move puts another option in one subsystem. Moves are judged by differences, in O(1) each, and the
routines return how many such probes they made.
"""

import math

import numpy as np

from .._bits import is_raised
from .._jit import inline, routine
from .._simd import any_above, load, store
from .._types import Floats, Indices, StopFlag, int64
from ..chromosomes import LANES, penalty_terms
from .bench import MOST_MOVES, Bench
from .space import Guide, Space, tally

_PROBES_PER_SCAN = 20_000
_ROUNDING = 1e-13
_UNSTOPPABLE_STEPS = 64  # a short repair is finished, so that a run cut short has a design


@inline
def take_stock(space: Space, designs: Indices, row: int, totals: Floats) -> float:
    """Put a design's totals in ``totals``, and return its weighted violation."""
    violation = 0.0
    for block in range(0, totals.size, LANES):
        sums = tally(space, designs, row, block)
        store(totals, block, sums)
        violation += penalty_terms(sums, space.caps, space.weights, block)
    return violation


@inline
def _apply(
    space: Space, guide: Guide, designs: Indices, row: int, option: int, totals: Floats
) -> None:
    current = designs[row, guide.owner[option]]
    for column in range(totals.size):
        totals[column] += space.values[option, column] - space.values[current, column]
    designs[row, guide.owner[option]] = option


@routine
def repair(
    space: Space,
    guide: Guide,
    core: int,
    designs: Indices,
    row: int,
    totals: Floats,
    stop: StopFlag,
) -> int:
    """Make the move that removes violation at the least cost a unit, until none is left."""
    values, width, probes = space.values, totals.size, 0
    violation = take_stock(space, designs, row, totals)
    for step in range(4 * space.start.size):
        if violation == 0.0 or (step >= _UNSTOPPABLE_STEPS and is_raised(stop)):
            break
        best, least, remaining = -1, math.inf, violation
        for rank in range(core):
            option = int64(guide.ranked[rank])
            current = int64(designs[row, guide.owner[np.uint64(option)]])
            if option == current:
                continue
            after = 0.0
            for block in range(0, width, LANES):
                new = load(values, option * width + block, LANES)
                old = load(values, current * width + block, LANES)
                sums = load(totals, block, LANES) + (new - old)
                after += penalty_terms(sums, space.caps, space.weights, block)
            rate = (values[option, 0] - values[current, 0]) / (violation - after)
            if (after < violation) & (rate < least):
                best, least, remaining = option, rate, after
            probes += 1
        if best < 0:
            break
        _apply(space, guide, designs, row, best, totals)
        violation = remaining
    return probes


@inline
def _list_moves(
    space: Space, guide: Guide, core: int, designs: Indices, row: int, bench: Bench
) -> int:
    moves, width = 1, bench.totals.size
    for rank in range(core):
        option = guide.ranked[rank]
        current = designs[row, guide.owner[option]]
        if option == current:
            continue
        regret, place = guide.regret[option] - guide.regret[current], moves
        while place > 1 and bench.regret[place - 1] > regret:
            bench.regret[place] = bench.regret[place - 1]
            bench.option[place] = bench.option[place - 1]
            place -= 1
        bench.regret[place], bench.option[place] = regret, option
        moves += 1
        if moves > MOST_MOVES:
            break
    for move in range(1, moves):
        option = bench.option[move]
        current = designs[row, guide.owner[option]]
        for block in range(0, width, LANES):
            new = load(space.values, int64(option) * width + block, LANES)
            old = load(space.values, int64(current) * width + block, LANES)
            store(bench.change, move * width + block, new - old)
    return moves


@inline
def _is_allowed(guide: Guide, bench: Bench, a: int, b: int, c: int) -> bool:
    owner, option, change = guide.owner, bench.option, bench.change
    for move in (a, b):
        if move and owner[option[move]] == owner[option[c]]:
            return False
    for column in range(bench.totals.size):
        if change[a, column] + change[b, column] + change[c, column] > bench.allowance[column]:
            return False
    return True


@routine
def _find_trade(guide: Guide, bench: Bench, moves: int, spare_value: float) -> int:
    """Put in ``bench.trade`` the cheapest allowed trade of one or two moves, or else of three.

    A feasible trade changes the cost by at least its change of regret less ``spare_value``, the
    price of the unused resources. With the moves sorted, that cuts each loop short.
    """
    regret, change, allowance, trade = bench.regret, bench.change, bench.allowance, bench.trade
    width, probes = allowance.size, 0
    trade[2] = 0
    for a in range(moves):
        if a and ((a == 1 and trade[2]) or 3 * regret[a] >= allowance[0] + spare_value):
            break
        for b in range(a + (a > 0), moves):
            if b and regret[a] + 2 * regret[b] >= allowance[0] + spare_value:
                break
            if probes > _PROBES_PER_SCAN:
                return probes
            if a and guide.owner[bench.option[a]] == guide.owner[bench.option[b]]:
                continue
            left = load(allowance, 0, LANES) - load(change, a * width, LANES)
            left = left - load(change, b * width, LANES)
            regret_left = allowance[0] + spare_value - regret[a] - regret[b]
            for c in range(b + 1, moves):
                if regret[np.uint64(c)] >= regret_left:
                    break
                probes += 1
                if any_above(load(change, c * width, LANES), left):
                    continue
                if _is_allowed(guide, bench, a, b, c):
                    trade[0], trade[1], trade[2] = a, b, c
                    allowance[0] = change[a, 0] + change[b, 0] + change[c, 0]
    return probes


@routine
def improve(
    space: Space,
    guide: Guide,
    core: int,
    designs: Indices,
    row: int,
    greedy: bool,
    search: bool,
    bench: Bench,
    stop: StopFlag,
) -> int:
    """With ``greedy``, repair first. With ``search``, trade between subsystems while it pays.

    Only the options ``guide.ranked[:core]`` are tried. For a design over the limits, any trade
    that brings it within them pays.
    """
    totals = bench.totals
    if greedy:
        probes = repair(space, guide, core, designs, row, totals, stop)
    else:
        probes = 0
        take_stock(space, designs, row, totals)
    for _ in range(4 * space.start.size if search else 0):
        spare_value, feasible = 0.0, True
        for column in range(1, totals.size):
            bench.allowance[column] = spare = space.caps[column] - totals[column]
            feasible &= spare >= 0.0
            if guide.prices[column] > 0.0:
                spare_value += guide.prices[column] * spare
        bench.allowance[0] = -_ROUNDING * abs(totals[0]) - 1e-320 if feasible else math.inf
        moves = _list_moves(space, guide, core, designs, row, bench)
        probes += _find_trade(guide, bench, moves, spare_value)
        if bench.trade[2] == 0 or is_raised(stop):
            break
        for move in bench.trade:
            if move:
                _apply(space, guide, designs, row, int64(bench.option[move]), totals)
    return probes
