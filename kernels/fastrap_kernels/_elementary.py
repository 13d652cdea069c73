"""Logarithms and exponentials of whole rows, in loops that LLVM vectorises.

They are polynomials with no fused operations, so they give the same bits on every processor, and
are within a few units of the last place. Any value outside their domain goes to the C library.
"""

import math

import numpy as np

from ._bits import bits_float, float_bits
from ._jit import routine
from ._types import Floats

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LOG2_E = 1 / math.log(2)
# Adding this rounds a float to a whole number, which the low bits then hold.
ROUNDER = 1.5 * 2.0**52
_ONE, _ROOT_HALF, _TWO_52 = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.uint64)
_FRACTION, _WIDTH = np.uint64(2**52 - 1), np.uint64(52)


@routine
def log_row(values: Floats, out: Floats, count: int) -> None:
    """Set ``out[:count]`` to the logarithms of ``values``, which must be another array."""
    unusual = 0
    for lane in range(count):
        x = values[lane]
        unusual |= not ((x > 1e-300) & (x < 1e300))
        bits = float_bits(x) + (_ONE - _ROOT_HALF)
        power = bits_float(bits >> _WIDTH | _TWO_52) - (2.0**52 + 1023)
        mantissa = bits_float((bits & _FRACTION) + _ROOT_HALF)
        f = (mantissa - 1.0) / (mantissa + 1.0)  # log(mantissa) is 2 artanh(f)
        z = f * f
        w = z * z
        first = (2 / 3 + z * (2 / 5)) + w * (2 / 7 + z * (2 / 9))
        second = (2 / 11 + z * (2 / 13)) + w * (2 / 15 + z * (2 / 17))
        tail = z * (first + w * w * (second + w * w * (2 / 19)))
        out[lane] = power * _LN2_HIGH + (2.0 * f + (f * tail + power * _LN2_LOW))
    for lane in range(count if unusual else 0):
        if not 1e-300 < values[lane] < 1e300:
            out[lane] = math.log(values[lane])


@routine
def exp_row(values: Floats, out: Floats, count: int) -> None:
    """Set ``out[:count]`` to the exponentials of ``values``, which must be another array."""
    unusual = 0
    for lane in range(count):
        x = values[lane]
        unusual |= not abs(x) < 700.0
        rounded = x * _LOG2_E + ROUNDER
        power = rounded - ROUNDER
        y = x - power * _LN2_HIGH - power * _LN2_LOW
        z = y * y
        w = z * z
        first = (1 / 2 + y * (1 / 6)) + z * (1 / 24 + y * (1 / 120))
        second = (1 / 720 + y * (1 / 5040)) + z * (1 / 40320 + y * (1 / 362880))
        third = (1 / 3628800 + y * (1 / 39916800)) + z * (1 / 479001600 + y * (1 / 6227020800))
        series = 1.0 + (y + z * (first + w * (second + w * third)))
        out[lane] = bits_float(float_bits(series) + (float_bits(rounded) << _WIDTH))
    for lane in range(count if unusual else 0):
        if not abs(values[lane]) < 700.0:
            out[lane] = math.exp(values[lane])
