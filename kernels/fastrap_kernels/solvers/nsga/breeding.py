"""Breeding for NSGA-II: children are made, perhaps improved, and scored."""

import math

import numpy as np

from ..._bits import choose, is_raised, lowest_bit, prefetch
from ..._jit import inline, kernel, routine
from ..._random import Stream, below, draw, fraction, happens, mix, odds
from ..._simd import splat, store
from ..._types import YES, Designs, Floats, StopFlag, int64
from ...chromosomes import LANES
from ...systems.terms import add_terms
from ..genetic.greedy import repair_and_improve
from ..genetic.improve import compute_totals, repair
from ..genetic.space import (
    Greedy,
    LagrangianData,
    SearchSpace,
    copy_design,
    score_four,
)
from ..genetic.variation import cross_batch, nearby, redraw_genes
from ..genetic.workspace import (
    BATCH_SIZE,
    UNLIMITED,
    Workspace,
    add_effort,
    budget_left,
    children_with,
    draw_ahead,
    probe_share,
)
from .moves import local_search
from .starts import budgeted_start, random_start, weighted_sum_start
from .state import GENERATION, SEEDED, WEIGHTED_SUM, Objectives, Parameters, Population

_NEIGHBOURS = 8
_REPAIRED_STARTS = 100  # only so many weighted-sum starts are repaired
# What each number of a child's random stream is used for.
_PARENT_A, _PARENT_B, _CHOICES, _CROSSOVER, _MUTATION, _SECOND_MUTATION, _SEARCH = range(7)


@inline
def select(roulette: bool, fitness: Floats, low: int, size: int, bits: Stream) -> int:
    """Choose one of the parents ``low:low + size``, by binary tournament or by roulette.

    ``fitness`` is `Population.standing`. A tournament takes O(1), and a roulette O(log size).
    """
    if not roulette:
        one, other = low + below(bits, size), low + below(bits << np.uint64(32), size)
        return int64(choose(fitness[other] < fitness[one], other, one))
    before = fitness[low - 1] if low else 0.0
    target = before + fraction(bits) * (fitness[low + size - 1] - before)
    while size > 1:
        half = size >> 1
        low, size = low + half * (fitness[low + half - 1] <= target), size - half
    return low


@inline
def _choose_parents(params: Parameters, pop: Population, work: Workspace, count: int) -> None:
    """Put the rows of the parents of a batch of ``count`` children in ``work.picks``."""
    picks, draws, size, padded = work.picks, work.draws, pop.keys.size, pop.designs.shape[1]
    for at in range(count):
        picks[0, at] = select(params.roulette, pop.standing, int64(0), size, draws[_PARENT_A, at])
        prefetch(pop.rows, int64(picks[0, at]))
    # Parents from distant ends of a front have poor children.
    is_local = (params.blackbox or not params.published) and size > 2 * _NEIGHBOURS
    window, crossed = 2 * _NEIGHBOURS + 1 if is_local else size, odds(params.crossover_rate)
    for at in range(count):
        parent_a = int64(picks[0, at])
        low = min(max(parent_a - _NEIGHBOURS, 0), size - window)
        parent_b = select(params.roulette, pop.standing, low, window, draws[_PARENT_B, at])
        # An uncrossed child gets the same parent twice: a branch would often be mispredicted.
        picks[1, at] = choose(happens(draws[_CHOICES, at], 0, crossed), parent_b, parent_a)
    for side in range(2):
        for at in range(count):
            picks[side, at] = pop.rows[picks[side, at]]
            prefetch(pop.designs, int64(picks[side, at]) * padded)


@inline
def _make_children(
    space: SearchSpace,
    objectives: Objectives,
    params: Parameters,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Make a batch of children by selection and uniform crossover, and mutate some.

    The published mutation redraws genes. The default one gives a subsystem, or one time in four two
    subsystems, an option of similar reliability.

    Args:
        space: The problem. See `SearchSpace`.
        objectives: The objectives. See `Objectives`.
        params: The settings of the run. See `Parameters`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        first: The first child of the batch, as a member of the population.
        last: One past its last child.
    """
    designs, picks, draws, rows = pop.designs, work.picks, work.draws, pop.rows[first:last]
    for at in range(rows.size):
        picks[2, at] = rows[at]
        prefetch(designs, int64(rows[at]) * designs.shape[1])
    _choose_parents(params, pop, work, rows.size)
    cross_batch(space, designs, picks, draws[_CROSSOVER], draws[_PARENT_A], rows.size)
    mutated, twice = children_with(draws[_CHOICES], rows.size, 1, params.mutation_rate), 0
    for at in range(0 if params.published else rows.size):
        twice |= int64(draws[_CHOICES, at] & np.uint64(3) == 0) << at
    for n in range(2):
        left = mutated & twice if n else mutated
        while left:
            at, left = lowest_bit(left), left & (left - 1)
            row, bits = int64(rows[at]), draws[_MUTATION + n, at]
            if params.published:
                redraw_genes(space, designs, row, params.gene_rate, bits)
            else:
                subsystem, option = nearby(objectives.options, designs, row, bits)
                designs[row, subsystem] = option


@inline
def _initialise(
    space: SearchSpace,
    greedy: Greedy | None,
    dual: LagrangianData,
    objectives: Objectives,
    designs: Designs,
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
        greedy: ``space.greedy``, passed separately so that Numba compiles only the branch for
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
    if greedy is None:
        probes = weighted_sum_start(
            space, objectives, designs, row, number, work.totals, work.allowance, most, stream
        )
        probes *= work.budget != UNLIMITED  # Only a budget is charged for the discarded designs.
        if number >= _REPAIRED_STARTS:
            return probes
        core = dual.ranked.size
        return probes + repair(space, dual, core, designs, row, work.totals, stop, most - probes)
    budgeted_start(space, objectives, designs, row, number, work.allowance, stream)
    return repair_and_improve(space, greedy, designs, row, int64(-1), YES, YES, work, stop, most)


@inline
def _search(
    space: SearchSpace,
    greedy: Greedy | None,
    objectives: Objectives,
    designs: Designs,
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
        greedy: ``space.greedy``, passed separately so that Numba compiles only the branch for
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
    if greedy is None:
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
        space, greedy, designs, row, moved, YES, stream & np.uint64(8) != 0, work, stop, most
    )


@inline
def _score_batch(
    space: SearchSpace,
    objectives: Objectives,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Set the points of up to BATCH_SIZE members."""
    designs, sums, width, end = pop.designs, work.sums, space.values.shape[1], last - 1
    m, rows = objectives.columns.size, pop.rows
    for member in range(first, last, LANES):
        four = (
            int64(rows[member]),
            int64(rows[min(member + 1, end)]),
            int64(rows[min(member + 2, end)]),
            int64(rows[min(member + 3, end)]),
        )
        violations = score_four(space, designs, four, sums, member - first)[0]
        store(sums, width * BATCH_SIZE + member - first, violations)
    for member in range(first, last):  # Whole points are compared, so the padding must be set.
        store(pop.points, (member + 1) * pop.points.shape[1] - LANES, splat(0.0, LANES))
    for member in range(first, last):
        at, row = member - first, int64(rows[member])
        penalty = add_terms(space.terms, designs, row, work.registers, sums, at)[0]
        pop.points[member, m] = sums[width, at] + penalty
    for objective in range(m):
        column = objectives.columns[objective]
        for member in range(first, last):
            pop.points[member, objective] = sums[column, member - first]
    for child in range(max(first, pop.keys.size), last):
        pop.keys[child - pop.keys.size] = pop.points[child, 0]


@routine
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
    start, a child of a series system takes O(s cols), and O(s cases) more with cases. Each has its
    own random stream, so threads may share the children in any way.

    With a budget, each batch is one child, and none is made once the budget is spent. A child that
    is not made, for that reason or after a stop, has an infinite violation.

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
    designs, greedy, size = pop.designs, space.greedy, pop.keys.size
    streams, probes, begin = draw(mix(params.key), pop.counters[GENERATION]), 0, first
    has_budget, left, initial = (
        work.budget != UNLIMITED,
        budget_left(work),
        pop.counters[GENERATION] == 0,
    )
    while begin < last:
        end = min(begin + (1 if has_budget else BATCH_SIZE), last)
        if begin - first + probes >= left or (begin and is_raised(stop)):
            break
        draw_ahead(work, streams, begin, end, _SEARCH)
        searched = children_with(work.draws[_CHOICES], end - begin, 2, params.search_rate)
        if not initial:
            _make_children(space, objectives, params, pop, work, size + begin, size + end)
        special = (1 << end - begin) - 1 if initial else searched
        while special:
            at, special = lowest_bit(special), special & (special - 1)
            child, row = begin + at, int64(pop.rows[size + begin + at])
            if initial and child and is_raised(stop):
                end = child
                break
            if initial and child < params.given:
                continue
            bits, most = work.draws[_MUTATION, at], probe_share(left - begin + first - probes)
            if initial and params.start == WEIGHTED_SUM:
                probes += _initialise(
                    space, greedy, dual, objectives, designs, row, child, work, stop, most, bits
                )
            elif initial:
                seeded = params.start == SEEDED
                probes += has_budget * random_start(
                    space, objectives, designs, row, child, seeded, work.totals, most, bits
                )
            if searched >> at & 1 and not is_raised(stop):
                stream = draw(draw(streams, child), _SEARCH)
                most = probe_share(left - begin + first - probes)
                probes += _search(space, greedy, objectives, designs, row, work, stop, most, stream)
        _score_batch(space, objectives, pop, work, size + begin, size + end)
        begin = end
    add_effort(work, begin - first, probes)
    for child in range(size + begin, size + last):
        if has_budget:
            copy_design(designs, int64(pop.rows[size]), designs, int64(pop.rows[child]))
            for column in range(pop.points.shape[1]):
                pop.points[child, column] = pop.points[size, column]
            pop.keys[child - size] = pop.keys[0]
        pop.points[child, objectives.columns.size] = math.inf


@kernel
def score_members(
    space: SearchSpace,
    objectives: Objectives,
    pop: Population,
    work: Workspace,
    first: int,
    last: int,
) -> None:
    """Score members whose designs a caller set, as `breed` does.

    Args:
        space: The problem. See `SearchSpace`.
        objectives: The objectives. See `Objectives`.
        pop: The population, which is updated. See `Population`.
        work: This thread's scratch space. See `Workspace`.
        first: The first member to score.
        last: One past the last.
    """
    for begin in range(first, last, BATCH_SIZE):
        _score_batch(space, objectives, pop, work, begin, min(begin + BATCH_SIZE, last))
