"""The searches, a user's algorithm, pymoo and studies, where reliabilities are decisions."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo as rap
from benches.rrap_instances import instance
from tests.cases import close
from tests.rrap.twins import Case, two_rows

BRIDGE, TWO_ROWS = 0.999889637550, 0.9984**2
BOTH = ["reliability", "cost"]


@pytest.fixture(scope="module")
def bridge():
    return fastrap.load("rrap_bridge")


def random_search(task, batch=200):
    while True:
        genes = task.rng.uniform(task.lower, task.upper, (batch, *task.lower.shape))
        genes[:, :3] = genes[:, :3].round()
        task.evaluate(genes)


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_a_search_reaches_the_optimum_on_any_threads(bridge, method):
    one, other = (fastrap.solve(bridge, method, seed=5, threads=count) for count in (1, 2))
    assert one.reliability == pytest.approx(BRIDGE, abs=1e-11, rel=0)
    assert (one.status, one.design, one.probes) == ("feasible", other.design, other.probes)
    assert one.bound >= BRIDGE
    assert one.history[-1][1] == close(one.reliability)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 48])
def test_the_ga_beats_a_grid_and_keeps_its_bound_true(seed):
    case = Case(seed)
    result = fastrap.solve(case.problem(), "ga", seed=1, generations=3)
    reliability, totals = case.scores(result.design)
    assert result.bound >= result.reliability == close(reliability)
    assert reliability >= case.reliability[case.fits].max() - 1e-9
    assert all(totals[name] <= limit * (1 + 1e-12) for name, limit in case.limits.items())


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_the_real_coded_operators_converge_with_no_local_search(method):
    result = fastrap.solve(two_rows(), method, preset="blackbox", seed=1, evaluations=8000)
    assert (result.evaluations, result.probes) == (8000, 0)
    assert result.reliability == close(TWO_ROWS, 1e-5)


@pytest.mark.parametrize("budget", [1, 150, 5000])
def test_a_budget_is_kept(bridge, budget):
    result = fastrap.solve(bridge, "ga", seed=1, evaluations=budget)
    assert result.evaluations + result.probes == budget


@pytest.mark.parametrize("method", ["ga", "bbo"])
@pytest.mark.parametrize("seed", range(5))
def test_a_small_budget_is_not_spent_on_random_designs(bridge, method, seed):
    result = fastrap.solve(bridge, method, seed=seed, evaluations=2000)
    assert 1 - result.reliability < 2 * (1 - BRIDGE)


def test_a_large_first_generation_keeps_its_budget_and_gives_a_design():
    problem = instance(200, 1)
    result = fastrap.solve(problem, "ga", seed=1, pop_size=4, evaluations=200_000)
    assert result.evaluations + result.probes <= 200_000
    assert fastrap.evaluate(problem, result).status == "feasible"


def test_a_search_starts_from_a_given_design(bridge):
    best = fastrap.solve(bridge)
    result = fastrap.solve(bridge, "ga", start=best, generations=0, local_search=False, seed=1)
    assert result.design == best.design


@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_a_resumed_run_equals_a_whole_one(bridge, method, tmp_path):
    run = fastrap.front if method == "nsga2" else fastrap.solve
    problem = bridge.replace(objectives=BOTH) if method == "nsga2" else bridge
    run(problem, method, seed=3, pop_size=20, generations=2, checkpoint=tmp_path / "run.npz")
    resumed = run(problem, method, pop_size=20, generations=5, checkpoint=tmp_path / "run.npz")
    whole = run(problem, method, seed=3, pop_size=20, generations=5)
    assert resumed.to_dict() | {"seconds": 0} == whole.to_dict() | {"seconds": 0}


def test_a_front_follows_the_closed_form():
    """With n parts for the cost c, a subsystem fails with the probability (n / c) ** n."""
    problem = two_rows(objectives=BOTH)
    front = fastrap.front(problem, seed=1, generations=40)
    reliability, cost = front.values.T
    assert (front.method, len(front)) == ("nsga2", 100)
    assert (reliability.max(), cost.min()) == (close(TWO_ROWS), close(4))
    shares, counts = np.linspace(0, 1, 2001)[1:-1, np.newaxis], np.arange(1, 5)[:, None, None]
    one, other = (
        np.where(counts <= spent / 2, 1 - (counts / spent) ** counts, 0).max(axis=0)
        for spent in (shares * cost * (1 + 1e-12), (1 - shares) * cost * (1 + 1e-12))
    )
    best = (one * other).max(axis=0)
    assert np.median(best - reliability) < 1e-6
    assert (np.abs(best - reliability) < 0.02).all()
    assert fastrap.evaluate(problem, front[50]).reliability == close(reliability[50])


def test_an_algorithm_of_ones_own():
    result = fastrap.solve(two_rows(), random_search, evaluations=3000, seed=1)
    assert (result.evaluations, result.reliability) == (3000, close(TWO_ROWS, 2e-3))
    assert result.reliability <= TWO_ROWS <= result.bound
    front = fastrap.front(two_rows(objectives=BOTH), random_search, evaluations=1000, seed=1)
    assert 0.98 < front.values[0, 0] <= TWO_ROWS
    assert fastrap.evaluate(two_rows(), front[0]).reliability == close(front.values[0, 0])


def test_the_algorithms_of_pymoo():
    wrapper = rap.RedundancyProblem(two_rows())
    found = minimize(wrapper, DE(pop_size=20), ("n_gen", 40), seed=1)
    assert wrapper.result(found.X).reliability == close(np.exp(-found.F[0]))
    assert np.exp(-found.F[0]) == close(TWO_ROWS, 1e-3)
    as_method = fastrap.solve(two_rows(), DE(pop_size=20), evaluations=800, seed=1)
    assert as_method.reliability == close(TWO_ROWS, 1e-3)


def test_our_algorithms_inside_pymoo(bridge):
    wrapper = rap.RedundancyProblem(bridge)
    found = minimize(wrapper, rap.GA(), ("n_gen", 3), seed=1)
    assert (
        wrapper.result(found.X).design == fastrap.solve(bridge, "ga", generations=2, seed=1).design
    )
    stock = GA(sampling=rap.RandomSampling(), crossover=rap.UniformCrossover())
    with pytest.raises(fastrap.InputError, match="not offered with a chosen reliability"):
        minimize(wrapper, stock, ("n_gen", 2), seed=1)


def test_a_sweep_counts_hits_against_the_proved_optimum():
    algorithms = [
        {"method": "ga", "generations": 2},
        {"name": "random", "method": random_search, "evaluations": 400},
    ]
    rows = fastrap.sweep({"problems": ["rrap_series"], "seeds": 2, "algorithms": algorithms}).rows
    assert {(row["algorithm"], row["hit"]) for row in rows} == {("ga", True), ("random", False)}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "milp"}, "milp is not"), ({"preset": "published"}, "published operators are not")],
)
def test_a_method_that_does_not_apply_is_refused(bridge, options, message):
    with pytest.raises(fastrap.InputError, match=f"{message} offered with a chosen reliability"):
        fastrap.solve(bridge, **options)


def test_an_exact_front_is_refused():
    with pytest.raises(fastrap.InputError, match="a chosen reliability makes it a continuum"):
        fastrap.front(two_rows(objectives=BOTH), "exact")


def test_tuning_prefers_local_search():
    study = {"problems": ["rrap_series"], "design": "taguchi", "seeds": 2}
    study["algorithm"] = {"method": "ga", "generations": 1, "pop_size": 20}
    study["factors"] = {"local_search": [False, True], "crossover_rate": [0.5, 0.9]}
    assert fastrap.tune(study).setting["local_search"] is True
