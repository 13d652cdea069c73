import math

import pytest

import fastrap

pytestmark = pytest.mark.parametrize("method", ["exact", "milp", "ga"])


def count(method, cost, **keys):
    """Return the optimal number of parts in a one-subsystem problem, or None if infeasible."""
    rows = [{"subsystem": "A", "type": "a", "reliability": 0.9, "cost": cost}]
    result = fastrap.solve(fastrap.Problem(rows, n_max=9, **keys), method, seed=1)
    return result.design and result.design[0]["units"]["a"]


@pytest.mark.parametrize("cost", [0.1, 0.7, 1 / 3, math.pi, 1e-13 / 7, 1.1e17, 123456789012])
def test_a_design_at_the_limit_fits_and_one_just_past_it_does_not(method, cost):
    assert count(method, cost, limits={"cost": float(f"{3 * cost:.15g}")}) == 3
    assert count(method, cost, limits={"cost": 3 * cost * (1 - 1e-10)}) == 2


def test_a_limit_of_zero_admits_only_parts_that_cost_nothing(method):
    assert count(method, 0, limits={"cost": 0}) == 9
    assert count(method, 1e-30, limits={"cost": 0}) is None


@pytest.mark.parametrize("nines", range(1, 9))
def test_a_design_at_min_reliability_is_feasible(method, nines):
    minimum = float("0." + "9" * nines)
    assert count(method, 1, objective="cost", min_reliability=minimum) == nines
    assert (
        count(method, 1, objective="cost", min_reliability=minimum + 1e-6 * (1 - minimum)) > nines
    )


def test_a_reported_reliability_is_feasible_as_min_reliability(method, aghaei):
    best = fastrap.solve(aghaei)
    cheapest = aghaei.replace(objective="cost", min_reliability=best.reliability)
    assert fastrap.solve(cheapest, method, seed=1).design == best.design


def test_decimal_totals_are_reported_exactly(method):
    rows = [{"subsystem": 1, "type": 1, "reliability": 0.9, "cost": 0.1}]
    result = fastrap.solve(fastrap.Problem(rows, limits={"cost": 0.3}), method, seed=1)
    assert result.resources == {"cost": 0.3}


def test_a_huge_cost_does_not_reduce_the_precision_of_the_others(method):
    parts = {
        "subsystem": [1, 1, 2],
        "type": ["costly", "cheap", "only"],
        "reliability": [0.999, 0.9, 0.9],
        "cost": [1e30, 1 / 3, 1 / 3],
    }
    result = fastrap.solve(fastrap.Problem(parts, n_max=4, limits={"cost": 4 / 3}), method, seed=1)
    assert [entry["units"] for entry in result.design] == [{"cheap": 2}, {"only": 2}]
