"""Scores chromosomes whose fourth row is the reliability r of each subsystem's parts.

The *rows* of a design are -log R, the uses of the v resources that depend on r, and the uses of
the f resources that do not.
"""

import math
from typing import NamedTuple

import numpy as np

from .._elementary import log_row
from .._jit import kernel, routine
from .._records import by_reference
from .._types import Floats, Indices, Ints, int64
from ..models.curves import LANES, Curves, evaluate_block, new_registers
from .diagram import FAILS, FIRST_SUBSYSTEM, WORKS

# A series takes a logarithm after this many subsystems, so that its product does not underflow.
_BETWEEN_LOGS = 16
_REGISTER_CELLS = 2**20


@by_reference
class Scoring(NamedTuple):
    """What `score` needs to know of a problem.

    Attributes:
        lower, upper: (s, 4) The range of each gene.
        strides: (s, 4) An option's number is the last of these, plus the first three times the
            count, the type and the strategy.
        ends: (options, 2) The range to which each option clips r.
        uses: (f, options) The uses that do not depend on r.
        gates: (gates, 3) The structure, as in `diagram`. A series has none.
        terms: (3, 1 + v + f) The cap of each row, the weight of an excess over it, and the divisor
            that gives the reported total.
    """

    lower: Floats
    upper: Floats
    strides: Floats
    ends: Floats
    uses: Floats
    gates: Indices
    terms: Floats


@by_reference
class Block(NamedTuple):
    """The scratch space of `score`, for a block of chromosomes.

    Attributes:
        options, r: (lanes,) The point of each chromosome in the present subsystem.
        registers: See `new_registers`.
        values: (2 + v, lanes) The probabilities and the uses at those points.
        totals: (1 + v + f, lanes) The rows so far.
        diagram: (registers, 2, lanes) The registers of the gates. A series keeps its product in
            the last, and the first two are scratch space at the end.
    """

    options: Ints
    r: Floats
    registers: Floats
    values: Floats
    totals: Floats
    diagram: Floats


def new_block(curves: Curves, scoring: Scoring) -> Block:
    """Allocate the scratch space of `score`."""
    gates = len(scoring.gates)
    size = FIRST_SUBSYSTEM + (len(scoring.lower) + gates if gates else 1)
    lanes = max(min(LANES, _REGISTER_CELLS // size), 1)
    return Block(
        np.zeros(lanes, np.int64),
        np.zeros(lanes),
        new_registers(curves),
        np.zeros((2 + curves.outputs.size, lanes)),
        np.zeros((scoring.terms.shape[1], lanes)),
        np.zeros((size, 2, lanes)),
    )


@routine
def _decode(scoring: Scoring, genes: Floats, i: int, count: int, block: Block) -> bool:
    """Find the points of subsystem i, and say whether all of its genes are valid."""
    is_valid, options, r = True, block.options, block.r
    low_n, low_type, low_strategy, low_r = scoring.lower[i]
    high_n, high_type, high_strategy, high_r = scoring.upper[i]
    by_count, by_type, by_strategy, offset = scoring.strides[i]
    for lane in range(count):
        n, part, strategy = genes[lane, 0, i], genes[lane, 1, i], genes[lane, 2, i]
        is_valid &= (low_n <= n) & (n <= high_n) & (np.floor(n) == n)
        is_valid &= (low_type <= part) & (part <= high_type) & (np.floor(part) == part)
        is_valid &= (low_strategy <= strategy) & (strategy <= high_strategy)
        is_valid &= (np.floor(strategy) == strategy) & (low_r <= genes[lane, 3, i])
        is_valid &= genes[lane, 3, i] <= high_r
        if not is_valid:
            return False
        option = int64(offset + n * by_count + part * by_type + strategy * by_strategy)
        options[lane] = option
        r[lane] = min(max(genes[lane, 3, i], scoring.ends[option, 0]), scoring.ends[option, 1])
    return True


@routine
def _add_neg_log(block: Block, count: int) -> None:
    """Add -log R of the last register to row 0, from whichever of R and 1 - R is more precise."""
    last, totals = block.diagram[block.diagram.shape[0] - 1], block.totals[0]
    rounded, logs = block.diagram[0, 0], block.diagram[0, 1]
    for lane in range(count):
        works, fails = last[0, lane], last[1, lane]
        rounded[lane] = 1.0 - fails if fails < 0.5 else works
    log_row(rounded, logs, count)
    for lane in range(count):
        fails = last[1, lane]
        lost = ((1.0 - rounded[lane]) - fails) / rounded[lane]
        totals[lane] -= logs[lane] + (lost if fails < 0.5 else 0.0)


@routine
def _run_gates(gates: Indices, registers: Floats, count: int) -> None:
    """Fill the registers of the gates from those of the subsystems."""
    for lane in range(count):
        registers[FAILS, 0, lane] = registers[WORKS, 1, lane] = 0.0
        registers[FAILS, 1, lane] = registers[WORKS, 0, lane] = 1.0
    first = registers.shape[0] - gates.shape[0]
    for gate in range(gates.shape[0]):
        works, fails = registers[gates[gate, 0], 0], registers[gates[gate, 0], 1]
        for side in range(2):
            high, low = registers[gates[gate, 1], side], registers[gates[gate, 2], side]
            out = registers[first + gate, side]
            for lane in range(count):
                out[lane] = works[lane] * high[lane] + fails[lane] * low[lane]


@routine
def _add_subsystem(scoring: Scoring, block: Block, i: int, count: int) -> None:
    """Add the values of subsystem i to the totals, and to the system's probabilities."""
    values, v = block.values, block.values.shape[0] - 2
    for j in range(v):
        totals, uses = block.totals[1 + j], values[2 + j]
        for lane in range(count):
            use = uses[lane]
            totals[lane] += use if use >= 0.0 else math.nan
    for j in range(scoring.uses.shape[0]):
        totals, uses = block.totals[1 + v + j], scoring.uses[j]
        for lane in range(count):
            totals[lane] += uses[block.options[lane]]
    is_series = scoring.gates.shape[0] == 0
    register = FIRST_SUBSYSTEM + (0 if is_series else i)
    works, fails = block.diagram[register, 0], block.diagram[register, 1]
    starts = not is_series or i % _BETWEEN_LOGS == 0
    for lane in range(count):
        before, failed = 1.0 if starts else works[lane], 0.0 if starts else fails[lane]
        works[lane], fails[lane] = before * values[0, lane], failed + before * values[1, lane]
    is_last = i == scoring.lower.shape[0] - 1
    if is_last and not is_series:
        _run_gates(scoring.gates, block.diagram, count)
    if is_last or (is_series and (i + 1) % _BETWEEN_LOGS == 0):
        _add_neg_log(block, count)


@kernel
def score(
    curves: Curves, scoring: Scoring, genes: Floats, block: Block, out: Floats, first: int, end: int
) -> bool:
    """Total the rows of some chromosomes, a block at a time, in O(s instructions + gates) each.

    Args:
        curves: See `Curves`.
        scoring: See `Scoring`.
        genes: (n, 4, s) The chromosomes.
        block: Scratch space, from `new_block`.
        out: (2 + v + f, n) Receives each row over its divisor, and then the violation. A total is
            not finite if a use is undefined or negative.
        first, end: The chromosomes to score are ``first:end``.

    Returns:
        Whether every gene was valid. If not, the output is incomplete.
    """
    rows, lanes = block.totals.shape
    for begin in range(first, end, lanes):
        count, violations = min(lanes, end - begin), out[rows, begin:]
        for row in range(rows):
            for lane in range(count):
                block.totals[row, lane] = 0.0
        for i in range(genes.shape[2]):
            if not _decode(scoring, genes[begin:], i, count, block):
                return False
            options, r = block.options, block.r
            evaluate_block(curves, options, r, count, block.registers, block.values, int64(0))
            _add_subsystem(scoring, block, i, count)
        for lane in range(count):
            violations[lane] = 0.0
        for row in range(rows):
            cap, weight, divisor = (
                scoring.terms[0, row],
                scoring.terms[1, row],
                scoring.terms[2, row],
            )
            totals, reported = block.totals[row], out[row, begin:]
            for lane in range(count):
                total = totals[lane]
                reported[lane] = total / divisor + 0.0
                violations[lane] += (total - cap) * weight if total > cap else 0.0
    return True
