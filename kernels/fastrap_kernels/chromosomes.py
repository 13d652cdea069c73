"""Whole populations of 3 x s chromosomes: sampling, packing and evaluation.

A column of a chromosome (count, type, strategy) names one option of its subsystem:

    option = layout[START] + sum over g of (gene[g] - layout[LOW + g]) * layout[STRIDE + g]

``layout`` has a column per subsystem, padded to a multiple of CHUNK with columns that accept any
gene and name the last row of ``values``, which is zero. ``values`` has a row per option, padded to
a multiple of LANES.
"""

from typing import Any

from ._jit import inline, kernel
from ._random import Stream, below, draw, mix
from ._simd import (
    Vector,
    any_above,
    as_uint32,
    lane,
    load,
    load_clamped,
    maximum,
    splat,
    store,
    total,
)
from ._types import Floats, Genes, Indices, Ints, int64

CHUNK = 16
LANES = 4
LOW, SPAN, STRIDE, START, LAYOUT_ROWS = 0, 3, 6, 9, 10
ALL_VALID = -1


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
def _options_at(population: Genes, layout: Indices, row: int, column: int) -> tuple[Vector, bool]:
    """The options named by CHUNK columns of a chromosome, and whether a gene is out of range."""
    s, padded = population.shape[2], layout.shape[1]
    at = row * 3 * s + column
    inside = at + 2 * s + CHUNK <= population.size
    options, invalid = load(layout, START * padded + column, CHUNK), False
    for gene in range(3):
        if inside:
            raw = load(population, at + gene * s, CHUNK)
        else:
            raw = load_clamped(population, at + gene * s, CHUNK)
        offset = as_uint32(raw) - load(layout, (LOW + gene) * padded + column, CHUNK)
        invalid |= any_above(offset, load(layout, (SPAN + gene) * padded + column, CHUNK))
        options = options + offset * load(layout, (STRIDE + gene) * padded + column, CHUNK)
    return options, invalid


@kernel
def pack(population: Genes, layout: Indices, out: Indices) -> int:
    """Write each column's option to ``out``. Return the first invalid row, or ALL_VALID."""
    for row in range(population.shape[0]):
        for column in range(0, layout.shape[1], CHUNK):
            options, invalid = _options_at(population, layout, row, column)
            if invalid:
                return row
            store(out, row * layout.shape[1] + column, options)
    return ALL_VALID


@inline
def penalty_terms(totals: Vector, caps: Floats, weights: Floats, block: int) -> Any:
    """The weighted excess of LANES totals over their caps."""
    excess = maximum(totals - load(caps, block, LANES), splat(0.0, LANES))
    return total(excess * load(weights, block, LANES))


@inline
def _sum_rows(values: Floats, options: Vector, width: int, block: int) -> Vector:
    even = load(values, int64(lane(options, 0)) * width + block, LANES)
    odd = load(values, int64(lane(options, 1)) * width + block, LANES)
    for position in range(2, CHUNK, 2):
        even = even + load(values, int64(lane(options, position)) * width + block, LANES)
        odd = odd + load(values, int64(lane(options, position + 1)) * width + block, LANES)
    return even + odd


@kernel
def evaluate(
    population: Genes,
    layout: Indices,
    values: Floats,
    caps: Floats,
    weights: Floats,
    divisors: Floats,
    penalty_column: int,
    out: Floats,
    first: int,
    last: int,
) -> int:
    """Total each chromosome's rows of ``values``. Return the first invalid row, or ALL_VALID.

    A row of ``out`` gets the totals over ``divisors``, and then in ``penalty_column`` the weighted
    sum of their excesses over ``caps``. O(s) a chromosome.
    """
    width = values.shape[1]
    for row in range(first, last):
        at, penalty = row * out.shape[1], 0.0
        for block in range(0, width, LANES):
            totals = splat(0.0, LANES)
            for column in range(0, layout.shape[1], CHUNK):
                options, invalid = _options_at(population, layout, row, column)
                if invalid:
                    return row
                totals = totals + _sum_rows(values, options, width, block)
            penalty += penalty_terms(totals, caps, weights, block)
            store(out, at + block, totals / load(divisors, block, LANES))
        out[row, penalty_column] = penalty
    return ALL_VALID
