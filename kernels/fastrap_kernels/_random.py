"""Counter-based random numbers, with the SplitMix64 mixer of Steele, Lea and Flood (2014).

``draw(stream, n)`` is the n-th number of a stream, and may serve as a stream itself. Nothing is
mutated, so a stream per (seed, generation, individual) gives the same numbers on any thread.
"""

from typing import Any, TypeAlias

import numpy as np

from ._bits import bits_float
from ._jit import inline
from ._types import int64

Stream: TypeAlias = Any  # a uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ONE = np.float64(1.0).view(np.uint64)


@inline
def mix(bits: Stream) -> Stream:
    """Scramble 64 bits with the SplitMix64 finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inline
def draw(stream: Stream, n: int) -> Stream:
    """Return the n-th 64 random bits of a stream."""
    return mix(np.uint64(stream) + np.uint64(n + 1) * _GOLDEN)


@inline
def below(bits: Stream, n: int) -> int:
    """Turn the high 32 bits into a uniform integer in [0, n), for n under 2**32."""
    return int64(((bits >> np.uint64(32)) * np.uint64(np.uint32(n))) >> np.uint64(32))


@inline
def fraction(bits: Stream) -> float:
    """Turn the high 53 bits into a uniform float in [0, 1)."""
    # Few processors convert vectors of 64-bit integers, so this builds the float from its bits.
    upper = bits_float(bits >> np.uint64(12) | _ONE) - 1.0
    return float(upper + np.int32(bits >> np.uint64(11) & np.uint64(1)) * 2.0**-53)


@inline
def fraction_of(bits: Stream, which: int) -> float:
    """Return one of three independent uniform floats in [0, 1), for ``which`` = 0, 1 or 2.

    Each takes 20 of the bits, which leaves the low 4 free for other uses.
    """
    return fraction((bits >> np.uint64(4 + 20 * which)) << np.uint64(44))


@inline
def odds(probability: float) -> int:
    """Return a probability in the form that `happens` takes."""
    return int64(np.ceil(probability * 2.0**20))


@inline
def happens(bits: Stream, which: int, chance: int) -> bool:
    """Return whether ``fraction_of(bits, which)`` is below a probability, given by its `odds`."""
    return int64(bits >> np.uint64(4 + 20 * which)) & 0xFFFFF < chance
