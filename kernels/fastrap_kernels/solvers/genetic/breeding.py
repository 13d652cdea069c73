"""Breeding for the GA and BBO: children are made, repaired or improved, and scored.

An argument ``greedy`` or ``habitats`` repeats that field of the space or of the parameters, so that
Numba compiles only the branch for its type. ``first:last`` are members of the population.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import choose, float_bits, is_raised, prefetch
from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction_of, happens, mix, odds
from ..._simd import store
from ..._types import YES, Designs, StopFlag, int64
from ...chromosomes import LANES, random_option
from ...systems.terms import add_terms
from .batches import breeder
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
    Child,
    Workspace,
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


class Run(NamedTuple):
    """What a generation of the GA or of BBO works on."""

    space: SearchSpace
    dual: LagrangianData
    params: Parameters
    pop: Population


@inline
def _initialise(run: Run, design: Designs, stream: Stream) -> None:
    """Make a design of a first population.

    The published start is uniformly random. The default one is a few mutations away from the
    options ``dual.ranked[:s]``.
    """
    space, dual, params, pop = run
    for subsystem in range(space.start.size - 1):
        if params.published:
            design[subsystem] = random_option(space.start, subsystem, draw(stream, subsystem))
        else:
            design[subsystem] = dual.ranked[subsystem]
    if not params.published:
        for n in range(below(draw(stream, 0), _MOST_START_MUTATIONS + 1)):
            mutate(space, space.greedy, dual, pop.counters[CORE], design, YES, draw(stream, n + 1))


@inline
def _inherit(run: Run, habitats: Habitats | None, work: Workspace, first: int, last: int) -> None:
    """Make a batch of children by crossover of random parents, or for BBO by migration."""
    space, _, params, pop = run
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
    run: Run,
    greedy: Greedy | None,
    habitats: Habitats | None,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Do what `mutate` does to a batch of children."""
    space, dual, params, pop = run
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
            mutate(space, greedy, dual, core, designs[row], mutated, draws[_MUTATION, at])


@inline
def _mutate_batch(
    run: Run, habitats: Habitats | None, work: Workspace, first: int, last: int
) -> None:
    """Mutate a batch of children, at the GA's rates or at BBO's rate for each one's rank."""
    space, _, params, pop = run
    designs, size = pop.designs, pop.cost.size // 2
    if not params.published:
        _mutate_by_default(run, space.greedy, habitats, work, first, last)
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
def _make(run: Run, work: Workspace, streams: Stream, begin: int, end: int) -> int:
    """Inherit and mutate a batch of children, or draw them anew at a start or a restart."""
    params, pop, size = run.params, run.pop, run.pop.cost.size // 2
    draw_ahead(work, streams, size + begin, size + end, _PERTURBATION)
    rate = max(params.repair_rate, params.search_rate)
    chosen = children_with(work.draws[_CHOICES], end - begin, 2, rate)
    if pop.counters[GENERATION] != pop.counters[RESTARTED]:
        _inherit(run, params.habitats, work, size + begin, size + end)
        _mutate_batch(run, params.habitats, work, size + begin, size + end)
        return chosen
    first_drawn = _first_drawn(run)
    for child in range(max(begin, first_drawn), end):
        _initialise(run, pop.designs[size + child], work.draws[_MUTATION, child - begin])
    # The first child drawn is always repaired, so that a run cut short has a design.
    if first_drawn >= begin and rate:
        skipped = min(first_drawn - begin, BATCH_SIZE)
        chosen = (chosen >> skipped | (first_drawn < end)) << skipped
    return chosen


@inline
def _first_drawn(run: Run) -> int:
    """Return the first child of a first population that the caller has not set."""
    return int64(run.params.given if run.pop.counters[GENERATION] == 0 else 0)


@inline
def _repair_or_search(
    space: SearchSpace,
    greedy: Greedy | None,
    dual: LagrangianData,
    core: int,
    child: Child,
    effort: tuple[bool, int],
    stream: Stream,
) -> int:
    """Repair a design. ``effort`` says whether to search locally, and after how many mutations.

    Without those, a converged population would find the same design again.
    """
    (search, mutations), moved = effort, int64(-1)
    coin = draw(stream, _CHOICES) & np.uint64(8) != 0
    for n in range(mutations * search):
        bits = draw(stream, _PERTURBATION + n)
        moved = mutate(space, greedy, dual, core, child.designs[child.row], YES, bits)
    if greedy is None:
        # Exchanges alone reach feasible designs that the greedy repair always misses.
        return improve(space, dual, core, child, not (search and mutations) or coin, search)
    for column in range(space.caps.size):
        child.work.allowance[column] = space.caps[column]
    return repair_and_improve(space, greedy, child, moved, search, coin or not mutations)


@inline
def _improve(
    run: Run, work: Workspace, streams: Stream, begin: int, number: int, stop: StopFlag, left: int
) -> int:
    space, dual, params, pop = run
    initial, row = pop.counters[GENERATION] == pop.counters[RESTARTED], pop.cost.size // 2 + number
    forced = initial and number == _first_drawn(run)
    if is_raised(stop) and not forced:
        return int64(0)
    roll = 0.0 if forced else fraction_of(work.draws[_CHOICES, number - begin], 2)
    effort = roll < params.search_rate, 0 if initial else _PERTURBATIONS
    child, core = Child(pop.designs, row, work, stop, probe_share(left)), pop.counters[CORE]
    return _repair_or_search(space, space.greedy, dual, core, child, effort, draw(streams, row))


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


@inline
def _score(run: Run, work: Workspace, begin: int, end: int, left: int) -> None:
    size = run.pop.cost.size // 2
    _score_batch(run.space, run.pop, work, size + begin, size + end)
    if run.pop.spent.size:
        run.pop.spent[begin] = work.budget - left + 1


_breed = breeder(_make, _improve, _score)


@inline
def breed(run: Run, work: Workspace, stop: StopFlag, first: int, last: int) -> None:
    """Make and score the children ``first:last``. One that is not made gets the worst scores.

    Apart from repair and local search, a child takes O(s cols), and O(s cases) more with cases.
    """
    pop, size = run.pop, run.pop.cost.size // 2
    streams = draw(mix(run.params.key), pop.counters[GENERATION])
    for child in range(size + _breed(run, work, streams, stop, first, last), size + last):
        pop.cost[child], pop.violation[child] = math.inf, _UNMADE
        if pop.spent.size:
            copy_design(pop.designs, size, pop.designs, child)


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
    core, effort, stream = dual.ranked.size, (search, int64(0)), np.uint64(0)
    for row in range(designs.shape[0]):
        child = Child(designs, row, work, stop, budget_left(work))
        work.counts[1] += _repair_or_search(space, space.greedy, dual, core, child, effort, stream)
