"""An option's probabilities and uses as functions of its part's reliability r.

The formulas of the v resources that depend on r are one straight-line program, which is data, so
that no problem needs a compilation of its own. Each instruction is (operation, a, b, c) and fills
the register of its own position. It runs on a block of points at a time, one in each *lane*.
"""

import math
from typing import NamedTuple

import numpy as np

from .._elementary import exp_row, log_row
from .._jit import by_reference, inline, kernel, routine
from .._memory import aligned_zeros
from .._types import Flags, Floats, Ints, int64
from .k_out_of_n import switch_after
from .tails import binomial_tails, poisson_tails, poisson_term

# CONSTANT reads row a of the constants, which has one value throughout if b is 1. SELECT takes b
# where a is not 0, and else c. SPLINE reads table a, whose knots start at the logit in b, and of
# which c lie in each unit of the logit.
ARGUMENT, CONSTANT, ADD, SUBTRACT, MULTIPLY, DIVIDE, SQRT, LOG, EXP, POWER = range(10)
MIN, MAX, FLOOR, LESS, LESS_EQUAL, EQUAL, SELECT, SPLINE = range(10, 18)
FIXED, ACTIVE, STANDBY = range(3)
LANES, SPARE_REGISTERS = 248, 2  # Rows of 256 lanes would compete for the same sets of the cache.
MOST_PARALLEL = 15  # the most parts for which (1 - r) ** n is computed in vectors
# The logit is shifted by this, so that it is finite at 0 and at 1.
SHIFT = 1e-10
_binomial_tails, _poisson_tails = routine(binomial_tails), routine(poisson_tails)


@by_reference
class Formulas(NamedTuple):
    """Some formulas of one argument.

    Attributes:
        program: (instructions, 4) The formulas.
        outputs: (v,) The register that holds each formula's value.
        constants: (constants, options) The values of the terms that do not depend on the argument.
        errors: (constants, options) How far the true value of each may be from that, at most.
    """

    program: Ints
    outputs: Ints
    constants: Floats
    errors: Floats


@by_reference
class Curves(NamedTuple):
    """The options of a problem, as functions of r.

    Attributes:
        program, outputs, constants, errors: The `Formulas` of r.
        splines: (tables, options, knots, 2) The values and slopes of tabulated functions.
        base: (v, options) What is added to a formula's value, or for a FIXED option its whole use.
        has_base: (v,) Whether that is other than 0 for any option whose r is a decision.
        kind: (options,) FIXED if r is no decision, and else ACTIVE or STANDBY.
        n, k: (options,) The count of parts, and how many must work.
        parallel: (options,) n where k is 1 and up to MOST_PARALLEL parts are active, and else 0.
        subsystem: (options,) The subsystem of each option.
        switch: (s, 2, most spares + 1) The probabilities that the switch does, and does not, last
            through so many demands.
        probabilities: (2, options) The probabilities that a FIXED option works, and that it fails.
    """

    program: Ints
    outputs: Ints
    constants: Floats
    errors: Floats
    splines: Floats
    base: Floats
    has_base: Flags
    kind: Ints
    n: Ints
    k: Ints
    parallel: Floats
    subsystem: Ints
    switch: Floats
    probabilities: Floats


def new_registers(curves: Curves) -> Floats:
    """Allocate the scratch space of `evaluate_block`."""
    return aligned_zeros((len(curves.program) + SPARE_REGISTERS, LANES), np.float64)


@routine
def logit(r: float) -> float:
    """Return the shifted logit of r, in which steep costs and tails are nearly exponential."""
    return math.log((r + SHIFT) / (1.0 - r + SHIFT))


@routine
def from_logit(x: float) -> float:
    """Invert `logit`."""
    smaller = (1.0 + 2 * SHIFT) / (1.0 + math.exp(abs(x))) - SHIFT
    return 1.0 - smaller if x > 0.0 else smaller


@kernel
def switch_survival(model: int, switch: Floats, out: Floats) -> None:
    """Compute `Curves.switch`.

    Args:
        model: A value of `k_out_of_n.SWITCH_MODELS`.
        switch: (2, s) The probabilities that each switch works and fails.
        out: (s, 2, most spares + 1) Receives the result, from one demand on.
    """
    for i in range(out.shape[0]):
        for demands in range(1, out.shape[2]):
            holds, breaks = switch_after(model, switch[0, i], switch[1, i], demands)
            out[i, 0, demands], out[i, 1, demands] = holds, breaks


@routine
def standby(curves: Curves, option: int, r: float) -> tuple[float, float, float]:
    """Return R, 1 - R and r dR/dr of exponential parts on cold standby, with rate x time -ln r."""
    k, i = curves.k[option], curves.subsystem[option]
    spares, mean = curves.n[option] - k, -k * math.log(r)
    works, fails, slope, term = 0.0, _poisson_tails(mean, spares + 1)[1], 0.0, 0.0
    for x in range(spares + 1):
        term = term * mean / x if x > 0 and mean < 600.0 else poisson_term(mean, x)
        holds, breaks = curves.switch[i, 0, x], curves.switch[i, 1, x]
        works += holds * term
        fails += breaks * term
        slope += term * (curves.switch[i, 1, x + 1] - breaks if x < spares else holds)
    return works, fails, k * slope


@routine
def probabilities_at(curves: Curves, option: int, r: float) -> tuple[float, float]:
    """Return the probabilities that an option works and that it fails."""
    if curves.kind[option] == FIXED:
        return curves.probabilities[0, option], curves.probabilities[1, option]
    if curves.kind[option] == STANDBY:
        works, fails, _ = standby(curves, option, r)
        return works, fails
    return _binomial_tails(curves.n[option], curves.k[option], r, 1.0 - r)


@inline
def _spline(knots: Floats, position: float) -> float:
    """Interpolate by the cubic that has the values and slopes of the two nearest knots."""
    if not position < 1e9:
        return math.nan
    at = min(int64(max(position, 0.0)), knots.shape[0] - 2)
    t, rise = position - at, knots[at + 1, 0] - knots[at, 0]
    bend = (1.0 - t) * (knots[at, 1] - rise) - t * (knots[at + 1, 1] - rise)
    return float(knots[at, 0] + t * (rise + (1.0 - t) * bend))


@routine
def _run_rare(operation: int, a: Floats, b: Floats, c: Floats, out: Floats, count: int) -> None:
    """Run an instruction that is not smooth. Adding 0 x an operand passes an undefined one on."""
    for lane in range(count):
        x, y = a[lane], b[lane]
        if operation == SELECT:
            value = y if x != 0.0 else c[lane]
            y = 0.0
        elif operation == FLOOR:
            value, y = np.floor(x + abs(x) * 2.0**-51), 0.0  # so that 100 x 0.57 gives 57
        elif operation <= MAX:
            value = min(x, y) if operation == MIN else max(x, y)
        else:
            is_true = x == y if operation == EQUAL else x < y if operation == LESS else x <= y
            value = 1.0 if is_true else 0.0
        out[lane] = value + 0.0 * (x + y)


@routine
def _run_program(curves: Curves, options: Ints, r: Floats, count: int, registers: Floats) -> None:
    """Fill the first ``count`` lanes of every register."""
    program = curves.program
    logs, products = registers[program.shape[0]], registers[program.shape[0] + 1]
    for at in range(program.shape[0]):
        operation, out = program[at, 0], registers[at]
        if operation == CONSTANT:
            constants, is_uniform = curves.constants[program[at, 1]], program[at, 2] != 0
            first = constants[0]
            for lane in range(count if is_uniform else 0):
                out[lane] = first
            for lane in range(0 if is_uniform else count):
                out[lane] = constants[options[lane]]
            continue
        a, b, c = registers[program[at, 1]], registers[program[at, 2]], registers[program[at, 3]]
        if operation == ARGUMENT:
            for lane in range(count):
                out[lane] = r[lane]
        elif operation <= SUBTRACT:
            sign = 1.0 if operation == ADD else -1.0
            for lane in range(count):
                out[lane] = a[lane] + sign * b[lane]
        elif operation == MULTIPLY:
            for lane in range(count):
                out[lane] = a[lane] * b[lane]
        elif operation == DIVIDE:
            for lane in range(count):
                out[lane] = a[lane] / b[lane]
        elif operation == SQRT:
            for lane in range(count):
                out[lane] = math.sqrt(a[lane])
        elif operation == LOG:
            log_row(a, out, count)
        elif operation == EXP:
            exp_row(a, out, count)
        elif operation == POWER:
            log_row(a, logs, count)
            for lane in range(count):
                products[lane] = b[lane] * logs[lane]
            exp_row(products, out, count)
            for lane in range(count):
                if not a[lane] > 0.0:
                    out[lane] = math.pow(a[lane], b[lane])
        elif operation == SPLINE:
            for lane in range(count):
                knots = curves.splines[program[at, 1], options[lane]]
                out[lane] = _spline(knots, (logit(r[lane]) - b[lane]) * c[lane])
        else:
            _run_rare(operation, a, b, c, out, count)


@routine
def evaluate_block(
    curves: Curves, options: Ints, r: Floats, count: int, registers: Floats, out: Floats, first: int
) -> None:
    """Write R, 1 - R and the v uses of up to LANES points to the columns of ``out`` from first."""
    works, fails, counts = out[0, first:], out[1, first:], registers[curves.program.shape[0]]
    for lane in range(count):
        counts[lane] = curves.parallel[options[lane]]
    unusual = 0
    for lane in range(count):
        n, power, product = np.int32(counts[lane]), 1.0 - r[lane], 1.0
        for bit in range(4):
            product, power = product * (power if n >> bit & 1 else 1.0), power * power
        works[lane], fails[lane] = 1.0 - product, product
        unusual |= product > 0.9  # Every other kind of option has a 1 here.
    for lane in range(count if unusual else 0):
        if fails[lane] > 0.9:
            works[lane], fails[lane] = probabilities_at(curves, options[lane], r[lane])
    _run_program(curves, options, r, count, registers)
    for j in range(curves.outputs.size):
        values, base, uses = registers[curves.outputs[j]], curves.base[j], out[2 + j, first:]
        for lane in range(count):
            uses[lane] = values[lane]
        for lane in range(count if curves.has_base[j] else 0):
            uses[lane] += base[options[lane]]
        for lane in range(count if unusual else 0):
            if curves.kind[options[lane]] == FIXED:
                uses[lane] = base[options[lane]]


@kernel
def evaluate(
    curves: Curves, options: Ints, r: Floats, count: int, registers: Floats, out: Floats
) -> None:
    """Compute the probabilities and the uses at some points, in O(instructions) each.

    Args:
        curves: See `Curves`.
        options, r: (count or more,) The points.
        count: How many there are.
        registers: Scratch space, from `new_registers`.
        out: (2 + v, count or more) Receives R, 1 - R and the uses. An undefined use is not finite.
    """
    for first in range(0, count, LANES):
        size = min(LANES, count - first)
        evaluate_block(curves, options[first:], r[first:], size, registers, out, first)


evaluate_points = routine(evaluate)
