"""The ways to make the designs of a first population, in which ``number`` is a design's place."""

import math

from ..._jit import inline, routine
from ..._random import Stream, below, draw, fraction
from ..._simd import Vector, load, splat, total, transposed, where_below
from ..._types import Designs, Floats, int64
from ...chromosomes import LANES, LOW, SPAN, STRIDE, random_option
from ..genetic.improve import compute_totals, first_least
from ..genetic.space import SearchSpace
from ..genetic.workspace import Child
from .state import Objectives

_MOST_REWEIGHTINGS = 40
_TIE_BREAK = 1e-9  # scales the other weights when one objective alone is minimised


@inline
def _most_reliable_type(space: SearchSpace, subsystem: int, option: int) -> int:
    """Return the option with the same count and strategy, and the type whose parts fail least."""
    first, stride = space.start[subsystem], int64(space.layout[STRIDE + 1, subsystem])
    best = 0
    for part in range(1, space.layout[SPAN + 1, subsystem] + 1):
        if space.neg_log_r[first + part * stride] < space.neg_log_r[first + best * stride]:
            best = part
    return option + (best - int64(space.genes_of[option, 1])) * stride


@inline
def _remove_part(
    space: SearchSpace, designs: Designs, row: int, column: int, totals: Floats
) -> bool:
    """Remove a part from the subsystem that uses most of a resource, of those above their n_min.

    Update ``totals``, and return whether there was such a subsystem.
    """
    chosen, most = -1, 0.0
    for subsystem in range(space.start.size - 1):
        option = designs[row, subsystem]
        removable = space.genes_of[option, 0] > space.layout[LOW, subsystem]
        if removable and space.values[option, column] > most:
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
    space: SearchSpace,
    objectives: Objectives,
    child: Child,
    number: int,
    seeded: bool,
    stream: Stream,
) -> int:
    """Draw a design uniformly at random, and for the seeded start repair it.

    There, design 0 takes the most reliable types, and every design loses parts until it is within
    the limits on resources or has none to lose. Each part that is removed takes a probe.
    """
    designs, row, totals, most = child.designs, child.row, child.work.totals, child.most
    for subsystem in range(space.start.size - 1):
        option = int64(random_option(space.start, subsystem, draw(stream, subsystem)))
        if seeded and number == 0:
            option = _most_reliable_type(space, subsystem, option)
        designs[row, subsystem] = option
    repairing = seeded and compute_totals(space, designs, row, totals) > 0.0
    removed = 0
    while repairing and removed < most:
        repairing = False
        for j in objectives.repair_order:
            if totals[j] > space.caps[j] and _remove_part(space, designs, row, j, totals):
                repairing, removed = True, removed + 1
                break
    return removed


@inline
def _weighted_sum(space: SearchSpace, option: int, weights: Floats) -> float:
    """Return the weighted sum of an option's values."""
    sums = splat(0.0, LANES)
    for block in range(0, weights.size, LANES):
        sums = sums + _weighted(space, option, weights, block)
    return float(total(sums))


@inline
def _weighted(space: SearchSpace, option: int, weights: Floats, block: int) -> Vector:
    """Return LANES of an option's values, each times its weight."""
    values = load(space.values, option * weights.size + block, LANES)
    return values * load(weights, block, LANES)


@inline
def _minimise_sum(
    space: SearchSpace, objectives: Objectives, designs: Designs, row: int, weights: Floats
) -> None:
    """Give each subsystem of a design the first listed option with the least weighted sum."""
    listed = objectives.options.listed
    for i in range(objectives.options.first.size - 1):
        first, end = objectives.options.first[i], objectives.options.first[i + 1] - 1
        least, places = splat(math.inf, LANES), splat(float(first), LANES)
        for at in range(first, end + 1, LANES):
            a = b = c = d = splat(0.0, LANES)
            block = int64(0)
            while True:
                a = a + _weighted(space, int64(listed[at]), weights, block)
                b = b + _weighted(space, int64(listed[min(at + 1, end)]), weights, block)
                c = c + _weighted(space, int64(listed[min(at + 2, end)]), weights, block)
                d = d + _weighted(space, int64(listed[min(at + 3, end)]), weights, block)
                block += LANES
                if block == weights.size:
                    break
            a, b, c, d = transposed(a, b, c, d)
            sums = (a + c) + (b + d)
            places = where_below(sums, least, splat(float(at), LANES), places)
            least = where_below(sums, least, sums, least)
        designs[row, i] = listed[first_least(least, places)]


@inline
def _set_weights(
    space: SearchSpace, objectives: Objectives, number: int, weights: Floats, stream: Stream
) -> None:
    """Fill ``weights`` for design ``number`` of the first population.

    The first m designs each minimise one objective. The others weight the objectives at random.
    """
    is_extreme = number < objectives.columns.size
    for column in range(weights.size):
        weight = (
            -math.log(1.0 - fraction(draw(stream, column + 1))) * objectives.is_objective[column]
        )
        if is_extreme:
            weight = 1.0 if column == objectives.columns[number] else _TIE_BREAK * weight
        weights[column] = weight * objectives.per_span[column]
    if is_extreme or not objectives.is_objective[0]:
        return
    # Weight -log R so that one more part of a random option about breaks even. Such weights spread
    # the designs evenly by their use of resources.
    option = int64(
        objectives.options.listed[below(draw(stream, 0), objectives.options.listed.size)]
    )
    weights[0] = 0.0
    per_part = _weighted_sum(space, option, weights) / max(space.genes_of[option, 0], 1)
    weights[0] = (per_part + 1e-300) / max(space.values[option, 0], 1e-200)


@routine
def weighted_sum_start(
    space: SearchSpace, objectives: Objectives, child: Child, number: int, stream: Stream
) -> int:
    """Make the design with the least weighted sum of the objectives, which no other dominates.

    While the design exceeds a limit, the weight of that column is raised and the sum is minimised
    again, up to _MOST_REWEIGHTINGS times. So the result may still be infeasible. Each design
    that is discarded takes a probe.
    """
    designs, row, work, _, most = child
    totals, weights = work.totals, work.allowance
    _set_weights(space, objectives, number, weights, stream)
    for discarded in range(_MOST_REWEIGHTINGS):
        _minimise_sum(space, objectives, designs, row, weights)
        if discarded >= most or compute_totals(space, designs, row, totals) == 0.0:
            return discarded
        weighted = 0.0
        for column in range(totals.size):
            weighted += weights[column] * totals[column]
        for column in range(totals.size):
            if totals[column] > space.caps[column]:
                excess = 1.0 - space.caps[column] / totals[column]
                least = excess * weighted / totals[column]
                weights[column] = weights[column] * (1.25 + 4.0 * excess) + least
    return _MOST_REWEIGHTINGS - 1


@inline
def budgeted_start(
    space: SearchSpace, objectives: Objectives, child: Child, number: int, stream: Stream
) -> None:
    """Start a tree or a network at its frugal design, and put a budget in ``work.allowance``.

    The design with the smallest budget takes the least reliable options, even if they cannot work.
    """
    designs, row, caps = child.designs, child.row, child.work.allowance
    for i in range(objectives.options.first.size - 1):
        least = objectives.options.listed[objectives.options.first[i + 1] - 1]
        designs[row, i] = least if number == 1 else objectives.frugal[i]
    compute_totals(space, designs, row, caps)
    # The first two get the largest and the smallest budget. The rest favour small budgets, where a
    # front bends.
    share = float(1 - number) if number < 2 else fraction(draw(stream, 0)) ** 2
    for column in range(caps.size):
        span = min(1.0 / objectives.per_span[column], max(space.caps[column] - caps[column], 0.0))
        budget = caps[column] + span * share * (1.0 + fraction(draw(stream, column + 1)))
        caps[column] = min(
            budget if objectives.is_objective[column] else math.inf, space.caps[column]
        )
