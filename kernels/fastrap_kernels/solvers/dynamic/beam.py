"""One beam search of the dynamic program over the groups of a knapsack (see `relaxation`).

A state is a partial design. It is discarded, with no risk to the optimum, when it exceeds a cap,
when its bound reaches the cutoff, or when another state is at least as good. If more than ``width``
states remain, those with the highest bounds are *dropped* as well, and the search reports a lower
bound on their completions. A search that drops none is exhaustive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._bits import is_raised
from ..._jit import by_reference, routine, short_kernel
from ..._random import below, draw
from ..._simd import largest, load, store
from ..._types import Floats, Ints, StopFlag, int64
from ..relaxation import Simplex, find_multipliers, new_simplex
from .cuts import CUTS, Cuts, best_bound, bounds_from, new_cuts, penalised_row, set_cut
from .layer import Layer, index_states, merge_state, move_state, new_layer, truncate

_find_multipliers = routine(find_multipliers)
_ROOT = -1
_FIXED_CUTS = 2  # never replaced: the root's multipliers, and zero multipliers
_MOST_NODES = 1 << 24
# Roughly how many penalised costs can be computed in the time that a state is extended by a row.
_ROWS_PER_EXTENSION = 8.0


@by_reference
class Stages(NamedTuple):
    """The knapsack, with its groups in the order of the stages.

    Attributes:
        start: (groups + 1,) The rows of group i are ``start[i]:start[i + 1]``.
        table: (rows, 1 + m) The cost and the uses of each row.
        caps: (m,) The limits on the total uses.
        scale: (m,) The typical size of each cap.
        multipliers: (m,) The Lagrange multipliers of the whole knapsack.
        big_m: A cost far above any design's. See `find_multipliers`.
        unhashed: The column with the most distinct totals. States that differ only in it are
            merged.
    """

    start: Ints
    table: Floats
    caps: Floats
    scale: Floats
    multipliers: Floats
    big_m: float
    unhashed: int


@by_reference
class Workspace(NamedTuple):
    """Scratch space of `beam_search`, whose size sets the width of the beam.

    Attributes:
        even: Up to 2 x width states, after an even number of stages. See `Layer`.
        odd: The same, after an odd number.
        slots: (4 x width,) A hash table of states.
        scratch: (2 x width,) Space for selecting among bounds.
        links: (capacity, 2) A node for each choice that is not its group's first row: the previous
            node of that partial design, and the row.
        cuts: The bounds on completions. See `Cuts`.
        penalised: (rows of the largest group, CUTS) The current group's penalised costs.
        slack: (m,) What one state leaves of the caps.
        simplex: Scratch space for finding new cuts. See `Simplex`.
    """

    even: Layer
    odd: Layer
    slots: NDArray[np.int32]
    scratch: Floats
    links: NDArray[np.int32]
    cuts: Cuts
    penalised: Floats
    slack: Floats
    simplex: Simplex


def bytes_per_width(m: int) -> int:
    """Return the bytes that a workspace takes for each unit of width, apart from its links."""
    return 4 * (8 * m + 24) + 32


def new_workspace(stages: Stages, width: int) -> Workspace:
    """Allocate the workspace for a beam of ``width``, which must be a power of two."""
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
    """Extend each state by each row of a group, pruning and merging the results.

    Whenever ``children`` fills, the half with the highest bounds is dropped.

    Args:
        stages: The knapsack. See `Stages`.
        work: Scratch space. See `Workspace`.
        group: The group to add.
        parents: The states before this stage. See `Layer`.
        count: Their number.
        children: Receives the new states.
        cutoff: Only designs that cost less than this are sought.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        The number of new states and a lower bound on those dropped, or (0, -inf) after a stop.
    """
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
    """Replace the oldest cut that is not fixed by the one that is tightest for one state.

    Args:
        stages: The knapsack. See `Stages`.
        work: Scratch space. See `Workspace`.
        group: The first group that the state has yet to choose from.
        layer: The current states. See `Layer`.
        state: The state to fit the cut to.
        number: How many cuts were added before this one.
    """
    for j in range(stages.caps.size):
        work.slack[j] = stages.caps[j] - layer.totals[state, j + 1]
    start, table, simplex = stages.start, stages.table, work.simplex
    _find_multipliers(start, table, group, work.slack, stages.scale, stages.big_m, simplex)
    slot = _FIXED_CUTS + number % (CUTS - _FIXED_CUTS)
    set_cut(work.cuts, slot, simplex.multipliers, start, table, group)


@routine
def _prune(cuts: Cuts, caps: Floats, group: int, layer: Layer, count: int, cutoff: float) -> int:
    """Tighten each state's bound with the cuts, and discard the states that reach the cutoff.

    Args:
        cuts: The bounds on completions. See `Cuts`.
        caps: (m,) The limits on the total uses.
        group: The first group that the states have yet to choose from.
        layer: The states, which are compacted in place. See `Layer`.
        count: Their number.
        cutoff: Only designs that cost less than this are sought.

    Returns:
        The number of states kept.
    """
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
    """Enter a stage's choices in ``links``, and drop the states for which it has no space.

    A state that took ``first_row``, its group's first, needs no node.

    Returns:
        The number of nodes in use, the number of states kept, and a lower bound on those dropped.
    """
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


@short_kernel
def beam_search(
    stages: Stages, work: Workspace, cutoff: float, stop: StopFlag, changes: Ints
) -> tuple[int, float, int]:
    """Search for the design of least cost under a cutoff, keeping a limited number of states.

    Each stage extends the states by one group, prunes them by Lagrangian bounds, and keeps the
    ``width`` of least bound. New cuts are fitted to randomly chosen states along the way. The
    extensions take O(width x rows) steps, each of O(m) and one vector operation over the cuts.

    Args:
        stages: The knapsack. See `Stages`.
        work: Scratch space. See `Workspace`.
        cutoff: Only designs that cost less than this are sought.
        stop: (1,) A flag that another thread sets to end the work early.
        changes: (groups,) Receives the rows of the design that are not their group's first. In
            every other group the design takes the first row.

    Returns:
        The number of rows in ``changes``, or -1 if no design was found; a lower bound on every
        design that was dropped, which is inf if none was and -inf after a stop; and how many times
        a state was extended by a row.
    """
    start, table, caps = stages.start, stages.table, stages.caps
    groups, m, width = start.size - 1, caps.size, work.even.bound.size // 2
    count, nodes, cuts_added, extensions = int64(1), int64(0), int64(0), int64(0)
    for j in range(m):
        work.slack[j] = work.even.totals[0, j + 1] = 0.0
    work.even.totals[0, 0], work.even.node[0] = 0.0, _ROOT
    # Here `work.slack` is all zeros, and `nodes` is 0 with the type that `set_cut` always gets.
    for slot in range(_FIXED_CUTS):
        set_cut(work.cuts, slot, work.slack if slot else stages.multipliers, start, table, nodes)
    layer, other, dropped, budget = work.even, work.odd, math.inf, 0.0
    for group in range(groups):
        extensions += count * (start[group + 1] - start[group])
        # New cuts may take about as much time as extending the states that they could prune.
        budget += _ROWS_PER_EXTENSION * count * (start[group + 1] - start[group])
        count, lost = _extend(stages, work, group, layer, count, other, cutoff, stop)
        layer, other, dropped = other, layer, min(dropped, lost)
        cut_work = (2.0 + m) * (2.0 + m) * (start[groups] - start[group + 1] + 10 * m)
        to_add = min(int64(budget / (cut_work + 1.0)), min(count // 2, CUTS - _FIXED_CUTS))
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
            return -1, dropped, extensions
    best = 0
    for state in range(count):
        if layer.totals[state, 0] < layer.totals[best, 0]:
            best = state
    node, changed = layer.node[best], 0
    while node != _ROOT:
        node, changes[changed] = work.links[node, 0], work.links[node, 1]
        changed += 1
    return changed, dropped, extensions
