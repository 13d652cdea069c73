import moocore
import numpy as np
import pytest

import fastrap
from tests import twins
from tests.cases import close, every_chromosome, expected, profit_case

TRUTH = np.array([[float(row["reliability"]), float(row["profit"])] for row in expected("profit")])


@pytest.mark.parametrize("seed", range(8))
def test_profit_and_uptime_match_the_reference_implementation(seed):
    rows, keys = profit_case(seed, 3)
    keys["profit"]["damage_model"] = ["mean_life", "published"][seed % 2]
    problem = fastrap.Problem(rows, **keys)
    X = problem.sample(3, seed)
    scores = problem.evaluate_population(X)
    assert scores.uptime.tolist() == [close(twins.uptime(rows, keys, x), 1e-9) for x in X]
    assert scores.profit == pytest.approx([twins.profit(rows, keys, x) for x in X], abs=1e-6)
    assert fastrap.evaluate(problem, X[0]).to_dict()["profit"] == close(scores.profit[0], 1e-13)


@pytest.mark.parametrize(
    "lives",
    [
        [(1e4, 1), (1e-4, 1)],  # one type fails at once, and the other lasts
        [(50, 1), (3, 2)],
        [(20, 1000), (13, 400), (1e-3, 1)],  # sudden failures, at half and a third of the mission
        [(1e-9, 1)],
    ],
)
def test_a_system_that_fails_early_or_suddenly_is_integrated_to_1e_8(lives):
    rows = [
        {"subsystem": i, "type": j, "k": i + 1, "failure_rate": rate, "shape": shape, "cost": 1}
        for i in range(2)
        for j, (rate, shape) in enumerate(lives)
    ]
    keys = {"mission_time": 100, "n_max": 8, "strategy": "choose", "switch": 0.9}
    problem = fastrap.Problem(rows, **keys, profit={"revenue_rate": 1})
    X = problem.sample(10, seed=1)
    uptimes = problem.evaluate_population(X).uptime
    assert uptimes.tolist() == [close(twins.uptime(rows, keys, x), 1e-8) for x in X]


def test_the_continuous_switch_ages_with_the_mission():
    """R(t) is the reliability of a mission of length t, with the switch's reliability at t."""
    row = {"subsystem": 1, "type": 1, "failure_rate": 0.02, "cost": 1}
    keys = {"mission_time": 100, "strategy": "standby", "switch": 0.6, "switch_model": "continuous"}
    problem = fastrap.Problem([row], n_max=3, profit={"revenue_rate": 1}, **keys)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    probabilities = [
        float(twins.subsystem(2 * t, 1, 1, 3, "standby", 0.6**t, "continuous"))
        for t in (nodes + 1) / 2
    ]
    assert fastrap.evaluate(problem, np.array([[3], [0], [1]])).uptime == close(
        50 * weights @ probabilities
    )


def test_the_profit_example_has_the_29_reference_points():
    problem = fastrap.load("profit")
    front = fastrap.front(problem, "exact")
    assert front.status == "optimal"
    assert front.values[:, 0] == pytest.approx(TRUTH[:, 0], abs=1e-12)
    assert front.values[:, 1] == pytest.approx(TRUTH[:, 1], abs=1e-6)
    assert front.metrics["ideal"] == {"reliability": 1, "profit": 200}
    runs = [fastrap.front(problem, "nsga2", seed=seed).values for seed in range(10)]
    assert sum(np.array_equal(values, front.values) for values in runs) >= 9


@pytest.mark.parametrize("seed", range(25))
def test_the_exact_methods_match_enumeration(seed):
    rows, keys = profit_case(seed, 2 + seed % 3, n_max=3)
    if seed % 4 == 0:
        keys["min_reliability"] = 0.7
    problem = fastrap.Problem(rows, objective="profit", **keys)
    scores = problem.evaluate_population(every_chromosome(problem))
    points = np.column_stack([scores.profit, scores.reliability, -scores.resources["weight"]])
    points = points[scores.feasible]
    best, searched = fastrap.solve(problem), fastrap.solve(problem, "ga", seed=1)
    if not len(points):
        assert best.status == "infeasible"
        return
    assert (best.status, best.profit) == ("optimal", close(points[:, 0].max()))
    assert searched.bound >= best.profit - 1e-9
    assert searched.profit == close(best.profit)
    names = ["profit", "reliability", "weight"][: 2 + seed % 2]
    truth = moocore.filter_dominated(points[:, : len(names)], maximise=True)
    front = fastrap.front(problem.replace(objectives=names), "exact")
    assert abs(front.values) == pytest.approx(abs(truth[np.argsort(-truth[:, 0])]), rel=1e-10)


@pytest.mark.parametrize("subsystems", [2, 9, 20, 31])
def test_nsga2_reaches_both_ends_of_the_front_at_the_papers_sizes(subsystems):
    rows, keys = profit_case(1, subsystems)
    problem = fastrap.Problem(rows, objectives=["reliability", "profit"], **keys)
    front = fastrap.front(problem, seed=1)
    for column, name in enumerate(problem.objectives):
        best = fastrap.solve(problem.replace(objective=name), time_limit=0.3)
        assert front.values[:, column].max() <= best.bound * (1 + 1e-12)
        assert front.values[:, column].max() == close(best._value(name), 1e-3)
    assert front[0].profit == close(twins.profit(rows, keys, front.chromosomes[0]), 1e-8)


def test_too_many_designs_to_enumerate_are_refused():
    rows, keys = profit_case(1, 31)
    with pytest.raises(fastrap.InputError, match=r"enumerating about 1e\d+ designs.*NSGA-II"):
        fastrap.front(fastrap.Problem(rows, objective="profit", **keys), "exact")


def test_a_column_named_profit_is_still_a_resource():
    rows = [{"subsystem": 1, "type": t, "reliability": 0.9, "profit": t} for t in (3, 2)]
    result = fastrap.solve(fastrap.Problem(rows, n_max=1, objective="profit"))
    assert (result.to_dict()["profit"], result.profit) == (2, None)
