"""Selects the items of least fitness in steps that threads share. Of equals, the earlier go first.

Once the items are in `Buckets` by fitness, `find_cutoff` searches the one bucket in which the
selection ends. `tally` then counts each stretch of the items, and `allot` tells each stretch how
many of its ties stay and where its survivors go.
"""

from typing import NamedTuple

import numpy as np

from ._bits import bits_float, float_bits
from ._buckets import Buckets, segment
from ._jit import by_reference, inline, routine
from ._select import quickselect
from ._types import Floats, Indices, Ints, int64

_ALL = -1


@by_reference
class Cutoff(NamedTuple):
    """Which items survive: those with a fitness below the level, and some that equal it.

    Attributes:
        level: (1,) That fitness.
        ties: (stretches,) The items of each stretch that equal it. After `allot`, how many stay,
            or _ALL.
        before: (stretches + 1,) After `allot`, the survivors in the stretches before each.
    """

    level: Floats
    ties: Ints
    before: Ints


def new_cutoff(stretches: int) -> Cutoff:
    """Allocate the state of a selection from items in so many consecutive stretches."""
    return Cutoff(np.zeros(1), np.zeros(stretches, np.int64), np.zeros(stretches + 1, np.int64))


@routine
def find_cutoff(buckets: Buckets, fitness: Floats, keep: int, last_resort: float) -> float:
    """Return the greatest of the ``keep`` least fitnesses.

    An item whose fitness has become ``last_resort`` since it was grouped must not be counted in
    ``buckets.starts``. If the others are too few, the result is ``last_resort``.
    """
    parts, bucket, values = buckets.bounds.shape[0], 0, buckets.sorter.items.keys
    if buckets.starts[parts] < keep:
        return last_resort
    while buckets.starts[bucket + 1] < keep:
        bucket += 1
    count = int64(0)
    for part in range(parts):
        for at in segment(buckets, part, bucket):
            values[count] = fitness[buckets.grouped.labels[at]]
            count += 1
    return quickselect(values, count, keep - buckets.starts[bucket])[0]


@inline
def tally(cutoff: Cutoff, fitness: Floats, first: int, last: int, stretch: int) -> None:
    """Count the items ``first:last``, which are one stretch, that are below and at the level."""
    level, fitter, ties = cutoff.level[0], 0, 0
    for item in range(first, last):
        fitter += fitness[item] < level
        ties += fitness[item] == level
    cutoff.before[stretch + 1], cutoff.ties[stretch] = fitter, ties


@inline
def allot(cutoff: Cutoff, keep: int) -> None:
    """Share among the stretches, in their order, the ties that bring the survivors to ``keep``."""
    for stretch in range(cutoff.ties.size):
        keep -= cutoff.before[stretch + 1]
    for stretch in range(cutoff.ties.size):
        ties = min(cutoff.ties[stretch], keep)
        cutoff.ties[stretch] = _ALL if ties == cutoff.ties[stretch] else ties
        keep -= ties
        cutoff.before[stretch + 1] += cutoff.before[stretch] + ties


@routine
def list_items(
    cutoff: Cutoff, fitness: Floats, first: int, stretch: int, stay: bool, out: Indices
) -> None:
    """Fill ``out`` with those items of a stretch that survive, or with those that do not.

    The stretch begins at item ``first``, and ``out`` must have just the size for them.
    """
    level, ties, item, listed = cutoff.level[0], cutoff.ties[stretch], first, 0
    while ties > 0 and listed < out.size:
        out[listed] = item
        listed += (fitness[item] <= level) == stay
        item, ties = item + 1, ties - (fitness[item] == level)
    if ties == _ALL:  # Then the next float above the level will do. Adding 0 turns -0.0 into 0.0.
        level = bits_float(np.uint64(int64(float_bits(level + 0.0)) + (1 if level >= 0.0 else -1)))
    while listed < out.size:
        out[listed] = item
        item, listed = item + 1, listed + ((fitness[item] < level) == stay)
