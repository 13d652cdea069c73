"""Mixes that are generated against the multipliers give the answers that the whole list gives."""

import itertools
import math

import numpy as np
import pytest

import fastrap
from benches.generated import plant_problem
from fastrap._solvers.exact import mixes
from fastrap._stopping import stoppable_by
from tests.cases import close, expected


@pytest.fixture
def generating(monkeypatch):
    """Generate the mixes of even the smallest problem, unless its table is built."""
    monkeypatch.setattr(mixes, "FEW_MIXES", 2)


def random_case(seed):
    rng, rows = np.random.default_rng(seed), []
    decimals, is_extreme = [0, 1, 17][seed % 3], rng.random() < 0.15
    for subsystem in range(rng.integers(1, 6)):
        shared = {"subsystem": subsystem, "k": int(rng.choice([1, 1, 2, 3]))}
        shared["mixing"] = bool(subsystem == 0 or rng.random() < 0.8)
        for kind in range(rng.integers(2, 6)):
            r = rng.choice([0, 1e-3, 0.5, 1 - 1e-9, 1]) if is_extreme else rng.uniform(0.5, 0.99)
            uses = {
                name: round(rng.uniform(0, 6), decimals) for name in ("cost", "weight", "price")
            }
            rows.append(shared | {"type": kind, "reliability": float(r)} | uses)
    needed = sum({row["subsystem"]: row["k"] + 1 for row in rows}.values())
    keys = {"n_max": 5, "limits": {n: needed * rng.uniform(1, 5) for n in ("cost", "weight")}}
    if rng.random() < 0.3:
        keys["resources"] = {"bill": "2 + price * n * (0.5 if n >= 3 else 1)"}
        keys["limits"]["bill"] = needed * rng.uniform(2, 7)
    if rng.random() < 0.5:
        keys["min_reliability"] = float(rng.choice([0.3, 0.8, 0.95, 0.999]))
        if rng.random() < 0.7:
            keys["objective"] = keys["limits"].popitem()[0]
    return rows, keys


def test_random_problems_have_the_optimum_of_the_whole_list(generating, monkeypatch):
    seeds = range(60)
    statuses = []
    for seed in seeds:
        monkeypatch.setattr(mixes, "_ROUND_WORK", [0, 1e8][seed % 2])
        monkeypatch.setattr("fastrap._solvers.portfolio._HEAD_START", 0)
        rows, keys = random_case(seed)
        listed, unlisted = (fastrap.Problem(rows, **keys) for _ in range(2))
        listed.sample(1)
        truth, result = fastrap.solve(listed, "exact"), fastrap.solve(unlisted)
        statuses.append(result.status if unlisted._built is None else "listed")
        assert result.status == truth.status, seed
        if result.design is not None:
            assert result.unreliability == close(truth.unreliability, 1e-9), seed
            assert result._value(result.objective) == close(truth._value(truth.objective)), seed
            assert fastrap.evaluate(listed, result).status == "feasible"
        for remedy in result.remedies:
            least = remedy.pop("min_reliability", listed._keys.min_reliability)
            assert fastrap.solve(listed.replace(limits=remedy, min_reliability=least)).design
    assert statuses.count("optimal") > len(seeds) / 2
    assert "infeasible" in statuses


def test_a_search_among_generated_mixes_claims_nothing_false(generating, monkeypatch):
    monkeypatch.setattr(mixes, "_SEARCHED_MIXES", 3)
    hits = 0
    for seed in range(30):
        (rows, keys), method = random_case(seed), ["ga", "bbo"][seed % 2]
        listed, unlisted = (fastrap.Problem(rows, **keys) for _ in range(2))
        listed.sample(1)
        truth = fastrap.solve(listed, "exact")
        result, again = (
            fastrap.solve(p, method, seed=1, generations=20) for p in (unlisted, listed)
        )
        assert result == again, seed
        if result.design is None:
            assert result.status in ("unknown", truth.status), seed
            continue
        assert fastrap.evaluate(listed, result).status == "feasible"
        best, value = (own._value(truth.objective) for own in (truth, result))
        low, high = sorted([value, result.bound])
        assert low * (1 - 1e-9) <= best <= high * (1 + 1e-9), seed
        hits += value == close(best)
    assert hits > 10


def test_of_mixes_that_cost_nothing_the_most_reliable_is_taken(generating):
    rows = [
        {"subsystem": 1, "type": "a", "reliability": 0.9, "cost": 0, "weight": 3},
        {"subsystem": 1, "type": "b", "reliability": 0.5, "cost": 0, "weight": 1},
    ]
    keys = {"objective": "cost", "min_reliability": 0.1, "limits": {"weight": 4}}
    result = fastrap.solve(fastrap.Problem(rows, n_max=4, mixing=True, **keys))
    assert (result.status, result.design[0]["units"]) == ("optimal", {"a": 1, "b": 1})


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_published_optima_with_mixing(generating, method):
    for row in expected("fyffe")[::16]:
        problem = fastrap.load("fyffe", mixing=True, limits={"weight": row["weight_limit"]})
        assert fastrap.solve(problem, method).reliability == close(row["mixing_optimum"], 1e-9)
        assert problem._built is None


def test_one_subsystem_of_twelve_types_equals_enumeration():
    problem = plant_problem(1, 3, 12, None, 3, 2, per=4.5, n_max=7, mixing=True)
    limits, least = np.array(list(problem.limits.values())), 1.0
    parts = [[math.log(1 - p["reliability"]), *map(p.get, problem.limits)] for p in problem.parts]
    for size in range(1, 8):
        chosen = np.array(list(itertools.combinations_with_replacement(range(12), size)))
        totals = np.array(parts)[chosen].sum(axis=1)
        fitting = totals[(totals[:, 1:] <= limits + 1e-9).all(axis=1), 0]
        least = min(least, math.exp(fitting.min(initial=0.0)))
    result = fastrap.solve(problem)
    assert (result.status, result.unreliability) == ("optimal", close(least))


def many_types():
    return plant_problem(14, 3, 15, None, 1, 2, per=3.5, n_max=8, mixing=True)


def test_a_table_of_limits_and_a_sweep_need_no_list(monkeypatch):
    monkeypatch.setattr("fastrap._tables.mixing.MAX_MIXES", 2000)
    problem = many_types()
    best = fastrap.solve(problem)
    table = fastrap.solve_limits(problem, "cost", [100, problem.limits["cost"]])
    assert [result.status for result in (best, *table)] == ["optimal"] * 3
    assert table[0].reliability < table[1].reliability == best.reliability
    (row,) = fastrap.sweep(
        {"problems": [problem], "algorithms": ["auto"], "seeds": 1}, workers=1
    ).rows
    assert (row["value"], row["hit"], row["chromosome"]) == (close(best.reliability), True, None)
    with pytest.raises(fastrap.InputError, match=r"over 2,000 mixes.* solve needs no such list"):
        fastrap.solve(problem, "ga", preset="published")


def test_the_ga_needs_no_list():
    problem = many_types()
    result, best = fastrap.solve(problem, "ga", seed=1), fastrap.solve(problem)
    assert problem._built is None
    assert result.unreliability == close(best.unreliability, 1e-3)
    assert result.reliability <= best.reliability <= result.bound


def test_the_listing_heeds_the_time_limit_and_a_stop():
    problem = many_types()
    result = fastrap.solve(problem, "ga", preset="published", time_limit=0.01)
    assert (result.status, result.stopped) == ("unknown", "time_limit")
    with stoppable_by(np.ones(1, np.int64)):
        problem.sample(1)
    assert problem._built is None
