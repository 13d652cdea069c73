import numpy as np
import pytest

import fastrap
from benches.generated import varied_problem
from fastrap._solvers.exact import dynamic, zero_one
from tests.cases import AGHAEI_OPTIMUM, close, expected, neg_log_of, solved_case

OPTIMA = {int(row["weight_limit"]): float(row["choose_optimum"]) for row in expected("aghaei")}


def hits(problem, optimum, seeds, **options):
    """Return the number of seeds with which the GA reaches the optimum."""
    results = (fastrap.solve(problem, "ga", seed=seed, **options) for seed in range(seeds))
    return sum(result.reliability == close(optimum, 1e-9) for result in results)


@pytest.mark.long
def test_the_default_finds_the_aghaei_optima(aghaei):
    found = sum(hits(aghaei.replace(limits={"weight": w}), r, 30) for w, r in OPTIMA.items())
    assert found >= 0.99 * 33 * 30


@pytest.mark.long
def test_the_default_finds_the_optima_of_generated_problems():
    found = 0
    for seed in range(500, 600):
        problem = varied_problem(10 + seed % 20, 1 + seed % 3, seed, real=seed % 2 == 1)
        found += hits(problem, fastrap.solve(problem).reliability, 3)
    assert found >= 0.99 * 300


@pytest.mark.parametrize("weight", [159, 165, 170, 175, 180, 185, 191])
def test_the_published_preset_finds_the_optimum_in_ten_runs(aghaei, weight):
    assert hits(aghaei.replace(limits={"weight": weight}), OPTIMA[weight], 10, preset="published")


@pytest.mark.parametrize("preset", ["default", "published"])
def test_the_ga_agrees_with_enumeration_on_small_problems(preset):
    missed = 0
    for seed in range(300):
        problem, truth = solved_case(seed)
        result = fastrap.solve(problem, "ga", seed=seed, preset=preset, generations=40)
        if not truth:
            assert result.status in ("infeasible", "unknown"), seed
            continue
        assert fastrap.evaluate(problem, result).status == "feasible", seed
        if problem.objective == "reliability":
            assert result.bound >= np.exp(-truth.neg_log_r) * (1 - 1e-12), seed
            is_best = neg_log_of(result) == close(truth.neg_log_r)
        else:
            assert result.bound <= truth.uses["use0"] * (1 + 1e-12), seed
            is_best = result.resources["use0"] == close(truth.uses["use0"])
        assert is_best or result.status == "feasible", seed
        missed += not is_best
    assert missed <= (0 if preset == "default" else 3)


@pytest.mark.parametrize(
    "options",
    [
        {"pop_size": 3000, "generations": 4},
        {"pop_size": 20_000, "generations": 8, "local_search": False},
        {"pop_size": 20_000, "generations": 30, "preset": "published"},
        {"pop_size": 1000},
    ],
)
def test_the_result_depends_on_the_seed_and_not_on_the_thread_count(options):
    problem = varied_problem(40, 2, seed=3)
    one, *others = (fastrap.solve(problem, seed=7, threads=n, **options) for n in (1, 2, 5))
    assert others == [one, one]
    other_seed = fastrap.solve(problem, seed=8, **options)
    assert (other_seed.design, other_seed.probes) != (one.design, one.probes)


def test_a_drawn_seed_repeats_the_run(aghaei):
    first = fastrap.solve(aghaei, "ga")
    assert fastrap.solve(aghaei, "ga", seed=first.seed) == first


def test_evaluations_and_probes_are_counted_separately(aghaei):
    options = {"seed": 1, "pop_size": 100, "generations": 100}
    default = fastrap.solve(aghaei, **options)
    repair_only = fastrap.solve(aghaei, local_search=False, **options)
    published = fastrap.solve(aghaei, preset="published", **options)
    assert default.evaluations == repair_only.evaluations == published.evaluations == 10_100
    assert default.probes > repair_only.probes > published.probes == 0


def test_the_ga_reports_a_valid_bound_and_its_gap(aghaei):
    result = fastrap.solve(aghaei, "ga", seed=1)
    assert result.status == "feasible"
    assert AGHAEI_OPTIMUM < result.bound < 1.02 * AGHAEI_OPTIMUM
    assert result.gap == close(1 - result.reliability / result.bound)


def test_no_exact_solver_is_called(monkeypatch):
    monkeypatch.delattr(dynamic, "_beam_search")
    monkeypatch.delattr(zero_one, "_Program")
    assert fastrap.solve(fastrap.load("aghaei"), "ga", seed=1).reliability == close(AGHAEI_OPTIMUM)


def test_without_crossover_or_mutation_the_first_population_is_never_improved():
    problem = fastrap.load("aghaei", limits={"cost": 250, "weight": 380})
    options = {"preset": "published", "seed": 1, "crossover_rate": 0, "mutation_rate": 0}
    first = fastrap.solve(problem, generations=0, **options)
    assert fastrap.solve(problem, **options).design == first.design
    for rate in ("crossover_rate", "mutation_rate"):
        assert fastrap.solve(problem, **options | {rate: 1}).reliability > first.reliability
