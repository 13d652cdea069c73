"""Repair and local search for series systems.

A move gives one subsystem another option, and an *exchange* is up to three moves in different
subsystems. Each is scored by its differences, in a time that does not depend on s, and the routines
return how many such probes they made.
"""

import math

import numpy as np

from ..._bits import is_raised
from ..._jit import inline, routine
from ..._simd import any_above, load, store
from ..._types import Floats, Indices, StopFlag, int64
from ...chromosomes import LANES, penalty_terms
from .space import LagrangianData, SearchSpace, block_totals
from .workspace import MOST_MOVES, Workspace

_PROBES_PER_SCAN = 20_000
_ROUNDING = 1e-13
_SCANS_AHEAD = 16  # a repair shares the probes that it has left among this many scans
_UNSTOPPABLE_STEPS = 64  # a short repair is finished, so that a run cut short has a design


@inline
def compute_totals(space: SearchSpace, designs: Indices, row: int, totals: Floats) -> float:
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
    designs: Indices,
    row: int,
    option: int,
    totals: Floats,
) -> None:
    """Make one move, and update the design's totals.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        option: The option that its subsystem is to take.
        totals: (cols,) The design's totals, which are updated.
    """
    current = designs[row, dual.subsystem_of[option]]
    for column in range(totals.size):
        totals[column] += space.values[option, column] - space.values[current, column]
    designs[row, dual.subsystem_of[option]] = option


@routine
def repair(
    space: SearchSpace,
    dual: LagrangianData,
    core: int,
    designs: Indices,
    row: int,
    totals: Floats,
    stop: StopFlag,
    most: int,
) -> int:
    """Repair a design greedily, by the move that costs least for each unit of violation removed.

    It ends when the design is feasible, when no move helps, or after 4 (s + 1) moves. Each move
    takes O(core cols) to find. If ``most`` is too few for whole scans, a scan ends early once it
    has a move that helps, so that the repair can still finish.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        core: The number of options of ``dual.ranked`` that may be used.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        totals: (cols,) Receives the totals of the resulting design.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.

    Returns:
        The number of probes made.
    """
    values, width, probes = space.values, totals.size, 0
    violation = compute_totals(space, designs, row, totals)
    for step in range(4 * space.start.size):
        if violation == 0.0 or (step >= _UNSTOPPABLE_STEPS and is_raised(stop)):
            break
        best, least, remaining = -1, math.inf, violation
        end, enough = most, probes + (most - probes) // _SCANS_AHEAD
        for rank in range(core):
            option = int64(dual.ranked[rank])
            current = int64(designs[row, dual.subsystem_of[np.uint64(option)]])
            if option == current:
                continue
            if probes >= end:
                break
            after = 0.0
            for block in range(0, width, LANES):
                new = load(values, option * width + block, LANES)
                old = load(values, current * width + block, LANES)
                sums = load(totals, block, LANES) + (new - old)
                after += penalty_terms(sums, space.caps, space.weights, block)
            rate = (values[option, 0] - values[current, 0]) / (violation - after)
            if (after < violation) & (rate < least):
                best, least, remaining, end = option, rate, after, enough
            probes += 1
        if best < 0:
            break
        _apply(space, dual, designs, row, best, totals)
        violation = remaining
    return probes


@inline
def _list_moves(
    space: SearchSpace, dual: LagrangianData, core: int, designs: Indices, row: int, work: Workspace
) -> int:
    """List up to MOST_MOVES moves of a design, by rising change of reduced cost.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        core: The number of options of ``dual.ranked`` that may be used.
        designs: (rows, padded) The designs.
        row: The row of the design.
        work: Receives the moves in ``option``, ``reduced_cost`` and ``change``. See `Workspace`.

    Returns:
        The number of moves, counting the empty move 0.
    """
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
                if reduced[np.uint64(c)] >= reduced_left:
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
    space: SearchSpace,
    dual: LagrangianData,
    core: int,
    designs: Indices,
    row: int,
    greedy: bool,
    search: bool,
    work: Workspace,
    stop: StopFlag,
    most: int,
) -> int:
    """Repair a design, improve it by local search, or both.

    The search makes the best exchange for as long as one lowers the cost within the caps. For an
    infeasible design, any exchange that makes it feasible counts as an improvement.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        core: The number of options of ``dual.ranked`` that may be used.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        greedy: Whether to run `repair` first.
        search: Whether to run the local search.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.

    Returns:
        The number of probes made.
    """
    totals = work.totals
    if greedy:
        probes = repair(space, dual, core, designs, row, totals, stop, most)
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
