import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fastrap
from benches.generated import large_problem, varied_problem
from fastrap._solvers.exact import dynamic, halves, series
from fastrap._solvers.exact.zero_one import solve_milp
from fastrap._solvers.monitor import SolverMonitor
from fastrap_kernels.solvers.dynamic import beam
from tests import twins
from tests.cases import AGHAEI_OPTIMUM, close, expected, neg_log_of, solved_case

solve_dynamic = partial(series.solve_series, kinds=(dynamic.DynamicProgram,))
both_methods = pytest.mark.parametrize("method", ["exact", "milp"])


@both_methods
@pytest.mark.parametrize(
    ("example", "table", "column"),
    [
        ("aghaei", "aghaei", "choose_optimum"),
        ("coit_liu", "aghaei", "fixed_optimum"),
        ("fyffe", "fyffe", "optimum"),
    ],
)
def test_the_reference_optima_are_proved_at_33_weight_limits(method, example, table, column):
    rows = expected(table)
    assert len(rows) == 33
    for row in rows:
        result = fastrap.solve(
            fastrap.load(example, limits={"weight": row["weight_limit"]}), method
        )
        assert (result.status, result.gap) == ("optimal", 0)
        assert result.bound == result.reliability == close(row[column], 1e-9)


@both_methods
@pytest.mark.parametrize(
    ("example", "keys", "optimum"),
    [
        ("erlang", {}, 0.986620311180),
        ("erlang", {"switch_model": "per_demand"}, 0.986352187248),
        ("aghaei", {"switch_model": "per_demand"}, AGHAEI_OPTIMUM),
        ("aghaei", {"switch_model": "continuous"}, 0.453702621832),
        ("aghaei", {"strategy": "active"}, 0.410473019177),
    ],
)
def test_the_reference_optima_of_other_models_are_found(method, example, keys, optimum):
    assert fastrap.solve(fastrap.load(example, **keys), method).reliability == close(optimum, 1e-9)


@both_methods
@pytest.mark.long
def test_the_exact_methods_agree_with_enumeration(method):
    infeasible = 0
    for seed in range(300):
        problem, truth = solved_case(seed)
        result = fastrap.solve(problem, method)
        assert result.status == ("optimal" if truth else "infeasible"), seed
        infeasible += not truth
        if truth:
            assert neg_log_of(result) == close(truth.neg_log_r), seed
            if problem.objective in truth.uses:
                assert result.resources["use0"] == close(truth.uses["use0"], 1e-12), seed
    assert 20 < infeasible < 150


@pytest.mark.parametrize("seed", range(16))
def test_the_methods_agree_on_larger_problems(seed):
    problem = varied_problem(25, 1 + seed % 4, seed, real=seed % 3 == 0, least_cost=seed % 5 == 0)
    exact, milp = (fastrap.solve(problem, method) for method in ("exact", "milp"))
    assert exact.status == milp.status == "optimal"
    assert neg_log_of(exact) == close(neg_log_of(milp))


def test_a_textbook_dynamic_program_agrees_on_200_subsystems():
    problem = large_problem(200, seed=1).replace(limits={"cost": None})
    tables, limit = problem._system.tables, int(problem.limits["weight"])
    weights, least = tables.quantities["weight"].units.astype(int), np.zeros(limit + 1)
    for first, last in zip(tables.start, tables.start[1:], strict=False):
        least = np.min(
            [
                np.pad(least[: -weights[o]], (weights[o], 0), constant_values=np.inf)
                + tables.neg_log_reliability[o]
                for o in range(first, last)
            ],
            axis=0,
        )
    assert neg_log_of(fastrap.solve(problem, "exact")) == close(least[-1])


@both_methods
@pytest.mark.parametrize("fails", [1e-3, 1e-12, 1e-60])
def test_tiny_unreliabilities_are_still_told_apart(method, fails):
    rows = [
        {"subsystem": i, "type": 1, "failure_rate": fails * (1 + i / 100), "cost": 1}
        for i in range(6)
    ]
    result = fastrap.solve(fastrap.Problem(rows, mission_time=1, limits={"cost": 20}), method)
    assert result.status == "optimal"
    assert [entry["units"]["1"] for entry in result.design] == [3, 3, 3, 3, 4, 4]


@pytest.mark.parametrize("method", ["exact", "milp", "ga"])
@pytest.mark.parametrize(("limit", "reliability"), [(2, 0.0), (3, 0.5), (9, 1.0)])
def test_parts_that_always_or_never_fail_give_exact_optima(method, limit, reliability):
    parts = {
        "subsystem": [1, 1, 1, 2],
        "type": ["dead", "fair", "perfect", "perfect"],
        "reliability": [0, 0.5, 1, 1],
        "cost": [1, 2, 8, 1],
    }
    result = fastrap.solve(fastrap.Problem(parts, n_max=3, limits={"cost": limit}), method, seed=1)
    assert (result.status, result.reliability) == ("optimal", reliability)
    assert result.unreliability == 1 - reliability


@pytest.mark.parametrize(("memory", "nodes"), [(0, 10**6), (10**6, 30)])
def test_a_beam_search_short_of_memory_or_nodes_gives_a_valid_bound(memory, nodes, monkeypatch):
    undecided = 0
    for seed in range(20):
        problem = varied_problem(40, 4, seed, real=True)
        knapsack, optimum = problem._system.knapsack, neg_log_of(fastrap.solve(problem))
        with monkeypatch.context() as patch:
            patch.setattr(beam, "_MOST_NODES", nodes)
            patch.setattr(dynamic, "_MEMORY_BYTES", memory)
            outcome = knapsack.tighten_bound(solve_dynamic(knapsack, SolverMonitor()))
        assert outcome.bound <= optimum * (1 + 1e-12)
        found = math.inf if outcome.options is None else knapsack.cost_of(outcome.options)
        assert found >= optimum * (1 - 1e-12)
        undecided += outcome.bound < found
    assert undecided > 5


@pytest.mark.parametrize("core", [0, 3, 10])
def test_beam_searches_over_a_core_keep_valid_bounds_and_reach_the_optimum(core, monkeypatch):
    monkeypatch.setattr(dynamic, "_LEAST_CORE", core)
    for seed in range(24):
        problem = varied_problem(20, 1 + seed % 3, seed, seed % 2 == 1, least_cost=seed % 5 == 0)
        knapsack, posts, monitor = problem._system.knapsack, [], SolverMonitor()
        optimum = knapsack.cost_of(solve_milp(knapsack, SolverMonitor(), None).options)
        monitor.post = posts.append
        outcome = solve_dynamic(knapsack, monitor)
        assert knapsack.is_decided(outcome)
        assert knapsack.cost_of(outcome.options) == close(optimum, 1e-11)
        assert max(knapsack.tighten_bound(post).bound for post in posts) <= optimum * (1 + 1e-11)


def test_auto_falls_back_on_highs_and_exact_says_why_it_stopped(monkeypatch):
    problem = varied_problem(30, 3, seed=1, real=True)
    optimum = fastrap.solve(problem)
    monkeypatch.setattr(dynamic, "_MEMORY_BYTES", 0)
    monkeypatch.setattr(dynamic, "_FIRST_WIDTH", 1)
    monkeypatch.setattr(halves, "_TREE_BYTES", 0)
    stopped_early = fastrap.solve(problem, "exact")
    assert (stopped_early.status, stopped_early.stopped) == ("feasible", "size_limit")
    assert stopped_early.bound >= optimum.reliability
    by_highs = fastrap.solve(problem)
    assert by_highs == replace(optimum, found_by=by_highs.found_by, proved_by="HiGHS")


@both_methods
def test_the_optimum_is_found_when_resource_uses_span_many_orders_of_magnitude(method):
    # Given these uses as they are, HiGHS's presolve cuts off the optimum.
    columns = ("subsystem", "type", "failure_rate", "shape", "use0", "use1")
    cells = [
        (0, 0, 1.5684324059595592e-30, 1, 2.9865016480082588e-09, 1e9 + 3),
        (1, 0, 1.6186083499371092e-30, 3, 30647232.701240096, 1e9 + 2),
        (2, 0, 1.24028680989083e-30, 1, 0.0005240161435339859, 1e9 + 1),
        (2, 1, 1.4270236252872037e-30, 1, 10980736.711672215, 1e9 + 4),
        (3, 0, 1.1278726120671882e-30, 3, 34948529.59107262, 1e9),
        (3, 1, 1.145079342021032e-30, 1, 1.6981576582142713e-08, 1e9 + 1),
    ]
    rows = [dict(zip(columns, row, strict=True), k=1) for row in cells]
    keys = {"mission_time": 1, "n_max": 3, "strategy": "standby"}
    keys["limits"] = {"use0": 91941698.10424435, "use1": 8e39}
    result = fastrap.solve(fastrap.Problem(rows, **keys), method)
    with twins.mp.workdps(400):
        truth = twins.best_design(rows, keys)
    assert (result.status, neg_log_of(result)) == ("optimal", close(truth.neg_log_r))


@both_methods
def test_a_more_reliable_design_that_costs_slightly_more_is_not_a_tie(method):
    rows = [
        {"subsystem": 1, "type": "costly", "reliability": 0.9, "cost": 1e9 / 3},
        {"subsystem": 2, "type": "cheap", "reliability": 0.5, "cost": 1e-3 / 3},
        {"subsystem": 2, "type": "good", "reliability": 0.9, "cost": 2e-3 / 3},
    ]
    result = fastrap.solve(fastrap.Problem(rows, n_max=1, objective="cost"), method)
    assert (result.status, result.resources["cost"]) == ("optimal", close((1e9 + 1e-3) / 3, 2e-12))
