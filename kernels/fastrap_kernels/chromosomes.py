"""Sampling, packing and evaluation of whole populations of 3 x s chromosomes.

A column of a chromosome (count, type, strategy) names one option of its subsystem:

    option = layout[START] + sum over g of (gene[g] - layout[LOW + g]) * layout[STRIDE + g]

Gene g is in range from ``layout[LOW + g]`` to that plus ``layout[SPAN + g]``. ``layout`` has a
column per subsystem, padded to a multiple of CHUNK with columns that accept any gene and name the
last row of `Columns.values`, which is zero.
"""

from typing import Any, NamedTuple

import numpy as np

from ._bits import on_stack
from ._jit import inline, kernel
from ._random import Stream, below, draw, mix
from ._simd import Vector, any_above, as_uint32, load, load_clamped, maximum, splat, store, total
from ._types import Floats, Genes, Indices, Ints, int64

CHUNK = 16  # subsystems in one vector
LANES = 4  # columns of values in one vector
LOW, SPAN, STRIDE, START, LAYOUT_ROWS = 0, 3, 6, 9, 10
BATCH = 64  # chromosomes that are decoded together


class Columns(NamedTuple):
    """The quantities to total over a design, one in each column.

    Attributes:
        values: (options + 1, cols) Each option's quantities, and then a row of zeros.
        caps: (cols,) The limit on each total, or infinity.
        weights: (cols,) The penalty for each unit over the cap.
        terms: (3, cols) The caps, the weights, and what each total is divided by to be reported.
        used: The number of columns that are not padding.
    """

    values: Floats
    caps: Floats
    weights: Floats
    terms: Floats
    used: int


@inline
def random_option(start: Ints, subsystem: int, bits: Stream) -> Any:
    """Draw an option of a subsystem uniformly, so that its genes are uniform and independent."""
    return start[subsystem] + below(bits, start[subsystem + 1] - start[subsystem])


@kernel
def sample(start: Ints, genes_of: Genes, key: Stream, out: Genes, first: int, last: int) -> None:
    """Fill rows ``first:last`` of a population with uniformly random chromosomes.

    Each row takes O(s) and has its own random stream, so slices may be filled on any threads.

    Args:
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        genes_of: (options, 3) The count, type and strategy of each option.
        key: The seed.
        out: (n, 3, s) Receives the chromosomes.
        first: The first chromosome to process.
        last: One past the last chromosome to process.
    """
    for row in range(first, last):
        stream = draw(mix(key), row)
        for subsystem in range(out.shape[2]):
            option = random_option(start, subsystem, draw(stream, subsystem))
            for gene in range(3):
                out[row, gene, subsystem] = genes_of[option, gene]


@inline
def _rule(layout: Indices, gene: int, column: int, factor: Vector) -> tuple[Vector, Vector, Vector]:
    """Load a gene's lowest value, span and stride times ``factor``, for CHUNK subsystems."""
    at, padded = gene * layout.shape[1] + column, layout.shape[1]
    low, span = load(layout, LOW * padded + at, CHUNK), load(layout, SPAN * padded + at, CHUNK)
    return low, span, load(layout, STRIDE * padded + at, CHUNK) * factor


@inline
def _decode(raw: Vector, rule: tuple[Vector, Vector, Vector]) -> tuple[Vector, bool]:
    """Return what CHUNK genes add to their options' numbers, and whether any is out of range."""
    offset = as_uint32(raw) - rule[0]
    return offset * rule[2], any_above(offset, rule[1])


@inline
def _find_options(
    population: Genes,
    layout: Indices,
    column: int,
    first: int,
    last: int,
    scale: int,
    out: Indices,
    out_at: int,
) -> int:
    """Decode CHUNK subsystems of the chromosomes ``first:last`` into options.

    Args:
        population: (n, 3, s) The chromosomes.
        layout: (LAYOUT_ROWS, padded) The map from genes to options. See the module's docstring.
        column: The first of the CHUNK subsystems.
        first: The first chromosome to process.
        last: One past the last chromosome to process.
        scale: A factor for the options' numbers. A table's width turns them into offsets into it.
        out: Two-dimensional, with a row for each chromosome from ``first`` on. Receives the
            options.
        out_at: The column of ``out`` at which to write.

    Returns:
        The first chromosome with a gene out of range, where decoding stopped, or else ``last``.
    """
    s, factor = population.shape[2], splat(np.uint32(scale), CHUNK)
    start = load(layout, START * layout.shape[1] + column, CHUNK) * factor
    count_rule, type_rule = _rule(layout, 0, column, factor), _rule(layout, 1, column, factor)
    strategy_rule = _rule(layout, 2, column, factor)
    for row in range(first, last):
        at = row * 3 * s + column
        if at + 2 * s + CHUNK <= population.size:
            counts, types = load(population, at, CHUNK), load(population, at + s, CHUNK)
            strategies = load(population, at + 2 * s, CHUNK)
        else:
            counts = load_clamped(population, at, CHUNK)
            types = load_clamped(population, at + s, CHUNK)
            strategies = load_clamped(population, at + 2 * s, CHUNK)
        by_count, bad_count = _decode(counts, count_rule)
        by_type, bad_type = _decode(types, type_rule)
        by_strategy, bad_strategy = _decode(strategies, strategy_rule)
        if bad_count | bad_type | bad_strategy:
            return row
        store(out, out_at + (row - first) * out.shape[1], start + by_count + by_type + by_strategy)
    return last


@kernel
def pack(population: Genes, layout: Indices, out: Indices) -> bool:
    """Convert chromosomes to designs in O(n s), decoding CHUNK subsystems at a time.

    Args:
        population: (n, 3, s) The chromosomes.
        layout: (LAYOUT_ROWS, padded) The map from genes to options. See the module's docstring.
        out: (n, padded) Receives the designs.

    Returns:
        Whether every gene was in range. If not, ``out`` is incomplete.
    """
    size = population.shape[0]
    for column in range(0, layout.shape[1], CHUNK):
        if _find_options(population, layout, column, 0, size, 1, out, column) < size:
            return False
    return True


@inline
def _penalty(totals: Vector, caps: Vector, weights: Vector) -> Any:
    """Return the weighted sum of the excesses of a vector of totals over their caps."""
    return total(maximum(totals - caps, splat(0.0, LANES)) * weights)


@inline
def penalty_terms(totals: Vector, caps: Floats, weights: Floats, block: int) -> Any:
    """Return the weighted excess of LANES totals over the caps from column ``block`` on."""
    return _penalty(totals, load(caps, block, LANES), load(weights, block, LANES))


@inline
def _sum_rows(values: Floats, offsets: Indices, at: int, block: int) -> Vector:
    """Sum LANES columns, from ``block`` on, of the CHUNK rows that ``offsets.flat[at:]`` locate."""
    even = load(values, int64(offsets.flat[at]) + block, LANES)
    odd = load(values, int64(offsets.flat[at + 1]) + block, LANES)
    for position in range(2, CHUNK, 2):
        even = even + load(values, int64(offsets.flat[at + position]) + block, LANES)
        odd = odd + load(values, int64(offsets.flat[at + position + 1]) + block, LANES)
    return even + odd


@kernel
def evaluate(
    population: Genes,
    layout: Indices,
    values: Floats,
    terms: Floats,
    used: int,
    out: Floats,
    first: int,
    last: int,
) -> bool:
    """Total the quantities of the chromosomes ``first:last``, and compute their penalties.

    Chromosomes are decoded BATCH at a time, and their options' rows are summed in vectors. Each
    takes O(s cols). The arguments are plain arrays, since Numba takes microseconds to pass a tuple.

    Args:
        population: (n, 3, s) The chromosomes.
        layout: (LAYOUT_ROWS, padded) The map from genes to options. See the module's docstring.
        values: (options + 1, cols) The quantities to total. See `Columns`.
        terms: (3, cols) Their caps, weights and divisors.
        used: The number of columns that are not padding.
        out: (n, max(cols, used + 1)) Receives the totals over their divisors, and in column
            ``used`` the weighted sum of the totals' excesses over the caps.
        first: The first chromosome to process.
        last: One past the last chromosome to process.

    Returns:
        Whether every gene was in range. If not, ``out`` is incomplete.
    """
    width, out_width, offsets = values.shape[1], out.shape[1], on_stack(BATCH, CHUNK)
    # Decoding a batch before summing it keeps each loop's constants in registers.
    for begin in range(first, last, BATCH):
        end = min(begin + BATCH, last)
        for column in range(0, layout.shape[1], CHUNK):
            if _find_options(population, layout, column, begin, end, width, offsets, 0) < end:
                return False
            for block in range(0, width, LANES):
                for row in range(begin, end):
                    totals = _sum_rows(values, offsets, (row - begin) * CHUNK, block)
                    if column:
                        totals = totals + load(out, row * out_width + block, LANES)
                    store(out, row * out_width + block, totals)
        # The last block goes first, since its padding may be where the penalty goes.
        for block in range(width - LANES, -1, -LANES):
            cap, weight = load(terms, block, LANES), load(terms, width + block, LANES)
            divisor = load(terms, 2 * width + block, LANES)
            for at in range(begin * out_width, end * out_width, out_width):
                totals = load(out, at + block, LANES)
                penalty = _penalty(totals, cap, weight)
                if block < width - LANES:
                    penalty += out.flat[at + used]
                store(out, at + block, totals / divisor)
                out.flat[at + used] = penalty
    return True


@kernel
def first_better(values: Floats, sign: float, violation: Floats, first: int, limit: float) -> int:
    """Find the first feasible chromosome whose cost is under a limit, by a scan in O(n).

    Args:
        values: (n,) Each chromosome's objective.
        sign: The factor that makes an objective a cost. Costs over 1e300 count as equal.
        violation: (n,) Each chromosome's violation, which is 0 if it is feasible.
        first: The chromosome at which to begin.
        limit: The cost to beat.

    Returns:
        The chromosome's number, or -1 if there is none.
    """
    for row in range(first, values.size):
        if (min(sign * values[row], 1e300) < limit) & (violation[row] == 0.0):
            return row
    return -1
