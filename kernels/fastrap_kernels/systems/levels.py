"""A series system under several levels of demand: a weighted sum of products.

The system works at one level if every subsystem meets it. A is the weighted sum over the levels of
that product. 1 - A is summed by the first subsystem that falls short, so that it has no subtraction
and keeps its relative precision.
"""

from typing import Any, NamedTuple

from .._jit import inline, kernel
from .._records import by_reference
from .._simd import Vector, load, splat, store, total
from .._types import Designs, Floats, int64

LEVELS = 4  # The levels are padded to a multiple of this, with weights of 0.


@by_reference
class Levels(NamedTuple):
    """The probabilities of the options at each level, in blocks of LEVELS levels.

    Attributes:
        probabilities: (options, blocks, 2, LEVELS) Those of meeting each level, and of not.
        weights: (blocks x LEVELS,) The weights, which add up to 1.
    """

    probabilities: Floats
    weights: Floats


@inline
def _at(levels: Levels, option: int, first: int, side: int) -> Vector:
    """Load an option's probabilities of meeting (0) or not (1) the levels from ``first`` on."""
    at = 2 * (option * levels.weights.size + first) + side * LEVELS
    return load(levels.probabilities, at, LEVELS)


@inline
def weighted_products(levels: Levels, designs: Designs, row: int, s: int) -> tuple[Any, Any]:
    """Return A and 1 - A of ``designs[row]``, in O(s levels)."""
    met = short = splat(0.0, LEVELS)
    for first in range(0, levels.weights.size, LEVELS):
        works = load(levels.weights, first, LEVELS)
        for i in range(s):
            option = int64(designs[row, i])
            short = short + works * _at(levels, option, first, 1)
            works = works * _at(levels, option, first, 0)
        met = met + works
    return total(met), total(short)


@inline
def differentiate_levels(
    levels: Levels, designs: Designs, row: int, s: int, slopes: Floats
) -> None:
    """Fill ``slopes``, as (s, padded levels) flat, with the weight times the others' product.

    That is the derivative of 1 - A in a subsystem's probability of not meeting a level.
    """
    width = levels.weights.size
    for first in range(0, width, LEVELS):
        before, after = load(levels.weights, first, LEVELS), splat(1.0, LEVELS)
        for i in range(s):
            store(slopes, i * width + first, before)
            before = before * _at(levels, int64(designs[row, i]), first, 0)
        for i in range(s - 1, -1, -1):
            store(slopes, i * width + first, load(slopes, i * width + first, LEVELS) * after)
            after = after * _at(levels, int64(designs[row, i]), first, 0)


@inline
def change_of_shortfall(levels: Levels, slopes: Floats, i: int, option: int, current: int) -> Any:
    """Return the change of 1 - A if subsystem i takes another option, given the slopes."""
    change, width = splat(0.0, LEVELS), levels.weights.size
    for first in range(0, width, LEVELS):
        own = _at(levels, option, first, 1) - _at(levels, current, first, 1)
        change = change + own * load(slopes, i * width + first, LEVELS)
    return total(change)


@kernel
def sum_products(levels: Levels, designs: Designs, s: int, out: Floats) -> None:
    """Compute A and 1 - A of each design, with LEVELS levels in a vector, in O(n s levels).

    Args:
        levels: The options' probabilities and the weights. See `Levels`.
        designs: (n, s or more) The designs.
        s: The number of subsystems.
        out: (2, n) Receives A and 1 - A.
    """
    for row in range(designs.shape[0]):
        out[0, row], out[1, row] = weighted_products(levels, designs, row, s)
