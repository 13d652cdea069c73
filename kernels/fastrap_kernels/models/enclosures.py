"""Encloses the formulas of `curves`, and their derivatives, over an interval of the argument.

This is interval arithmetic with forward differentiation (Moore 1966). Each result is widened to
cover rounding. An enclosure holds wherever its formula is defined. Where a term may jump, turn a
corner or be undefined, the enclosure of its derivative is unbounded.

A register is (least value, greatest value, least derivative, greatest derivative). The functions
are NumPy's, since those of `math` raise an error in place of an infinity when run as plain Python.
"""

import math

import numpy as np

from .._jit import inline, input_kernel, kernel, routine
from .._types import Floats, Ints
from . import curves as ops
from .curves import Curves, Formulas

Interval = tuple[float, float]
_INF = math.inf
# Four units in the last place, which covers the C library's log, exp and pow too.
_DOWN, _UP = 1 - 2.0**-50, 1 + 2.0**-50
_UNDERFLOW = 1e-300


@routine
def _widened(low: float, high: float) -> Interval:
    """Round outward. An end that is not a number, or has overflowed inward, is moved outward."""
    low = min(low * (_DOWN if low > 0.0 else _UP), 1e308) if low == low else -_INF
    return low, max(high * (_UP if high > 0.0 else _DOWN), -1e308) if high == high else _INF


@inline
def _times(x: float, y: float) -> float:
    """Multiply two ends, with 0 x infinity as 0."""
    product = x * y
    return product if product == product else 0.0


@routine
def product_of(a: float, b: float, c: float, d: float) -> Interval:
    """Enclose the product of [a, b] and [c, d]."""
    ac, ad, bc, bd = _times(a, c), _times(a, d), _times(b, c), _times(b, d)
    return _widened(min(min(ac, ad), min(bc, bd)), max(max(ac, ad), max(bc, bd)))


@routine
def _inverse(a: float, b: float) -> Interval:
    """Enclose 1 / [a, b]."""
    if a > 0.0 or b < 0.0:
        return _widened(1.0 / b, 1.0 / a)
    if a == b or a < 0.0 < b:
        return -_INF, _INF
    return _widened(1.0 / b, _INF) if b > 0.0 else _widened(-_INF, 1.0 / a)


@routine
def _logarithm(a: float, b: float) -> Interval:
    """Enclose log [a, b]."""
    return _widened(np.log(max(a, 0.0)), np.log(b))


@routine
def _power(a: float, b: float, c: float, d: float) -> Interval:
    """Enclose [a, b] ** [c, d]. A negative base is defined only with a whole exponent."""
    if a < 0.0 and np.floor(d) >= c:
        if c != d or (c < 0.0 <= b):
            return -_INF, _INF
    else:
        a = abs(max(a, 0.0))
    one, other = np.power(a, c), np.power(b, c)
    if other != other:
        return -_INF, _INF
    low, high = min(one, other), max(one, other)
    if c != d:
        one, other = np.power(a, d), np.power(b, d)
        low, high = min(low, min(one, other)), max(high, max(one, other))
    if a < 0.0 < b:
        low = min(low, 0.0)
    return _widened(low, high + _UNDERFLOW)


@inline
def _is_whole(end: float) -> bool:
    """Say whether an end is infinite, or a whole number that is small enough for `_unwidened`."""
    return bool(end == np.floor(end) and (abs(end) < 2.0**40 or abs(end) == _INF))


@inline
def _unwidened(end: float) -> float:
    """Restore a whole result. No other quotient of two small whole numbers comes this close."""
    whole = np.floor(end + 0.5)
    return float(whole) if abs(end - whole) < 2.0**-46 * abs(end) else end


@routine
def _arithmetic(operation: int, x: Floats, y: Floats, out: Floats) -> None:
    """Add, subtract, multiply or divide two registers. Whole numbers stay exact."""
    if operation == ops.ADD:
        out[0], out[1] = _widened(x[0] + y[0], x[1] + y[1])
        out[2], out[3] = _widened(x[2] + y[2], x[3] + y[3])
    elif operation == ops.SUBTRACT:
        out[0], out[1] = _widened(x[0] - y[1], x[1] - y[0])
        out[2], out[3] = _widened(x[2] - y[3], x[3] - y[2])
    elif operation == ops.MULTIPLY:
        out[0], out[1] = product_of(x[0], x[1], y[0], y[1])
        a, b = product_of(x[2], x[3], y[0], y[1])
        c, d = product_of(y[2], y[3], x[0], x[1])
        out[2], out[3] = _widened(a + c, b + d)
    else:
        low, high = _inverse(y[0], y[1])
        out[0], out[1] = product_of(x[0], x[1], low, high)
        a, b = product_of(out[0], out[1], y[2], y[3])
        a, b = _widened(x[2] - b, x[3] - a)
        out[2], out[3] = product_of(a, b, low, high)
        if y[0] <= 0.0 <= y[1]:
            out[2], out[3] = -_INF, _INF
    if _is_whole(x[0]) and _is_whole(x[1]) and _is_whole(y[0]) and _is_whole(y[1]):
        out[0], out[1] = _unwidened(out[0]), _unwidened(out[1])


@routine
def _function(operation: int, x: Floats, y: Floats, out: Floats) -> None:
    """Apply sqrt, log, exp or a power, with the chain rule."""
    if operation == ops.SQRT:
        out[0], out[1] = _widened(np.sqrt(max(x[0], 0.0)), np.sqrt(x[1]))
        a, b = _inverse(2.0 * out[0], 2.0 * out[1])
    elif operation == ops.LOG:
        out[0], out[1] = _logarithm(x[0], x[1])
        a, b = _inverse(x[0], x[1])
    elif operation == ops.EXP:
        a, b = _widened(np.exp(x[0]), np.exp(x[1]) + _UNDERFLOW)
        out[0], out[1] = a, b
    else:
        out[0], out[1] = _power(x[0], x[1], y[0], y[1])
        a, b = _power(x[0], x[1], y[0] - 1.0, y[1] - 1.0)
        a, b = product_of(a, b, y[0] - 1e-12 * abs(y[0]), y[1] + 1e-12 * abs(y[1]))
    out[2], out[3] = product_of(a, b, x[2], x[3])
    is_constant = operation != ops.POWER or (y[2] == 0.0 and y[3] == 0.0)
    if not is_constant:
        a, b = _logarithm(x[0], x[1])
        a, b = product_of(a, b, out[0], out[1])
        a, b = product_of(a, b, y[2], y[3])
        out[2], out[3] = _widened(out[2] + a, out[3] + b)
    is_whole = operation == ops.POWER and is_constant and y[0] == y[1] == np.floor(y[0])
    if x[0] < 0.0 and operation != ops.EXP and not is_whole:
        out[2], out[3] = -_INF, _INF


@routine
def _choice(operation: int, x: Floats, y: Floats, z: Floats, out: Floats) -> None:
    """Apply an operation that is smooth only where its choice is the same over the interval."""
    if operation == ops.SELECT:
        is_first = x[0] > 0.0 or x[1] < 0.0
        is_decided, taken = is_first or x[0] == x[1], y if is_first else z
        low, high = min(y[0], z[0]), max(y[1], z[1])
    elif operation <= ops.MAX:
        is_decided = x[1] <= y[0] or y[1] <= x[0]
        taken = x if (x[1] <= y[0]) == (operation == ops.MIN) else y
        low, high = min(x[0], y[0]), min(x[1], y[1])
        if operation == ops.MAX:
            low, high = max(x[0], y[0]), max(x[1], y[1])
    else:
        if operation == ops.FLOOR:
            low, high = np.floor(x[0]), np.floor(x[1])
        else:
            must, may = x[1] < y[0], x[0] < y[1]
            if operation != ops.LESS:
                must, may = x[1] <= y[0], x[0] <= y[1]
            if operation == ops.EQUAL:
                must, may = must and y[1] <= x[0], may and y[0] <= x[1]
            low, high = 1.0 if must else 0.0, 1.0 if may else 0.0
        out[0], out[1], out[2], out[3] = low, high, 0.0, 0.0
        is_decided, taken = low == high, out
    if is_decided:
        out[0], out[1], out[2], out[3] = taken[0], taken[1], taken[2], taken[3]
    else:
        out[0], out[1], out[2], out[3] = low, high, -_INF, _INF


@routine
def run_intervals(
    formulas: Formulas | Curves, option: int, low: float, high: float, registers: Floats
) -> None:
    """Fill the (instructions, 4) registers for one option, with the argument in [low, high]."""
    program = formulas.program
    for at in range(program.shape[0]):
        operation, a, out = program[at, 0], program[at, 1], registers[at]
        if operation == ops.ARGUMENT:
            out[0], out[1], out[2], out[3] = low, high, 1.0, 1.0
        elif operation == ops.CONSTANT and formulas.errors[a, option] < _INF:
            value, error = formulas.constants[a, option], formulas.errors[a, option]
            out[0], out[1], out[2], out[3] = value - error, value + error, 0.0, 0.0
        elif operation == ops.CONSTANT or operation == ops.SPLINE:
            out[0], out[1], out[2], out[3] = -_INF, _INF, -_INF, _INF
        elif operation <= ops.DIVIDE:
            _arithmetic(operation, registers[a], registers[program[at, 2]], out)
            if operation == ops.MULTIPLY and a == program[at, 2]:  # a square
                out[0] = max(out[0], 0.0)
        elif operation <= ops.POWER:
            _function(operation, registers[a], registers[program[at, 2]], out)
        else:
            y, z = registers[program[at, 2]], registers[program[at, 3]]
            _choice(operation, registers[a], y, z, out)


@input_kernel
def least_value(formulas: Formulas, start: float, registers: Floats) -> float:
    """Bound a formula from below, for every argument from some value up.

    Args:
        formulas: One formula, for one option.
        start: The least argument.
        registers: (instructions, 4) Scratch space.
    """
    run_intervals(formulas, 0, start, _INF, registers)
    return float(registers[formulas.outputs[0], 0])


@kernel
def enclose(curves: Curves, options: Ints, ends: Floats, registers: Floats, out: Floats) -> None:
    """Enclose the formulas over some intervals, in O(instructions) each.

    Args:
        curves: See `Curves`.
        options: (intervals,) The option of each interval.
        ends: (2, intervals) The least and the greatest r.
        registers: (instructions, 4) Scratch space.
        out: (intervals, v, 4) Receives the register of each formula.
    """
    for item in range(options.size):
        run_intervals(curves, options[item], ends[0, item], ends[1, item], registers)
        for j in range(curves.outputs.size):
            for part in range(4):
                out[item, j, part] = registers[curves.outputs[j], part]
