"""NSGA-II's survival step on synthetic points, against moocore and textbook definitions."""

import moocore
import numpy as np
import pytest

import fastrap
from fastrap._solvers.evolutionary.nsga2 import NSGA2
from fastrap._solvers.evolutionary.subset import greedy_rows
from fastrap_kernels.solvers.nsga import generation, state
from tests.cases import started

SHARIFI = fastrap.load("sharifi")


def generations(batches, violations=None, parts=1, workers=1, ranges=None, **settings):
    """Run survival on each batch of children.

    After each, yield the points that competed, the rank found for each, which of them survived, and
    the population.
    """
    size, m = batches[0].shape
    run = started(SHARIFI, NSGA2.configured("published", pop_size=size))
    run.parameters = run.parameters._replace(**settings)
    population = state.new_population(size, run._setup.space, m, run.parameters.roulette, 0)
    scratch = state.new_scratch(size, np.zeros(m, np.bool_), ranges, parts, workers)
    run.population, run._scratch, run.schedule = (
        population,
        scratch,
        generation.schedule_of(scratch, 1, workers),
    )
    run._workspaces += [run._workspaces[0]] * (workers - 1)
    population.points[:] = 0
    for number, batch in enumerate(batches):
        population.points[size:, :m], population.keys[:] = batch, batch[:, 0]
        population.points[size:, m] = 0 if violations is None else violations[number]
        competing = slice(0 if number else size, None)
        points, rows = population.points[competing].copy(), population.rows[competing].copy()
        run.end_generation()
        assert sorted(population.rows) == [*range(2 * size)]
        ranks = np.empty(2 * size, np.int64)
        ranks[scratch.rows[: rows.size]] = scratch.fronts.ranks[: rows.size]
        yield points[:, : m + 1], ranks[rows], np.isin(rows, population.rows[:size]), population


def check_ranks(points, ranks, survived, population):
    truth, size = moocore.pareto_rank(points[:, :-1]), survived.sum()
    truth -= truth.min()
    last = np.sort(truth)[size - 1]
    assert (ranks[truth <= last] == truth[truth <= last]).all()
    assert survived[truth < last].all()
    assert not survived[truth > last].any()
    assert population.points[:size, : points.shape[1]].tolist() == sorted(points[survived].tolist())


def random_points(rng, size, m, levels):
    points = rng.random((size, m))
    if rng.random() < 0.5:  # near a simplex, where fronts are large
        points = points / points.sum(axis=1, keepdims=True) + 0.05 * rng.random((size, m))
    return np.floor(points * levels)


@pytest.mark.parametrize("m", [2, 3, 4, 6])
@pytest.mark.parametrize("levels", [3, 20, 1e15])
@pytest.mark.parametrize("by_volume", [False, True])
@pytest.mark.parametrize(("parts", "workers"), [(1, 1), (11, 3)])
def test_fronts_match_moocore(m, levels, by_volume, parts, workers):
    rng = np.random.default_rng([m, int(levels)])
    for size in (2, 3, 9, 17, 100, 1001):
        batches = [random_points(rng, size, m, levels) for _ in range(4)]
        for found in generations(batches, None, parts, workers, by_volume=by_volume):
            check_ranks(*found)


@pytest.mark.parametrize("levels", [3, 40, 700])
@pytest.mark.parametrize(("parts", "workers"), [(1, 1), (11, 3)])
def test_fronts_of_small_whole_numbers_match_moocore(levels, parts, workers):
    rng = np.random.default_rng(levels)
    for size in (2, 9, 100, 2001):
        batches = [random_points(rng, size, 3, levels) + np.array([0, 5, 70]) for _ in range(4)]
        for found in generations(batches, None, parts, workers, (5.0, 70.0, 5 + 1.05 * levels)):
            check_ranks(*found)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("ranges", [None, (0.0, -2000.0, 2040.0)])
def test_ranks_match_moocore_for_very_large_fronts_and_very_many_fronts(first, ranges):
    rng = np.random.default_rng(first)
    y = rng.integers(0, 2000, 3000)
    wide = np.column_stack([first * rng.random(3000), y, rng.integers(0, 9, 3000) - y])
    deep = rng.integers(0, 40, (3000, 3)) + y[:, np.newaxis]
    for batch in (wide, deep):
        for found in generations([batch, batch[::-1]], None, 5, 2, ranges):
            check_ranks(*found)


@pytest.mark.parametrize("parts", [1, 8])
def test_the_order_is_right_however_the_first_objective_is_spread(parts):
    rng = np.random.default_rng(4)
    spreads = [
        10.0 ** rng.uniform(-300, 300, 500),
        rng.normal(size=500) * 1e-320,
        np.where(rng.random(500) < 0.98, 1 + 1e-15 * rng.integers(0, 99, 500), 1e100),
        np.where(rng.random(500) < 0.5, 0.0, -rng.exponential(size=500)),
    ]
    for x in spreads:
        batches = [np.column_stack([rng.permutation(x), rng.random(500)]) for _ in range(3)]
        for found in generations(batches, None, parts):
            check_ranks(*found)


def test_the_last_front_is_cut_by_crowding_distance():
    rng = np.random.default_rng(1)
    *_, (points, _, survived, _) = generations(list(rng.dirichlet([1, 1, 1], (2, 50))))
    distance = np.zeros(100)
    for column in points.T[:3]:
        order = column.argsort()
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
        distance[order[[0, -1]]] = np.inf
    assert set(np.flatnonzero(survived)) == set(np.argsort(-distance)[:50])


def test_crowding_by_volume_removes_the_least_hypervolume_contributor_in_turn():
    rng = np.random.default_rng(2)
    x = rng.random((2, 12))
    batches = list(np.stack([x, (1 - x) ** 2], axis=-1))
    *_, (points, _, survived, _) = generations(batches, by_volume=True)
    left = np.arange(24)
    while len(left) > 12:
        left = np.delete(left, moocore.hv_contributions(points[left, :2], [9, 9]).argmin())
    assert set(np.flatnonzero(survived)) == set(left)


@pytest.mark.parametrize("parts", [1, 6])
def test_feasible_designs_go_first_and_then_the_least_infeasible(parts):
    rng = np.random.default_rng(3)
    violations = rng.random((2, 40)) * (rng.random((2, 40)) < 0.7)
    *_, (points, _, survived, _) = generations(list(rng.random((2, 40, 3))), violations, parts)
    assert set(np.flatnonzero(survived)) == set(points[:, 3].argsort()[:40])


def test_eliminated_duplicates_rank_below_dominated_points():
    batches = [np.zeros((5, 2)), np.arange(10.0).reshape(5, 2) + 1]
    for keep_repeats, distinct in ((True, 1), (False, 5)):
        *_, (points, _, survived, _) = generations(batches, keep_repeats=keep_repeats)
        assert len(np.unique(points[survived], axis=0)) == distinct


def test_roulette_selection_favours_the_better_fronts():
    ((*_, population),) = generations([np.arange(8.0).reshape(4, 2)], roulette=True)
    assert np.diff(population.standing, prepend=0) == pytest.approx([1, 1 / 2, 1 / 3, 1 / 4])


@pytest.mark.parametrize("levels", [12, 1e9])
def test_each_point_of_a_subset_adds_the_most_hypervolume(levels):
    rng = np.random.default_rng(5)
    points = np.floor(rng.dirichlet([1, 1, 1], 120) * levels) / levels - 1
    points = points[moocore.is_nondominated(points)]
    picks = greedy_rows(points, 25)
    assert len(set(picks)) == 25
    assert set(picks[:3]) >= set(points.argmin(axis=0))
    for count in range(3, 25):
        volumes = [moocore.hypervolume([*points[picks[:count]], p], [0, 0, 0]) for p in points]
        assert volumes[picks[count]] == pytest.approx(max(volumes), rel=1e-12)
