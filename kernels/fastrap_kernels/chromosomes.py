"""Whole populations of 3 x s chromosomes: sampling, packing and evaluation.

A column of a chromosome (count, type, strategy) names one option of its subsystem:

    option = layout[START] + sum over g of (gene[g] - layout[LOW + g]) * layout[STRIDE + g]

``layout`` has a column per subsystem, padded to a multiple of CHUNK with columns that accept any
gene and name the last row of ``values``, which is zero. ``values`` has a row per option, padded to
a multiple of LANES.
"""

from typing import Any, NamedTuple

import numpy as np

from ._jit import inline, kernel
from ._random import Stream, below, draw, mix
from ._simd import Vector, any_above, as_uint32, load, load_clamped, maximum, splat, store, total
from ._types import Floats, Genes, Indices, Ints, int64

CHUNK = 16
LANES = 4
LOW, SPAN, STRIDE, START, LAYOUT_ROWS = 0, 3, 6, 9, 10
BATCH = 64


class Columns(NamedTuple):
    """Quantities to total over a design."""

    values: Floats
    caps: Floats
    weights: Floats
    divisors: Floats
    used: int  # the columns that are not padding


@inline
def random_option(start: Ints, subsystem: int, bits: Stream) -> Any:
    """Any option of the subsystem, which makes its three genes uniform and independent."""
    return start[subsystem] + below(bits, start[subsystem + 1] - start[subsystem])


@kernel
def sample(start: Ints, genes_of: Genes, key: Stream, out: Genes, first: int, last: int) -> None:
    """Fill rows ``first:last`` of ``out``, which is (population, 3, s), at random."""
    for row in range(first, last):
        stream = draw(mix(key), row)
        for subsystem in range(out.shape[2]):
            option = random_option(start, subsystem, draw(stream, subsystem))
            for gene in range(3):
                out[row, gene, subsystem] = genes_of[option, gene]


@inline
def _rule(layout: Indices, gene: int, column: int, factor: Vector) -> tuple[Vector, Vector, Vector]:
    at, padded = gene * layout.shape[1] + column, layout.shape[1]
    low, span = load(layout, LOW * padded + at, CHUNK), load(layout, SPAN * padded + at, CHUNK)
    return low, span, load(layout, STRIDE * padded + at, CHUNK) * factor


@inline
def _decode(raw: Vector, rule: tuple[Vector, Vector, Vector]) -> tuple[Vector, bool]:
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
    """Write ``scale`` times the options of CHUNK columns, to a row of ``out`` for each chromosome.

    Stops at the first chromosome with a gene out of range, and returns its row, or else ``last``.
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
    """Write each column's option to ``out``, and say whether every gene was in range."""
    size = population.shape[0]
    for column in range(0, layout.shape[1], CHUNK):
        if _find_options(population, layout, column, 0, size, 1, out, column) < size:
            return False
    return True


@inline
def _penalty(totals: Vector, caps: Vector, weights: Vector) -> Any:
    return total(maximum(totals - caps, splat(0.0, LANES)) * weights)


@inline
def penalty_terms(totals: Vector, caps: Floats, weights: Floats, block: int) -> Any:
    """The weighted excess of LANES totals over their caps."""
    return _penalty(totals, load(caps, block, LANES), load(weights, block, LANES))


@inline
def _sum_rows(values: Floats, offsets: Indices, at: int, block: int) -> Vector:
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
    columns: Columns,
    offsets: Indices,
    out: Floats,
    first: int,
    last: int,
) -> bool:
    """Total each chromosome's rows of values, in O(s), and say whether every gene was in range.

    A row of ``out`` gets the totals over their divisors, and after the columns in use the weighted
    sum of their excesses over the caps. ``offsets`` is scratch space of shape (BATCH, CHUNK).
    """
    values, caps, weights, divisors, used = columns
    width, out_width = values.shape[1], out.shape[1]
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
            cap, weight = load(caps, block, LANES), load(weights, block, LANES)
            divisor = load(divisors, block, LANES)
            for at in range(begin * out_width, end * out_width, out_width):
                totals = load(out, at + block, LANES)
                penalty = _penalty(totals, cap, weight)
                if block < width - LANES:
                    penalty += out.flat[at + used]
                store(out, at + block, totals / divisor)
                out.flat[at + used] = penalty
    return True
