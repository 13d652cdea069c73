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
from ..genetic.space import LagrangianData, SearchSpace, Structure, judge
from ..genetic.variation import UNIFORM, cross, nearby, redraw_genes
from ..genetic.workspace import BATCH_SIZE, Workspace, draw_ahead
from .moves import descend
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
def _match(
    parameters: Parameters, population: Population, workspace: Workspace, first: int, last: int
) -> None:
    """Choose the parents of a batch of children, and ask for their memory."""
    for child in range(first, last):
        at, low, size = np.uint64(child - first), int64(0), population.standing.size
        mother = select(
            parameters.roulette, population.standing, low, size, workspace.draws[_MOTHER, at]
        )
        if not parameters.published and size > 2 * _NEIGHBOURS:
            # Parents from distant ends of a front have poor children.
            low = min(max(mother - _NEIGHBOURS, 0), size - 2 * _NEIGHBOURS - 1)
            size = 2 * _NEIGHBOURS + 1
        father = select(
            parameters.roulette, population.standing, low, size, workspace.draws[_FATHER, at]
        )
        # Chance decides what is written, and not whether: a branch would often be mispredicted.
        alone = fraction_of(workspace.draws[_CHOICES, at], 0) >= parameters.crossover_rate
        father += (mother - father) * alone
        hers, his = (
            population.order.labels[np.uint64(mother)],
            population.order.labels[np.uint64(father)],
        )
        workspace.couples[at, 0], workspace.couples[at, 1] = hers, his
        row = population.children[np.uint64(child)]
        for wanted in (hers, his, row):
            prefetch(population.designs, int64(wanted) * population.designs.shape[1])
        prefetch(population.points, int64(row) * population.points.shape[1])
        prefetch(population.spread, int64(row) * population.points.shape[1])


@inline
def _mate(
    space: SearchSpace,
    objectives: Objectives,
    parameters: Parameters,
    designs: Indices,
    workspace: Workspace,
    number: int,
    row: int,
) -> None:
    """Make the child that has this ``number`` in its batch."""
    at = np.uint64(number)
    choices, hers, his = (
        workspace.draws[_CHOICES, at],
        workspace.couples[at, 0],
        workspace.couples[at, 1],
    )
    cross(UNIFORM, space, designs, int64(hers), int64(his), row, workspace.draws[_CROSSOVER, at])
    mutated = fraction_of(choices, 1) < parameters.mutation_rate
    if parameters.published:
        redraw_genes(
            space, designs, row, parameters.gene_rate * mutated, workspace.draws[_MUTATION, at]
        )
        return
    for n in range(2):
        subsystem, option = nearby(
            objectives.sorted_options, designs, row, workspace.draws[_MUTATION + n, at]
        )
        current = int64(designs[row, np.uint64(subsystem)])
        designs[row, np.uint64(subsystem)] = current + (option - current) * mutated
        mutated &= choices & np.uint64(3) == 0


@inline
def _found(
    space: SearchSpace,
    structure: Structure | None,
    lagrangian: LagrangianData,
    objectives: Objectives,
    designs: Indices,
    row: int,
    number: int,
    workspace: Workspace,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """The default start. Returns the probes made."""
    if structure is None:
        weighted_sum_start(
            space, objectives, designs, row, number, workspace.totals, workspace.allowance, stream
        )
        if number >= _CAREFUL_FOUNDERS:
            return 0
        return repair(
            space, lagrangian, lagrangian.ranked.size, designs, row, workspace.totals, stop
        )
    budgeted_start(space, objectives, designs, row, number, workspace.allowance, stream)
    return repair_and_improve(space, structure, designs, row, int64(-1), YES, YES, workspace, stop)


@inline
def _search(
    space: SearchSpace,
    structure: Structure | None,
    objectives: Objectives,
    designs: Indices,
    row: int,
    workspace: Workspace,
    stop: StopFlag,
    stream: Stream,
) -> int:
    """Look for a more reliable design that uses no more. Returns the probes made."""
    if structure is None:
        return descend(
            space, objectives, designs, row, workspace.totals, workspace.allowance, stream
        )
    caps = workspace.allowance
    compute_totals(space, designs, row, caps)
    for column in range(caps.size):
        caps[column] = min(
            caps[column] if objectives.is_objective[column] else math.inf, space.caps[column]
        )
    kicked, option = nearby(objectives.sorted_options, designs, row, stream)
    designs[row, kicked] = option
    return repair_and_improve(
        space, structure, designs, row, kicked, YES, stream & np.uint64(8) != 0, workspace, stop
    )


@inline
def _score(
    space: SearchSpace,
    objectives: Objectives,
    population: Population,
    rows: Indices,
    workspace: Workspace,
) -> None:
    totals, s = workspace.totals, space.start.size - 1
    for row in rows:
        neg_log_r, more, excess = judge(
            space.structure, population.designs, int64(row), workspace.registers
        )
        population.violation[row] = (
            compute_totals(space, population.designs, int64(row), totals) + excess
        )
        totals[0] += neg_log_r
        first = totals[np.uint64(objectives.columns[0])] + more
        population.points[row, 0] = lost_profit_or(
            space.profit_data, population.designs, int64(row), s, first
        )
        for objective in range(1, objectives.columns.size):
            population.points[row, objective] = totals[np.uint64(objectives.columns[objective])]
    for objective in range(objectives.columns.size):
        for row in rows:
            value = population.points[row, objective]
            # -R up to a factor and a constant, precise however near R is to 0 or to 1.
            population.spread[row, objective] = (
                -math.expm1(objectives.least[objective] - value)
                if objectives.is_probability[objective]
                else value
            )


@kernel
def breed(
    space: SearchSpace,
    lagrangian: LagrangianData,
    objectives: Objectives,
    parameters: Parameters,
    population: Population,
    workspace: Workspace,
    stop: StopFlag,
    first: int,
    last: int,
) -> None:
    """Make and score the children ``first:last``. Each has its own random stream."""
    designs, structure = population.designs, space.structure
    streams, made, probes = draw(mix(parameters.key), population.counters[GENERATION]), 0, 0
    for begin in range(first, last, BATCH_SIZE):
        end, founding = min(begin + BATCH_SIZE, last), population.counters[GENERATION] == 0
        if made and is_raised(stop):
            break
        draw_ahead(workspace, streams, begin, end)
        if not founding:
            _match(parameters, population, workspace, begin, end)
            for child in range(begin, end):
                row = int64(population.children[np.uint64(child)])
                _mate(space, objectives, parameters, designs, workspace, child - begin, row)
        for child in range(begin, end):
            row, at = int64(population.children[np.uint64(child)]), np.uint64(child - begin)
            if founding and child > first and is_raised(stop):
                end = child
                break
            own = workspace.draws[_MUTATION, at]
            if founding and parameters.start == WEIGHTED_SUM:
                probes += _found(
                    space,
                    structure,
                    lagrangian,
                    objectives,
                    designs,
                    row,
                    child,
                    workspace,
                    stop,
                    own,
                )
            elif founding:
                seeded = parameters.start == SEEDED
                random_start(space, objectives, designs, row, child, seeded, workspace.totals, own)
            if fraction_of(
                workspace.draws[_CHOICES, at], 2
            ) < parameters.search_rate and not is_raised(stop):
                stream = draw(draw(streams, child), _SEARCH)
                probes += _search(
                    space, structure, objectives, designs, row, workspace, stop, stream
                )
        _score(space, objectives, population, population.children[begin:end], workspace)
        made += end - begin
    workspace.counts[0] += made
    workspace.counts[1] += probes


_breed, _survive = routine(breed), routine(survive)


@kernel
def evolve(
    space: SearchSpace,
    lagrangian: LagrangianData,
    objectives: Objectives,
    parameters: Parameters,
    population: Population,
    scratch: Scratch,
    workspace: Workspace,
    stop: StopFlag,
    generations: int,
) -> None:
    """Run whole generations on this thread, for as long as the archive has room for one."""
    size, capacity = population.standing.size, population.archive.shape[0]
    for _ in range(generations):
        if is_raised(stop) or (capacity and population.counters[ARCHIVED] + size > capacity):
            return
        _breed(
            space, lagrangian, objectives, parameters, population, workspace, stop, int64(0), size
        )
        if not is_raised(stop):
            _survive(parameters, population, scratch, stop)


@kernel
def score_rows(
    space: SearchSpace,
    objectives: Objectives,
    population: Population,
    rows: Indices,
    workspace: Workspace,
) -> None:
    """Score designs that were put in from outside."""
    _score(space, objectives, population, rows, workspace)
