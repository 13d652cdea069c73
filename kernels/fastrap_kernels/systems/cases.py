"""Measures: the weighted mean, over some cases, of the probability that a structure works.

The cases are evaluated CASES at a time, one in each lane of a vector. In a series, the probability
of failing is summed by the first subsystem that fails, so that it has no subtraction and keeps its
relative precision. See `diagram` for the gates and registers of any other structure.
"""

import math
from typing import Any, NamedTuple

from .._bits import greater
from .._elementary import exp_row, log_row
from .._jit import by_reference, inline, kernel
from .._simd import Vector, load, maximum, splat, store, total
from .._types import Designs, Flags, Floats, Indices, Ints, int64
from .diagram import FAILS, FIRST_SUBSYSTEM, WORKS

CASES, ROUGH_CASES = 4, 8  # A measure's cases are padded to a multiple, with weights of 0.
_SMALL, _NEVER = 1 / 16, 746.0  # of -log p; from the second on, p is 0


@by_reference
class Cases(NamedTuple):
    """A structure, with the probabilities of its options in the cases of some measures.

    Attributes:
        s: The number of subsystems.
        gates: (gates, 3) As in `Diagram`. A series has none.
        works: (options, cases) The probability that each option works.
        fails: (options, cases) The probability that it fails.
        weights: (cases,) Those of one measure add up to 1.
        first: (measures + 1,) The cases of measure j are ``first[j]:first[j + 1]``.
        is_rough: (measures,) Whether absolute precision is enough, which in a series is quicker.
    """

    s: int
    gates: Indices
    works: Floats
    fails: Floats
    weights: Floats
    first: Ints
    is_rough: Flags


def registers_shape(cases: Cases) -> tuple[int, int, int]:
    """Return the shape of the scratch space that holds the registers, or their derivatives."""
    return (FIRST_SUBSYSTEM + cases.s + len(cases.gates) if len(cases.gates) else 0), 2, CASES


@inline
def _get(registers: Floats, register: int) -> tuple[Vector, Vector]:
    at = 2 * int64(register) * CASES
    return load(registers, at, CASES), load(registers, at + CASES, CASES)


@inline
def _set(registers: Floats, register: int, works: Vector, fails: Vector) -> None:
    store(registers, 2 * int64(register) * CASES, works)
    store(registers, (2 * int64(register) + 1) * CASES, fails)


@inline
def _add(registers: Floats, register: int, to_works: Vector, to_fails: Vector) -> None:
    works, fails = _get(registers, register)
    _set(registers, register, works + to_works, fails + to_fails)


@inline
def _of_option(cases: Cases, option: int, case: int) -> tuple[Vector, Vector]:
    at = int64(option) * cases.weights.size + case
    return load(cases.works, at, CASES), load(cases.fails, at, CASES)


@inline
def _run_gates(
    cases: Cases, case: int, designs: Designs, row: int, registers: Floats
) -> tuple[Vector, Vector]:
    """Fill the registers for the cases from ``case`` on, and return those of the system."""
    works, fails, gates = splat(1.0, CASES), splat(0.0, CASES), cases.gates
    _set(registers, WORKS, works, fails)
    _set(registers, FAILS, fails, works)
    for i in range(cases.s):
        works, fails = _of_option(cases, designs[row, i], case)
        _set(registers, FIRST_SUBSYSTEM + i, works, fails)
    for gate in range(gates.shape[0]):
        test, high = _get(registers, gates[gate, 0]), _get(registers, gates[gate, 1])
        low = _get(registers, gates[gate, 2])
        works, fails = test[0] * high[0] + test[1] * low[0], test[0] * high[1] + test[1] * low[1]
        _set(registers, FIRST_SUBSYSTEM + cases.s + gate, works, fails)
    return works, fails


@inline
def _rough_mean(cases: Cases, measure: int, designs: Designs, row: int) -> tuple[Any, Any]:
    one, width = splat(1.0, ROUGH_CASES), cases.weights.size
    up = down = splat(0.0, ROUGH_CASES)
    for case in range(cases.first[measure], cases.first[measure + 1], ROUGH_CASES):
        works = one
        for i in range(cases.s):
            works = works * load(cases.works, int64(designs[row, i]) * width + case, ROUGH_CASES)
        weights = load(cases.weights, case, ROUGH_CASES)
        up, down = up + weights * works, down + weights * (one - works)
    return total(up), total(down)


@inline
def mean_of(
    cases: Cases, measure: int, designs: Designs, row: int, registers: Floats
) -> tuple[Any, Any]:
    """Return a measure of ``designs[row]`` and its complement, in O((s + gates) cases)."""
    if cases.is_rough[measure]:
        return _rough_mean(cases, measure, designs, row)
    up = down = splat(0.0, CASES)
    for case in range(cases.first[measure], cases.first[measure + 1], CASES):
        share = load(cases.weights, case, CASES)
        if cases.gates.shape[0]:
            works, fails = _run_gates(cases, case, designs, row, registers)
            up, down = up + share * works, down + share * fails
            continue
        for i in range(cases.s):
            works, fails = _of_option(cases, designs[row, i], case)
            share, down = share * works, down + share * fails
        up = up + share
    return total(up), total(down)


@inline
def _series_slopes(cases: Cases, case: int, designs: Designs, row: int, slopes: Floats) -> None:
    width = cases.weights.size
    before, after = load(cases.weights, case, CASES), splat(1.0, CASES)
    for i in range(cases.s):
        store(slopes, i * width + case, before)
        before = before * _of_option(cases, designs[row, i], case)[0]
    for i in range(cases.s - 1, -1, -1):
        store(slopes, i * width + case, load(slopes, i * width + case, CASES) * after)
        after = after * _of_option(cases, designs[row, i], case)[0]


@inline
def _gate_slopes(cases: Cases, case: int, registers: Floats, chain: Floats, slopes: Floats) -> None:
    """Apply the chain rule from the last gate back, as `diagram.propagate` does."""
    zero, gates, first = splat(0.0, CASES), cases.gates, FIRST_SUBSYSTEM + cases.s
    for register in range(first + gates.shape[0]):
        _set(chain, register, zero, zero)
    _set(chain, first + gates.shape[0] - 1, zero, load(cases.weights, case, CASES))
    for gate in range(gates.shape[0] - 1, -1, -1):
        test, high = _get(registers, gates[gate, 0]), _get(registers, gates[gate, 1])
        low, (by_works, by_fails) = _get(registers, gates[gate, 2]), _get(chain, first + gate)
        if_works = by_works * high[0] + by_fails * high[1]
        _add(chain, gates[gate, 0], if_works, by_works * low[0] + by_fails * low[1])
        _add(chain, gates[gate, 1], by_works * test[0], by_fails * test[0])
        _add(chain, gates[gate, 2], by_works * test[1], by_fails * test[1])
    for i in range(cases.s):
        by_works, by_fails = _get(chain, FIRST_SUBSYSTEM + i)
        store(slopes, i * cases.weights.size + case, maximum(by_fails - by_works, zero))


@inline
def find_slopes(
    cases: Cases, designs: Designs, row: int, registers: Floats, chain: Floats, slopes: Floats
) -> None:
    """Fill ``slopes``, as (s, cases), with each case's weight times the Birnbaum importances.

    Those are the derivatives of a measure's complement in the subsystems' probabilities of failing.
    """
    for case in range(0, cases.weights.size, CASES):
        if cases.gates.shape[0]:
            _run_gates(cases, case, designs, row, registers)
            _gate_slopes(cases, case, registers, chain, slopes)
        else:
            _series_slopes(cases, case, designs, row, slopes)


@inline
def change_of_failure(
    cases: Cases, measure: int, slopes: Floats, i: int, option: int, current: int
) -> Any:
    """Return the change of a measure's complement if subsystem i takes another option."""
    change = splat(0.0, CASES)
    for case in range(cases.first[measure], cases.first[measure + 1], CASES):
        own = _of_option(cases, option, case)[1] - _of_option(cases, current, case)[1]
        change = change + own * load(slopes, i * cases.weights.size + case, CASES)
    return total(change)


@kernel
def means(cases: Cases, designs: Designs, registers: Floats, out: Floats) -> None:
    """Compute the first measure of each design, and its complement, in O(n (s + gates) cases).

    Args:
        cases: The structure, the options' probabilities and the weights. See `Cases`.
        designs: (n, s or more) The designs.
        registers: Scratch space, of the shape that `registers_shape` gives.
        out: (2, n) Receives the measure and its complement.
    """
    for row in range(designs.shape[0]):
        out[0, row], out[1, row] = mean_of(cases, int64(0), designs, row, registers)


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
    """Compute log p of each design from its total of -log p at each case, in O(n cases).

    Designs are taken in batches, so that the exponentials and the logarithms are vectorised.

    Args:
        totals: (n, any) A row for each design, which is updated.
        weights: (cases,) The weights of the cases.
        columns: (3,) The column of the first case's total, the one that receives log p, and the
            one to which the violation of ``cap`` is added.
        cap: The limit on -log p, or infinity.
        scratch: (5, batch).
    """
    given, taken, found, works, fails = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    per_excess = 1.0 / cap if cap else 1.0
    for first in range(0, totals.shape[0], given.size):
        count = min(given.size, totals.shape[0] - first)
        for at in range(count):
            works[at] = fails[at] = 0.0
        for case in range(weights.size):
            weight, column = weights[case], columns[0] + case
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
