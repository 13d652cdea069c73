"""The bundled suite, against optima from two other exact solvers, through every way in."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo
from tests.cases import close, expected, run

ROWS = expected("capacity")


@pytest.fixture(scope="module")
def suite():
    return list(fastrap.suite("capacity12").values())


@pytest.mark.parametrize("at", range(12))
def test_the_optimum_is_proved_and_found(suite, at):
    problem, row = suite[at], ROWS[at]
    result = fastrap.solve(problem)
    assert (result.status, result.resources["cost"]) == ("optimal", float(row["cost"]))
    assert result.availability == close(row["availability"], 1e-11)
    assert result.min_availability == float(row["min_availability"])
    for method in ("ga", "bbo"):
        found = fastrap.solve(problem, method, seed=at, generations=3)
        assert found.resources["cost"] == float(row["cost"]) >= found.bound


@pytest.mark.parametrize("first", [0, 3, 6])
def test_a_front_and_a_table_of_limits_hold_the_optima(suite, first):
    rows = ROWS[first : first + 3]
    targets, costs = ([float(row[key]) for row in rows] for key in ("min_availability", "cost"))
    table = fastrap.solve_limits(suite[first], "min_availability", targets)
    assert [result.resources["cost"] for result in table] == costs
    both = suite[first].replace(objectives=["availability", "cost"], min_availability=None)
    whole, searched = fastrap.front(both, "exact"), fastrap.front(both, "nsga2", seed=1)
    assert [whole.values[whole.values[:, 0] >= least, 1].min() for least in targets] == costs
    for availability, cost in searched.values:
        assert availability <= whole.values[whole.values[:, 1] <= cost, 0].max() * (1 + 1e-12)
    assert searched.metrics["hypervolume"] > 0.99 * whole.metrics["hypervolume"]
    assert both.evaluate_population(whole.chromosomes).availability == pytest.approx(
        whole.values[:, 0], rel=1e-12
    )


def test_the_budget_of_an_optimum_buys_its_availability(suite):
    for problem, row in list(zip(suite, ROWS, strict=True))[::3]:
        limits = {"cost": float(row["cost"])}
        own = problem.replace(objective="availability", min_availability=None, limits=limits)
        assert fastrap.solve(own).availability == close(row["availability"], 1e-11)


def test_an_infeasible_problem_says_what_would_do(suite):
    result = fastrap.solve(suite[2].replace(limits={"cost": 7.303}))
    assert result.status == "infeasible"
    assert result.remedies[0] == {"cost": 8.328}
    assert result.remedies[1]["min_availability"] == close(ROWS[1]["availability"], 1e-11)


def test_the_counts_follow_from_the_target():
    assert fastrap.solve(fastrap.load("capacity_4", n_max=None)).resources["cost"] == 8.328


def test_pymoo_and_an_own_algorithm(suite):
    def random_search(task):
        while True:
            task.evaluate(task.rng.integers(task.lower, task.upper + 1, (500, *task.lower.shape)))

    problem = suite[0]
    found = fastrap.solve(problem, random_search, evaluations=5000, seed=1)
    assert found.availability >= 0.9
    assert found.resources["cost"] >= 5.986 >= found.bound
    wrapper = fastrap.pymoo.RedundancyProblem(problem)
    best = minimize(wrapper, fastrap.pymoo.GA(50), ("n_gen", 5), seed=1)
    assert fastrap.evaluate(problem, best.X.reshape(3, -1)).resources["cost"] == 5.986
    X = problem.sample(50, seed=1)
    violations = wrapper.evaluate(X.reshape(50, -1), return_values_of=["G"]).max(axis=1)
    assert np.array_equal(violations <= 0, problem.evaluate_population(X).feasible)


def test_a_sweep_takes_the_suite(tmp_path):
    study = {"problems": ["capacity12"], "seeds": 1}
    study["algorithms"] = [{"method": "ga", "generations": 2}]
    rows = fastrap.sweep(study, database=tmp_path / "runs.sqlite", workers=1).rows
    assert [row["value"] for row in rows] == [float(row["cost"]) for row in ROWS]
    study["problems"] = [{"problem": "capacity12", "mixing": True}]
    with pytest.raises(fastrap.InputError, match="mixing: would overwrite a key"):
        fastrap.sweep(study, database=tmp_path / "runs.sqlite", workers=1)


def test_a_resumed_search_ends_as_a_whole_one(suite, tmp_path):
    options = {"preset": "published", "seed": 3, "pop_size": 30}
    whole = fastrap.solve(suite[0], "ga", generations=8, **options)
    for generations in (3, 8):
        resumed = fastrap.solve(
            suite[0], "ga", generations=generations, checkpoint=tmp_path / "run.npz", **options
        )
    assert (resumed.design, resumed.history) == (whole.design, whole.history)


def test_the_command_line_and_its_files(tmp_path):
    levels = "--demand 100=20 --demand 40=50 --demand 80=30"
    files = ["-o", str(saved := tmp_path / "design.csv"), "--report", str(tmp_path / "page.html")]
    printed = run(f"solve capacity_4 {levels} --min-availability 0.9 --n-max 5", *files).stdout
    scored = json.loads(run("evaluate capacity_4 --min-availability 0.9 --json", str(saved)).stdout)
    assert scored["availability"] == close(ROWS[0]["availability"], 1e-11)
    assert [level["level"] for level in scored["demand_levels"]] == [100, 80, 40]
    assert f"{scored['installed_capacity']} installed, for a peak demand of 100" in printed
    page = (tmp_path / "page.html").read_text("utf-8")
    for words in ("Installed capacity", "Meeting the demand", "100 (weight 20.0%), 80 (weight 30"):
        assert words in page
    assert "k = 1" not in page


def test_the_plots_show_the_result(suite):
    result = fastrap.solve(problem := suite[9])
    bars = fastrap.plots.capacity(problem, result, Figure().subplots()).patches
    assert [bar.get_width() for bar in bars] == [own["capacity"] for own in result.subsystems]
    steps, marks = fastrap.plots.shortfall(problem, result, Figure().subplots()).lines
    loads, short = steps.get_data()
    for level, point in zip(result.demand_levels, marks.get_xydata(), strict=True):
        assert list(point) == [level["level"], level["shortfall_probability"]]
        assert short[np.searchsorted(loads, level["level"] - 1e-9)] == close(point[1])
    with pytest.raises(fastrap.InputError, match="needs a column capacity and a demand"):
        fastrap.plots.capacity(plain := fastrap.load("fyffe"), plain.lower)
