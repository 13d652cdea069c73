"""Repair and local search for series systems.

A move gives one subsystem another option, and an *exchange* is up to three moves in different
subsystems. Each is scored by its differences, in a time that does not depend on s, and the routines
return how many such probes they made. They try only the first ``core`` options of ``dual.ranked``.
"""

import math
from typing import Any

from ..._bits import is_raised
from ..._jit import inline, routine
from ..._simd import (
    Vector,
    any_above,
    lane,
    largest,
    load,
    maximum,
    ramp,
    splat,
    store,
    transposed,
    where_below,
)
from ..._types import Designs, Floats, int64
from ...chromosomes import LANES, penalty_terms
from .space import LagrangianData, SearchSpace, block_totals
from .workspace import MOST_MOVES, Child, Workspace

_PROBES_PER_SCAN = 20_000
_ROUNDING = 1e-13
_SCANS_AHEAD = 16  # a repair shares the probes that it has left among this many scans
_UNSTOPPABLE_STEPS = 64  # a short repair is finished, so that a run cut short has a design


@inline
def compute_totals(space: SearchSpace, designs: Designs, row: int, totals: Floats) -> float:
    """Put a design's totals in ``totals``, and return its violation."""
    violation = 0.0
    for block in range(0, totals.size, LANES):
        sums = block_totals(space, designs, row, block)
        store(totals, block, sums)
        violation += penalty_terms(sums, space.caps, space.weights, block)
    return violation


@inline
def _apply(
    space: SearchSpace,
    dual: LagrangianData,
    designs: Designs,
    row: int,
    option: int,
    totals: Floats,
) -> None:
    """Make one move, and update the design's totals."""
    current = designs[row, dual.subsystem_of[option]]
    for column in range(totals.size):
        totals[column] += space.values[option, column] - space.values[current, column]
    designs[row, dual.subsystem_of[option]] = option


@inline
def first_least(values: Vector, places: Vector) -> int:
    """Return the first place of the least value, where lane i is at ``places[i] + i``."""
    zero = splat(0.0, LANES)
    least = splat(-largest(zero - values), LANES)
    negated = zero - places - ramp(0.0, LANES)
    return -int64(largest(where_below(least, values, splat(-math.inf, LANES), negated)))


@inline
def _move(dual: LagrangianData, design: Designs, rank: int) -> tuple[int, int]:
    """Return the option of some rank, and the option of a design that it would replace."""
    option = dual.ranked[rank]
    return int64(option), int64(design[dual.subsystem_of[option]])


@inline
def _move_terms(
    space: SearchSpace, totals: Floats, move: tuple[int, int], block: int
) -> tuple[Vector, Vector]:
    """Return a move's change of LANES totals, and their weighted excesses after it."""
    new = load(space.values, move[0] * totals.size + block, LANES)
    change = new - load(space.values, move[1] * totals.size + block, LANES)
    excess = load(totals, block, LANES) + change - load(space.caps, block, LANES)
    return change, maximum(excess, splat(0.0, LANES)) * load(space.weights, block, LANES)


@inline
def _four_moves(
    space: SearchSpace, totals: Floats, moves: Any, block: int
) -> tuple[Vector, Vector]:
    """Return, in a lane for each of four moves, its change of column ``block`` and its violation.

    That is the violation of the LANES columns from ``block`` on.
    """
    a, b = _move_terms(space, totals, moves[0], block), _move_terms(space, totals, moves[1], block)
    c, d = _move_terms(space, totals, moves[2], block), _move_terms(space, totals, moves[3], block)
    terms = transposed(a[1], b[1], c[1], d[1])
    return transposed(a[0], b[0], c[0], d[0])[0], (terms[0] + terms[2]) + (terms[1] + terms[3])


@inline
def _cheapest_move(
    space: SearchSpace,
    dual: LagrangianData,
    design: Designs,
    totals: Floats,
    violation: float,
    first: int,
    last: int,
) -> tuple[int, float, int]:
    """Find the move that costs least for each unit of violation removed, four moves at a time.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        design: (padded,) The design.
        totals: (cols,) Its totals.
        violation: Its violation.
        first: The first option of ``dual.ranked`` to try.
        last: One past the last.

    Returns:
        The move's place in ``dual.ranked`` or -1, the violation after it, and the probes made.
    """
    before, never, end, probes = splat(violation, LANES), splat(math.inf, LANES), last - 1, 0
    least, remaining, chosen = never, before, splat(-2.0 * LANES, LANES)
    for rank in range(first, last, LANES):
        a, b = _move(dual, design, rank), _move(dual, design, min(rank + 1, end))
        c, d = _move(dual, design, min(rank + 2, end)), _move(dual, design, min(rank + 3, end))
        probes += (a[0] != a[1]) + (b[0] != b[1]) + (c[0] != c[1]) + (d[0] != d[1])
        change, after = _four_moves(space, totals, (a, b, c, d), int64(0))
        block = LANES
        while block < totals.size:
            after = after + _four_moves(space, totals, (a, b, c, d), block)[1]
            block += LANES
        rate = where_below(after, before, change / (before - after), never)
        remaining = where_below(rate, least, after, remaining)
        chosen = where_below(rate, least, splat(float(rank), LANES), chosen)
        least = where_below(rate, least, rate, least)
    repeated = _move(dual, design, end)
    probes -= ((first - last) % LANES) * (repeated[0] != repeated[1])
    best = first_least(least, chosen)
    return best if best >= first else -1, lane(remaining, (best - first) % LANES), probes


@routine
def repair(space: SearchSpace, dual: LagrangianData, core: int, child: Child) -> int:
    """Repair a design greedily, by the move that costs least for each unit of violation removed.

    It ends when the design is feasible, when no move helps, or after 4 (s + 1) moves. Each move
    takes O(core cols) to find. If ``most`` is too few for whole scans, a scan goes in stretches and
    ends with the first that has a move that helps, so that the repair can still finish. The
    design's totals are left in ``work.totals``.
    """
    designs, row, work, stop, most = child
    totals = work.totals
    violation, probes = compute_totals(space, designs, row, totals), 0
    for step in range(4 * space.start.size):
        if violation == 0.0 or (step >= _UNSTOPPABLE_STEPS and is_raised(stop)):
            break
        best, first, remaining = -1, 0, violation
        while best < 0 and first < core and probes < most:
            last = first + min(core - first, max((most - probes) // _SCANS_AHEAD, 1))
            best, remaining, made = _cheapest_move(
                space, dual, designs[row], totals, violation, first, last
            )
            first, probes = last, probes + made
        if best < 0:
            break
        _apply(space, dual, designs, row, int64(dual.ranked[best]), totals)
        violation = remaining
    return probes


@inline
def _list_moves(
    space: SearchSpace, dual: LagrangianData, core: int, designs: Designs, row: int, work: Workspace
) -> int:
    """List up to MOST_MOVES moves in ``work``, by rising change of reduced cost, and count them."""
    moves, width = 1, work.totals.size
    for rank in range(core):
        option = dual.ranked[rank]
        current = designs[row, dual.subsystem_of[option]]
        if option == current:
            continue
        reduced, place = dual.reduced_cost[option] - dual.reduced_cost[current], moves
        while place > 1 and work.reduced_cost[place - 1] > reduced:
            work.reduced_cost[place] = work.reduced_cost[place - 1]
            work.option[place] = work.option[place - 1]
            place -= 1
        work.reduced_cost[place], work.option[place] = reduced, option
        moves += 1
        if moves > MOST_MOVES:
            break
    for move in range(1, moves):
        option = work.option[move]
        current = designs[row, dual.subsystem_of[option]]
        for block in range(0, width, LANES):
            new = load(space.values, int64(option) * width + block, LANES)
            old = load(space.values, int64(current) * width + block, LANES)
            store(work.change, move * width + block, new - old)
    return moves


@inline
def _is_allowed(dual: LagrangianData, work: Workspace, a: int, b: int, c: int) -> bool:
    """Return whether move c shares no subsystem with a or b, and all three fit the allowance."""
    subsystem_of, option, change = dual.subsystem_of, work.option, work.change
    for move in (a, b):
        if move and subsystem_of[option[move]] == subsystem_of[option[c]]:
            return False
    for column in range(work.totals.size):
        if change[a, column] + change[b, column] + change[c, column] > work.allowance[column]:
            return False
    return True


@routine
def _find_exchange(
    dual: LagrangianData, work: Workspace, moves: int, slack_value: float, most: int
) -> int:
    """Find the allowed exchange of least cost with one or two moves, or failing that with three.

    A feasible exchange changes the cost by at least its change of reduced cost less
    ``slack_value``, which is multipliers . (caps - uses). With the moves sorted, that cuts each
    loop short. The scan also ends after about _PROBES_PER_SCAN probes, and never makes over
    ``most``.

    The moves go in ``work.exchange``, whose last element is 0 if none was found.

    Returns:
        The number of probes made.
    """
    reduced, change, allowance, exchange = (
        work.reduced_cost,
        work.change,
        work.allowance,
        work.exchange,
    )
    width, probes = allowance.size, 0
    exchange[2], enough = 0, min(_PROBES_PER_SCAN, most - 1)
    for a in range(moves):
        if a and ((a == 1 and exchange[2]) or 3 * reduced[a] >= allowance[0] + slack_value):
            break
        for b in range(a + (a > 0), moves):
            if b and reduced[a] + 2 * reduced[b] >= allowance[0] + slack_value:
                break
            if probes > enough:
                return probes
            if a and dual.subsystem_of[work.option[a]] == dual.subsystem_of[work.option[b]]:
                continue
            left = load(allowance, 0, LANES) - load(change, a * width, LANES)
            left = left - load(change, b * width, LANES)
            reduced_left = allowance[0] + slack_value - reduced[a] - reduced[b]
            for c in range(b + 1, min(moves, b + 1 + most - probes)):
                if reduced[c] >= reduced_left:
                    break
                probes += 1
                if any_above(load(change, c * width, LANES), left):
                    continue
                if _is_allowed(dual, work, a, b, c):
                    exchange[0], exchange[1], exchange[2] = a, b, c
                    allowance[0] = change[a, 0] + change[b, 0] + change[c, 0]
    return probes


@routine
def improve(
    space: SearchSpace, dual: LagrangianData, core: int, child: Child, repairs: bool, search: bool
) -> int:
    """Repair a design, improve it by local search, or both.

    The search makes the best exchange for as long as one lowers the cost within the caps. For an
    infeasible design, any exchange that makes it feasible counts as an improvement.
    """
    designs, row, work, stop, most = child
    totals = work.totals
    if repairs:
        probes = repair(space, dual, core, child)
    else:
        probes = 0
        compute_totals(space, designs, row, totals)
    for _ in range(4 * space.start.size if search else 0):
        slack_value, feasible = 0.0, True
        for column in range(1, totals.size):
            work.allowance[column] = slack = space.caps[column] - totals[column]
            feasible &= slack >= 0.0
            if dual.multipliers[column] > 0.0:
                slack_value += dual.multipliers[column] * slack
        work.allowance[0] = -_ROUNDING * abs(totals[0]) - 1e-320 if feasible else math.inf
        moves = _list_moves(space, dual, core, designs, row, work)
        probes += _find_exchange(dual, work, moves, slack_value, most - probes)
        if work.exchange[2] == 0 or is_raised(stop):
            break
        for move in work.exchange:
            if move:
                _apply(space, dual, designs, row, int64(work.option[move]), totals)
    return probes
