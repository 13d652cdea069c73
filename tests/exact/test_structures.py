import functools
import math

import numpy as np
import pytest

import fastrap
from benches.generated import tree_case
from fastrap._solvers.exact.network import solve_network
from fastrap._solvers.exact.tree import solve_tree
from fastrap._solvers.monitor import SolverMonitor
from tests import structures, twins
from tests.cases import close, expected

pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:.*makes no difference:fastrap.InputWarning"),
]
SEEDS = {"blocks": 200, "paths": 40, "edges": 40, "series": 40}
PUBLISHED_DESIGN = [
    {"subsystem": "C", "units": {"2": 1}},
    {"subsystem": "D", "units": {"1": 1, "2": 1}},
]


def costs(values, names):
    """Return the named objectives in the form that is minimised.

    Reliability becomes unreliability, which keeps the precision that R loses near 1.
    """
    signed = values | {"reliability": 1 - values["reliability"], "net_value": -values["net_value"]}
    return tuple(signed[name] for name in names)


def found_costs(result, names):
    """Return a result's named objectives in the same form as `costs`."""
    signed = result.resources | {
        "reliability": result.unreliability,
        "net_value": -result.net_value,
    }
    return [signed[name] for name in names]


def near(truth):
    return pytest.approx(np.array(truth, float), rel=1e-9, abs=1e-290)


@functools.cache
def enumerated(seed, form):
    """Return a small random problem and all of its designs."""
    rows, keys = structures.structure_case(seed, form)
    return fastrap.Problem(rows, **keys), list(structures.every_design(rows, keys))


def is_best(seed, form, method):
    """Return whether a method finds the optimum, and check its status and bound."""
    problem, designs = enumerated(seed, form)
    names = (
        [problem.objective, "reliability"] if problem.objective == "weight" else [problem.objective]
    )
    truth = min(
        (costs(design.values, names) for design in designs if design.feasible), default=None
    )
    result = fastrap.solve(problem, method, seed=seed)
    if method == "exact":
        assert result.status == ("infeasible" if truth is None else "optimal"), seed
    if truth is None or result.design is None:
        return truth is result.design
    assert fastrap.evaluate(problem, result).status == "feasible"
    best = {"reliability": 1 - truth[0], "net_value": -truth[0]}.get(problem.objective, truth[0])
    assert (result.bound - best) * (-1 if problem.objective == "weight" else 1) >= -1e-9 * max(
        abs(best), 1
    )
    return found_costs(result, names) == near(truth)


@pytest.mark.parametrize("form", SEEDS)
def test_exact_equals_enumeration(form):
    assert [seed for seed in range(SEEDS[form]) if not is_best(seed, form, "exact")] == []


@pytest.mark.parametrize("method", ["ga", "bbo"])
@pytest.mark.parametrize("form", SEEDS)
def test_the_default_searches_find_the_optimum(form, method):
    seeds = range(SEEDS[form] if method == "ga" else 20)
    assert sum(is_best(seed, form, method) for seed in seeds) >= 0.99 * len(seeds)


@pytest.mark.parametrize("form", SEEDS)
def test_designs_score_as_in_the_reference_implementation(form):
    for seed in range(30):
        problem, designs = enumerated(seed, form)
        for design in designs[:: len(designs) // 4 + 1]:
            result, names = fastrap.evaluate(problem, design.entries), list(design.values)
            assert found_costs(result, names) == near(costs(design.values, names))
            assert (result.status == "feasible") == design.feasible
            assert [entry["units"] for entry in result.design] == [
                e["units"] for e in design.entries
            ]
        X = problem.sample(11, seed)
        scores, results = problem.evaluate_population(X), [fastrap.evaluate(problem, x) for x in X]
        assert scores.unreliability == near([result.unreliability for result in results])
        assert scores.net_value == near([result.net_value for result in results])
        assert scores.feasible.tolist() == [result.status == "feasible" for result in results]


@pytest.mark.parametrize("form", SEEDS)
def test_fronts_equal_enumeration(form):
    matches = []
    for seed in range(40):
        problem, designs = enumerated(seed, form)
        if any(
            not 0.2 < part.parameters[0] < 0.999
            for s in problem._spec.subsystems
            for part in s.parts
        ):
            continue  # With such parts, gains under 1e-13 are common, and they count as ties.
        names = [
            ["reliability", "cost"],
            ["net_value", "weight"],
            ["volume", "reliability", "net_value"],
        ][seed % 3]
        truth = twins.pareto(costs(design.values, names) for design in designs if design.feasible)
        front = fastrap.front(problem.replace(objectives=names), "exact")
        assert np.array([found_costs(result, names) for result in front]) == near(truth), seed
        if truth and seed < 20:
            found = fastrap.front(
                problem.replace(objectives=names), seed=1, generations=100, archive=True
            )
            matches.append(len(found) == len(front) and found.values == pytest.approx(front.values))
    assert all(matches)


def test_the_ziaee_optimum_is_proved_and_the_published_design_is_the_worst():
    problem = fastrap.load("ziaee")
    best = fastrap.solve(problem)
    assert (best.status, best.net_value) == ("optimal", close(-18.00672, 1e-13))
    assert best.to_dict()["net_value"] == best.bound
    assert [entry["subsystem"] for entry in best.design if set(entry["units"]) - {"base"}] == [
        "system"
    ]
    assert [block["reliability"] for block in best.blocks] == near(
        [0.99664, 0.72, 0.8, 0.9, 0.88, 0.7, 0.6]
    )
    assert "\n  left   series                           0.720000" in str(best)

    published = fastrap.evaluate(problem, PUBLISHED_DESIGN)
    assert (published.reliability, round(published.net_value, 4)) == (close(0.997312), -590.0054)
    grid = np.indices([2] * 14).reshape(14, -1).T
    X = np.repeat(problem.sample(1, 0), len(grid), axis=0)
    X[:, 0, ["spare" in name for name in problem.subsystems]] = grid
    scores = problem.evaluate_population(X)
    assert (scores.feasible.sum(), scores.net_value[scores.feasible].min()) == (
        126,
        close(published.net_value),
    )


@pytest.mark.parametrize("real", [False, True])
def test_the_optimum_of_a_tree_of_100_blocks_is_proved(real):
    rows, keys = tree_case(100, 2000, real)
    problem = fastrap.Problem(rows, **keys)
    best, searched = fastrap.solve(problem), fastrap.solve(problem, seed=1, generations=10)
    assert (best.status, len(best.blocks) > 80) == ("optimal", True)
    assert searched.net_value <= best.net_value <= searched.bound

    stopped_early = solve_tree(problem._system.knapsack, SolverMonitor(), memory=10_000)
    assert stopped_early.bound <= keys["reliability_value"] - best.net_value
    assert problem._system.knapsack.admits(stopped_early.options)


def test_a_series_written_as_a_tree_has_the_same_optimum():
    rows = expected("fyffe")
    structure = {"blocks": {"all": {"series": [str(i) for i in range(1, 15)]}}}
    for row in rows[::8]:
        problem = fastrap.load("fyffe", structure=structure, limits={"weight": row["weight_limit"]})
        assert fastrap.solve(problem).reliability == close(row["optimum"], 1e-9)


def ladder(rungs, seed):
    """Return a problem whose network is two chains with links between them, given as edges."""
    rng, edges = np.random.default_rng(seed), [("source", "a0"), ("source", "b0")]
    for i in range(rungs):
        for own, other in ("ab", "ba"):
            edges += [
                (f"{own}{i}", f"{own}{i + 1}"),
                (f"{own}{i}", f"x{i}"),
                (f"x{i}", f"{other}{i + 1}"),
            ]
    edges += [(f"a{rungs}", "sink"), (f"b{rungs}", "sink")]
    names = sorted({name for edge in edges for name in edge} - {"source", "sink"})
    rows = [
        {
            "subsystem": name,
            "type": t,
            "reliability": rng.uniform(0.6, 0.9),
            "cost": rng.uniform(1, 4),
        }
        for name in names
        for t in range(3)
    ]
    return fastrap.Problem(
        rows, n_max=5, structure={"edges": edges}, limits={"cost": 5 * len(names)}
    )


def test_a_network_solve_stopped_early_has_a_design_and_a_valid_bound():
    problem = ladder(5, 1)
    best, knapsack = fastrap.solve(problem, "exact"), problem._system.knapsack
    assert fastrap.solve(problem, "ga", seed=1).reliability == close(best.reliability)
    early = solve_network(knapsack, SolverMonitor(), most_work=2e7)
    assert 0 < early.bound < -math.log(best.reliability) <= knapsack.cost_of(early.options)

    stopped = fastrap.solve(ladder(40, 1), time_limit=0.3)
    assert (stopped.status, stopped.stopped) == ("feasible", "time_limit")
    assert stopped.reliability < stopped.bound < 1


def test_a_diagram_grows_with_a_ladders_length_and_not_with_its_paths():
    assert len(ladder(300, 1)._spec.structure.gates) < 10 * 300


def test_a_bridge_keeps_the_precision_of_a_small_unreliability():
    rows = [{"subsystem": i, "type": 1, "failure_rate": 1e-100} for i in range(1, 6)]
    paths = [[1, 2], [3, 4], [1, 5, 4], [3, 5, 2]]
    problem = fastrap.Problem(rows, mission_time=1, n_max=1, structure={"paths": paths})
    assert fastrap.solve(problem).unreliability == close(2e-200)
    assert problem.evaluate_population(problem.sample(1)).unreliability[0] == close(2e-200)


def test_leaves_may_be_on_standby_or_repairable():
    rows = [
        {
            "subsystem": "pumps",
            "type": 1,
            "k": 2,
            "failure_rate": 0.01,
            "strategy": "standby",
            "repair_rate": 0,
        },
        {"subsystem": "grid", "type": 1, "failure_rate": 0.02, "repair_rate": 0.1, "n_max": 1},
        {"subsystem": "plant", "type": "backup", "role": "spare", "reliability": 0.5},
    ]
    rows[1]["repair"], blocks = "when_down", {"plant": {"series": ["pumps", "grid"]}}
    problem = fastrap.Problem(
        rows, mission_time=50, n_max=3, structure={"blocks": blocks}, objective="availability"
    )
    result, pumps = fastrap.solve(problem), 2 / math.e
    assert result.unavailability == close(0.5 * (1 - pumps * (0.1 + 0.02 * math.exp(-6)) / 0.12))
    assert result.unreliability == close(0.5 * (1 - pumps / math.e))
    assert result.weakest == "pumps"


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_an_infeasible_structure_gets_remedies(method):
    result = fastrap.solve(fastrap.load("ziaee", min_reliability=0.999999999), method)
    assert result.status == "infeasible"
    (remedy,) = result.remedies
    assert fastrap.solve(fastrap.load("ziaee", **remedy)).reliability == close(
        remedy["min_reliability"]
    )
    assert "Even with no other limit" in result.message
