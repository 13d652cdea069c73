"""Breeding, and the loop over generations."""

import numpy as np

from ..._bits import is_raised, prefetch
from ..._jit import inline, kernel, routine
from ..._random import Stream, below, draw, fraction_of, mix
from ..._types import YES, Indices, StopFlag, int64
from ...chromosomes import random_option
from .improve import improve
from .improve_structure import repair_and_improve
from .migration import Habitats, choose_donors, fetch_columns, migrate
from .population import CORE, GENERATION, RESTARTED, Parameters, Population
from .space import LagrangianData, SearchSpace, Structure, score
from .survival import keep_best, survive
from .variation import UNIFORM, cross, redraw_extremes, redraw_genes, shift
from .workspace import BATCH_SIZE, Workspace, draw_ahead

_MOST_FIRST_NUDGES = 10
_KICKS = 2
# The draws of one child's stream.
_PARENTS, _CHOICES, _CROSSOVER, _MUTATION, _FIRST_KICK = range(5)


@inline
def _found(
    space: SearchSpace,
    lagrangian: LagrangianData,
    parameters: Parameters,
    core: int,
    designs: Indices,
    row: int,
    stream: Stream,
) -> None:
    """A design with no parents: at random, or a few mutations from the guide's first choices."""
    s = space.start.size - 1
    for subsystem in range(s):
        if parameters.published:
            designs[row, subsystem] = random_option(space.start, subsystem, draw(stream, subsystem))
        else:
            designs[row, subsystem] = lagrangian.ranked[subsystem]
    if not parameters.published:
        for n in range(below(draw(stream, 0), _MOST_FIRST_NUDGES + 1)):
            shift(space, space.structure, lagrangian, core, designs, row, YES, draw(stream, n + 1))


@inline
def _inherit(
    space: SearchSpace,
    parameters: Parameters,
    habitats: Habitats | None,
    population: Population,
    workspace: Workspace,
    first: int,
    last: int,
) -> None:
    """Crossover or migration. Numba compiles only the branch for the type of ``habitats``."""
    designs, members, size = population.designs, population.members, population.members.size // 2
    couples, draws = workspace.couples, workspace.draws
    if habitats is None:
        for child in range(first, last):
            at = np.uint64(child - first)
            parents = draws[_PARENTS, at]
            mother, father = below(parents, size), below(parents << np.uint64(32), size)
            # Chance decides what is written, and not whether: a branch would often be mispredicted.
            alone = fraction_of(draws[_CHOICES, at], 0) >= parameters.crossover_rate
            hers = couples[at, 0] = members[np.uint64(mother)]
            his = members[np.uint64(father + (mother - father) * alone)]
            couples[at, 1] = his
            for wanted in (hers, his, members[np.uint64(child)]):
                prefetch(designs, int64(wanted) * designs.shape[1])
        for child in range(first, last):
            at = np.uint64(child - first)
            kind = int64(draws[_CHOICES, at] & np.uint64(3)) if parameters.published else UNIFORM
            mother, father = int64(couples[at, 0]), int64(couples[at, 1])
            row = int64(members[np.uint64(child)])
            cross(kind, space, designs, mother, father, row, draws[_CROSSOVER, at])
    else:
        rows, s = habitats.spare.labels, space.start.size - 1
        for child in range(first, last):
            rank, row = child - size, int64(members[np.uint64(child)])
            probability = habitats.immigration[np.uint64(rank)]
            stream = draws[_CROSSOVER, np.uint64(child - first)]
            if parameters.published:
                migrate(space, designs, rows, rank, row, probability, stream)
            else:
                choose_donors(designs, size, s, rank, row, probability, stream)
        if not parameters.published:
            fetch_columns(designs, rows, s, members, first, last)


@inline
def _mutate(
    space: SearchSpace,
    lagrangian: LagrangianData,
    parameters: Parameters,
    habitats: Habitats | None,
    population: Population,
    workspace: Workspace,
    first: int,
    last: int,
) -> None:
    designs, core, size = (
        population.designs,
        population.counters[CORE],
        population.members.size // 2,
    )
    for child in range(first, last):
        row, at = int64(population.members[np.uint64(child)]), np.uint64(child - first)
        choices, mutation = workspace.draws[_CHOICES, at], workspace.draws[_MUTATION, at]
        if habitats is None:
            mutated = fraction_of(choices, 1) < parameters.mutation_rate
            gene_rate, by_gene = parameters.gene_rate, choices & np.uint64(4) != 0
        else:
            gene_rate, by_gene = habitats.mutation[np.uint64(child - size)], True
            mutated = parameters.published or fraction_of(choices, 1) < gene_rate
        if not parameters.published:
            shift(space, space.structure, lagrangian, core, designs, row, mutated, mutation)
        elif mutated and by_gene:
            redraw_genes(space, designs, row, gene_rate, mutation)
        elif mutated:
            redraw_extremes(space, designs, row, mutation)


@inline
def _improve(
    space: SearchSpace,
    structure: Structure | None,
    lagrangian: LagrangianData,
    core: int,
    designs: Indices,
    row: int,
    search: bool,
    kicks: int,
    workspace: Workspace,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """Without kicks before a search, a settled population would find the same design again."""
    coin, kicked = draw(stream, _CHOICES) & np.uint64(8) != 0, int64(-1)
    for n in range(kicks * search):
        kicked = shift(
            space, structure, lagrangian, core, designs, row, YES, draw(stream, _FIRST_KICK + n)
        )
    if structure is None:
        # Trades alone reach feasible designs that the greedy repair always passes by.
        greedy = not (search and kicks) or coin
        return improve(space, lagrangian, core, designs, row, greedy, search, workspace, stop)
    for column in range(space.caps.size):
        workspace.allowance[column] = space.caps[column]
    return repair_and_improve(
        space, structure, designs, row, kicked, search, coin or not kicks, workspace, stop
    )


@kernel
def breed(
    space: SearchSpace,
    lagrangian: LagrangianData,
    parameters: Parameters,
    population: Population,
    workspace: Workspace,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last``. Each has its own random stream.

    After a stop the pool is fit for `keep_best` alone.
    """
    designs, members, core = population.designs, population.members, population.counters[CORE]
    size, structure = members.size // 2, space.structure
    founding = population.counters[GENERATION] == population.counters[RESTARTED]
    streams, made, probes = draw(mix(parameters.key), population.counters[GENERATION]), 0, 0
    for begin in range(size + first, size + last, BATCH_SIZE):
        end = min(begin + BATCH_SIZE, size + last)
        if made and is_raised(stop):
            break
        draw_ahead(workspace, streams, begin, end)
        if founding:
            for child in range(begin, end):
                row, stream = int64(members[child]), workspace.draws[_MUTATION, child - begin]
                _found(space, lagrangian, parameters, core, designs, row, stream)
        else:
            _inherit(space, parameters, parameters.habitats, population, workspace, begin, end)
            _mutate(
                space,
                lagrangian,
                parameters,
                parameters.habitats,
                population,
                workspace,
                begin,
                end,
            )
        for child in range(begin, end):
            # The very first child is always repaired, so that a run cut short has a design to show.
            leads = founding and child == size
            care = (
                0.0
                if leads
                else fraction_of(workspace.draws[_CHOICES, np.uint64(child - begin)], 2)
            )
            if care < max(parameters.repair_rate, parameters.search_rate) and (
                leads or not is_raised(stop)
            ):
                row, stream = int64(members[np.uint64(child)]), draw(streams, child)
                search, kicks = care < parameters.search_rate, 0 if founding else _KICKS
                probes += _improve(
                    space,
                    structure,
                    lagrangian,
                    core,
                    designs,
                    row,
                    search,
                    kicks,
                    workspace,
                    stop,
                    stream,
                )
        for child in range(begin, end):
            scores = score(space, designs, int64(members[np.uint64(child)]), workspace.registers)
            population.cost[child], population.violation[child], population.tag[child] = scores
        made += end - begin
    workspace.counts[0] += made
    workspace.counts[1] += probes


_breed, _keep_best, _survive = routine(breed), routine(keep_best), routine(survive)


@kernel
def evolve(
    space: SearchSpace,
    lagrangian: LagrangianData,
    parameters: Parameters,
    population: Population,
    workspace: Workspace,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread."""
    for _ in range(generations):
        _breed(
            space,
            lagrangian,
            parameters,
            population,
            workspace,
            stop,
            int64(0),
            population.members.size // 2,
        )
        _keep_best(lagrangian, population, space.start.size - 1)
        if is_raised(stop):
            return
        _survive(parameters, population)


@kernel
def score_children(space: SearchSpace, population: Population, workspace: Workspace) -> None:
    """Score children that were put in from outside."""
    for child in range(population.members.size // 2, population.members.size):
        scores = score(
            space, population.designs, int64(population.members[child]), workspace.registers
        )
        population.cost[child], population.violation[child], population.tag[child] = scores


@kernel
def improve_all(
    space: SearchSpace,
    lagrangian: LagrangianData,
    designs: Indices,
    search: bool,
    workspace: Workspace,
    stop: StopFlag,
) -> None:
    """Repair every row, with all the useful options."""
    core, kicks, stream = lagrangian.ranked.size, int64(0), np.uint64(0)
    for row in range(designs.shape[0]):
        _improve(
            space,
            space.structure,
            lagrangian,
            core,
            designs,
            row,
            search,
            kicks,
            workspace,
            stop,
            stream,
        )
