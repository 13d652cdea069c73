"""Repair and local search by greedy moves, for a cost or a limit that is not a sum.

The system's Q is linear in each subsystem's own, and the slope is the subsystem's Birnbaum
importance. So one pass backward through the diagram gives the exact effect of every move, and the
best is taken. With several cases there is a slope for each.
"""

import math
from typing import Any

from ..._bits import is_raised
from ..._jit import inline, routine
from ..._simd import load, maximum, splat, total
from ..._types import Designs, Floats, int64
from ...chromosomes import LANES, penalty_terms
from ...systems.cases import Cases, change_of_failure, find_slopes, mean_of
from ...systems.diagram import FIRST_SUBSYSTEM, differentiate, run
from ...systems.terms import CAP, PER_FAILURE, PER_NEG_LOG, Terms
from .improve import compute_totals
from .space import Greedy, SearchSpace
from .workspace import Child, Workspace

_ROUNDING = 1e-13
_FAILS, _MOST_FAILS, _PER_EXCESS, _MARGINAL = range(4)  # the columns of `Workspace.margins`
_UNSTOPPABLE_STEPS = 64  # a short repair is finished, so that a run cut short has a design


@inline
def _effect(
    space: SearchSpace, weights: Floats, totals: Floats, caps: Floats, option: int, current: int
) -> tuple[float, float]:
    """Compute the effect of one move on the resources.

    Args:
        space: The problem. See `SearchSpace`.
        weights: (cols,) The weight of each column. See `Greedy.usage_weights`.
        totals: (cols,) The design's totals before the move.
        caps: (cols,) The limits on them.
        option: The option that the move takes.
        current: The option that it replaces.

    Returns:
        The weighted excess over the caps after the move, and the weighted sum of the increases.
    """
    after = added = 0.0
    for block in range(0, totals.size, LANES):
        change = load(space.values, option * totals.size + block, LANES)
        change = change - load(space.values, current * totals.size + block, LANES)
        after += penalty_terms(load(totals, block, LANES) + change, caps, weights, block)
        added += total(maximum(change, splat(0.0, LANES)) * load(weights, block, LANES))
    return after, added


@inline
def _usage(space: SearchSpace, weights: Floats, option: int) -> float:
    """Return the weighted sum of an option's values."""
    usage = 0.0
    for column in range(weights.size):
        usage += weights[column] * space.values[option, column]
    return usage


@inline
def _excess(margins: Floats, term: int, change: float) -> Any:
    """Return the violation of a term's cap, after some change of its 1 - p."""
    fails = margins[term, _FAILS]
    excess = fails + change - margins[term, _MOST_FAILS] - 1e-15 * fails
    return max(excess, 0.0) * margins[term, _PER_EXCESS]


@inline
def _measure(
    terms: Terms, cases: Cases | None, designs: Designs, row: int, work: Workspace
) -> tuple[Any, Any]:
    """Fill in a design's ``work.margins``. Return the terms' violation, and their size in cost."""
    margins, violation, size = work.margins, 0.0, 0.0
    for term in range(margins.shape[0]):
        if cases is None:
            works, fails = run(terms.diagram, designs, row, work.registers)
        else:
            works, fails = mean_of(cases, int64(term), designs, row, work.registers)
        marginal = terms.factors[term, PER_NEG_LOG] / max(works, 1e-300)
        marginal = marginal + terms.factors[term, PER_FAILURE] + 1e-200
        margins[term, _FAILS], margins[term, _MARGINAL] = fails, marginal
        violation += _excess(margins, int64(term), 0.0)
        size += marginal * min(works, fails)
    return violation, size


@routine
def _greedy_moves(
    space: SearchSpace,
    greedy: Greedy,
    cases: Cases | None,
    child: Child,
    frozen: int,
    fill: bool,
    by_ratio: bool,
) -> int:
    """Do as `repair_and_improve`, with ``cases`` as None for a single diagram.

    Numba compiles only the branches for its type, which keeps them out of the inner loop.
    """
    designs, row, work, stop, most = child
    terms: Any = space.terms
    totals, caps, margins, weights = work.totals, work.allowance, work.margins, greedy.usage_weights
    options, probes = greedy.options, 0
    for term in range(margins.shape[0]):
        margins[term, _MOST_FAILS] = most_fails = -math.expm1(-terms.factors[term, CAP])
        margins[term, _PER_EXCESS] = 1.0 / max(most_fails, 1e-300)
    for step in range(16 * space.start.size + 64):
        if step >= _UNSTOPPABLE_STEPS and is_raised(stop):
            break
        compute_totals(space, designs, row, totals)
        (violation, size), slack = _measure(terms, cases, designs, row, work), 1e-12
        for column in range(totals.size):
            if weights[column]:
                violation += max(totals[column] - caps[column], 0.0) * weights[column]
                slack += max(caps[column] - totals[column], 0.0) * weights[column]
        if violation == 0.0 and not fill:
            break
        if cases is None:
            differentiate(terms.diagram.gates, work.registers, work.chain)
        else:
            find_slopes(cases, designs, row, work.registers, work.chain, work.slopes)
        least_gain = _ROUNDING * (size + totals[0])
        chosen, best, best_rate = -1, -1, -math.inf
        for i in range(space.start.size - 1):
            current, register, importance = int64(designs[row, i]), FIRST_SUBSYSTEM + i, 0.0
            if cases is None:
                importance = max(work.chain[register, 1] - work.chain[register, 0], 0.0)
            max_usage = _usage(space, weights, current) + slack
            begin, at = options.first[i], options.first[i + 1] - 1
            if violation == 0.0 and totals[0] == 0.0:  # then only a more reliable option can gain
                at = min(int64(options.position[current]), at)
            while i != frozen and at >= begin and greedy.least_usage[at] <= max_usage:
                if probes >= most:
                    break
                option, at, probes = int64(options.listed[at]), at - 1, probes + 1
                gain = space.values[current, 0] - space.values[option, 0]
                after, added = _effect(space, weights, totals, caps, option, current)
                for term in range(1 if cases is None else margins.shape[0]):
                    if cases is None:
                        table = terms.diagram.probabilities
                        change = importance * (table[option, 1] - table[current, 1])
                    else:
                        change = change_of_failure(cases, term, work.slopes, i, option, current)
                    gain -= margins[term, _MARGINAL] * change
                    after += _excess(margins, term, change)
                if violation > 0.0:
                    allowed, rate = after < violation * (1 - 1e-9), gain / (violation - after)
                else:
                    allowed = (after == 0.0) & (gain > least_gain)
                    rate = gain / (added + 1e-3) if by_ratio else gain
                if allowed & (rate > best_rate):
                    chosen, best, best_rate = i, option, rate
        if chosen >= 0:
            designs[row, chosen] = best
        elif frozen >= 0:
            frozen = -1
        else:
            break
    return probes


@routine
def repair_and_improve(
    space: SearchSpace, greedy: Greedy, child: Child, frozen: int, fill: bool, by_ratio: bool
) -> int:
    """Bring a design within its limits by greedy moves, and with ``fill`` go on to improve it.

    While the design is infeasible, the move taken is the one that costs least for each unit of
    violation removed. Each move takes O(gates + options x cols) to find. The caps are those in
    ``work.allowance``. The subsystem ``frozen`` is left alone until no other move remains. Feasible
    moves are ranked by their gain, or ``by_ratio`` to the usage that they add.
    """
    terms: Any = space.terms
    if terms.diagram.gates.shape[0]:
        return _greedy_moves(space, greedy, None, child, frozen, fill, by_ratio)
    return _greedy_moves(space, greedy, terms.cases, child, frozen, fill, by_ratio)
