"""The undominated mixes of part types in an active k-out-of-n subsystem.

Types are taken up one at a time, and each mix so far gets one more part of the type while it fits.
A mix that another dominates is not extended: the same parts would make the other at least as good.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inline, kernel
from .._simd import any_above, load
from .._types import Flags, Floats, Ints
from ..chromosomes import LANES


class Mixes(NamedTuple):
    """A row for each mix. The first is the empty one."""

    counts: NDArray[np.int16]
    pmf: Floats  # the chances that 0 .. k - 1 parts work, and then that k or more do
    # All to be minimised: the uses, the count, the parts short of k, and the odds of fewer than j.
    key: Floats
    alive: Flags


@inline
def add_part(pmf: Floats, source: int, target: int, works: float, fails: float) -> None:
    k = pmf.shape[1] - 1
    pmf[target, k] = pmf[source, k] + pmf[source, k - 1] * works
    for j in range(k - 1, -1, -1):
        pmf[target, j] = pmf[source, j] * fails + (pmf[source, j - 1] * works if j else 0.0)


@inline
def _set_odds(mixes: Mixes, mix: int, first: int) -> None:
    """Odds keep their precision where the chance is near 0 and where it is near 1."""
    k, below, above = mixes.pmf.shape[1] - 1, 0.0, 0.0
    for j in range(k):
        below += mixes.pmf[mix, j]
        mixes.key[mix, first + j] = below
    for j in range(k, 0, -1):
        above += mixes.pmf[mix, j]
        mixes.key[mix, first + j - 1] /= above


@inline
def _covers(key: Floats, one: int, other: int) -> bool:
    width = key.shape[1]
    for block in range(0, width, LANES):
        if any_above(
            load(key, one * width + block, LANES), load(key, other * width + block, LANES)
        ):
            return False
    return True


@kernel
def grow(
    probabilities: Floats,
    uses: Floats,
    slacks: Floats,
    n_max: int,
    counted: bool,
    mixes: Mixes,
    live: Ints,
) -> int:
    """Fill ``mixes`` and return their number, or -1 if they overflow.

    ``probabilities`` has each type's r and 1 - r. With ``counted``, n_max binds, so that fewer parts are
    better. ``live`` is scratch space, an element for each mix.
    """
    counts, pmf, key, alive = mixes
    m, k, made, living = slacks.size, pmf.shape[1] - 1, 1, 1
    pmf[0, 0], key[0, m + 1], alive[0], live[0] = 1.0, k, True, 0
    _set_odds(mixes, 0, m + 2)
    for part in range(uses.shape[0]):
        source = -1
        while source + 1 < made:
            source, size = source + 1, 1
            if made == alive.size:
                return -1
            for other in range(uses.shape[0]):
                counts[made, other] = counts[source, other] + (other == part)
                size += counts[source, other]
            fits = alive[source] and size <= n_max
            for j in range(m):
                key[made, j] = key[source, j] + uses[part, j]
                # Up to k parts are kept whatever they use: an infeasible problem has options too.
                fits &= key[made, j] <= slacks[j] or size <= k
            if not fits:
                continue
            key[made, m], key[made, m + 1] = size * counted, max(k - size, 0)
            add_part(pmf, source, made, probabilities[part, 0], probabilities[part, 1])
            _set_odds(mixes, made, m + 2)
            at = living - 1
            while at >= 0 and not _covers(key, live[at], made):
                at -= 1
            if at >= 0:
                continue
            kept = 0
            for at in range(living):
                alive[live[at]] = not _covers(key, made, live[at])
                live[kept] = live[at]
                kept += alive[live[at]]
            alive[made], live[kept], living = True, made, kept + 1
            made += 1
    return made


@kernel
def pmf_of(probabilities: Floats, counts: Ints, pmf: Floats) -> None:
    """Put the law of one mix in row 0, which starts as zeros."""
    pmf[0, 0] = 1.0
    for part in range(counts.size):
        for _ in range(counts[part]):
            add_part(pmf, 0, 0, probabilities[part, 0], probabilities[part, 1])
