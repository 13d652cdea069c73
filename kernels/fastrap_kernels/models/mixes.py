"""Lists the undominated mixes of part types in an active k-out-of-n subsystem.

Types are taken up one at a time, and each mix so far is extended by parts of the type. A mix that
another dominates is not extended: the same parts would make the other at least as good.

With a `Pricing`, only the mixes of low reduced cost are wanted. The last use is then the mix's
price, which is what all its uses cost at the Lagrange multipliers.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._bits import is_raised
from .._jit import by_reference, inline, kernel
from .._simd import any_above, load
from .._types import Flags, Floats, Ints, StopFlag, int64
from ..chromosomes import LANES


@by_reference
class Counts(NamedTuple):
    """The fewest and the most parts in a mix, and whether the most binds, so fewer are better."""

    n_min: int
    n_max: int
    is_binding: bool


@by_reference
class Pricing(NamedTuple):
    """Which mixes to leave out for their value: the price plus ``weight`` times -log R.

    Attributes:
        margin: A mix is left out if another is as reliable and is cheaper by more than this.
        threshold: A mix is left out if no parts added to it could bring its value down to this.
        weight: The multiplier of -log R.
        rate: The least price at which parts lower log(1 - R) by 1.
        most_gain: The most by which one part lowers log(1 - R).
    """

    margin: float
    threshold: float
    weight: float
    rate: float
    most_gain: float


NO_PRICING = Pricing(math.inf, math.inf, 0.0, 0.0, 0.0)


class Mixes(NamedTuple):
    """A row for each mix, zero at first. Row 0 is the empty mix.

    Attributes:
        counts: (capacity, types).
        pmf: (capacity, k + 1) The probabilities that 0 .. k - 1 parts work, and that k or more do.
        key: (capacity, m + 2 + k, padded to LANES) What is minimised: the m uses, the count, the
            parts short of n_min, and the odds that fewer than j parts work, for j = 1 .. k.
        undominated: (capacity,).
        listed: (capacity,) The undominated rows, in order.
    """

    counts: NDArray[np.int16]
    pmf: Floats
    key: Floats
    undominated: Flags
    listed: Ints


@inline
def _add_part(pmf: Floats, source: int, target: int, works: float, fails: float) -> None:
    """Write to row ``target`` the distribution of row ``source`` with one more part."""
    k = pmf.shape[1] - 1
    pmf[target, k] = pmf[source, k] + pmf[source, k - 1] * works
    for j in range(k - 1, -1, -1):
        pmf[target, j] = pmf[source, j] * fails + (pmf[source, j - 1] * works if j else 0.0)


@inline
def _covers(key: Floats, one: int, other: int, m: int, margin: float) -> bool:
    """Say whether row ``one`` is no worse than row ``other`` in every column.

    If its price is lower by more than ``margin``, the m uses are not compared.
    """
    width = key.shape[1]
    if margin < math.inf and key[one, m - 1] + margin < key[other, m - 1]:
        is_worse = False
        for column in range(m, width):
            is_worse |= key[one, column] > key[other, column]
        return not is_worse
    for at in range(0, width, LANES):
        if any_above(load(key, one * width + at, LANES), load(key, other * width + at, LANES)):
            return False
    return True


@inline
def _is_ruled_out(pricing: Pricing, price: float, fails: float, parts_left: int) -> bool:
    """Say whether every mix that has some parts has a value over the threshold.

    A part multiplies the unreliability by at least its own, and for k = 1 by exactly that. So the
    logarithm falls at most linearly in the counts. The unreliability is a lower bound on -log R.
    """
    loss = pricing.weight * fails
    gain = math.log(loss / pricing.rate) if loss > pricing.rate else 0.0
    gain = min(gain, parts_left * pricing.most_gain)
    return price + gain * pricing.rate + loss * math.exp(-gain) > pricing.threshold


@inline
def _enter(
    mixes: Mixes, mix: int, m: int, size: int, counts: Counts, pricing: Pricing, listed: int
) -> int:
    """Complete a new mix's key, and list it in place of those that it dominates.

    Args:
        mixes: Has the new mix's counts, distribution and uses.
        mix: Its row.
        m: The number of resources.
        size: Its number of parts.
        counts: See `Counts`.
        pricing: See `Pricing`.
        listed: How many rows are listed.

    Returns:
        How many are listed then, or 0 if the mix is dominated.
    """
    _, pmf, key, undominated, rows = mixes
    k, below, above = pmf.shape[1] - 1, 0.0, 0.0
    key[mix, m], key[mix, m + 1] = size * counts.is_binding, max(counts.n_min - size, 0)
    # Odds keep their precision where the probability is near 0 and where it is near 1.
    for j in range(k):
        below += pmf[mix, j]
        key[mix, m + 2 + j] = below
    is_priced = size > 0 and pricing.threshold < math.inf
    if is_priced and _is_ruled_out(pricing, key[mix, m - 1], below, counts.n_max - size):
        return 0
    for j in range(k, 0, -1):
        above += pmf[mix, j]
        key[mix, m + 1 + j] /= above
    for at in range(listed - 1, -1, -1):
        if _covers(key, rows[at], mix, m, pricing.margin):
            return 0
    kept = 0
    for at in range(listed):
        undominated[rows[at]] = not _covers(key, mix, rows[at], m, pricing.margin)
        rows[kept] = rows[at]
        kept += undominated[rows[at]]
    undominated[mix], rows[kept] = True, mix
    return kept + 1


@kernel
def grow(
    parts: Floats,
    uses: Floats,
    slacks: Floats,
    allowed: Counts,
    pricing: Pricing,
    mixes: Mixes,
    stop: StopFlag,
) -> int:
    """List the undominated mixes where each part adds a fixed use, one part at a time.

    Args:
        parts: (types, 2) The probabilities that a part works and fails.
        uses: (types, m) What one part uses.
        slacks: (m,) The most that a mix of over n_min parts may use. Smaller ones are kept
            whatever they use, since an infeasible problem needs options too.
        allowed: See `Counts`.
        pricing: See `Pricing`.
        mixes: Gets the mixes.
        stop: (1,) A flag that another thread sets to end the work early.

    Returns:
        The number of rows filled, or -1 if there are too few or after a stop.
    """
    counts, pmf, key, undominated, _ = mixes
    m, made, pmf[0, 0] = slacks.size, int64(1), 1.0
    listed = _enter(mixes, made - 1, m, made - 1, allowed, pricing, made - 1)
    for part in range(uses.shape[0]):
        source = -1
        while source + 1 < made:
            source, size = source + 1, int64(1)
            if made == undominated.size or is_raised(stop):
                return -1
            for other in range(uses.shape[0]):
                counts[made, other] = counts[source, other] + (other == part)
                size += counts[source, other]
            fits = undominated[source] and size <= allowed.n_max
            for j in range(m):
                key[made, j] = key[source, j] + uses[part, j]
                fits &= key[made, j] <= slacks[j] or size <= allowed.n_min
            if fits:
                _add_part(pmf, source, made, parts[part, 0], parts[part, 1])
                now_listed = _enter(mixes, made, m, size, allowed, pricing, listed)
                if now_listed:
                    made, listed = made + 1, now_listed
    return made


@kernel
def grow_by_counts(
    parts: Floats,
    uses: Floats,
    slacks: Floats,
    allowed: Counts,
    pricing: Pricing,
    mixes: Mixes,
    stop: StopFlag,
) -> int:
    """List the undominated mixes where a type's use is any function of its count.

    One more part may then lower the use, so each mix of the earlier types is extended by every
    count of the next, whether or not a smaller count was dominated.

    Args:
        uses: (types, n_max + 1, m) What each count of each type uses.
        parts, slacks, allowed, pricing, stop: As in `grow`.
        mixes: Gets the mixes. Its last row is scratch.

    Returns:
        The number of rows filled, or -1 if there are too few or after a stop.
    """
    counts, pmf, key, undominated, rows = mixes
    m, k, made, pmf[0, 0] = slacks.size, pmf.shape[1] - 1, int64(1), 1.0
    listed, scratch = (
        _enter(mixes, made - 1, m, made - 1, allowed, pricing, made - 1),
        undominated.size - 1,
    )
    for part in range(uses.shape[0]):
        # A count of -1 marks the mixes to extend, some of which will be dominated meanwhile.
        for at in range(listed):
            counts[rows[at], part] = -1
        for source in range(made):
            if counts[source, part] == 0:
                continue
            counts[source, part], before = 0, int64(0)
            for other in range(part):
                before += counts[source, other]
            for count in range(1, allowed.n_max - before + 1):
                if made == scratch or is_raised(stop):
                    return -1
                _add_part(
                    pmf, scratch if count > 1 else source, scratch, parts[part, 0], parts[part, 1]
                )
                fits = True
                for j in range(m):
                    key[made, j] = key[source, j] + uses[part, count, j]
                    fits &= key[made, j] <= slacks[j] or before + count <= allowed.n_min
                if fits:
                    for other in range(part + 1):
                        counts[made, other] = counts[source, other] + count * (other == part)
                    for j in range(k + 1):
                        pmf[made, j] = pmf[scratch, j]
                    now_listed = _enter(mixes, made, m, before + count, allowed, pricing, listed)
                    if now_listed:
                        made, listed = made + 1, now_listed
    return made


@kernel
def distributions(parts: Floats, counts: Ints, pmf: Floats) -> None:
    """Compute the Poisson-binomial distribution of each mix, adding one part at a time.

    Args:
        parts: (types, 2) The probabilities that a part works and fails.
        counts: (mixes, types).
        pmf: (mixes, k + 1) Zero at first. Gets the rows of `Mixes.pmf`.
    """
    for mix in range(counts.shape[0]):
        pmf[mix, 0] = 1.0
        for part in range(counts.shape[1]):
            for _ in range(counts[mix, part]):
                _add_part(pmf, mix, mix, parts[part, 0], parts[part, 1])
