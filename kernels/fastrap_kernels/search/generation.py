"""Breeding, and the loop over generations."""

import numpy as np

from .._bits import is_raised, prefetch
from .._jit import inline, kernel, routine
from .._random import Stream, below, chance_of, draw, mix
from .._types import YES, Indices, StopFlag, int64
from ..chromosomes import random_option
from .bench import COUPLES, Bench, draw_ahead
from .improve import improve
from .migration import Habitats, choose_donors, fetch_columns, migrate
from .pool import CORE, GENERATION, RESTARTED, Plan, Pool
from .settle import settle
from .space import Guide, Space, System, score
from .survival import keep_best, survive
from .variation import UNIFORM, cross, redraw_extremes, redraw_genes, shift

_MOST_FIRST_NUDGES = 10
_KICKS = 2
# The draws of one child's stream.
_PARENTS, _CHOICES, _CROSSOVER, _MUTATION, _FIRST_KICK = range(5)


@inline
def _found(
    space: Space, guide: Guide, plan: Plan, core: int, designs: Indices, row: int, stream: Stream
) -> None:
    """A design with no parents: at random, or a few mutations from the guide's first choices."""
    s = space.start.size - 1
    for subsystem in range(s):
        if plan.published:
            designs[row, subsystem] = random_option(space.start, subsystem, draw(stream, subsystem))
        else:
            designs[row, subsystem] = guide.ranked[subsystem]
    if not plan.published:
        for n in range(below(draw(stream, 0), _MOST_FIRST_NUDGES + 1)):
            shift(space, space.system, guide, core, designs, row, YES, draw(stream, n + 1))


@inline
def _inherit(
    space: Space,
    plan: Plan,
    habitats: Habitats | None,
    pool: Pool,
    bench: Bench,
    first: int,
    last: int,
) -> None:
    """Crossover or migration. Numba compiles only the branch for the type of ``habitats``."""
    designs, members, size = pool.designs, pool.members, pool.members.size // 2
    couples, draws = bench.couples, bench.draws
    if habitats is None:
        for child in range(first, last):
            at = np.uint64(child - first)
            parents = draws[_PARENTS, at]
            mother, father = below(parents, size), below(parents << np.uint64(32), size)
            # Chance decides what is written, and not whether: a branch would often be mispredicted.
            alone = chance_of(draws[_CHOICES, at], 0) >= plan.crossover_rate
            hers = couples[at, 0] = members[np.uint64(mother)]
            his = members[np.uint64(father + (mother - father) * alone)]
            couples[at, 1] = his
            for wanted in (hers, his, members[np.uint64(child)]):
                prefetch(designs, int64(wanted) * designs.shape[1])
        for child in range(first, last):
            at = np.uint64(child - first)
            kind = int64(draws[_CHOICES, at] & np.uint64(3)) if plan.published else UNIFORM
            mother, father = int64(couples[at, 0]), int64(couples[at, 1])
            row = int64(members[np.uint64(child)])
            cross(kind, space, designs, mother, father, row, draws[_CROSSOVER, at])
    else:
        rows, s = habitats.spare.labels, space.start.size - 1
        for child in range(first, last):
            rank, row = child - size, int64(members[np.uint64(child)])
            chance = habitats.immigration[np.uint64(rank)]
            stream = draws[_CROSSOVER, np.uint64(child - first)]
            if plan.published:
                migrate(space, designs, rows, rank, row, chance, stream)
            else:
                choose_donors(designs, size, s, rank, row, chance, stream)
        if not plan.published:
            fetch_columns(designs, rows, s, members, first, last)


@inline
def _mutate(
    space: Space,
    guide: Guide,
    plan: Plan,
    habitats: Habitats | None,
    pool: Pool,
    bench: Bench,
    first: int,
    last: int,
) -> None:
    designs, core, size = pool.designs, pool.clock[CORE], pool.members.size // 2
    for child in range(first, last):
        row, at = int64(pool.members[np.uint64(child)]), np.uint64(child - first)
        choices, mutation = bench.draws[_CHOICES, at], bench.draws[_MUTATION, at]
        if habitats is None:
            mutated = chance_of(choices, 1) < plan.mutation_rate
            gene_rate, by_gene = plan.gene_rate, choices & np.uint64(4) != 0
        else:
            gene_rate, by_gene = habitats.mutation[np.uint64(child - size)], True
            mutated = plan.published or chance_of(choices, 1) < gene_rate
        if not plan.published:
            shift(space, space.system, guide, core, designs, row, mutated, mutation)
        elif mutated and by_gene:
            redraw_genes(space, designs, row, gene_rate, mutation)
        elif mutated:
            redraw_extremes(space, designs, row, mutation)


@inline
def _improve(
    space: Space,
    system: System | None,
    guide: Guide,
    core: int,
    designs: Indices,
    row: int,
    search: bool,
    kicks: int,
    bench: Bench,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """Without kicks before a search, a settled population would find the same design again."""
    coin, kicked = draw(stream, _CHOICES) & np.uint64(8) != 0, int64(-1)
    for n in range(kicks * search):
        kicked = shift(space, system, guide, core, designs, row, YES, draw(stream, _FIRST_KICK + n))
    if system is None:
        # Trades alone reach feasible designs that the greedy repair always passes by.
        greedy = not (search and kicks) or coin
        return improve(space, guide, core, designs, row, greedy, search, bench, stop)
    for column in range(space.caps.size):
        bench.allowance[column] = space.caps[column]
    return settle(space, system, designs, row, kicked, search, coin or not kicks, bench, stop)


@kernel
def breed(
    space: Space,
    guide: Guide,
    plan: Plan,
    pool: Pool,
    bench: Bench,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last``. Each has its own random stream.

    After a stop the pool is fit for `keep_best` alone.
    """
    designs, members, core = pool.designs, pool.members, pool.clock[CORE]
    size, system = members.size // 2, space.system
    founding = pool.clock[GENERATION] == pool.clock[RESTARTED]
    streams, made, probes = draw(mix(plan.key), pool.clock[GENERATION]), 0, 0
    for begin in range(size + first, size + last, COUPLES):
        end = min(begin + COUPLES, size + last)
        if made and is_raised(stop):
            break
        draw_ahead(bench, streams, begin, end)
        if founding:
            for child in range(begin, end):
                row, stream = int64(members[child]), bench.draws[_MUTATION, child - begin]
                _found(space, guide, plan, core, designs, row, stream)
        else:
            _inherit(space, plan, plan.habitats, pool, bench, begin, end)
            _mutate(space, guide, plan, plan.habitats, pool, bench, begin, end)
        for child in range(begin, end):
            # The very first child is always repaired, so that a run cut short has a design to show.
            leads = founding and child == size
            care = 0.0 if leads else chance_of(bench.draws[_CHOICES, np.uint64(child - begin)], 2)
            if care < max(plan.repair_rate, plan.search_rate) and (leads or not is_raised(stop)):
                row, stream = int64(members[np.uint64(child)]), draw(streams, child)
                search, kicks = care < plan.search_rate, 0 if founding else _KICKS
                probes += _improve(
                    space, system, guide, core, designs, row, search, kicks, bench, stop, stream
                )
        for child in range(begin, end):
            scores = score(space, designs, int64(members[np.uint64(child)]), bench.registers)
            pool.cost[child], pool.violation[child], pool.tag[child] = scores
        made += end - begin
    bench.counts[0] += made
    bench.counts[1] += probes


_breed, _keep_best, _survive = routine(breed), routine(keep_best), routine(survive)


@kernel
def evolve(
    space: Space,
    guide: Guide,
    plan: Plan,
    pool: Pool,
    bench: Bench,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread."""
    for _ in range(generations):
        _breed(space, guide, plan, pool, bench, stop, int64(0), pool.members.size // 2)
        _keep_best(guide, pool, space.start.size - 1)
        if is_raised(stop):
            return
        _survive(plan, pool)


@kernel
def score_children(space: Space, pool: Pool, bench: Bench) -> None:
    """Score children that were put in from outside."""
    for child in range(pool.members.size // 2, pool.members.size):
        scores = score(space, pool.designs, int64(pool.members[child]), bench.registers)
        pool.cost[child], pool.violation[child], pool.tag[child] = scores


@kernel
def improve_all(
    space: Space, guide: Guide, designs: Indices, search: bool, bench: Bench, stop: StopFlag
) -> None:
    """Repair every row, with all the useful options."""
    core, kicks, stream = guide.ranked.size, int64(0), np.uint64(0)
    for row in range(designs.shape[0]):
        _improve(space, space.system, guide, core, designs, row, search, kicks, bench, stop, stream)
