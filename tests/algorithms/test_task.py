"""A user's function as the method of `solve` and `front`."""

import functools
import itertools
import random
import time

import moocore
import numpy as np
import pytest

import fastrap
from tests import released
from tests.cases import close

pytestmark = pytest.mark.filterwarnings("ignore::fastrap.InputWarning")


def random_search(task, batch=100, seen=None):
    while True:
        X = task.rng.integers(task.lower, task.upper + 1, (batch, *task.lower.shape))
        if seen is not None:
            seen.extend(X)
        task.evaluate(X)


@pytest.fixture(scope="module")
def loose():
    return fastrap.load("aghaei", limits={"cost": 180, "weight": 330})


@pytest.mark.parametrize(
    "name",
    ["small", "mixing", "least cost", "profit alone", "tree", "network", "repairable", "ziaee"],
)
def test_the_answer_is_the_best_feasible_design_within_the_budget(name):
    problem, seen = released.PROBLEMS[name](), []
    problem = problem.replace(limits={n: 2 * limit for n, limit in problem.limits.items()})
    problem = problem.replace(min_reliability=0.01) if name == "least cost" else problem
    result = fastrap.solve(problem, random_search, batch=37, seen=seen, evaluations=150, seed=1)
    assert (result.method, result.evaluations, result.probes) == ("random_search", 150, 0)
    sign, history = -1 if name == "least cost" else 1, []
    for made, chromosome in enumerate(seen[:150], 1):
        scored = fastrap.evaluate(problem, chromosome)
        value = scored.to_dict()[problem.objective]
        if scored.status == "feasible" and (not history or sign * value > sign * history[-1][1]):
            history.append([made, value])
            best = scored
    assert result.design == best.design
    assert result.history == [[made, close(value, 1e-9)] for made, value in history]
    assert sign * result.bound >= sign * fastrap.solve(problem).to_dict()[problem.objective]


def test_a_batch_is_scored_up_to_the_budget_and_no_further(aghaei):
    best = fastrap.front(aghaei, "exact").chromosomes[0]
    batch, returned = np.array([aghaei.upper] * 9 + [best]), []

    def once(task):
        returned.append((len(task.evaluate(batch).violation), task.remaining))

    assert fastrap.solve(aghaei, once, evaluations=9).status == "unknown"
    assert returned == []
    assert fastrap.solve(aghaei, once, evaluations=10).reliability == close(0.450455, 1e-5)
    assert returned == [(10, 0)]


def test_the_scores_are_those_of_the_problem_with_an_objective_to_minimise():
    problem, kept = fastrap.load("profit"), []
    X = problem.sample(50, 1)
    fastrap.front(problem, lambda task: kept.append((task.objectives, task.evaluate(X))))
    (names, scores), plain = kept[0], problem.evaluate_population(X)
    columns = {"reliability": -plain.log_reliability, "profit": -plain.profit}
    assert isinstance(scores, fastrap.PopulationScores)
    assert scores.objectives.T.tolist() == [columns[name].tolist() for name in names]
    assert scores.objective.tolist() == columns[names[0]].tolist()
    assert scores.feasible.tolist() == plain.feasible.tolist()


def test_a_function_cannot_spoil_the_answer(loose):
    def vandal(task):
        while True:
            try:
                X = task.sample(100)
                scores = task.evaluate(X)
                X[:], scores.violation[:], scores.log_reliability[:] = task.upper, 0, 0
            except Exception:
                continue

    spoilt, plain = (
        fastrap.solve(loose, f, evaluations=950, seed=3) for f in (vandal, random_search)
    )
    assert (spoilt.design, spoilt.history) == (plain.design, plain.history)


def test_a_seed_repeats_a_run_that_uses_the_global_generators(loose):
    def careless(task, seed):
        assert seed == task.seed
        task.evaluate(loose.sample(200, random.getrandbits(30) + np.random.randint(2**30)))  # noqa: NPY002

    state = random.getstate()
    results = [fastrap.solve(loose, careless, seed=seed) for seed in (1, 1, 2)]
    assert results[0] == results[1]
    assert results[0].design != results[2].design
    assert random.getstate() == state


def test_a_time_limit_ends_a_function_that_has_no_budget(loose):
    def slow(task):
        while task.remaining > 20_000:
            task.evaluate(task.sample(100))
            time.sleep(0.01)

    result = fastrap.solve(loose, slow, time_limit=0.1, seed=1)
    assert (result.stopped, result.status) == ("time_limit", "feasible")
    assert fastrap.solve(loose, random_search, batch=7000).evaluations == 20_000


def test_a_long_run_of_improvements_is_thinned_but_keeps_its_end(loose):
    X = loose.sample(3000, 1)
    scores = loose.evaluate_population(X)
    X = X[scores.feasible][np.argsort(scores.log_reliability[scores.feasible])]
    for size in (1, len(X)):
        result = fastrap.solve(
            loose,
            lambda task, n: [task.evaluate(X[at : at + n]) for at in range(0, len(X), n)],
            n=size,
        )
        assert 30 < len(result.history) <= 128 < len(X)
        assert result.history[-1] == [len(X), close(scores.reliability[scores.feasible].max())]


def test_the_front_is_that_of_all_that_was_scored(loose):
    seen = []
    front = fastrap.front(loose, random_search, batch=9000, seen=seen, evaluations=80_000, seed=1)
    scores = loose.evaluate_population(np.array(seen[:80_000]))
    points = np.column_stack([-scores.reliability, *scores.resources.values()])[scores.feasible]
    expected = np.unique(points[moocore.is_nondominated(points)], axis=0)
    np.testing.assert_allclose(np.unique(front.values * [-1, 1, 1], axis=0), expected, rtol=1e-12)
    assert (front.method, front.evaluations, front.status) == ("random_search", 80_000, "feasible")


def test_partials_callable_objects_and_tables_of_limits_work(loose):
    class Search:
        def __call__(self, task):
            random_search(task, 10)

    methods = functools.partial(random_search, batch=10), Search()
    results = [fastrap.solve(loose, method, evaluations=300, seed=1) for method in methods]
    assert [result.method for result in results] == ["random_search", "Search"]
    table = fastrap.solve_limits(loose, "cost", [180, 1], methods[0], evaluations=300, seed=1)
    assert table[0].design == results[0].design == results[1].design
    assert table[1].status == "infeasible"


def test_an_error_in_the_function_reaches_the_caller(aghaei):
    with pytest.raises(ZeroDivisionError):
        fastrap.solve(aghaei, lambda task: 1 / 0)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (
            random_search,
            {"bacth": 5},
            "bacth: not a parameter of random_search; did you mean 'batch'",
        ),
        (lambda task, size: None, {}, "size: lambda needs a value"),
        (lambda: None, {}, "must take the task"),
        (lambda task: (yield from itertools.count()), {}, "must call task.evaluate"),
        (random_search, {"evaluations": 0}, "evaluations: expected a whole number"),
        (random_search, {"checkpoint": "run.npz"}, "checkpoint: is not offered"),
        (lambda task: task.evaluate(task.lower), {}, r"expected shape \(population, 3, 14\)"),
        (lambda task: task.evaluate(task.sample(2) + 0.5), {}, "chromosome 0, subsystem '1'"),
        (lambda task: task.evaluate(None), {}, "expected shape"),
        ("os:getcwd", {}, "method: expected auto"),
    ],
)
def test_a_mistake_is_named(aghaei, method, options, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.solve(aghaei, method, **options)
