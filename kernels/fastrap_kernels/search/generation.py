"""Breeding, and the loop over generations."""

import numpy as np

from .._bits import is_raised
from .._jit import inline, kernel, routine
from .._random import Stream, below, chance_of, draw, mix
from .._types import YES, Indices, StopFlag, int64
from ..chromosomes import random_option
from .improve import Bench, improve
from .migration import Habitats, migrate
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
def _vary(
    space: Space,
    guide: Guide,
    plan: Plan,
    habitats: Habitats | None,
    pool: Pool,
    number: int,
    row: int,
    stream: Stream,
) -> None:
    """A child of the GA or of BBO. Numba compiles only the branch for the type of ``habitats``."""
    designs, members, size = pool.designs, pool.members, pool.members.size // 2
    choices, mutation = draw(stream, _CHOICES), draw(stream, _MUTATION)
    if habitats is None:
        parents = draw(stream, _PARENTS)
        mother = int64(members[np.uint64(below(parents, size))])
        father = int64(members[np.uint64(below(parents << np.uint64(32), size))])
        # Chance decides what is written, and not whether: a branch would often be mispredicted.
        father += (mother - father) * (chance_of(choices, 0) >= plan.crossover_rate)
        kind = int64(choices & np.uint64(3)) if plan.published else UNIFORM
        cross(kind, space, designs, mother, father, row, draw(stream, _CROSSOVER))
        mutated, by_gene = chance_of(choices, 1) < plan.mutation_rate, choices & np.uint64(4) != 0
        gene_rate = plan.gene_rate
    else:
        rows, chance = habitats.spare.labels, habitats.immigration[np.uint64(number)]
        migrate(space, designs, rows, number, row, chance, plan.published, draw(stream, _CROSSOVER))
        gene_rate, by_gene = habitats.mutation[np.uint64(number)], True
        mutated = plan.published or chance_of(choices, 1) < gene_rate
    if not plan.published:
        shift(space, space.system, guide, pool.clock[CORE], designs, row, mutated, mutation)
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
    size = members.size // 2
    founding = pool.clock[GENERATION] == pool.clock[RESTARTED]
    streams, made, probes = draw(mix(plan.key), pool.clock[GENERATION]), 0, 0
    for child in range(size + first, size + last):
        if made and is_raised(stop):
            break
        row, stream = int64(members[np.uint64(child)]), draw(streams, child)
        choices, mutation = draw(stream, _CHOICES), draw(stream, _MUTATION)
        if founding:
            _found(space, guide, plan, core, designs, row, mutation)
        else:
            _vary(space, guide, plan, plan.habitats, pool, child - size, row, stream)
        # The very first child is always repaired, so that a run cut short has a design to show.
        care = chance_of(choices, 2) if child > size or not founding else 0.0
        if care < max(plan.repair_rate, plan.search_rate):
            search, kicks = care < plan.search_rate, 0 if founding else _KICKS
            probes += _improve(
                space, space.system, guide, core, designs, row, search, kicks, bench, stop, stream
            )
        scores = score(space, designs, row, bench.registers)
        pool.cost[child], pool.violation[child], pool.tag[child] = scores
        made += 1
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
