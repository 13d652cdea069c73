"""The probability that a mix of active, independent parts of several sizes meets a demand.

This is the convolution of the parts' capacities, or universal generating function, in the form of
its tails. Let F(x) be the probability that some parts give less than x. One more part, which works
with probability p and then gives c, makes that (1 - p) F(x) + p F(x - c). The same holds for 1 - F,
and neither has a subtraction.

A *state* is an amount x at which F is needed: a level of demand, less the capacities of some parts.
State 0 stands for every amount of 0 or less. Types are added in the order of their numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._bits import choose
from .._jit import by_reference, inline, kernel
from .._types import Floats, Indices, Ints, int64

TRIES = 200_000
_COMPARED = 16


@by_reference
class States(NamedTuple):
    """The states of one subsystem. Those of the levels come first.

    Attributes:
        less: (types, states) The state whose amount is less by the capacity of each type.
        needed: (types + 1,) How many of the first states matter while each type and the later ones
            may still be added. The last is for a mix that is complete.
        of_level: (levels,) The state of each level of demand.
    """

    less: Indices
    needed: Ints
    of_level: Ints


@by_reference
class Walk(NamedTuple):
    """The place that `list_mixes` has reached. Row d describes the first d parts of the mix.

    Attributes:
        depth: (1,) The number of parts in the mix, or -1 once all mixes are listed.
        next_type: (n_max + 1,) The type of the next part to try.
        lacking: (n_max + 1,) The state of the lowest level, less all the parts' capacities.
        tails: (n_max + 1, states, 2) The probabilities of meeting each state, and of not.
        counts: (types,) The mix.
    """

    depth: Ints
    next_type: Ints
    lacking: Ints
    tails: Floats
    counts: Ints


@inline
def _add_part(
    states: States, kind: int, parts: Floats, count: int, old: Floats, new: Floats
) -> None:
    """Write to ``new`` the tails ``old`` with one more part, for the first ``count`` states."""
    works, fails = parts[kind, 0], parts[kind, 1]
    for state in range(1, count):
        less = states.less[kind, state]
        new[state, 0] = fails * old[state, 0] + works * old[less, 0]
        new[state, 1] = fails * old[state, 1] + works * old[less, 1]


@kernel
def mix_tails(states: States, parts: Floats, counts: Ints, tails: Floats, out: Floats) -> None:
    """Compute the probability that each mix meets each level, in O(parts states) for a mix.

    Args:
        states: See `States`.
        parts: (types, 2) The probabilities that one part works and fails.
        counts: (mixes, types) The mixes.
        tails: (3, states, 2) Row 0 has the tails of no parts. The others are scratch space, with
            (1, 0) in state 0.
        out: (2, levels, mixes) Receives the probabilities of meeting each level, and of not.
    """
    for mix in range(counts.shape[0]):
        row = int64(0)
        for kind in range(counts.shape[1]):
            for left in range(counts[mix, kind], 0, -1):
                count, target = states.needed[kind + (left == 1)], 1 + (row == 1)
                _add_part(states, kind, parts, count, tails[row], tails[target])
                row = target
        for level in range(states.of_level.size):
            for side in range(2):
                out[side, level, mix] = tails[row, states.of_level[level], side]


@inline
def _is_dominated(keys: Floats, m: int, known: int, row: int) -> bool:
    """Compare a row with the last few known ones whose sum of uses is no greater than its own."""
    low, high = int64(0), known
    while low < high:
        middle, excess = (low + high) >> 1, 0.0
        for j in range(m):
            excess += keys[middle, j] - keys[row, j]
        low, high = choose(excess > 0, low, middle + 1), choose(excess > 0, middle, high)
    for other in range(low - 1, max(low - _COMPARED, 0) - 1, -1):
        covers = True
        for column in range(keys.shape[1]):
            covers &= keys[other, column] <= keys[row, column]
        if covers:
            return True
    return False


@kernel
def list_mixes(
    states: States,
    parts: Floats,
    uses: Floats,
    slacks: Floats,
    weights: Floats,
    walk: Walk,
    counts: NDArray[np.int16],
    keys: Floats,
    known: int,
) -> int:
    """List the next mixes that fit the slacks and whose capacity reaches the lowest level.

    The search is depth first, so that each mix takes one part's convolution. Another call resumes
    it. A mix is left out if one of the known ones that use a little less dominates it.

    Args:
        states: See `States`.
        parts: (types, 2) The probabilities that one part works and fails.
        uses: (types, n_max + 1, m) What each count of each type uses of m resources.
        slacks: (m,) The most that a mix may use. It must be infinite for a use that may fall.
        weights: (levels,) The weight of each level, from the highest level down.
        walk: The place reached, which is updated. See `Walk`.
        counts: (rows, types) Receives the mixes.
        keys: (rows, m + levels) Receives their uses, and then for each level the odds of not
            meeting a demand that is at most that level.
        known: The number of rows that are filled already, by the rising sum of their uses.

    Returns:
        The number of rows that are then filled. It returns once all are, or after TRIES mixes.
    """
    depth, types, m, filled = walk.depth[0], parts.shape[0], slacks.size, known
    deepest, tries = walk.next_type.size - 1, TRIES
    while depth >= 0 and tries and filled < counts.shape[0]:
        kind = walk.next_type[depth]
        if kind == types or depth == deepest:
            depth -= 1
            if depth >= 0:
                walk.counts[walk.next_type[depth] - 1] -= 1
            continue
        walk.next_type[depth], fits, tries = kind + 1, True, tries - 1
        walk.counts[kind] += 1
        for j in range(m):
            use = 0.0
            for other in range(kind + 1):
                use += uses[other, walk.counts[other], j]
            keys[filled, j], fits = use, fits & (use <= slacks[j])
        if not fits:
            walk.counts[kind] -= 1
            continue
        depth += 1
        count, tails = int64(states.needed[types if depth == deepest else kind]), walk.tails[depth]
        _add_part(states, kind, parts, count, walk.tails[depth - 1], tails)
        walk.next_type[depth] = kind
        walk.lacking[depth] = states.less[kind, walk.lacking[depth - 1]]
        if walk.lacking[depth] == 0:
            works = fails = 0.0
            for level in range(weights.size - 1, -1, -1):
                works += weights[level] * tails[states.of_level[level], 0]
                fails += weights[level] * tails[states.of_level[level], 1]
                keys[filled, m + level] = fails / max(works, 1e-308)
            if not _is_dominated(keys, m, known, filled):
                for other in range(types):
                    counts[filled, other] = walk.counts[other]
                filled += 1
    walk.depth[0] = depth
    return filled
