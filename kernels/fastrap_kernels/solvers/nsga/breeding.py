"""Breeding for NSGA-II: children are made, perhaps improved, and scored."""

import math
from typing import NamedTuple

import numpy as np

from ..._bits import choose, is_raised, lowest_bit, prefetch
from ..._jit import inline, kernel
from ..._random import Stream, below, draw, fraction, happens, mix, odds
from ..._simd import splat, store
from ..._types import YES, Floats, StopFlag, int64
from ...chromosomes import LANES
from ...systems.terms import add_terms
from ..genetic.batches import breeder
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
    Child,
    Workspace,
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


class Run(NamedTuple):
    """What a generation of NSGA-II works on. ``dual`` has the options that repair may use."""

    space: SearchSpace
    dual: LagrangianData
    objectives: Objectives
    params: Parameters
    pop: Population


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
def _make_children(run: Run, work: Workspace, first: int, last: int) -> None:
    """Make a batch of children by selection and uniform crossover, and mutate some.

    The published mutation redraws genes. The default one gives a subsystem, or one time in four two
    subsystems, an option of similar reliability.
    """
    space, _, objectives, params, pop = run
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
                subsystem, option = nearby(objectives.options, designs[row], bits)
                designs[row, subsystem] = option


@inline
def _make(run: Run, work: Workspace, streams: Stream, begin: int, end: int) -> int:
    """Make a batch of children, except in the first generation, where `_improve` makes each."""
    draw_ahead(work, streams, begin, end, _SEARCH)
    if run.pop.counters[GENERATION] == 0:
        return int64((1 << end - begin) - 1)
    _make_children(run, work, run.pop.keys.size + begin, run.pop.keys.size + end)
    return children_with(work.draws[_CHOICES], end - begin, 2, run.params.search_rate)


@inline
def _initialise(run: Run, greedy: Greedy | None, child: Child, number: int, stream: Stream) -> int:
    """Make a design of the first population. After a stop, any is enough.

    By default a series system minimises a weighted sum of the objectives, and any other is improved
    greedily within a random budget. Only a budget is charged for discarded designs.
    """
    space, dual, objectives, params, _ = run
    has_budget = child.work.budget != UNLIMITED
    if params.start != WEIGHTED_SUM or (number and is_raised(child.stop)):
        seeded = params.start == SEEDED
        return has_budget * random_start(space, objectives, child, number, seeded, stream)
    if greedy is None:
        probes = has_budget * weighted_sum_start(space, objectives, child, number, stream)
        if number >= _REPAIRED_STARTS:
            return probes
        rest = Child(child.designs, child.row, child.work, child.stop, child.most - probes)
        return probes + repair(space, dual, dual.ranked.size, rest)
    budgeted_start(space, objectives, child, number, stream)
    return repair_and_improve(space, greedy, child, int64(-1), YES, YES)


@inline
def _search(run: Run, greedy: Greedy | None, child: Child, stream: Stream) -> int:
    """Search locally for a more reliable design that is no worse in any other objective.

    With greedy moves, a design gets one random move, and is then repaired and improved within the
    totals that it had before.
    """
    space, objectives, caps = run.space, run.objectives, child.work.allowance
    if greedy is None:
        return local_search(space, objectives, child, stream)
    compute_totals(space, child.designs, child.row, caps)
    for column in range(caps.size):
        caps[column] = min(
            caps[column] if objectives.is_objective[column] else math.inf, space.caps[column]
        )
    moved, option = nearby(objectives.options, child.designs[child.row], stream)
    child.designs[child.row, moved] = option
    return repair_and_improve(space, greedy, child, moved, YES, stream & np.uint64(8) != 0)


@inline
def _improve(
    run: Run, work: Workspace, streams: Stream, begin: int, number: int, stop: StopFlag, left: int
) -> int:
    params, pop, probes = run.params, run.pop, int64(0)
    row, initial = int64(pop.rows[pop.keys.size + number]), pop.counters[GENERATION] == 0
    if initial and number < params.given:
        return probes
    if initial:
        child = Child(pop.designs, row, work, stop, probe_share(left))
        bits = work.draws[_MUTATION, number - begin]
        probes += _initialise(run, run.space.greedy, child, number, bits)
    is_searched = happens(work.draws[_CHOICES, number - begin], 2, odds(params.search_rate))
    if is_searched and not is_raised(stop):
        child = Child(pop.designs, row, work, stop, probe_share(left - probes))
        probes += _search(run, run.space.greedy, child, draw(draw(streams, number), _SEARCH))
    return probes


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


@inline
def _score(run: Run, work: Workspace, begin: int, end: int, left: int) -> None:
    size = run.pop.keys.size
    _score_batch(run.space, run.objectives, run.pop, work, size + begin, size + end)


_breed = breeder(_make, _improve, _score)


@inline
def breed(run: Run, work: Workspace, stop: StopFlag, first: int, last: int) -> None:
    """Make and score the children ``first:last``. One that is not made has an infinite violation.

    Apart from the start and local search, a child takes O(s cols), and O(s cases) more with cases.
    """
    pop, size = run.pop, run.pop.keys.size
    streams = draw(mix(run.params.key), pop.counters[GENERATION])
    for child in range(size + _breed(run, work, streams, stop, first, last), size + last):
        if work.budget != UNLIMITED:
            copy_design(pop.designs, int64(pop.rows[size]), pop.designs, int64(pop.rows[child]))
            for column in range(pop.points.shape[1]):
                pop.points[child, column] = pop.points[size, column]
            pop.keys[child - size] = pop.keys[0]
        pop.points[child, run.objectives.columns.size] = math.inf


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
