"""Breeding for NSGA-II, and the loop over generations."""

import math

import numpy as np

from .._bits import is_raised, prefetch
from .._jit import inline, kernel, routine
from .._random import Stream, below, chance_of, draw, fraction, mix
from .._types import YES, Floats, Indices, StopFlag, int64
from ..earnings import shortfall_or
from ..search.bench import COUPLES, Bench, draw_ahead
from ..search.improve import repair, take_stock
from ..search.settle import settle
from ..search.space import Guide, Space, System, judge
from ..search.variation import UNIFORM, cross, nearby, redraw_genes
from .moves import descend
from .starts import budgeted_start, priced_start, random_start
from .state import ARCHIVED, GENERATION, PRICED, SEEDED, Aims, Flock, Plan, Scratch
from .survival import survive

_NEIGHBOURS = 8
_CAREFUL_FOUNDERS = 100
# The draws of one child's stream.
_MOTHER, _FATHER, _CHOICES, _CROSSOVER, _MUTATION, _SECOND_MUTATION, _SEARCH = range(7)


@inline
def select(roulette: bool, standing: Floats, low: int, size: int, bits: Stream) -> int:
    """One of the parents ``low:low + size``, by a binary tournament or by roulette."""
    if not roulette:
        one, other = low + below(bits, size), low + below(bits << np.uint64(32), size)
        return int64(one + (other - one) * (standing[np.uint64(other)] < standing[np.uint64(one)]))
    before = standing[low - 1] if low else 0.0
    target = before + fraction(bits) * (standing[low + size - 1] - before)
    while size > 1:
        half = size >> 1
        low, size = low + half * (standing[np.uint64(low + half - 1)] <= target), size - half
    return low


@inline
def _match(plan: Plan, flock: Flock, bench: Bench, first: int, last: int) -> None:
    """Choose the parents of a batch of children, and ask for their memory."""
    for child in range(first, last):
        at, low, size = np.uint64(child - first), int64(0), flock.standing.size
        mother = select(plan.roulette, flock.standing, low, size, bench.draws[_MOTHER, at])
        if not plan.published and size > 2 * _NEIGHBOURS:
            # Parents from distant ends of a front have poor children.
            low = min(max(mother - _NEIGHBOURS, 0), size - 2 * _NEIGHBOURS - 1)
            size = 2 * _NEIGHBOURS + 1
        father = select(plan.roulette, flock.standing, low, size, bench.draws[_FATHER, at])
        # Chance decides what is written, and not whether: a branch would often be mispredicted.
        alone = chance_of(bench.draws[_CHOICES, at], 0) >= plan.crossover_rate
        father += (mother - father) * alone
        hers, his = flock.order.labels[np.uint64(mother)], flock.order.labels[np.uint64(father)]
        bench.couples[at, 0], bench.couples[at, 1] = hers, his
        row = flock.children[np.uint64(child)]
        for wanted in (hers, his, row):
            prefetch(flock.designs, int64(wanted) * flock.designs.shape[1])
        prefetch(flock.points, int64(row) * flock.points.shape[1])
        prefetch(flock.spread, int64(row) * flock.points.shape[1])


@inline
def _mate(
    space: Space, aims: Aims, plan: Plan, designs: Indices, bench: Bench, number: int, row: int
) -> None:
    """Make the child that has this ``number`` in its batch."""
    at = np.uint64(number)
    choices, hers, his = bench.draws[_CHOICES, at], bench.couples[at, 0], bench.couples[at, 1]
    cross(UNIFORM, space, designs, int64(hers), int64(his), row, bench.draws[_CROSSOVER, at])
    mutated = chance_of(choices, 1) < plan.mutation_rate
    if plan.published:
        redraw_genes(space, designs, row, plan.gene_rate * mutated, bench.draws[_MUTATION, at])
        return
    for n in range(2):
        subsystem, option = nearby(aims.ladder, designs, row, bench.draws[_MUTATION + n, at])
        current = int64(designs[row, np.uint64(subsystem)])
        designs[row, np.uint64(subsystem)] = current + (option - current) * mutated
        mutated &= choices & np.uint64(3) == 0


@inline
def _found(
    space: Space,
    system: System | None,
    guide: Guide,
    aims: Aims,
    designs: Indices,
    row: int,
    number: int,
    bench: Bench,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """The default start. Returns the probes made."""
    if system is None:
        priced_start(space, aims, designs, row, number, bench.totals, bench.allowance, stream)
        if number >= _CAREFUL_FOUNDERS:
            return 0
        return repair(space, guide, guide.ranked.size, designs, row, bench.totals, stop)
    budgeted_start(space, aims, designs, row, number, bench.allowance, stream)
    return settle(space, system, designs, row, int64(-1), YES, YES, bench, stop)


@inline
def _search(
    space: Space,
    system: System | None,
    aims: Aims,
    designs: Indices,
    row: int,
    bench: Bench,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """Look for a more reliable design that uses no more. Returns the probes made."""
    if system is None:
        return descend(space, aims, designs, row, bench.totals, bench.allowance, stream)
    caps = bench.allowance
    take_stock(space, designs, row, caps)
    for column in range(caps.size):
        caps[column] = min(
            caps[column] if aims.is_objective[column] else math.inf, space.caps[column]
        )
    kicked, option = nearby(aims.ladder, designs, row, stream)
    designs[row, kicked] = option
    return settle(space, system, designs, row, kicked, YES, stream & np.uint64(8) != 0, bench, stop)


@inline
def _score(space: Space, aims: Aims, flock: Flock, rows: Indices, bench: Bench) -> None:
    totals, s = bench.totals, space.start.size - 1
    for row in rows:
        loss, more, excess = judge(space.system, flock.designs, int64(row), bench.registers)
        flock.violation[row] = take_stock(space, flock.designs, int64(row), totals) + excess
        totals[0] += loss
        first = totals[np.uint64(aims.columns[0])] + more
        flock.points[row, 0] = shortfall_or(space.earnings, flock.designs, int64(row), s, first)
        for aim in range(1, aims.columns.size):
            flock.points[row, aim] = totals[np.uint64(aims.columns[aim])]
    for aim in range(aims.columns.size):
        for row in rows:
            value = flock.points[row, aim]
            # -R up to a factor and a constant, precise however near R is to 0 or to 1.
            flock.spread[row, aim] = (
                -math.expm1(aims.least[aim] - value) if aims.is_chance[aim] else value
            )


@kernel
def breed(
    space: Space,
    guide: Guide,
    aims: Aims,
    plan: Plan,
    flock: Flock,
    bench: Bench,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last``. Each has its own random stream."""
    designs, system = flock.designs, space.system
    streams, made, probes = draw(mix(plan.key), flock.clock[GENERATION]), 0, 0
    for begin in range(first, last, COUPLES):
        end, founding = min(begin + COUPLES, last), flock.clock[GENERATION] == 0
        if made and is_raised(stop):
            break
        draw_ahead(bench, streams, begin, end)
        if not founding:
            _match(plan, flock, bench, begin, end)
            for child in range(begin, end):
                row = int64(flock.children[np.uint64(child)])
                _mate(space, aims, plan, designs, bench, child - begin, row)
        for child in range(begin, end):
            row, at = int64(flock.children[np.uint64(child)]), np.uint64(child - begin)
            if founding and child > first and is_raised(stop):
                end = child
                break
            own = bench.draws[_MUTATION, at]
            if founding and plan.start == PRICED:
                probes += _found(space, system, guide, aims, designs, row, child, bench, stop, own)
            elif founding:
                seeded = plan.start == SEEDED
                random_start(space, aims, designs, row, child, seeded, bench.totals, own)
            if chance_of(bench.draws[_CHOICES, at], 2) < plan.search_rate and not is_raised(stop):
                stream = draw(draw(streams, child), _SEARCH)
                probes += _search(space, system, aims, designs, row, bench, stop, stream)
        _score(space, aims, flock, flock.children[begin:end], bench)
        made += end - begin
    bench.counts[0] += made
    bench.counts[1] += probes


_breed, _survive = routine(breed), routine(survive)


@kernel
def evolve(
    space: Space,
    guide: Guide,
    aims: Aims,
    plan: Plan,
    flock: Flock,
    scratch: Scratch,
    bench: Bench,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread, for as long as the archive has room for one."""
    size, room = flock.standing.size, flock.archive.shape[0]
    for _ in range(generations):
        if is_raised(stop) or (room and flock.clock[ARCHIVED] + size > room):
            return
        _breed(space, guide, aims, plan, flock, bench, stop, int64(0), size)
        if not is_raised(stop):
            _survive(plan, flock, scratch, stop)


@kernel
def score_rows(space: Space, aims: Aims, flock: Flock, rows: Indices, bench: Bench) -> None:
    """Score designs that were put in from outside."""
    _score(space, aims, flock, rows, bench)
