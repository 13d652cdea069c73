"""Crossover and mutation along a continuous axis: the reliability r of each subsystem's parts.

A child has inherited each r together with its subsystem's option. Steps are taken in the logit.
"""

import math
from typing import NamedTuple

from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction
from ..._types import Floats, Ints, int64
from ...models.curves import from_logit, logit

_BLEND = 0.5
# What each number of a child's random stream is used for.
_CROSSES, _SHARE, _MUTATES, _SCALE, _FACTOR, _ONE, _OTHER, _MATES, _STEPS = range(9)


class Points(NamedTuple):
    """Some designs: the option and the r of each subsystem, both as (designs, s)."""

    options: Ints
    r: Floats


class Variation(NamedTuple):
    """The settings of `vary`.

    Attributes:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        ends: (options, 2) The range of each option's r.
        blend_rate: The probability that a child is blended with a parent.
        mates: That parent is the nearest of so many that are drawn.
        mutation_rate: The probability that a child is mutated.
        shift_share: The share of those mutations that shift counts.
        step_rate: The probability that a mutation gives one subsystem a step of its own.
    """

    start: Ints
    ends: Floats
    blend_rate: float
    mates: int
    mutation_rate: float
    shift_share: float
    step_rate: float


@inline
def _mate(parents: Points, children: Points, child: int, mates: int, stream: Stream) -> int:
    mate, least = int64(0), math.inf
    for attempt in range(mates):
        parent, distance = below(draw(stream, attempt), len(parents.r)), 0.0
        for i in range(parents.r.shape[1]):
            distance += abs(parents.r[parent, i] - children.r[child, i])
            distance += parents.options[parent, i] != children.options[child, i]
        if attempt == 0 or 0.0 < distance < least:
            mate, least = parent, distance if distance > 0.0 else math.inf
    return mate


@inline
def _normal(stream: Stream) -> float:
    radius = math.sqrt(-2.0 * math.log(1.0 - fraction(draw(stream, 1))))
    return radius * math.cos(2.0 * math.pi * fraction(draw(stream, 2)))


@kernel
def vary(how: Variation, parents: Points, children: Points, key: Stream) -> None:
    """Blend and mutate the r of each child, and clip it to its option's range, in O(s mates).

    The blend is BLX-0.5 (Eshelman and Schaffer 1993) with one draw for a child, in the subsystems
    where the options agree. A mutation adds a multiple of the difference of two parents, as in
    differential evolution, and to a few r a normal step of a random scale. Or it shifts a few
    counts by one, with a wider step in their r. With no parents, each r is drawn uniformly.

    Args:
        how: See `Variation`.
        parents: See `Points`.
        children: The designs to change. See `Points`.
        key: The seed.
    """
    count = len(parents.r)
    for child in range(len(children.r)):
        own, r, options = draw(key, child), children.r[child], children.options[child]
        blends = count > 0 and fraction(draw(own, _CROSSES)) < how.blend_rate
        roll = fraction(draw(own, _MUTATES)) if count else 1.0
        mutates, shifts = roll < how.mutation_rate, roll < how.mutation_rate * how.shift_share
        mate = _mate(parents, children, child, how.mates * blends, draw(own, _MATES))
        share = (1 + 2 * _BLEND) * fraction(draw(own, _SHARE)) - _BLEND
        scale = fraction(draw(own, _SCALE))
        scale = 10.0 ** (0.3 - 1.3 * scale if shifts else -4.0 * scale)
        factor = 0.3 + 0.6 * fraction(draw(own, _FACTOR))
        one, other = below(draw(own, _ONE), count), below(draw(own, _OTHER), count)
        for i in range(r.size):
            bits, step = draw(own, _STEPS + i), 0.0
            if blends and parents.options[mate, i] == options[i]:
                step += share * (logit(parents.r[mate, i]) - logit(r[i]))
            if mutates and not shifts:
                step += factor * (logit(parents.r[one, i]) - logit(parents.r[other, i]))
            if mutates and fraction(bits) < how.step_rate:
                step += scale * _normal(bits)
                shifted = options[i] + shifts * (2 * below(draw(bits, 0), 2) - 1)
                options[i] = min(max(shifted, how.start[i]), how.start[i + 1] - 1)
            low, high = how.ends[options[i], 0], how.ends[options[i], 1]
            if count == 0:
                r[i] = from_logit(logit(low) + fraction(bits) * (logit(high) - logit(low)))
            r[i] = min(max(from_logit(logit(r[i]) + step) if step else r[i], low), high)
