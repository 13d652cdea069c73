"""Crossovers and mutations, each on one row of ``designs``."""

import math

import numpy as np

from ..._bits import choose
from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction
from ..._simd import blend, load, store
from ..._types import YES, Designs, Floats, Indices, int64
from ...chromosomes import CHUNK, LOW, SPAN, STRIDE, random_option
from .space import Greedy, LagrangianData, SearchSpace, SortedOptions

ONE_POINT, TWO_POINT, UNIFORM, MAX_MIN = range(4)  # the kinds of crossover
PER_GENE, EXTREMES, GUIDED = range(3)  # the kinds of mutation
_NEAREST = 8


@inline
def _extremes(space: SearchSpace, designs: Designs, row: int) -> tuple[int, int]:
    """Return the most and the least reliable subsystem of a design."""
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
    """Return a mask of the lowest ``position`` bits, with ``position`` clamped to 0..CHUNK."""
    return (np.uint64(1) << np.uint64(min(max(position, 0), CHUNK))) - np.uint64(1)


@inline
def _cross_columns(
    designs: Designs, parent_a: int, parent_b: int, child: int, column: int, bits: Stream
) -> None:
    """Give a child CHUNK options from ``column`` on: the second parent's where a bit is set."""
    padded = designs.shape[1]
    from_a = load(designs, parent_a * padded + column, CHUNK)
    from_b = load(designs, parent_b * padded + column, CHUNK)
    store(designs, child * padded + column, blend(bits, from_a, from_b))


@inline
def cross_batch(
    space: SearchSpace, designs: Designs, picks: Indices, streams: Stream, masks: Stream, count: int
) -> None:
    """Make ``count`` children by the uniform crossover of `cross`, a step at a time for them all.

    The rows of ``picks`` are each child's first parent, second parent and own row. ``streams`` has
    each one's random stream, and ``masks`` is scratch space of the same size.
    """
    for column in range(0, designs.shape[1], CHUNK):
        in_layer = column % space.layout.shape[1]
        for at in range(count):
            masks[at] = draw(streams[at], in_layer)
        for at in range(count):
            parent_a, parent_b, child = (
                int64(picks[0, at]),
                int64(picks[1, at]),
                int64(picks[2, at]),
            )
            _cross_columns(designs, parent_a, parent_b, child, column, masks[at])


@inline
def cross(
    kind: int,
    space: SearchSpace,
    designs: Designs,
    parent_a: int,
    parent_b: int,
    child: int,
    stream: Stream,
) -> None:
    """Make a child that takes each subsystem's option from one of two parents.

    Swapping the parents, with the same stream, gives the complementary child.

    Args:
        kind: ONE_POINT, TWO_POINT, UNIFORM, or MAX_MIN, which takes from the second parent the
            subsystems that are the most or the least reliable in either.
        space: The problem. See `SearchSpace`.
        designs: (rows, padded) The designs.
        parent_a: The row of the first parent.
        parent_b: The row of the second.
        child: The row to write.
        stream: The random stream.
    """
    s, padded = space.start.size - 1, designs.shape[1]
    begin = end = s  # parent_b gives the columns begin:end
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
        _cross_columns(designs, parent_a, parent_b, child, column, bits)
    if kind == MAX_MIN:
        for parent in (parent_a, parent_b):
            for subsystem in _extremes(space, designs, parent):
                designs[child, subsystem] = designs[parent_b, subsystem]


@inline
def redraw_genes(
    space: SearchSpace, designs: Designs, row: int, rate: float, stream: Stream
) -> None:
    """Redraw each of a design's 3 s genes with probability ``rate``.

    The gaps between the genes chosen are geometric, so the work is O(1) for each gene redrawn.
    """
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
def redraw_extremes(space: SearchSpace, designs: Designs, row: int, stream: Stream) -> None:
    """Redraw the options of a design's most and least reliable subsystems."""
    best, worst = _extremes(space, designs, row)
    designs[row, best] = random_option(space.start, best, draw(stream, 0))
    designs[row, worst] = random_option(space.start, worst, draw(stream, 1))


@inline
def guided_place(s: int, core: int, bits: Stream) -> int:
    """Draw a place among the ``core`` first ranked options, favouring those of low reduced cost."""
    u = fraction(bits)
    # One time in four it is some subsystem's best option, however many subsystems there are.
    to_best = (bits & np.uint64(3) == 0) | (core == s)
    return int64(choose(to_best, np.int32(u * s), s + np.int32(u * u * (core - s))))


@inline
def nearby(options: SortedOptions, design: Designs, bits: Stream) -> tuple[int, int]:
    """Draw a subsystem and another listed option for it, usually one of similar reliability."""
    subsystem = below(bits, options.first.size - 1)
    first = options.first[subsystem]
    listed = options.first[subsystem + 1] - first
    here = int64(options.position[design[subsystem]])
    # Half the time the window holds the nearest few, and otherwise it has one of four wider sizes.
    size = min(listed, 1 + (_NEAREST << 2 * max(int64(bits & np.uint64(7)) - 3, 0)))
    low = min(max(here - size // 2, first), first + listed - size)
    at = low + below(bits << np.uint64(32), size - 1)
    return subsystem, int64(options.listed[at + ((at >= here) & (size > 1))])


@inline
def mutate(
    space: SearchSpace,
    greedy: Greedy | None,
    dual: LagrangianData,
    core: int,
    design: Designs,
    enabled: bool,
    bits: Stream,
) -> int:
    """Apply the default mutation, which gives one subsystem another option.

    In a series system it favours a low reduced cost, and otherwise a similar reliability. Unless
    ``enabled``, the old option is written back, with no branch. It returns the subsystem drawn.
    """
    if greedy is None:
        option = int64(dual.ranked[guided_place(space.start.size - 1, core, bits)])
        subsystem = int64(dual.subsystem_of[option])
    else:
        subsystem, option = nearby(greedy.options, design, bits)
    design[subsystem] = choose(enabled, option, int64(design[subsystem]))
    return subsystem


@kernel
def cross_pairs(kind: int, space: SearchSpace, designs: Designs, key: Stream) -> None:
    """Make the two complementary children of each pair of parents by `cross`, in O(s) each.

    Args:
        kind: ONE_POINT, TWO_POINT, UNIFORM or MAX_MIN.
        space: The problem. See `SearchSpace`.
        designs: (4 x pairs, padded) Four equal blocks: the first parents, the second parents, and
            then two that receive the first and the second children.
        key: The seed.
    """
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
    designs: Designs,
    rates: Floats,
    key: Stream,
) -> None:
    """Mutate every design in place, each with its own random stream.

    Args:
        kind: PER_GENE for `redraw_genes`, EXTREMES for `redraw_extremes`, or GUIDED for `mutate`
            with all the ranked options.
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        designs: (n, padded) The designs.
        rates: (n,) For PER_GENE, each design's probability of redrawing a gene.
        key: The seed.
    """
    for row in range(designs.shape[0]):
        stream = draw(key, row)
        if kind == PER_GENE:
            redraw_genes(space, designs, row, rates[row], stream)
        elif kind == EXTREMES:
            redraw_extremes(space, designs, row, stream)
        else:
            mutate(space, space.greedy, dual, dual.ranked.size, designs[row], YES, stream)
