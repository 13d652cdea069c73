import math
import statistics

import numpy as np
import pytest

import fastrap
from fastrap import metrics

POINTS = [(0, 4), (1, 2), (3, 1), (3, 1)]


def test_the_metrics_match_worked_examples():
    assert metrics.nos(POINTS) == 3
    assert metrics.diversity(POINTS) == pytest.approx(math.sqrt(18))
    assert metrics.spacing(POINTS) == pytest.approx(statistics.stdev([3, 3, 0, 0]))
    distances = [4, math.sqrt(5), math.sqrt(10), math.sqrt(10)]
    assert metrics.mid(POINTS, (0, 0)) == pytest.approx(statistics.mean(distances))
    assert metrics.sns(POINTS, (0, 0)) == pytest.approx(statistics.stdev(distances))
    assert metrics.hypervolume(POINTS, (4, 5)) == 1 * 1 + 2 * 3 + 1 * 4
    assert metrics.hypervolume(POINTS, (-1, 5), (True, False)) == 4 * 4
    assert metrics.igd(POINTS, [(0, 3), (6, 5)]) == pytest.approx((1 + 5) / 2)
    assert metrics.igd([(0, 0)], [(0, 0), (30, 0.4)], scaled=True) == pytest.approx(2**0.5 / 2)
    assert metrics.mpi(0.99, 0.96) == pytest.approx(0.75)


@pytest.mark.parametrize("size", [2, 200, 201])
def test_spacing_matches_a_plain_loop(size):
    points = np.random.default_rng(size).integers(40, size=(size, 3)).tolist()
    nearest = [
        min(sum(abs(a - b) for a, b in zip(p, q, strict=True)) for q in points if q is not p)
        for p in points
    ]
    assert metrics.spacing(points) == pytest.approx(statistics.stdev(nearest))


def test_a_single_point_has_no_spread_and_is_the_compromise():
    assert metrics.spacing([(1, 2)]) == metrics.sns([(1, 2)], (0, 0)) == 0
    assert metrics.compromise([(1, 2)]) == 0


def test_the_compromise_is_scaled_unless_raw_is_asked_for():
    points = [(0.999, 100), (0.99, 160), (0.9, 170)]
    assert metrics.compromise(points, True) == 1
    assert metrics.compromise(points, True, scaled=False) == 2
    problem = fastrap.load("profit")
    front = fastrap.front(problem)
    gaps = (front.values.max(axis=0) - front.values) / np.ptp(front.values, axis=0)
    assert front.compromise == front[np.hypot(*gaps.T).argmin()]
    assert fastrap.front(problem, compromise="raw").compromise == front[-1]


def test_igd_takes_the_reference_front_in_any_form(aghaei):
    exact = fastrap.front(aghaei.replace(objectives=["cost", "reliability", "weight"]))
    for against in (exact, exact.to_dict(), exact.values[:, [1, 0, 2]]):
        assert fastrap.front(aghaei, against=against).metrics["igd"] == pytest.approx(0, abs=1e-15)
    found = fastrap.front(aghaei, pop_size=10, seed=1, against=exact)
    nearest = np.linalg.norm(exact.values[:, np.newaxis, [1, 0, 2]] - found.values, axis=2)
    assert found.metrics["igd"] == pytest.approx(nearest.min(axis=1).mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.nos([1, 2]), "points: expected a row for each point"),
        (lambda: metrics.spacing([(1, math.nan)]), "points: expected finite numbers"),
        (lambda: metrics.diversity([("a", 1)]), "points: expected an array of numbers"),
        (lambda: metrics.mid(POINTS, (0, 0, 0)), "ideal: expected 2 values"),
        (lambda: metrics.compromise(POINTS, [True]), "maximise: expected 2 values"),
        (lambda: metrics.igd(POINTS, [(1, 2, 3)]), "against: expected 2 columns"),
        (lambda: metrics.mpi(1, 1), "mpi: expected"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fastrap.InputError, match=message):
        call()
