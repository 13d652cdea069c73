"""Seeded random problems against an enumeration of their designs and of their parts' states."""

import functools
import os
import random

import numpy as np
import pytest

import fastrap
from tests.capacity.twins import random_case
from tests.cases import close

SEEDS = range(int(os.environ.get("CAPACITY_SEEDS", "20")))
each_case = pytest.mark.parametrize(
    ("seed", "mixing"), [(seed, mixing) for seed in SEEDS for mixing in (False, True)]
)
case_of = functools.cache(random_case)


def goals(case, seed):
    """Yield some keys that bind: a budget, a target, and both."""
    rng = random.Random(seed)
    limits = {n: int(np.quantile(own, rng.uniform(0.05, 0.7))) for n, own in case.totals.items()}
    target = 1 - float(f"{np.quantile(case.fails, rng.uniform(0.02, 0.7)):.2g}")
    target = round(min(target, 1 - 1e-12), 14)
    yield {"limits": {"cost": limits["cost"]}}
    yield {"limits": limits, "min_availability": rng.choice([None, target])}
    yield {"objective": "cost", "min_availability": target}
    yield {"objective": "cost", "min_availability": target, "limits": {"weight": limits["weight"]}}


@each_case
def test_every_figure_of_a_design(seed, mixing):
    case, rng = case_of(seed, mixing), random.Random(seed)
    problem = fastrap.Problem(case.rows, **case.keys)
    for _ in range(3):
        position = tuple(rng.randrange(size) for size in case.works.shape)
        result = fastrap.evaluate(problem, design := case.design(position))
        assert result.availability == close(case.works[position])
        assert result.unavailability == close(case.fails[position])
        peak, unserved = result.demand_levels[0]["level"], 0
        for found, (met, short) in zip(result.demand_levels, case.levels(design), strict=True):
            assert found["probability"] == close(met)
            assert found["shortfall_probability"] == close(1 - met)
            assert found["unserved"] / peak == close(short, 1e-9)
            unserved += found["weight"] * short
        assert result.unserved_demand / peak == close(unserved, 1e-9)
        assert result.unserved_is_bound is False


@each_case
def test_optima(seed, mixing):
    case = case_of(seed, mixing)
    for keys in goals(case, seed):
        problem = fastrap.Problem(case.rows, **case.keys, **keys)
        result = fastrap.solve(problem, "exact")
        allowed = case.feasible(keys.get("limits", {}), keys.get("min_availability"))
        assert result.status == ("optimal" if allowed.any() else "infeasible"), keys
        if not allowed.any():
            continue
        if "objective" in keys:
            allowed &= case.totals["cost"] == case.totals["cost"][allowed].min()
        assert allowed[case.position(result.design)], keys
        assert result.unavailability == close(case.fails[allowed].min()), keys
        assert result.availability == close(case.works[allowed].max()), keys


@each_case
def test_populations(seed, mixing):
    """Any genes in range name a design, even where they give a type too few parts."""
    case = case_of(seed, mixing)
    limits = next(goals(case, seed))["limits"] | {"weight": 10**6}
    problem = fastrap.Problem(case.rows, **case.keys, limits=limits, min_availability=0.61234)
    shape, rng = (4, *problem.lower.shape), np.random.default_rng(seed)
    chromosomes = rng.integers(problem.lower, problem.upper + 1, shape)
    scores = problem.evaluate_population(chromosomes)
    for at, chromosome in enumerate(chromosomes):
        position = case.position(fastrap.evaluate(problem, chromosome).design)
        assert scores.availability[at] == close(case.works[position])
        assert scores.unavailability[at] == close(case.fails[position])
        assert scores.resources["cost"][at] == case.totals["cost"][position]
        assert scores.feasible[at] == case.feasible(limits, 0.61234)[position]


@each_case
def test_exact_fronts(seed, mixing):
    case = case_of(seed, mixing)
    names = ["cost", "weight"][: 1 + (seed % 3 == 0)]
    keys = list(goals(case, seed))[3 - seed % 4]
    keys.pop("objective", None)
    problem = fastrap.Problem(case.rows, **case.keys, **keys, objectives=["availability", *names])
    front = fastrap.front(problem, "exact")
    allowed = case.feasible(keys.get("limits", {}), keys.get("min_availability"))
    odds = np.log1p(case.fails / np.maximum(case.works, 1e-300))
    points = np.stack([odds, *(case.totals[name] for name in names)], axis=-1)
    found = [case.position(result.design) for result in front]
    assert all(allowed[position] for position in found)
    assert bool(found) == allowed.any()
    covered = ~allowed
    for position in found:
        covered |= (points[position] <= points * (1 + 1e-11)).all(axis=-1)
        is_better = (points <= points[position]).all(axis=-1) & allowed
        assert not (is_better & (points < points[position] * (1 - 1e-11)).any(axis=-1)).any()
    assert covered.all()


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_price_break_applies_to_each_size_in_a_mix(seed):
    case = case_of(seed, True)
    formula = {"price": "cost * n * (0.25 if n >= 3 else 1)"}
    prices = case.over_designs(
        lambda name, units: sum(
            case.types[name][kind]["cost"] * n * (0.25 if n >= 3 else 1)
            for kind, n in units.items()
        )
    )
    limit = float(np.quantile(prices, 0.2, method="lower"))
    problem = fastrap.Problem(case.rows, **case.keys, resources=formula, limits={"price": limit})
    assert fastrap.solve(problem).unavailability == close(case.fails[prices <= limit].min())


@pytest.mark.parametrize("method", ["ga", "bbo"])
@pytest.mark.parametrize("seed", SEEDS[:8])
def test_searches_find_the_optima(seed, method):
    case = case_of(seed, seed % 2 == 0)
    for keys in goals(case, seed):
        problem = fastrap.Problem(case.rows, **case.keys, **keys)
        result = fastrap.solve(problem, method, seed=seed, generations=20)
        allowed = case.feasible(keys.get("limits", {}), keys.get("min_availability"))
        assert (result.design is not None) == allowed.any()
        if result.design is not None:
            position = case.position(result.design)
            costs = case.totals["cost"] if "objective" in keys else case.fails
            assert allowed[position]
            assert costs[position] == close(costs[allowed].min())
