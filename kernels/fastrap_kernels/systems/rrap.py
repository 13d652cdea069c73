"""Scores chromosomes whose fourth row is the reliability r of each subsystem's parts.

The *rows* of a design are -log R, the uses of the v resources that depend on r, and the uses of
the f resources that do not.
"""

import math
from typing import NamedTuple

import numpy as np

from .._bits import prefetch, truncated
from .._elementary import log_row
from .._jit import kernel, routine
from .._memory import aligned_zeros
from .._records import by_reference
from .._simd import load, store
from .._types import Flags, Floats, Genes, Indices, Ints, int64
from ..models.curves import LANES, Curves, evaluate_block, new_registers
from .diagram import FAILS, FIRST_SUBSYSTEM, WORKS

# A series takes a logarithm after this many subsystems, so that its product does not underflow.
_BETWEEN_LOGS = 16
_REGISTER_CELLS = 2**20
_WIDE = 4  # floats in a vector


@by_reference
class Scoring(NamedTuple):
    """What `score` needs to know of a problem.

    Attributes:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        layout: (s, 5) An option's number is its count, plus the first two of these times its type
            and its strategy, plus the third. The last two are the range of the gene r.
        ends: (options, 2) The range to which each option clips r.
        clips: (s,) Whether those ranges differ among a subsystem's options.
        table: (options, cols) Each option's genes and its f uses, as `new_table` lays them out.
        gates: (gates, 3) The structure, as in `diagram`. A series has none.
        terms: (3, 1 + v + f) The cap of each row, the weight of an excess over it, and the divisor
            that gives the reported total.
    """

    start: Ints
    layout: Floats
    ends: Floats
    clips: Flags
    table: Floats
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
        sums: (cols / 4 - 1, lanes, 4) The last f of those, while they are being added.
        diagram: (registers, 2, lanes) The registers of the gates. A series keeps its product in
            the last, and the first two are scratch space at the end.
    """

    options: Ints
    r: Floats
    registers: Floats
    values: Floats
    totals: Floats
    sums: Floats
    diagram: Floats


def new_table(genes: Genes, uses: Floats) -> Floats:
    """Lay out the (options, 3) genes, and then the (f, options) uses, in vectors."""
    table = aligned_zeros((len(genes), _WIDE * (2 + max(len(uses) - 1, 0) // _WIDE)), np.float64)
    table[:, :3], table[:, _WIDE : _WIDE + len(uses)] = genes, uses.T
    return table


def new_block(curves: Curves, scoring: Scoring) -> Block:
    """Allocate the scratch space of `score`."""
    gates = len(scoring.gates)
    size = FIRST_SUBSYSTEM + (scoring.clips.size + gates if gates else 1)
    lanes = max(min(LANES, _REGISTER_CELLS // size), 1)
    return Block(
        np.zeros(lanes, np.int64),
        np.zeros(lanes),
        new_registers(curves),
        np.zeros((2 + curves.outputs.size, lanes)),
        np.zeros((scoring.terms.shape[1], lanes)),
        aligned_zeros((scoring.table.shape[1] // _WIDE - 1, lanes, _WIDE), np.float64),
        np.zeros((size, 2, lanes)),
    )


@routine
def _decode(scoring: Scoring, genes: Floats, i: int, count: int, block: Block) -> bool:
    """Find the points of subsystem i and add their f uses. Say whether its genes are valid."""
    options, r, table, sums = block.options, block.r, scoring.table, block.sums
    by_type, by_strategy, offset, low, high = scoring.layout[i]
    first, last, width = scoring.start[i], scoring.start[i + 1] - 1, table.shape[1]
    difference, invalid = 0.0, 0
    for lane in range(count):
        n, part, strategy = genes[lane, 0, i], genes[lane, 1, i], genes[lane, 2, i]
        option = min(
            max(truncated(n + offset + part * by_type + strategy * by_strategy), first), last
        )
        options[lane], r[lane] = option, genes[lane, 3, i]
        # Genes are valid if they are those of the option that they lead to.
        row = table[option]
        difference += abs(n - row[0]) + abs(part - row[1]) + abs(strategy - row[2])
        store(
            sums,
            lane * _WIDE,
            load(sums, lane * _WIDE, _WIDE) + load(table, option * width + _WIDE, _WIDE),
        )
    for lane in range(count):
        invalid |= not ((low <= r[lane]) & (r[lane] <= high))
    if invalid or difference != 0.0:
        return False
    for column in range(2 * _WIDE, width, _WIDE):
        for lane in range(count):
            at = (column - _WIDE) * options.size + lane * _WIDE
            store(
                sums, at, load(sums, at, _WIDE) + load(table, options[lane] * width + column, _WIDE)
            )
    for lane in range(count if scoring.clips[i] else 0):
        r[lane] = min(max(r[lane], scoring.ends[options[lane], 0]), scoring.ends[options[lane], 1])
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
            sums, column = block.sums[(row - first_fixed) // _WIDE], (row - first_fixed) % _WIDE
            for lane in range(count):
                totals[lane] = sums[lane, column]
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
    lanes = block.r.size
    for begin in range(first, end, lanes):
        count = min(lanes, end - begin)
        for row in range(1 + curves.outputs.size):
            for lane in range(count):
                block.totals[row, lane] = 0.0
        for group in range(block.sums.shape[0]):
            for lane in range(count):
                for column in range(_WIDE):
                    block.sums[group, lane, column] = 0.0
        following = (begin + count) * 4 * genes.shape[2]  # The next block is fetched meanwhile.
        for i in range(genes.shape[2]):
            if not _decode(scoring, genes[begin:], i, count, block):
                return False
            for at in range(
                following + i * 4 * count, min(following + (i + 1) * 4 * count, genes.size), 8
            ):
                prefetch(genes, at)
            options, r = block.options, block.r
            evaluate_block(curves, options, r, count, block.registers, block.values, int64(0))
            _add_subsystem(scoring, block, i, count)
        _report(scoring, block, count, out, begin)
    return True
