"""Crossovers and mutations, each on one row of ``designs``."""

import math

import numpy as np

from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction
from ..._simd import blend, load, store
from ..._types import YES, Floats, Indices, int64
from ...chromosomes import CHUNK, LOW, SPAN, STRIDE, random_option
from .space import LagrangianData, SearchSpace, SortedOptions, Structure

ONE_POINT, TWO_POINT, UNIFORM, MAX_MIN = range(4)
PER_GENE, EXTREMES, GUIDED = range(3)
_NEAREST = 8


@inline
def _extremes(space: SearchSpace, designs: Indices, row: int) -> tuple[int, int]:
    """The most and the least reliable subsystem of a design."""
    best = worst = 0
    least = most = space.neg_log_r[designs[row, 0]]
    for subsystem in range(1, space.start.size - 1):
        neg_log_r = space.neg_log_r[designs[row, subsystem]]
        best = subsystem if neg_log_r < least else best
        worst = subsystem if neg_log_r > most else worst
        least, most = min(least, neg_log_r), max(most, neg_log_r)
    return best, worst


@inline
def _bits_below(position: int) -> Stream:
    return (np.uint64(1) << np.uint64(min(max(position, 0), CHUNK))) - np.uint64(1)


@inline
def cross(
    kind: int,
    space: SearchSpace,
    designs: Indices,
    parent_a: int,
    parent_b: int,
    child: int,
    stream: Stream,
) -> None:
    """Make ``child`` of whole columns of its parents. Swapping them gives its complement."""
    s, padded = space.start.size - 1, designs.shape[1]
    begin = end = s  # the father gives the columns begin:end
    if kind <= TWO_POINT:
        begin = 1 + below(draw(stream, 0), s - 1)
        if kind == TWO_POINT and s > 2:
            end = 1 + below(draw(stream, 1), s - 2)
            end += end >= begin
            begin, end = min(begin, end), max(begin, end)
    for column in range(0, padded, CHUNK):
        if kind == UNIFORM:
            bits = draw(stream, column)
        else:
            bits = _bits_below(end - column) ^ _bits_below(begin - column)
        from_a = load(designs, parent_a * padded + column, CHUNK)
        from_b = load(designs, parent_b * padded + column, CHUNK)
        store(designs, child * padded + column, blend(bits, from_a, from_b))
    if kind == MAX_MIN:
        for parent in (parent_a, parent_b):
            for subsystem in _extremes(space, designs, parent):
                designs[child, subsystem] = designs[parent_b, subsystem]


@inline
def redraw_genes(
    space: SearchSpace, designs: Indices, row: int, rate: float, stream: Stream
) -> None:
    """Draw each of the 3 s genes anew with chance ``rate``. O(1) for each gene drawn."""
    if rate == 0.0:
        return
    layout, genes = space.layout, 3 * (space.start.size - 1)
    per_skip, position, n = 1.0 / math.log1p(-rate), -1.0, 0
    while True:
        position += 1.0 + np.floor(math.log(1.0 - fraction(draw(stream, n))) * per_skip)
        if not position < genes:
            return
        subsystem, gene = int(position) // 3, int(position) % 3
        option = int64(designs[row, subsystem])
        old = int64(space.genes_of[option, gene]) - int64(layout[LOW + gene, subsystem])
        new = below(draw(stream, n + 1), int64(layout[SPAN + gene, subsystem]) + 1)
        designs[row, subsystem] = option + (new - old) * int64(layout[STRIDE + gene, subsystem])
        n += 2


@inline
def redraw_extremes(space: SearchSpace, designs: Indices, row: int, stream: Stream) -> None:
    """Draw the columns of the most and the least reliable subsystem anew."""
    best, worst = _extremes(space, designs, row)
    designs[row, best] = random_option(space.start, best, draw(stream, 0))
    designs[row, worst] = random_option(space.start, worst, draw(stream, 1))


@inline
def _guided_move(dual: LagrangianData, s: int, core: int, bits: Stream) -> tuple[int, int]:
    """A subsystem and an option of ``lagrangian.ranked[:core]``, the lower its regret the likelier."""
    u = fraction(bits)
    # One time in four it is some subsystem's best option, however many subsystems there are.
    to_best = (bits & np.uint64(3) == 0) | (core == s)
    other = s + int(u * u * (core - s))
    option = dual.ranked[np.uint64(other + (int(u * s) - other) * to_best)]
    return int64(dual.subsystem_of[option]), int64(option)


@inline
def nearby(options: SortedOptions, designs: Indices, row: int, bits: Stream) -> tuple[int, int]:
    """A subsystem, and another useful option for it: mostly one about as reliable as it has."""
    subsystem = below(bits, options.first.size - 1)
    first = options.first[np.uint64(subsystem)]
    listed = options.first[np.uint64(subsystem + 1)] - first
    here = int64(options.position[designs[row, np.uint64(subsystem)]])
    # Half the time the nearest few, and else one of four wider circles.
    size = min(listed, 1 + (_NEAREST << 2 * max(int64(bits & np.uint64(7)) - 3, 0)))
    low = min(max(here - size // 2, first), first + listed - size)
    at = low + below(bits << np.uint64(32), size - 1)
    return subsystem, int64(options.listed[np.uint64(at + ((at >= here) & (size > 1)))])


@inline
def mutate(
    space: SearchSpace,
    structure: Structure | None,
    dual: LagrangianData,
    core: int,
    designs: Indices,
    row: int,
    enabled: bool,
    bits: Stream,
) -> int:
    """The default mutation, of one subsystem, which it returns. It is made only if ``really``."""
    if structure is None:
        subsystem, option = _guided_move(dual, space.start.size - 1, core, bits)
    else:
        subsystem, option = nearby(structure.options, designs, row, bits)
    current = int64(designs[row, np.uint64(subsystem)])
    designs[row, np.uint64(subsystem)] = current + (option - current) * enabled
    return subsystem


@kernel
def cross_pairs(kind: int, space: SearchSpace, designs: Indices, key: Stream) -> None:
    """``designs`` is four equal blocks: mothers, fathers, and then the two children of each."""
    pairs = designs.shape[0] // 4
    for pair in range(pairs):
        for side in range(2):
            parent_a, parent_b = side * pairs + pair, (1 - side) * pairs + pair
            cross(kind, space, designs, parent_a, parent_b, 2 * pairs + parent_a, draw(key, pair))


@kernel
def mutate_all(
    kind: int,
    space: SearchSpace,
    dual: LagrangianData,
    designs: Indices,
    rates: Floats,
    key: Stream,
) -> None:
    for row in range(designs.shape[0]):
        stream = draw(key, row)
        if kind == PER_GENE:
            redraw_genes(space, designs, row, rates[row], stream)
        elif kind == EXTREMES:
            redraw_extremes(space, designs, row, stream)
        else:
            mutate(space, space.structure, dual, dual.ranked.size, designs, row, YES, stream)
