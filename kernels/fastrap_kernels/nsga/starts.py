"""The designs of a first population."""

import math

import numpy as np

from .._jit import inline, routine
from .._random import Stream, below, draw, fraction
from .._simd import load, splat, total
from .._types import Floats, Indices, int64
from ..chromosomes import LANES, LOW, SPAN, STRIDE, random_option
from ..search.improve import take_stock
from ..search.space import Space
from .state import Aims

_REPRICINGS = 40
_FAINT = 1e-9


@inline
def _most_reliable_type(space: Space, subsystem: int, option: int) -> int:
    """The option with the same count and strategy, and the type whose parts fail least."""
    first, stride = space.start[subsystem], int64(space.layout[STRIDE + 1, subsystem])
    best = 0
    for part in range(1, space.layout[SPAN + 1, subsystem] + 1):
        if space.loss[first + part * stride] < space.loss[first + best * stride]:
            best = part
    return option + (best - int64(space.genes_of[option, 1])) * stride


@inline
def _shed(space: Space, designs: Indices, row: int, column: int, totals: Floats) -> bool:
    """Take a part from the subsystem that uses most of a resource, of those that can spare one."""
    chosen, most = -1, 0.0
    for subsystem in range(space.start.size - 1):
        option = designs[row, subsystem]
        can_spare = space.genes_of[option, 0] > space.layout[LOW, subsystem]
        if can_spare and space.values[option, column] > most:
            chosen, most = subsystem, space.values[option, column]
    if chosen < 0:
        return False
    option = int64(designs[row, chosen])
    fewer = designs[row, chosen] = option - int64(space.layout[STRIDE, chosen])
    for other in range(totals.size):
        totals[other] += space.values[fewer, other] - space.values[option, other]
    return True


@routine
def random_start(
    space: Space,
    aims: Aims,
    designs: Indices,
    row: int,
    number: int,
    seeded: bool,
    totals: Floats,
    stream: Stream,
) -> None:
    """At random. If ``seeded``, the first has the most reliable types, and all shed any excess."""
    for subsystem in range(space.start.size - 1):
        option = int64(random_option(space.start, subsystem, draw(stream, subsystem)))
        if seeded and number == 0:
            option = _most_reliable_type(space, subsystem, option)
        designs[row, subsystem] = option
    shedding = seeded and take_stock(space, designs, row, totals) > 0.0
    while shedding:
        shedding = False
        for column in aims.shed_order:
            if totals[column] > space.caps[column] and _shed(space, designs, row, column, totals):
                shedding = True
                break


@inline
def _priced(space: Space, option: int, prices: Floats) -> float:
    priced = splat(0.0, LANES)
    for block in range(0, prices.size, LANES):
        values = load(space.values, option * prices.size + block, LANES)
        priced = priced + values * load(prices, block, LANES)
    return float(total(priced))


@inline
def _take_cheapest(space: Space, aims: Aims, designs: Indices, row: int, prices: Floats) -> None:
    for subsystem in range(aims.ladder.first.size - 1):
        best, least = aims.ladder.listed[aims.ladder.first[subsystem]], math.inf
        for at in range(aims.ladder.first[subsystem], aims.ladder.first[subsystem + 1]):
            option = aims.ladder.listed[np.uint64(at)]
            priced = _priced(space, int64(option), prices)
            best, least = option if priced < least else best, min(priced, least)
        designs[row, subsystem] = best


@inline
def _set_prices(space: Space, aims: Aims, number: int, prices: Floats, stream: Stream) -> None:
    """The first designs are each the best in one objective. The others mix them at random."""
    is_extreme = number < aims.columns.size
    for column in range(prices.size):
        weight = -math.log(1.0 - fraction(draw(stream, column + 1))) * aims.is_objective[column]
        if is_extreme:
            weight = 1.0 if column == aims.columns[number] else _FAINT * weight
        prices[column] = weight * aims.per_span[column]
    if is_extreme or not aims.is_objective[0]:
        return
    # Where one more part of some option just pays: such prices spread designs evenly by their use.
    option = int64(aims.ladder.listed[below(draw(stream, 0), aims.ladder.listed.size)])
    prices[0] = 0.0
    part_price = _priced(space, option, prices) / max(space.genes_of[option, 0], 1)
    prices[0] = (part_price + 1e-300) / max(space.values[option, 0], 1e-200)


@routine
def priced_start(
    space: Space,
    aims: Aims,
    designs: Indices,
    row: int,
    number: int,
    totals: Floats,
    prices: Floats,
    stream: Stream,
) -> None:
    """The design with the least weighted sum of the objectives, which no other dominates.

    While it breaks a limit, the price of that quantity rises.
    """
    _set_prices(space, aims, number, prices, stream)
    for _ in range(_REPRICINGS):
        _take_cheapest(space, aims, designs, row, prices)
        if take_stock(space, designs, row, totals) == 0.0:
            return
        worth = 0.0
        for column in range(totals.size):
            worth += prices[column] * totals[column]
        for column in range(totals.size):
            if totals[column] > space.caps[column]:
                excess = 1.0 - space.caps[column] / totals[column]
                least = excess * worth / totals[column]
                prices[column] = prices[column] * (1.25 + 4.0 * excess) + least


@inline
def budgeted_start(
    space: Space, aims: Aims, designs: Indices, row: int, number: int, caps: Floats, stream: Stream
) -> None:
    """For a tree or a network: the least reliable design, and in ``caps`` a budget to fill."""
    for subsystem in range(aims.ladder.first.size - 1):
        designs[row, subsystem] = aims.ladder.listed[aims.ladder.first[subsystem + 1] - 1]
    take_stock(space, designs, row, caps)
    # The first two have all and nothing. Of the rest more are lean, where a front bends.
    share = float(1 - number) if number < 2 else fraction(draw(stream, 0)) ** 2
    for column in range(caps.size):
        span = min(1.0 / aims.per_span[column], max(space.caps[column] - caps[column], 0.0))
        budget = caps[column] + span * share * (1.0 + fraction(draw(stream, column + 1)))
        caps[column] = min(budget if aims.is_objective[column] else math.inf, space.caps[column])
