"""Breeding for the GA and BBO: children are made, repaired or improved, and scored."""

import math

import numpy as np

from ..._bits import choose, float_bits, is_raised, lowest_bit, prefetch
from ..._jit import inline, kernel, routine
from ..._random import Stream, below, draw, fraction_of, happens, mix, odds
from ..._simd import store
from ..._types import YES, Designs, StopFlag, int64
from ...chromosomes import LANES, random_option
from ...systems.terms import add_terms
from .greedy import repair_and_improve
from .improve import improve
from .migration import Habitats, immigrate, list_migrants, migrate
from .population import CORE, GENERATION, RESTARTED, Parameters, Population
from .space import (
    Greedy,
    LagrangianData,
    SearchSpace,
    copy_design,
    score_four,
)
from .variation import cross, cross_batch, guided_place, mutate, redraw_extremes, redraw_genes
from .workspace import (
    BATCH_SIZE,
    MIGRANTS,
    UNLIMITED,
    Workspace,
    add_effort,
    budget_left,
    children_with,
    draw_ahead,
    probe_share,
)

_UNMADE = float(np.finfo(np.float64).max)  # the violation of a child that was not made
_FIT_CACHE = 2048  # The designs of more parents than this are prefetched.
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
    designs: Designs,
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
            mutate(space, space.greedy, dual, core, designs, row, YES, draw(stream, n + 1))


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
    designs, size = pop.designs, pop.cost.size // 2
    picks, draws, padded = work.picks, work.draws, pop.designs.shape[1]
    as_published = params.published and not params.blackbox
    if habitats is None:
        crossed = odds(params.crossover_rate)
        for at in range(last - first):
            parents = draws[_PARENTS, at]
            parent_a, parent_b = below(parents, size), below(parents << np.uint64(32), size)
            picks[0, at], picks[2, at] = parent_a, first + at
            # An uncrossed child gets the same parent twice: a branch would often be mispredicted.
            picks[1, at] = choose(happens(draws[_CHOICES, at], 0, crossed), parent_b, parent_a)
        if size > _FIT_CACHE:
            for at in range(last - first):
                prefetch(designs, int64(picks[0, at]) * padded)
                prefetch(designs, int64(picks[1, at]) * padded)
        if as_published:
            for at in range(last - first):
                kind = int64(draws[_CHOICES, at] & np.uint64(3))
                parent_a, parent_b = int64(picks[0, at]), int64(picks[1, at])
                cross(kind, space, designs, parent_a, parent_b, first + at, draws[_CROSSOVER, at])
        else:
            cross_batch(space, designs, picks, draws[_CROSSOVER], draws[_PARENTS], last - first)
    else:
        s, listed = space.start.size - 1, int64(0)
        for child in range(first, last):
            rank, stream = child - size, draws[_CROSSOVER, child - first]
            if as_published:
                rate = habitats.immigration[rank]
                migrate(space, habitats.ranked, rank, designs, child, rate, stream)
                continue
            copy_design(habitats.ranked, rank, designs, child)
            listed = list_migrants(habitats, s, rank, child, stream, work, listed)
            if listed >= MIGRANTS or child == last - 1:
                immigrate(space, habitats, designs, work, listed)
                listed = 0


@inline
def _mutation_rate(params: Parameters, habitats: Habitats | None, rank: int) -> float:
    """Return the GA's rate of mutation, or BBO's for the child of the habitat of some rank."""
    if habitats is None:
        return params.mutation_rate
    return float(habitats.mutation[rank])


@inline
def _mutate_by_default(
    space: SearchSpace,
    greedy: Greedy | None,
    dual: LagrangianData,
    params: Parameters,
    habitats: Habitats | None,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Do what `mutate` does to a batch of children. The arguments are those of `_mutate_batch`."""
    designs, core, size, draws = pop.designs, pop.counters[CORE], pop.cost.size // 2, work.draws
    if greedy is None:
        for at in range(last - first):
            work.picks[2, at] = guided_place(space.start.size - 1, core, draws[_MUTATION, at])
    for row in range(first, last):
        at = row - first
        mutated = happens(
            draws[_CHOICES, at], 1, odds(_mutation_rate(params, habitats, row - size))
        )
        if greedy is None:
            option = dual.ranked[work.picks[2, at]]
            column = dual.subsystem_of[option]
            designs[row, column] = choose(mutated, option, designs[row, column])
        else:
            mutate(space, greedy, dual, core, designs, row, mutated, draws[_MUTATION, at])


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
    designs, size = pop.designs, pop.cost.size // 2
    if not params.published:
        _mutate_by_default(space, space.greedy, dual, params, habitats, pop, work, first, last)
        return
    for at in range(last - first):
        row, choices, bits = first + at, work.draws[_CHOICES, at], work.draws[_MUTATION, at]
        rate = _mutation_rate(params, habitats, row - size)
        if habitats is not None and not params.blackbox:
            gene_rate = rate
        elif fraction_of(choices, 1) >= rate:
            continue
        elif params.blackbox or choices & np.uint64(4):
            gene_rate = params.gene_rate
        else:
            redraw_extremes(space, designs, row, bits)
            continue
        redraw_genes(space, designs, row, gene_rate, bits)


@inline
def _improve(
    space: SearchSpace,
    greedy: Greedy | None,
    dual: LagrangianData,
    core: int,
    designs: Designs,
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
        greedy: ``space.greedy``, passed separately so that Numba compiles only the branch for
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
            space, greedy, dual, core, designs, row, YES, draw(stream, _PERTURBATION + n)
        )
    if greedy is None:
        # Exchanges alone reach feasible designs that the greedy repair always misses.
        is_greedy = not (search and mutations) or coin
        return improve(space, dual, core, designs, row, is_greedy, search, work, stop, most)
    for column in range(space.caps.size):
        work.allowance[column] = space.caps[column]
    return repair_and_improve(
        space, greedy, designs, row, moved, search, coin or not mutations, work, stop, most
    )


@inline
def _score_batch(
    space: SearchSpace, pop: Population, work: Workspace, first: int, last: int
) -> None:
    """Set the cost, the violation and the digest of up to BATCH_SIZE members."""
    designs, sums, width, end = pop.designs, work.sums, space.values.shape[1], last - 1
    for row in range(first, last, LANES):
        rows = row, min(row + 1, end), min(row + 2, end), min(row + 3, end)
        violations, digests = score_four(space, designs, rows, sums, row - first)
        store(sums, width * BATCH_SIZE + row - first, violations)
        store(sums, (width + 1) * BATCH_SIZE + row - first, digests)
    for member in range(first, last):
        at = member - first
        penalty, digest = add_terms(space.terms, designs, member, work.registers, sums, at)
        pop.cost[member], pop.violation[member] = sums[0, at], sums[width, at] + penalty
        pop.digest[member] = float_bits(sums[width + 1, at]) ^ digest


@routine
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
    of a series system takes O(s cols), and O(s cases) more with cases. Each has its own random
    stream, so threads may share the children in any way.

    With a budget, each batch is one child, and none is made once the budget is spent. A child that
    is not made, for that reason or after a stop, gets the worst scores.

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
    designs, core, size = pop.designs, pop.counters[CORE], pop.cost.size // 2
    initial = pop.counters[GENERATION] == pop.counters[RESTARTED]
    streams, probes = draw(mix(params.key), pop.counters[GENERATION]), 0
    batch, left = BATCH_SIZE if work.budget == UNLIMITED else 1, budget_left(work)
    first_drawn = size + (params.given if pop.counters[GENERATION] == 0 else 0)
    begin, rate = size + first, max(params.repair_rate, params.search_rate)
    while begin < size + last:
        end, made = min(begin + batch, size + last), begin - size - first
        if made + probes >= left or (begin > size and is_raised(stop)):
            break
        draw_ahead(work, streams, begin, end, _PERTURBATION)
        if initial:
            for child in range(max(begin, first_drawn), end):
                stream = work.draws[_MUTATION, child - begin]
                _initialise(space, dual, params, core, designs, child, stream)
        else:
            _inherit_batch(space, params, params.habitats, pop, work, begin, end)
            _mutate_batch(space, dual, params, params.habitats, pop, work, begin, end)
        chosen = children_with(work.draws[_CHOICES], end - begin, 2, rate)
        # The first child drawn is always repaired, so that a run cut short has a design.
        if initial and first_drawn >= begin and rate:
            skipped = min(first_drawn - begin, BATCH_SIZE)
            chosen = (chosen >> skipped | (first_drawn < end)) << skipped
        while chosen:
            child, chosen = begin + lowest_bit(chosen), chosen & (chosen - 1)
            forced = initial and child == first_drawn
            if is_raised(stop) and not forced:
                break
            roll = 0.0 if forced else fraction_of(work.draws[_CHOICES, child - begin], 2)
            probes += _improve(
                space,
                space.greedy,
                dual,
                core,
                designs,
                child,
                roll < params.search_rate,
                0 if initial else _PERTURBATIONS,
                work,
                stop,
                probe_share(left - made - probes),
                draw(streams, child),
            )
        _score_batch(space, pop, work, begin, end)
        if pop.spent.size:
            pop.spent[begin - size] = work.budget - left + made + 1 + probes
        begin = end
    add_effort(work, begin - size - first, probes)
    for child in range(begin, size + last):
        pop.cost[child], pop.violation[child] = math.inf, _UNMADE
        if pop.spent.size:
            copy_design(designs, size, designs, child)


@kernel
def score_members(
    space: SearchSpace, pop: Population, work: Workspace, first: int, last: int
) -> None:
    """Score members whose designs a caller set, as `breed` does.

    Args:
        space: The problem. See `SearchSpace`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        first: The first member to score.
        last: One past the last.
    """
    for begin in range(first, last, BATCH_SIZE):
        _score_batch(space, pop, work, begin, min(begin + BATCH_SIZE, last))


@kernel
def improve_all(
    space: SearchSpace,
    dual: LagrangianData,
    designs: Designs,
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
            space.greedy,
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
