"""A series system under several levels of demand: a weighted sum of products.

The system works at one level if every subsystem meets it. A is the weighted sum over the levels of
that product. 1 - A is summed by the first subsystem that falls short, so that it has no subtraction
and keeps its relative precision.
"""

import math
from typing import Any, NamedTuple

from .._bits import greater
from .._elementary import exp_row, log_row
from .._jit import inline, kernel
from .._records import by_reference
from .._simd import Vector, load, splat, store, total
from .._types import Designs, Floats, Ints, int64

LEVELS = 4  # The levels are padded to a multiple of this, with weights of 0.
_SMALL, _NEVER = 1 / 16, 746.0  # of -log p; from the second on, p is 0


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


@inline
def _small_shortfall(x: float) -> float:
    """Return 1 - exp(-x) by its series, for x up to _SMALL."""
    z = x * x
    first = (1 / 2 - x * (1 / 6)) + z * (1 / 24 - x * (1 / 120))
    second = (1 / 720 - x * (1 / 5040)) + z * (1 / 40320 - x * (1 / 362880))
    return x - z * (first + z * z * second)


@kernel
def combine_totals(
    totals: Floats, weights: Floats, columns: Ints, cap: float, scratch: Floats
) -> None:
    """Compute log A of each design from its total of -log p at each level, in O(n levels).

    Designs are taken in batches, so that the exponentials and the logarithms are vectorised.

    Args:
        totals: (n, any) A row for each design, which is updated.
        weights: (levels,) The weights of the levels.
        columns: (3,) The column of the first level's total, the one that receives log A, and the
            one to which the violation of ``cap`` is added.
        cap: The limit on -log A, or infinity.
        scratch: (5, batch).
    """
    given, taken, found, works, fails = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    per_excess = 1.0 / cap if cap else 1.0
    for first in range(0, totals.shape[0], given.size):
        count = min(given.size, totals.shape[0] - first)
        for at in range(count):
            works[at] = fails[at] = 0.0
        for level in range(weights.size):
            weight, column = weights[level], columns[0] + level
            for at in range(count):
                given[at] = totals[first + at, column]
            for at in range(count):
                taken[at] = -given[at] if given[at] < _NEVER else 0.0
            exp_row(taken, found, count)
            for at in range(count):
                x = given[at]
                met, series = found[at] if x < _NEVER else 0.0, _small_shortfall(x)
                works[at] += weight * met
                fails[at] += weight * (series if x < _SMALL else 1.0 - met)
        for at in range(count):
            given[at] = odds = fails[at] / works[at]
            taken[at] = 1.0 + odds if odds < math.inf else 1.0
        log_row(taken, found, count)
        for at in range(count):  # The last term makes up for the rounding of 1 + odds.
            found[at] += (given[at] - (taken[at] - 1.0)) / taken[at]
        for at in range(count):
            totals[first + at, columns[1]] = 0.0 - found[at]
            if cap < math.inf:
                totals[first + at, columns[2]] += greater(found[at] - cap, 0.0) * per_excess
