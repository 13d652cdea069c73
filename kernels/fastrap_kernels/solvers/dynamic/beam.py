"""One sweep of the dynamic program over the groups of a knapsack (see ``relaxation``).

A state is a partial design. It is discarded, with no loss, when it overflows a room, when its bound
reaches the cutoff, or when another state is at least as good. If more than ``width`` states remain
the least promising are dropped as well, and the sweep reports a bound on what they could have
become. A sweep that drops none is exhaustive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bits import is_raised
from ..._jit import kernel, routine
from ..._random import below, draw
from ..._simd import largest, load, store
from ..._types import Floats, Ints, StopFlag, int64
from ..relaxation import Simplex, find_multipliers, new_simplex
from .cuts import CUTS, Cuts, best_bound, bounds_from, new_cuts, penalised_row, set_cut
from .layer import Layer, index_states, merge_state, move_state, new_layer, truncate

_find_multipliers = routine(find_multipliers)
_ROOT = -1
_FIXED_CUTS = 2  # the root's prices, and no prices
_MOST_NODES = 1 << 25
# Roughly how many rows can be priced in the time that one state is extended by one row.
_ROWS_PER_EXTENSION = 8.0


class Stages(NamedTuple):
    """The knapsack, with groups in the order of the stages."""

    start: Ints
    table: Floats
    caps: Floats
    scale: Floats
    multipliers: Floats
    big_m: float
    unhashed: int  # the column with the most distinct totals, which states are not hashed on


class Workspace(NamedTuple):
    even: Layer
    odd: Layer
    slots: NDArray[np.int32]
    scratch: Floats
    links: NDArray[np.int32]  # (earlier node, row) of each choice that is not its group's first
    cuts: Cuts
    penalised: Floats
    slack: Floats
    simplex: Simplex


def bytes_per_width(m: int) -> int:
    """The memory of a workspace, its trail aside, for each unit of width."""
    return 4 * (8 * m + 24) + 32


def new_workspace(stages: Stages, width: int) -> Workspace:
    """Room for sweeps of ``width``, a power of two."""
    groups, m = stages.start.size - 1, stages.caps.size
    return Workspace(
        new_layer(2 * width, m),
        new_layer(2 * width, m),
        np.empty(4 * width, np.int32),
        np.empty(2 * width),
        np.empty((min(groups * width, _MOST_NODES), 2), np.int32),
        new_cuts(groups, m),
        np.empty((np.diff(stages.start).max(), CUTS)),
        np.empty(m),
        new_simplex(m),
    )


@routine
def _extend(
    stages: Stages,
    work: Workspace,
    group: int,
    parents: Layer,
    count: int,
    children: Layer,
    cutoff: float,
    stop: StopFlag,
) -> tuple[int, float]:
    """Add each row of a group to each state. Return how many result, and a bound on the dropped."""
    table, caps, first = stages.table, stages.caps, stages.start[group]
    rows, capacity = stages.start[group + 1] - first, children.bound.size
    for choice in range(rows):
        store(work.penalised, choice * CUTS, penalised_row(work.cuts, table, first + choice))
    mask = 1
    while mask + 1 < 2 * min(count * rows, capacity):
        mask = 2 * mask + 1
    made, dropped = int64(0), math.inf
    index_states(children, made, work.slots, mask, stages.unhashed)
    for parent in range(count):
        if is_raised(stop):
            return 0, -math.inf
        bounds = bounds_from(work.cuts, parents.totals, parent, caps, group + 1)
        for choice in range(rows):
            bound = largest(bounds + load(work.penalised, choice * CUTS, CUTS))
            if bound >= min(cutoff, dropped):
                continue
            fits = True
            for column in range(table.shape[1]):
                value = parents.totals[parent, column] + table[first + choice, column]
                children.totals[made, column] = value
                fits &= column == 0 or value <= caps[column - 1]
            if not fits:
                continue
            children.bound[made], children.row[made] = bound, first + choice
            children.node[made] = parents.node[parent]
            made += merge_state(children, made, work.slots, mask, stages.unhashed)
            if made == capacity:
                dropped = min(dropped, truncate(children, made, capacity // 2, work.scratch))
                made = capacity // 2
                index_states(children, made, work.slots, mask, stages.unhashed)
    return made, dropped


@routine
def _add_cut(
    stages: Stages, work: Workspace, group: int, layer: Layer, state: int, number: int
) -> None:
    """Replace the oldest cut by the one that is tightest for ``state``."""
    for j in range(stages.caps.size):
        work.slack[j] = stages.caps[j] - layer.totals[state, j + 1]
    start, table, simplex = stages.start, stages.table, work.simplex
    _find_multipliers(start, table, group, work.slack, stages.scale, stages.big_m, simplex)
    slot = _FIXED_CUTS + number % (CUTS - _FIXED_CUTS)
    set_cut(work.cuts, slot, simplex.multipliers, start, table, group)


@routine
def _prune(cuts: Cuts, caps: Floats, group: int, layer: Layer, count: int, cutoff: float) -> int:
    kept = 0
    for state in range(count):
        bound = max(layer.bound[state], best_bound(cuts, layer.totals, state, caps, group))
        if bound < cutoff:
            layer.bound[state] = bound
            move_state(layer, state, kept)
            kept += 1
    return kept


@routine
def _record(
    links: NDArray[np.int32], nodes: int, layer: Layer, count: int, first_row: int
) -> tuple[int, int, float]:
    """Enter a stage's choices in the trail. States for which it has no room are dropped."""
    kept, dropped = 0, math.inf
    for state in range(count):
        if layer.row[state] != first_row:
            if nodes == links.shape[0]:
                dropped = min(dropped, layer.bound[state])
                continue
            links[nodes, 0], links[nodes, 1] = layer.node[state], layer.row[state]
            layer.node[state] = nodes
            nodes += 1
        move_state(layer, state, kept)
        kept += 1
    return nodes, kept, dropped


@kernel
def beam_search(
    stages: Stages, work: Workspace, cutoff: float, stop: StopFlag, changes: Ints
) -> tuple[int, float]:
    """Look for the cheapest design under ``cutoff``.

    The design takes each group's first row, except for the rows written to ``changes``. Returns
    their number (-1 if no design was found) and a bound on every design that was dropped.
    """
    start, table, caps = stages.start, stages.table, stages.caps
    groups, m, width = start.size - 1, caps.size, work.even.bound.size // 2
    count, nodes, cuts_added = int64(1), int64(0), int64(0)
    for j in range(m):
        work.slack[j] = work.even.totals[0, j + 1] = 0.0
    work.even.totals[0, 0], work.even.node[0] = 0.0, _ROOT
    for slot in range(_FIXED_CUTS):
        set_cut(work.cuts, slot, work.slack if slot else stages.multipliers, start, table, nodes)
    layer, other, dropped, budget = work.even, work.odd, math.inf, 0.0
    for group in range(groups):
        # New cuts may take about as long as the states that they stand to save.
        budget += _ROWS_PER_EXTENSION * count * (start[group + 1] - start[group])
        count, lost = _extend(stages, work, group, layer, count, other, cutoff, stop)
        layer, other, dropped = other, layer, min(dropped, lost)
        cut_work = (2.0 + m) * (2.0 + m) * (start[groups] - start[group + 1] + 10 * m)
        to_add = min(int(budget / (cut_work + 1.0)), count // 2, CUTS - _FIXED_CUTS)
        if to_add and group + 1 < groups:
            for _ in range(to_add):
                state = below(draw(group, cuts_added), count)
                _add_cut(stages, work, group + 1, layer, state, cuts_added)
                cuts_added += 1
            budget -= to_add * cut_work
            count = _prune(work.cuts, caps, group + 1, layer, count, cutoff)
        dropped = min(dropped, truncate(layer, count, width, work.scratch))
        nodes, count, lost = _record(work.links, nodes, layer, min(count, width), start[group])
        dropped = min(dropped, lost)
        if count == 0:
            return -1, dropped
    best = 0
    for state in range(count):
        if layer.totals[state, 0] < layer.totals[best, 0]:
            best = state
    node, changed = layer.node[best], 0
    while node != _ROOT:
        node, changes[changed] = work.links[node, 0], work.links[node, 1]
        changed += 1
    return changed, dropped
