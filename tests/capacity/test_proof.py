"""The branch and bound on larger problems, against the dynamic program of fronts."""

import os

import numpy as np
import pytest

import fastrap
from tests.cases import close


def plant(size, levels, seed, **keys):
    rng, rows = np.random.default_rng(seed), []
    for subsystem in range(size):
        for kind, capacity in enumerate(rng.integers(20, 110, 4).tolist()):
            row = {"subsystem": subsystem, "type": kind, "capacity": capacity}
            row["availability"] = round(rng.uniform(0.8, 0.99), 3)
            row["cost"] = round(capacity**0.7 * row["availability"] ** 3 * rng.uniform(0.8, 1.2), 2)
            rows.append(row)
    demand = {"levels": np.linspace(100, 15, levels), "weights": rng.integers(1, 10, levels)}
    return fastrap.Problem(rows, demand=demand, n_max=5, limits={"cost": None}, **keys)


@pytest.mark.parametrize("seed", range(int(os.environ.get("CAPACITY_SEEDS", "20")) // 5))
def test_both_methods_agree(seed):
    problem = plant(6, (2, 3, 5, 9)[seed % 4], seed, mixing=seed % 2 == 0)
    front = fastrap.front(problem.replace(objectives=["availability", "cost"]), "exact")
    points = front.values[front.values[:, 0] < 1 - 1e-6]
    for availability, cost in points[np.linspace(0, len(points) - 1, 8).astype(int)].tolist():
        cheapest = problem.replace(objective="cost", min_availability=availability * (1 - 1e-13))
        for own in (cheapest, problem.replace(limits={"cost": cost})):
            result = fastrap.solve(own, "exact")
            assert (result.status, result.resources["cost"]) == ("optimal", cost)
            assert result.availability == close(availability)


def test_a_proof_that_is_cut_short_has_a_valid_bound():
    problem = plant(12, 12, 1, objective="cost", min_availability=0.5)
    optimum = fastrap.solve(problem, "exact").resources["cost"]
    rough = fastrap.solve(problem, "exact", gap=0.2)
    assert (rough.status, rough.stopped) == ("feasible", "gap")
    assert 0.8 * rough.resources["cost"] <= rough.bound <= optimum <= rough.resources["cost"]
    searched = fastrap.solve(problem, "ga", seed=1, generations=1)
    assert searched.bound <= optimum <= searched.resources["cost"]


def test_a_hard_problem_keeps_to_its_time_limit():
    problem = plant(150, 60, 1, objective="cost", min_availability=0.4)
    result = fastrap.solve(problem, time_limit=0.7)
    assert (result.stopped, result.seconds < 1.7) == ("time_limit", True)
    assert result.availability >= 0.4
    assert 0 < result.bound < result.resources["cost"]
