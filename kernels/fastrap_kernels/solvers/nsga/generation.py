"""Breeding for NSGA-II, and the loop over generations."""

import math

import numpy as np

from ..._bits import is_raised, prefetch
from ..._jit import inline, kernel, routine
from ..._random import Stream, below, draw, fraction, fraction_of, mix
from ..._types import YES, Floats, Indices, StopFlag, int64
from ...systems.profit import lost_profit_or
from ..genetic.improve import compute_totals, repair
from ..genetic.improve_structure import repair_and_improve
from ..genetic.space import LagrangianData, SearchSpace, Structure, structure_terms
from ..genetic.variation import UNIFORM, cross, nearby, redraw_genes
from ..genetic.workspace import (
    BATCH_SIZE,
    UNLIMITED,
    Workspace,
    budget_left,
    draw_ahead,
    probe_share,
)
from .moves import local_search
from .starts import budgeted_start, random_start, weighted_sum_start
from .state import (
    ARCHIVED,
    GENERATION,
    SEEDED,
    WEIGHTED_SUM,
    Objectives,
    Parameters,
    Population,
    Scratch,
)
from .survival import survive

_NEIGHBOURS = 8
_REPAIRED_STARTS = 100  # only so many weighted-sum starts are repaired
# What each number of a child's random stream is used for.
_PARENT_A, _PARENT_B, _CHOICES, _CROSSOVER, _MUTATION, _SECOND_MUTATION, _SEARCH = range(7)


@inline
def select(roulette: bool, fitness: Floats, low: int, size: int, bits: Stream) -> int:
    """Choose one of the parents ``low:low + size``, by binary tournament or by roulette.

    ``fitness`` is `Population.parent_fitness`. A tournament takes O(1), and a roulette O(log size).
    """
    if not roulette:
        one, other = low + below(bits, size), low + below(bits << np.uint64(32), size)
        return int64(one + (other - one) * (fitness[np.uint64(other)] < fitness[np.uint64(one)]))
    before = fitness[low - 1] if low else 0.0
    target = before + fraction(bits) * (fitness[low + size - 1] - before)
    while size > 1:
        half = size >> 1
        low, size = low + half * (fitness[np.uint64(low + half - 1)] <= target), size - half
    return low


@inline
def _choose_parents(
    params: Parameters, pop: Population, work: Workspace, first: int, last: int
) -> None:
    """Fill ``work.parents`` for the children ``first:last``, and prefetch their rows."""
    for child in range(first, last):
        at, low, size = np.uint64(child - first), int64(0), pop.parent_fitness.size
        parent_a = select(params.roulette, pop.parent_fitness, low, size, work.draws[_PARENT_A, at])
        if (params.blackbox or not params.published) and size > 2 * _NEIGHBOURS:
            # Parents from distant ends of a front have poor children.
            low = min(max(parent_a - _NEIGHBOURS, 0), size - 2 * _NEIGHBOURS - 1)
            size = 2 * _NEIGHBOURS + 1
        parent_b = select(params.roulette, pop.parent_fitness, low, size, work.draws[_PARENT_B, at])
        # An uncrossed child gets the same parent twice: a branch would often be mispredicted.
        cloned = fraction_of(work.draws[_CHOICES, at], 0) >= params.crossover_rate
        parent_b += (parent_a - parent_b) * cloned
        row_a, row_b = (
            pop.order.labels[np.uint64(parent_a)],
            pop.order.labels[np.uint64(parent_b)],
        )
        work.parents[at, 0], work.parents[at, 1] = row_a, row_b
        row = pop.children[np.uint64(child)]
        for wanted in (row_a, row_b, row):
            prefetch(pop.designs, int64(wanted) * pop.designs.shape[1])
        prefetch(pop.points, int64(row) * pop.points.shape[1])
        prefetch(pop.spread, int64(row) * pop.points.shape[1])


@inline
def _make_child(
    space: SearchSpace,
    objectives: Objectives,
    params: Parameters,
    designs: Indices,
    work: Workspace,
    number: int,
    row: int,
) -> None:
    """Make a child by uniform crossover of its chosen parents, and perhaps mutate it.

    The published mutation redraws genes. The default one gives a subsystem, or one time in four two
    subsystems, an option of similar reliability.

    Args:
        space: The problem. See `SearchSpace`.
        objectives: The objectives. See `Objectives`.
        params: The settings of the run. See `Parameters`.
        designs: (rows, padded) The designs.
        work: This thread's scratch space. See `Workspace`.
        number: The child's place in its batch.
        row: The row to write.
    """
    at = np.uint64(number)
    choices, row_a, row_b = work.draws[_CHOICES, at], work.parents[at, 0], work.parents[at, 1]
    cross(UNIFORM, space, designs, int64(row_a), int64(row_b), row, work.draws[_CROSSOVER, at])
    mutated = fraction_of(choices, 1) < params.mutation_rate
    if params.published:
        redraw_genes(space, designs, row, params.gene_rate * mutated, work.draws[_MUTATION, at])
        return
    for n in range(2):
        subsystem, option = nearby(objectives.options, designs, row, work.draws[_MUTATION + n, at])
        current = int64(designs[row, np.uint64(subsystem)])
        designs[row, np.uint64(subsystem)] = current + (option - current) * mutated
        mutated &= choices & np.uint64(3) == 0


@inline
def _initialise(
    space: SearchSpace,
    structure: Structure | None,
    dual: LagrangianData,
    objectives: Objectives,
    designs: Indices,
    row: int,
    number: int,
    work: Workspace,
    stop: StopFlag,
    most: int,
    stream: Stream,
) -> int:
    """Make a design of the default first population.

    A series system minimises a weighted sum of the objectives. A tree or a network is improved
    greedily within a random budget.

    Args:
        space: The problem. See `SearchSpace`.
        structure: ``space.structure``, passed separately so that Numba compiles only the branch for
            its type.
        dual: The Lagrangian relaxation. See `LagrangianData`.
        objectives: The objectives. See `Objectives`.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        number: The design's place in the first population, counted from 0.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.
        stream: The random stream.

    Returns:
        The number of probes made.
    """
    if structure is None:
        probes = weighted_sum_start(
            space, objectives, designs, row, number, work.totals, work.allowance, most, stream
        )
        probes *= work.budget != UNLIMITED  # Only a budget is charged for the discarded designs.
        if number >= _REPAIRED_STARTS:
            return probes
        core = dual.ranked.size
        return probes + repair(space, dual, core, designs, row, work.totals, stop, most - probes)
    budgeted_start(space, objectives, designs, row, number, work.allowance, stream)
    return repair_and_improve(space, structure, designs, row, int64(-1), YES, YES, work, stop, most)


@inline
def _search(
    space: SearchSpace,
    structure: Structure | None,
    objectives: Objectives,
    designs: Indices,
    row: int,
    work: Workspace,
    stop: StopFlag,
    most: int,
    stream: Stream,
) -> int:
    """Search locally for a more reliable design that is no worse in any other objective.

    A tree or a network gets one random move, and is then repaired and improved within the totals
    that it had before.

    Args:
        space: The problem. See `SearchSpace`.
        structure: ``space.structure``, passed separately so that Numba compiles only the branch for
            its type.
        objectives: The objectives. See `Objectives`.
        designs: (rows, padded) The designs.
        row: The row of the design to change.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        most: The most probes to make.
        stream: The random stream.

    Returns:
        The number of probes made.
    """
    if structure is None:
        return local_search(
            space, objectives, designs, row, work.totals, work.allowance, most, stream
        )
    caps = work.allowance
    compute_totals(space, designs, row, caps)
    for column in range(caps.size):
        caps[column] = min(
            caps[column] if objectives.is_objective[column] else math.inf, space.caps[column]
        )
    moved, option = nearby(objectives.options, designs, row, stream)
    designs[row, moved] = option
    return repair_and_improve(
        space, structure, designs, row, moved, YES, stream & np.uint64(8) != 0, work, stop, most
    )


@inline
def _score(
    space: SearchSpace, objectives: Objectives, pop: Population, rows: Indices, work: Workspace
) -> None:
    """Compute ``violation``, ``points`` and ``spread`` for the given rows of the population."""
    totals, s = work.totals, space.start.size - 1
    for row in rows:
        neg_log_r, extra, excess = structure_terms(
            space.structure, pop.designs, int64(row), work.registers
        )
        pop.violation[row] = compute_totals(space, pop.designs, int64(row), totals) + excess
        totals[0] += neg_log_r
        first = totals[np.uint64(objectives.columns[0])] + extra
        pop.points[row, 0] = lost_profit_or(space.profit_data, pop.designs, int64(row), s, first)
        for objective in range(1, objectives.columns.size):
            pop.points[row, objective] = totals[np.uint64(objectives.columns[objective])]
    for objective in range(objectives.columns.size):
        for row in rows:
            value = pop.points[row, objective]
            # -R up to a factor and a constant, precise however near R is to 0 or to 1.
            pop.spread[row, objective] = (
                -math.expm1(objectives.least[objective] - value)
                if objectives.is_probability[objective]
                else value
            )


@kernel
def breed(
    space: SearchSpace,
    dual: LagrangianData,
    objectives: Objectives,
    params: Parameters,
    pop: Population,
    work: Workspace,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last`` of the current generation.

    A batch at a time, they are made by selection, crossover and mutation, or in generation 0 by the
    chosen start. Some then get a local search, and all are scored. Apart from that search and the
    start, a child of a series system takes O(s cols), and O(s nodes) more for profit. Each has its
    own random stream, so threads may share the children in any way.

    With a budget, each batch is one child, and none is made once the budget is spent.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The options that repair may use. See `LagrangianData`.
        objectives: The objectives. See `Objectives`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space, whose ``counts`` are increased. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        first: The first child to make, counted from 0.
        last: One past the last child to make, at most n.
    """
    designs, structure = pop.designs, space.structure
    streams, made, probes = draw(mix(params.key), pop.counters[GENERATION]), 0, 0
    has_budget, left = work.budget != UNLIMITED, budget_left(work)
    batch = 1 if has_budget else BATCH_SIZE
    for begin in range(first, last, batch):
        end, initial = min(begin + batch, last), pop.counters[GENERATION] == 0
        if made + probes >= left or (made and is_raised(stop)):
            break
        draw_ahead(work, streams, begin, end)
        if not initial:
            _choose_parents(params, pop, work, begin, end)
            for child in range(begin, end):
                row = int64(pop.children[np.uint64(child)])
                _make_child(space, objectives, params, designs, work, child - begin, row)
        for child in range(begin, end):
            row, i = int64(pop.children[np.uint64(child)]), np.uint64(child - begin)
            if initial and child > first and is_raised(stop):
                end = child
                break
            if initial and child < params.given:
                continue
            bits, most = work.draws[_MUTATION, i], probe_share(left - made - probes)
            if initial and params.start == WEIGHTED_SUM:
                probes += _initialise(
                    space, structure, dual, objectives, designs, row, child, work, stop, most, bits
                )
            elif initial:
                seeded = params.start == SEEDED
                probes += has_budget * random_start(
                    space, objectives, designs, row, child, seeded, work.totals, most, bits
                )
            if fraction_of(work.draws[_CHOICES, i], 2) < params.search_rate and not is_raised(stop):
                stream = draw(draw(streams, child), _SEARCH)
                most = probe_share(left - made - probes)
                probes += _search(
                    space, structure, objectives, designs, row, work, stop, most, stream
                )
        _score(space, objectives, pop, pop.children[begin:end], work)
        made += end - begin
    work.counts[0] += made
    work.counts[1] += probes


_breed, _survive = routine(breed), routine(survive)


@kernel
def evolve(
    space: SearchSpace,
    dual: LagrangianData,
    objectives: Objectives,
    params: Parameters,
    pop: Population,
    scratch: Scratch,
    work: Workspace,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread, each of `breed` and `survive`.

    It returns early if the archive may not have space for another generation. If `breed` spends
    the last of the budget, it returns at once, and the caller ends the generation.

    Args:
        space: The problem. See `SearchSpace`.
        dual: The options that repair may use. See `LagrangianData`.
        objectives: The objectives. See `Objectives`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        scratch: The scratch space of survival. See `Scratch`.
        work: This thread's scratch space. See `Workspace`.
        stop: (1,) A flag that another thread sets to end the work early.
        generations: The most generations to run.
    """
    size, capacity = pop.parent_fitness.size, pop.archive.shape[0]
    for _ in range(generations):
        if is_raised(stop) or (capacity and pop.counters[ARCHIVED] + size > capacity):
            return
        _breed(space, dual, objectives, params, pop, work, stop, int64(0), size)
        if budget_left(work) <= 0:
            return
        if not is_raised(stop):
            _survive(params, pop, scratch, stop)


@kernel
def score_rows(
    space: SearchSpace, objectives: Objectives, pop: Population, rows: Indices, work: Workspace
) -> None:
    """Compute the objectives and the violation of designs that a caller set, as `breed` does.

    Args:
        space: The problem. See `SearchSpace`.
        objectives: The objectives. See `Objectives`.
        pop: The population, which is updated. See `Population`.
        rows: (count,) The rows of ``pop.designs`` to score.
        work: This thread's scratch space. See `Workspace`.
    """
    _score(space, objectives, pop, rows, work)
