"""Breeding for the GA and BBO, and the loop over generations."""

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
from .variation import UNIFORM, cross, mutate, redraw_extremes, redraw_genes
from .workspace import BATCH_SIZE, UNLIMITED, Workspace, budget_left, draw_ahead, probe_share

_MOST_START_MUTATIONS = 10
_PERTURBATIONS = 2  # mutations before a local search
# What each number of a child's random stream is used for.
_PARENTS, _CHOICES, _CROSSOVER, _MUTATION, _PERTURBATION = range(5)


@inline
def _initialise(
    space: SearchSpace,
    dual: LagrangianData,
    params: Parameters,
    core: int,
    designs: Indices,
    row: int,
    stream: Stream,
) -> None:
    """Make a design of a first population.

    The published start is uniformly random. The default one is a few mutations away from the
    options ``dual.ranked[:s]``.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        params: The settings of the run. See `Parameters`.
        core: The number of options of ``dual.ranked`` that may be used.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        stream: The random stream.
    """
    s = space.start.size - 1
    for subsystem in range(s):
        if params.published:
            designs[row, subsystem] = random_option(space.start, subsystem, draw(stream, subsystem))
        else:
            designs[row, subsystem] = dual.ranked[subsystem]
    if not params.published:
        for n in range(below(draw(stream, 0), _MOST_START_MUTATIONS + 1)):
            mutate(space, space.structure, dual, core, designs, row, YES, draw(stream, n + 1))


@inline
def _inherit_batch(
    space: SearchSpace,
    params: Parameters,
    habitats: Habitats | None,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Make a batch of children by crossover of random parents, or for BBO by migration.

    Args:
        space: The problem. See `SearchSpace`.
        params: The settings of the run. See `Parameters`.
        habitats: ``params.habitats``, passed separately so that Numba compiles only the branch for
            its type.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        first: The first child of the batch, as a member of the population.
        last: One past its last child.
    """
    designs, members, size = pop.designs, pop.members, pop.members.size // 2
    parent_rows, draws = work.parents, work.draws
    as_published = params.published and not params.blackbox
    if habitats is None:
        for child in range(first, last):
            at = np.uint64(child - first)
            parents = draws[_PARENTS, at]
            parent_a, parent_b = below(parents, size), below(parents << np.uint64(32), size)
            # An uncrossed child gets the same parent twice: a branch would often be mispredicted.
            cloned = fraction_of(draws[_CHOICES, at], 0) >= params.crossover_rate
            row_a = parent_rows[at, 0] = members[np.uint64(parent_a)]
            row_b = members[np.uint64(parent_b + (parent_a - parent_b) * cloned)]
            parent_rows[at, 1] = row_b
            for wanted in (row_a, row_b, members[np.uint64(child)]):
                prefetch(designs, int64(wanted) * designs.shape[1])
        for child in range(first, last):
            at = np.uint64(child - first)
            kind = int64(draws[_CHOICES, at] & np.uint64(3)) if as_published else UNIFORM
            parent_a, parent_b = int64(parent_rows[at, 0]), int64(parent_rows[at, 1])
            row = int64(members[np.uint64(child)])
            cross(kind, space, designs, parent_a, parent_b, row, draws[_CROSSOVER, at])
    else:
        rows, s = habitats.spare.labels, space.start.size - 1
        for child in range(first, last):
            rank, row = child - size, int64(members[np.uint64(child)])
            rate = habitats.immigration[np.uint64(rank)]
            stream = draws[_CROSSOVER, np.uint64(child - first)]
            if as_published:
                migrate(space, designs, rows, rank, row, rate, stream)
            else:
                choose_donors(designs, size, s, rank, row, rate, stream)
        if not as_published:
            fetch_columns(designs, rows, s, members, first, last)


@inline
def _mutate_batch(
    space: SearchSpace,
    dual: LagrangianData,
    params: Parameters,
    habitats: Habitats | None,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Mutate a batch of children, at the GA's rates or at BBO's rate for each one's rank.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        params: The settings of the run. See `Parameters`.
        habitats: ``params.habitats``, passed separately so that Numba compiles only the branch for
            its type.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        first: The first child of the batch, as a member of the population.
        last: One past its last child.
    """
    designs, core, size = pop.designs, pop.counters[CORE], pop.members.size // 2
    for child in range(first, last):
        row, at = int64(pop.members[np.uint64(child)]), np.uint64(child - first)
        choices, mutation = work.draws[_CHOICES, at], work.draws[_MUTATION, at]
        if habitats is None:
            mutated = fraction_of(choices, 1) < params.mutation_rate
            gene_rate, by_gene = params.gene_rate, choices & np.uint64(4) != 0
        else:
            gene_rate, by_gene = habitats.mutation[np.uint64(child - size)], True
            mutated = (params.published and not params.blackbox) or fraction_of(
                choices, 1
            ) < gene_rate
        if not params.published:
            mutate(space, space.structure, dual, core, designs, row, mutated, mutation)
        elif mutated and params.blackbox:
            redraw_genes(space, designs, row, params.gene_rate, mutation)
        elif mutated and by_gene:
            redraw_genes(space, designs, row, gene_rate, mutation)
        elif mutated:
            redraw_extremes(space, designs, row, mutation)


@inline
def _improve(
    space: SearchSpace,
    structure: Structure | None,
    dual: LagrangianData,
    core: int,
    designs: Indices,
    row: int,
    search: bool,
    mutations: int,
    work: Workspace,
    stop: StopFlag,
    most: int,
    stream: Stream,
) -> int:
    """Repair a design, and with ``search`` perturb it and improve it by local search.

    Without the perturbation, a converged population would find the same design again.

    Args:
        space: The problem. See `SearchSpace`.
        structure: ``space.structure``, passed separately so that Numba compiles only the branch for
            its type.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        core: The number of options of ``dual.ranked`` that may be used.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        search: Whether to run the local search.
        mutations: The number of mutations that perturb the design before a search.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.
        stream: The random stream.

    Returns:
        The number of probes made.
    """
    coin, moved = draw(stream, _CHOICES) & np.uint64(8) != 0, int64(-1)
    for n in range(mutations * search):
        moved = mutate(
            space, structure, dual, core, designs, row, YES, draw(stream, _PERTURBATION + n)
        )
    if structure is None:
        # Exchanges alone reach feasible designs that the greedy repair always misses.
        greedy = not (search and mutations) or coin
        return improve(space, dual, core, designs, row, greedy, search, work, stop, most)
    for column in range(space.caps.size):
        work.allowance[column] = space.caps[column]
    return repair_and_improve(
        space, structure, designs, row, moved, search, coin or not mutations, work, stop, most
    )


@kernel
def breed(
    space: SearchSpace,
    dual: LagrangianData,
    params: Parameters,
    pop: Population,
    work: Workspace,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last`` of the current generation.

    A batch at a time, they are inherited and mutated, or drawn anew at a start or a restart. Some
    are then repaired or improved, and all are scored. Apart from repair and local search, a child
    of a series system takes O(s cols), and O(s nodes) more for profit. Each has its own random
    stream, so threads may share the children in any way.

    With a budget, each batch is one child, and none is made once the budget is spent. After that
    or a stop, the population is valid only for `keep_best`.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space, whose ``counts`` are increased. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        first: The first child to make, counted from 0.
        last: One past the last child to make, at most n.
    """
    designs, members, core = pop.designs, pop.members, pop.counters[CORE]
    size, structure = members.size // 2, space.structure
    initial = pop.counters[GENERATION] == pop.counters[RESTARTED]
    streams, made, probes = draw(mix(params.key), pop.counters[GENERATION]), 0, 0
    batch, left = BATCH_SIZE if work.budget == UNLIMITED else 1, budget_left(work)
    first_drawn = size + (params.given if pop.counters[GENERATION] == 0 else 0)
    for begin in range(size + first, size + last, batch):
        end = min(begin + batch, size + last)
        if made + probes >= left or (made and is_raised(stop)):
            break
        draw_ahead(work, streams, begin, end)
        if initial:
            for child in range(max(begin, first_drawn), end):
                row, stream = int64(members[child]), work.draws[_MUTATION, child - begin]
                _initialise(space, dual, params, core, designs, row, stream)
        else:
            _inherit_batch(space, params, params.habitats, pop, work, begin, end)
            _mutate_batch(space, dual, params, params.habitats, pop, work, begin, end)
        for child in range(max(begin, first_drawn), end):
            # The first child drawn is always repaired, so that a run cut short has a design.
            forced = initial and child == first_drawn
            roll = 0.0 if forced else fraction_of(work.draws[_CHOICES, np.uint64(child - begin)], 2)
            if roll < max(params.repair_rate, params.search_rate) and (
                forced or not is_raised(stop)
            ):
                row, stream = int64(members[np.uint64(child)]), draw(streams, child)
                search, mutations = roll < params.search_rate, 0 if initial else _PERTURBATIONS
                probes += _improve(
                    space,
                    structure,
                    dual,
                    core,
                    designs,
                    row,
                    search,
                    mutations,
                    work,
                    stop,
                    probe_share(left - made - probes),
                    stream,
                )
        for child in range(begin, end):
            scores = score(space, designs, int64(members[np.uint64(child)]), work.registers)
            pop.cost[child], pop.violation[child], pop.digest[child] = scores
        made += end - begin
        if pop.spent.size:
            pop.spent[begin - size] = work.budget - left + made + probes
    work.counts[0] += made
    work.counts[1] += probes


_breed, _keep_best, _survive = routine(breed), routine(keep_best), routine(survive)


@kernel
def evolve(
    space: SearchSpace,
    dual: LagrangianData,
    params: Parameters,
    pop: Population,
    work: Workspace,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread, each of `breed`, `keep_best` and `survive`.

    If `breed` spends the last of the budget, it returns, and the caller ends that generation.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        generations: The number of generations to run.
    """
    for _ in range(generations):
        _breed(space, dual, params, pop, work, stop, int64(0), pop.members.size // 2)
        if budget_left(work) <= 0:
            return
        _keep_best(dual, pop, space.start.size - 1, work.counts[0] + work.counts[1])
        if is_raised(stop):
            return
        _survive(params, pop)


@kernel
def score_children(space: SearchSpace, pop: Population, work: Workspace) -> None:
    """Compute the cost, violation and hash of all n children by `score`, after a caller set them.

    Args:
        space: The problem. See `SearchSpace`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
    """
    for child in range(pop.members.size // 2, pop.members.size):
        scores = score(space, pop.designs, int64(pop.members[child]), work.registers)
        pop.cost[child], pop.violation[child], pop.digest[child] = scores


@kernel
def improve_all(
    space: SearchSpace,
    dual: LagrangianData,
    designs: Indices,
    search: bool,
    work: Workspace,
    stop: StopFlag,
) -> None:
    """Repair every design in place by greedy moves, and optionally improve it by local search.

    This is `improve` with all the ranked options, or for a tree or a network `repair_and_improve`.
    It uses no random numbers.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        designs: (n, padded) The designs.
        search: Whether to run the local search.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
    """
    core, mutations, stream = dual.ranked.size, int64(0), np.uint64(0)
    for row in range(designs.shape[0]):
        most = budget_left(work)
        work.counts[1] += _improve(
            space,
            space.structure,
            dual,
            core,
            designs,
            row,
            search,
            mutations,
            work,
            stop,
            most,
            stream,
        )
