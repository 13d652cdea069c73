"""NSGA-II's survival step on synthetic points, against moocore and textbook definitions."""

import moocore
import numpy as np
import pytest

from fastrap_kernels.solvers.nsga import state, survival

NEVER_STOP = np.zeros(1, np.int64)


def parameters(by_volume=False, keep_repeats=True, roulette=False):
    return state.Parameters(
        np.uint64(0), 0, True, by_volume, roulette, keep_repeats, 0.0, 0.0, 0.0, 0.0
    )


def generations(batches, nsga_parameters, violations=None):
    """Run survival on each batch of children.

    After each, yield the points that competed, their rows, the population and the scratch arrays.
    """
    size, m = batches[0].shape
    population, scratch = state.new_population(size, 16, m, 0), state.new_scratch(size, m)
    for number, batch in enumerate(batches):
        children = population.children[:size].copy()
        rows = np.concatenate(
            [population.order.labels[: population.counters[state.PARENTS]], children]
        )
        population.points[children] = population.spread[children] = batch
        population.violation[children] = 0 if violations is None else violations[number]
        survival.survive(nsga_parameters, population, scratch, NEVER_STOP)
        assert sorted([*population.order.labels[:size], *population.children[:size]]) == [
            *range(2 * size)
        ]
        yield population.points[rows], rows, population, scratch


def random_points(rng, size, m, levels):
    points = rng.random((size, m))
    if rng.random() < 0.5:  # near a simplex, where fronts are large
        points = points / points.sum(axis=1, keepdims=True) + 0.05 * rng.random((size, m))
    return np.floor(points * levels)


@pytest.mark.parametrize("m", [2, 3, 4, 6])
@pytest.mark.parametrize("levels", [3, 20, 1e15])
@pytest.mark.parametrize("by_volume", [False, True])
def test_fronts_match_moocore(m, levels, by_volume):
    rng = np.random.default_rng([m, int(levels)])
    for size in (2, 3, 9, 17, 100, 1001):
        batches = [random_points(rng, size, m, levels) for _ in range(4)]
        for points, rows, population, scratch in generations(batches, parameters(by_volume)):
            truth = moocore.pareto_rank(points)
            truth -= truth.min()
            last = np.sort(truth)[size - 1]
            assert (scratch.fronts.ranks[rows][truth <= last] == truth[truth <= last]).all()
            survived = np.isin(rows, population.order.labels[:size])
            assert survived[truth < last].all()
            assert not survived[truth > last].any()
            parents = population.points[population.order.labels[:size]].tolist()
            assert parents == sorted(parents)


@pytest.mark.parametrize("first", [0, 1])
def test_ranks_match_moocore_for_very_large_fronts_and_very_many_fronts(first):
    rng = np.random.default_rng(first)
    y = rng.integers(0, 2000, 3000)
    wide = np.column_stack([first * rng.random(3000), y, rng.integers(0, 9, 3000) - y])
    deep = rng.integers(0, 40, (3000, 3)) + y[:, np.newaxis]
    for batch in (wide, deep):
        ((points, rows, _, scratch),) = generations([batch], parameters())
        truth = moocore.pareto_rank(points)
        assert (scratch.fronts.ranks[rows] == truth - truth.min()).all()


def test_the_last_front_is_cut_by_crowding_distance():
    rng = np.random.default_rng(1)
    batches = list(rng.dirichlet([1, 1, 1], (2, 50)))
    *_, (points, rows, population, _) = generations(batches, parameters())
    distance = np.zeros(100)
    for column in points.T:
        order = column.argsort()
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / np.ptp(column)
        distance[order[[0, -1]]] = np.inf
    assert set(population.order.labels[:50]) == set(rows[np.argsort(-distance)[:50]])


def test_crowding_by_volume_removes_the_least_hypervolume_contributor_in_turn():
    rng = np.random.default_rng(2)
    x = rng.random((2, 12))
    batches = list(np.stack([x, (1 - x) ** 2], axis=-1))
    *_, (points, rows, population, _) = generations(batches, parameters(by_volume=True))
    while len(rows) > 12:
        contributions = moocore.hv_contributions(points, [9, 9])
        points, rows = (
            np.delete(array, contributions.argmin(), axis=0) for array in (points, rows)
        )
    assert set(population.order.labels[:12]) == set(rows)


def test_feasible_designs_go_first_and_then_the_least_infeasible():
    rng = np.random.default_rng(3)
    violations = rng.random((2, 40)) * (rng.random((2, 40)) < 0.7)
    *_, (_, rows, population, _) = generations(
        list(rng.random((2, 40, 3))), parameters(), violations
    )
    assert set(population.order.labels[:40]) == set(rows[population.violation[rows].argsort()[:40]])


def test_eliminated_duplicates_rank_below_dominated_points():
    batches = [np.zeros((5, 2)), np.arange(10.0).reshape(5, 2) + 1]
    for keep_repeats, distinct in ((True, 1), (False, 5)):
        *_, (_, _, population, _) = generations(batches, parameters(keep_repeats=keep_repeats))
        assert len(np.unique(population.points[population.order.labels[:5]], axis=0)) == distinct


def test_roulette_selection_favours_the_better_fronts():
    chain = np.arange(8.0).reshape(4, 2)
    ((_, _, population, _),) = generations([chain], parameters(roulette=True))
    assert np.diff(population.parent_fitness, prepend=0) == pytest.approx([1, 1 / 2, 1 / 3, 1 / 4])
