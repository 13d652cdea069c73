"""Budgets, the black-box presets and given designs: what a fair comparison rests on."""

import json

import numpy as np
import pytest

import fastrap
from benches.generated import varied_problem
from fastrap._solvers.evolutionary import ties
from fastrap._solvers.evolutionary.bbo import BBO
from fastrap._solvers.evolutionary.ga import GA
from fastrap._solvers.evolutionary.nsga2 import NSGA2
from fastrap._solvers.evolutionary.search_space import SearchSetup, search_setup
from tests.cases import close

PRESETS = [(solver.name, preset) for solver in (GA, BBO, NSGA2) for preset in solver.presets]


def run(problem, method, **options):
    return (fastrap.front if method == "nsga2" else fastrap.solve)(
        problem, method=method, **options
    )


@pytest.mark.parametrize(("method", "preset"), PRESETS)
def test_a_run_spends_exactly_its_budget(aghaei, method, preset):
    for budget in (1, 2, 7, 100, 101, 2000, 25_013):
        answer = run(aghaei, method, preset=preset, evaluations=budget, seed=budget)
        assert answer.evaluations + answer.probes == budget
        assert answer.evaluations > 0


@pytest.mark.parametrize("method", ["ga", "nsga2"])
def test_a_structure_spends_exactly_its_budget(method):
    problem = fastrap.load("data_centre")
    assert problem._system.knapsack.terms
    for budget in (1, 30, 3000):
        answer = run(problem, method, evaluations=budget, seed=1)
        assert answer.evaluations + answer.probes == budget


@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_the_generations_may_end_a_run_first(aghaei, method):
    plain = run(aghaei, method, generations=3, seed=1)
    capped = run(aghaei, method, generations=3, seed=1, evaluations=10**18)
    assert capped.evaluations == plain.evaluations == 400
    if method == "nsga2":
        assert np.array_equal(capped.chromosomes, plain.chromosomes)
    else:
        assert capped.design == plain.design


@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_threads_do_not_change_a_run_with_a_budget(aghaei, method):
    options = {"pop_size": 5000, "evaluations": 300_000, "seed": 1}
    one, three = (run(aghaei, method, threads=n, **options).to_dict() for n in (1, 3))
    assert one == three


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_the_history_tells_what_each_smaller_budget_finds(aghaei, method):
    options = {"preset": "blackbox", "seed": 1}
    history = fastrap.solve(aghaei, method, evaluations=3000, **options).history
    assert len(history) > 5
    before = None
    for spent, value in history:
        assert fastrap.solve(aghaei, method, evaluations=spent - 1, **options).reliability == before
        before = fastrap.solve(aghaei, method, evaluations=spent, **options).reliability
        assert before == close(value)


def test_the_history_counts_probes_and_keeps_its_last_improvement(aghaei):
    result = fastrap.solve(aghaei, evaluations=5000, seed=1)
    assert result.evaluations < result.history[-1][0] <= 5000
    problem = varied_problem(60, 3, 4)
    result = fastrap.solve(problem, preset="blackbox", evaluations=50_000, seed=1)
    assert 64 < len(result.history) <= 128
    assert result.history[-1][1] == close(result.reliability)


def test_a_small_budget_still_finds_a_design():
    problem = varied_problem(60, 3, 4)
    assert all(fastrap.solve(problem, evaluations=2000, seed=seed).design for seed in range(10))


def test_breaking_ties_keeps_to_the_budget():
    parts = [
        {"subsystem": name, "type": kind, "reliability": reliability, "cost": 1.0}
        for name in "abcd"
        for kind, reliability in enumerate((0.7, 0.8, 0.9))
    ]
    problem = fastrap.Problem(parts, objective="cost", n_max=1)
    worst = problem._system.tables.start[:-1]
    assert np.array_equal(ties.more_reliable_tie(problem._system, worst, 0)[0], worst)
    assert ties.more_reliable_tie(problem._system, worst, 5)[1] == 5
    options = {"pop_size": 2, "generations": 0, "preset": "published", "seed": 1}
    results = [fastrap.solve(problem, evaluations=budget, **options) for budget in (2, 3, 1000)]
    assert [result.probes for result in results[:2]] == [0, 1]
    assert results[0].reliability < results[2].reliability == close(0.9**4)


@pytest.mark.parametrize("method", ["ga", "bbo"])
@pytest.mark.parametrize("name", ["aghaei", "fyffe"])
def test_the_black_box_beats_random_search(name, method):
    problem = fastrap.load(name)
    scores = problem.evaluate_population(problem.sample(50_000, 1))
    by_chance = scores.reliability[scores.violation == 0].max(initial=0.0)
    for seed in range(5):
        result = fastrap.solve(problem, method, preset="blackbox", evaluations=2000, seed=seed)
        assert result.probes == 0
        assert result.reliability > by_chance


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_the_black_box_does_not_read_the_relaxation(method):
    problem, options = fastrap.load("aghaei"), {"preset": "blackbox", "seed": 1}
    expected = fastrap.solve(problem, method, **options)
    setup = search_setup(problem._system)
    dual, space = setup.lagrangian, setup.published_space
    problem._system._derived[SearchSetup] = setup._replace(
        space=None,
        published_space=space._replace(neg_log_r=0 * space.neg_log_r),
        lagrangian=dual._replace(multipliers=1 + dual.multipliers, ranked=0 * dual.ranked),
        typical_cost=np.nan,
    )
    assert fastrap.solve(problem, method, **options) == expected


def test_only_searches_that_score_whole_designs_are_uninformed(aghaei):
    for solver in (GA, BBO, NSGA2):
        blind = {name for name in solver.presets if not solver.configured(name).is_informed}
        assert blind == ({"blackbox", "published"} if solver is NSGA2 else {"blackbox"})
        assert solver.configured("blackbox", local_search=True).is_informed
        assert solver.configured("blackbox", start=aghaei.sample(1, 1).tolist()).is_informed


@pytest.mark.parametrize(("method", "preset"), PRESETS)
def test_a_search_starts_from_the_given_design(aghaei, method, preset, tmp_path):
    front = fastrap.front(aghaei, method="nsga2", generations=20, seed=1)
    best, result = front.chromosomes[0], front[0]
    files = [tmp_path / "best.csv", tmp_path / "genes.json"]
    result.save(files[0])
    files[1].write_text(json.dumps(best.tolist()))
    for start in (best, [best], best.ravel(), result, [result.design, best], *files):
        answer = run(aghaei, method, preset=preset, start=start, evaluations=1, seed=1)
        found = answer[0] if method == "nsga2" else answer
        assert found.reliability == close(fastrap.evaluate(aghaei, best).reliability)


def test_a_front_and_a_design_with_mixing_are_starts_too(tmp_path):
    problem = fastrap.load("fyffe", mixing=True)
    best = fastrap.solve(problem)
    assert fastrap.solve(problem, "ga", start=best, evaluations=1).design == best.design
    front = fastrap.front(problem, "nsga2", pop_size=20, generations=5, seed=1)
    front.save(tmp_path / "front.json")
    for start in (front, tmp_path / "front.json"):
        again = fastrap.front(problem, "nsga2", start=start, evaluations=len(front))
        assert again.values.tolist() == front.values.tolist()


def test_a_wrong_start_is_refused(aghaei):
    given = aghaei.sample(3, 1)
    for start, message in (
        (given, "3 designs do not fit a population of 2"),
        (given[0, :2], "expected chromosomes"),
        (given[0] + 0.5, "expected a count"),
        ([{"subsystem": "nowhere"}], "unknown subsystem"),
        ([[1], [1, 2], [1]], "expected chromosomes"),
        (given[0, :, 1:], "expected chromosomes"),
        (given[0] + 50, "expected a count"),
    ):
        with pytest.raises(fastrap.InputError, match=f"start.*{message}"):
            fastrap.solve(aghaei, start=start, pop_size=2)
