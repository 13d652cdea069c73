"""Finds the exact front of a series system or a tree by dynamic programming.

A state is the totals of a partial design. It is discarded when another is no worse in every
objective and every limited quantity, since any completion of it suits the other as well.
"""

import math

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.pareto import sums
from fastrap_kernels.systems.diagram import FIRST_SUBSYSTEM, MAX_NEG_LOG, WORKS

from ..._errors import TooLargeError
from ..._sizes import MAX_FRONT_POINTS, MAX_POPULATION_BYTES
from ..._systems.tradeoff import Tradeoff
from ..._tables.dominance import nondominated
from ..monitor import SolverMonitor
from .tree_shape import complementary, shape_of, trace_back

_MOST_SUM_BYTES = 2**30
_MOST_TREE_WORK = 1e9
# Growth is projected only from this many states on. With fewer, the stages are quick anyway.
_PROJECTED_FROM = 20_000


def add_sets(
    states: Floats, steps: Floats, caps: Floats, monitor: SolverMonitor
) -> tuple[Floats, Indices]:
    """Form the undominated sums of a state and a step that are within ``caps``.

    ``states`` and ``steps`` have a row for each point. ``states`` must be in lexicographic order.

    Returns:
        The sums in lexicographic order, and the state and the step of each, as (sums, 2).
    """
    size = len(states) * len(steps)
    if size * 8 * (caps.size + 1) > 8 * _MOST_SUM_BYTES:
        raise TooLargeError(f"{size:,} partial designs at once")
    out, origins = np.empty((size, caps.size)), np.empty((size, 2), np.uint32)
    heads, work = np.empty_like(steps), np.empty((2, len(steps)), np.int64)
    made = sums.add_sets(states, steps, caps, heads, work, out, origins, monitor.stop)
    if made * 8 * caps.size > _MOST_SUM_BYTES // 4:
        raise TooLargeError(f"{made:,} partial designs at once")
    kept = nondominated(out[:made]) if caps.size > 2 else np.ones(made, np.bool_)
    return out[:made][kept], origins[:made][kept]


def candidates(tradeoff: Tradeoff, monitor: SolverMonitor, most_work: float) -> Indices | None:
    """Return designs that include every point of a series system's front, or None after a stop.

    Raise TooLargeError if that would take over ``most_work`` sums, or too much memory.
    """
    (options, start), s = tradeoff.undominated_options, tradeoff.tables.s
    # -log R goes last, where its rounding cannot upset the order.
    values, caps = np.roll(tradeoff.values[options], -1, axis=1), np.roll(tradeoff.caps, -1)
    least = np.minimum.reduceat(values, start[:-1])
    still_needed = least[::-1].cumsum(axis=0)[::-1] - least
    states, trail, work = np.zeros((1, caps.size)), [], 0
    for stage in range(s):
        steps = values[start[stage] : start[stage + 1]]
        work += len(states) * len(steps)
        states, origins = add_sets(states, steps, caps - still_needed[stage], monitor)
        monitor.report(((stage + 1) / s) ** 2)
        if monitor.stopped:
            return None
        trail.append(origins)
        _check_growth([len(earlier) for earlier in trail], start, work, most_work)
    designs, state = np.empty((len(states), s), np.uint32), np.arange(len(states))
    for stage in reversed(range(s)):
        state, step = trail[stage][state].T
        designs[:, stage] = options[start[stage] + step]
    return designs


def _check_growth(counts: list[int], start: Ints, work: float, most_work: float) -> None:
    """Raise TooLargeError early, by extrapolating the counts of states as a power of the stage."""
    done, s, now = len(counts), start.size - 1, counts[-1]
    last = float(now)
    if now >= _PROJECTED_FROM or work > most_work / 20:
        earlier = max(3 * done // 4, 1)
        power = math.log(max(now / counts[earlier - 1], 1)) / math.log(max(done / earlier, 1.01))
        ahead = now * (np.arange(done, s + 1) / done) ** min(power, 20)
        last, work = ahead[-1], work + float(ahead[:-1] @ np.diff(start[done:]))
    # The projection is discounted, since it may be several times too high.
    size = max(now, last / 4)
    if size > MAX_FRONT_POINTS or size * 12 * s > MAX_POPULATION_BYTES / 4 or work > most_work:
        raise TooLargeError(
            f"{now:,} partial designs after {done:,} of {s:,} subsystems, heading for {last:,.0f}"
        )


def tree_candidates(tradeoff: Tradeoff, monitor: SolverMonitor, most_work: float) -> Indices | None:
    """Do as `candidates` does, for a tree. At a parallel gate, -log(1 - R) is what adds up."""
    (options, first), work = tradeoff.undominated_options, 0
    diagram, table = tradeoff.terms[0].measure.diagram, tradeoff.table[options]
    tree, _, _, caps = shape_of(diagram, table, first, tradeoff.caps)
    values, caps = np.roll(table, -1, axis=1), np.roll(caps, -1, axis=1)
    states, trail = {WORKS: np.zeros((1, caps.shape[1]))}, {}
    for column in range(first.size - 1):
        rows = np.arange(first[column], first[column + 1], dtype=np.uint32)
        trail[FIRST_SUBSYSTEM + column] = rows = rows[np.lexsort(values[rows].T[::-1])]
        states[FIRST_SUBSYSTEM + column] = values[rows]
    for gate, register in enumerate(range(len(caps) - tree.left.size, len(caps))):
        sides = [states.pop(tree.left[gate]), states.pop(tree.right[gate])]
        work, own_caps = work + len(sides[0]) * len(sides[1]), caps[register].copy()
        if work > min(most_work, _MOST_TREE_WORK):
            raise TooLargeError(f"{len(sides[0]):,} by {len(sides[1]):,} partial designs to join")
        own_caps[-1] = np.inf
        for side in sides if tree.parallel[gate] else ():
            side[:, -1] = -complementary(side[:, -1])
        step = -1 if len(sides[0]) < len(sides[1]) else 1
        longer, shorter = sides[::step]
        merged, origins = add_sets(longer, shorter, own_caps, monitor)
        neg_log_r = complementary(-merged[:, -1]) if tree.parallel[gate] else merged[:, -1]
        merged[:, -1] = np.minimum(neg_log_r, MAX_NEG_LOG)
        fits = merged[:, -1] <= caps[register, -1]
        states[register], trail[register] = merged[fits], origins[fits, ::step]
        monitor.report(None)
        if monitor.stopped:
            return None
    return trace_back(tree, trail, np.arange(fits.sum()), options)
