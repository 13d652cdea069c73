"""Scores chromosomes whose fourth row is the reliability r of each subsystem's parts.

The *rows* of a design are -log R, the uses of the v resources that depend on r, and the uses of
the f resources that do not.
"""

import math
from typing import NamedTuple

import numpy as np

from .._bits import float_bits
from .._elementary import ROUNDER, log_row
from .._jit import by_reference, kernel, routine
from .._memory import aligned_zeros
from .._simd import load, splat, store, transposed, where_below
from .._types import Flags, Floats, Indices, Ints, int64
from ..models.curves import LANES, Curves, evaluate_block, new_registers
from .diagram import FAILS, FIRST_SUBSYSTEM, WORKS

# A series takes a logarithm after this many subsystems, so that its product does not underflow.
_BETWEEN_LOGS = 16
_REGISTER_CELLS = 2**20
_USES = 4  # uses in a vector
_WIDE = 8  # chromosomes in a vector


@by_reference
class Scoring(NamedTuple):
    """What `score` needs to know of a problem.

    Attributes:
        lower, upper: (genes, s) The range of each gene. The last is r, and the others are whole.
        strides: (genes, s) An option's number is the last row, plus the others times the genes.
        ends: (options, 2) The range to which each option clips r.
        clips: (s,) Whether those ranges differ among a subsystem's options.
        table: (groups, options, 4) Each option's f uses, from `new_table`.
        gates: (gates, 3) The structure, as in `diagram`. A series has none.
        terms: (3, 1 + v + f) The cap of each row, the weight of an excess over it, and the divisor
            that gives the reported total.
    """

    lower: Floats
    upper: Floats
    strides: Floats
    ends: Floats
    clips: Flags
    table: Floats
    gates: Indices
    terms: Floats


@by_reference
class Block(NamedTuple):
    """The scratch space of `score`, for a block of chromosomes.

    Attributes:
        genes: (genes, s, lanes) The chromosomes, transposed.
        options: (lanes,) The option of each in the present subsystem.
        registers: See `new_registers`.
        values: (2 + v, lanes) The probabilities and the uses at those points.
        totals: (1 + v + f, lanes) The rows so far.
        sums: (groups, lanes, 4) The last f of those, while they are being added.
        diagram: (registers, 2, lanes) The registers of the gates. A series keeps its product in
            the last, and the first two are scratch space at the end.
    """

    genes: Floats
    options: Ints
    registers: Floats
    values: Floats
    totals: Floats
    sums: Floats
    diagram: Floats


def new_table(uses: Floats) -> Floats:
    """Lay out the (f, options) uses in vectors."""
    table = aligned_zeros((-(-len(uses) // _USES), uses.shape[1], _USES), np.float64)
    for row, use in enumerate(uses):
        table[row // _USES, :, row % _USES] = use
    return table


def new_block(curves: Curves, scoring: Scoring) -> Block:
    """Allocate the scratch space of `score`."""
    gates = len(scoring.gates)
    size = FIRST_SUBSYSTEM + (scoring.clips.size + gates if gates else 1)
    lanes = max(min(LANES, _REGISTER_CELLS // (size + scoring.lower.size)) // _WIDE, 1) * _WIDE
    return Block(
        aligned_zeros((*scoring.lower.shape, lanes), np.float64),
        aligned_zeros((lanes,), np.int64),
        new_registers(curves),
        aligned_zeros((2 + curves.outputs.size, lanes), np.float64),
        aligned_zeros((scoring.terms.shape[1], lanes), np.float64),
        aligned_zeros((len(scoring.table), lanes, _USES), np.float64),
        aligned_zeros((size, 2, lanes), np.float64),
    )


@routine
def _transpose(genes: Floats, count: int, out: Floats) -> None:
    """Copy the first ``count`` chromosomes to the lanes of ``out``, in tiles of 4 x 4."""
    width, lanes, last = genes.shape[1] * genes.shape[2], out.shape[2], count - 1
    for lane in range(0, count, 4):
        for tile in range(0, width, 4):
            column = min(tile, width - 4)
            a, b, c, d = transposed(
                load(genes, lane * width + column, 4),
                load(genes, min(lane + 1, last) * width + column, 4),
                load(genes, min(lane + 2, last) * width + column, 4),
                load(genes, min(lane + 3, last) * width + column, 4),
            )
            store(out, column * lanes + lane, a)
            store(out, (column + 1) * lanes + lane, b)
            store(out, (column + 2) * lanes + lane, c)
            store(out, (column + 3) * lanes + lane, d)


@routine
def _decode(scoring: Scoring, block: Block, i: int, count: int) -> bool:
    """Find the points of subsystem i and add their f uses. Say whether its genes are valid."""
    options, last = block.options, scoring.lower.shape[0] - 1
    r, offset, invalid = block.genes[last, i], int64(scoring.strides[last, i]), 0
    low, high = scoring.lower[last, i], scoring.upper[last, i]
    for lane in range(count):
        invalid |= not ((low <= r[lane]) & (r[lane] <= high))
        options[lane] = offset
    for gene in range(last):
        values, stride = block.genes[gene, i], np.uint32(scoring.strides[gene, i])
        low, high = scoring.lower[gene, i], scoring.upper[gene, i]
        if low == high:
            for lane in range(count):
                invalid |= values[lane] != low
                options[lane] += np.uint32(low) * stride
            continue
        for lane in range(count):
            value = values[lane]
            rounded = value + ROUNDER
            invalid |= (value < low) | (value > high) | (rounded - ROUNDER != value)
            options[lane] += np.uint32(float_bits(rounded)) * stride
    if invalid:
        return False
    for group in range(scoring.table.shape[0]):
        table, sums = scoring.table[group], block.sums[group]
        for lane in range(count):
            uses = load(table, options[lane] * _USES, _USES)
            store(sums, lane * _USES, load(sums, lane * _USES, _USES) + uses)
    for lane in range(count if scoring.clips[i] else 0):
        r[lane] = min(max(r[lane], scoring.ends[options[lane], 0]), scoring.ends[options[lane], 1])
    return True


@routine
def _add_neg_log(block: Block, count: int) -> None:
    """Add -log R of the last register to row 0, from whichever of R and 1 - R is more precise."""
    last, totals = block.diagram[block.diagram.shape[0] - 1], block.totals[0]
    rounded, logs = block.diagram[0, 0], block.diagram[0, 1]
    zero, half, one = splat(0.0, _WIDE), splat(0.5, _WIDE), splat(1.0, _WIDE)
    for at in range(0, count, _WIDE):
        works, fails = load(last[0], at, _WIDE), load(last[1], at, _WIDE)
        store(rounded, at, where_below(fails, half, one - fails, works))
    log_row(rounded, logs, count)
    for at in range(0, count, _WIDE):
        works, fails = load(rounded, at, _WIDE), load(last[1], at, _WIDE)
        lost = where_below(fails, half, (one - works - fails) / works, zero)
        store(totals, at, load(totals, at, _WIDE) - (load(logs, at, _WIDE) + lost))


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
    is_series = scoring.gates.shape[0] == 0
    register = FIRST_SUBSYSTEM + (0 if is_series else i)
    works, fails = block.diagram[register, 0], block.diagram[register, 1]
    starts = not is_series or i % _BETWEEN_LOGS == 0
    own_works, own_fails = values[0], values[1]
    for lane in range(count if starts else 0):
        works[lane], fails[lane] = own_works[lane], own_fails[lane]
    for lane in range(0 if starts else count):
        fails[lane] += works[lane] * own_fails[lane]
    for lane in range(0 if starts else count):
        works[lane] *= own_works[lane]
    is_last = i == scoring.clips.size - 1
    if is_last and not is_series:
        _run_gates(scoring.gates, block.diagram, count)
    if is_last or (is_series and (i + 1) % _BETWEEN_LOGS == 0):
        _add_neg_log(block, count)


@routine
def _report(scoring: Scoring, block: Block, count: int, out: Floats, begin: int) -> None:
    """Write the rows of a block, and its violations."""
    rows, first_fixed = block.totals.shape[0], block.values.shape[0] - 1
    violations = out[rows, begin:]
    for lane in range(count):
        violations[lane] = 0.0
    for row in range(rows):
        cap, weight, divisor = scoring.terms[0, row], scoring.terms[1, row], scoring.terms[2, row]
        totals, reported = block.totals[row], out[row, begin:]
        if row >= first_fixed:
            sums, column = block.sums[(row - first_fixed) // _USES], (row - first_fixed) % _USES
            for lane in range(count):
                totals[lane] = sums[lane, column]
        if abs(divisor) == 1.0:  # A product is then the same, and quicker.
            for lane in range(count):
                reported[lane] = totals[lane] * divisor + 0.0
        else:
            for lane in range(count):
                reported[lane] = totals[lane] / divisor + 0.0
        for lane in range(count if cap < math.inf else 0):
            violations[lane] += max(totals[lane] - cap, 0.0) * weight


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
    lanes = block.options.size
    for begin in range(first, end, lanes):
        count = min(lanes, end - begin)
        for row in range(1 + curves.outputs.size):
            for lane in range(count):
                block.totals[row, lane] = 0.0
        for group in range(block.sums.shape[0]):
            for lane in range(count):
                for column in range(_USES):
                    block.sums[group, lane, column] = 0.0
        _transpose(genes[begin:], count, block.genes)
        for i in range(genes.shape[2]):
            if not _decode(scoring, block, i, count):
                return False
            options, r = block.options, block.genes[genes.shape[1] - 1, i]
            evaluate_block(curves, options, r, count, block.registers, block.values, int64(0))
            _add_subsystem(scoring, block, i, count)
        _report(scoring, block, count, out, begin)
    return True
