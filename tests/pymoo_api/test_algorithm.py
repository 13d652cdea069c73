import copy
import pickle

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.archive import SingleObjectiveArchive

import fastrap
from benches.generated import varied_problem
from fastrap.pymoo import BBO, GA, NSGA2, RedundancyProblem
from tests.cases import AGHAEI_OPTIMUM, close


@pytest.fixture(scope="module")
def wrapper():
    """Return a problem so hard that short runs with different seeds end in different designs."""
    return RedundancyProblem(varied_problem(60, 3, seed=4))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"generations": 3, "local_search": False},
        {"preset": "published", "pop_size": 200},
        {"pop_size": 5000, "generations": 2, "threads": 3},
    ],
)
@pytest.mark.parametrize("seed", [0, 2**63 + 1])
def test_minimize_and_solve_give_the_same_design(wrapper, options, seed):
    found = minimize(wrapper, GA(**options), seed=seed)
    result = fastrap.solve(wrapper.problem, "ga", seed=seed, **options)
    assert wrapper.result(found.X).design == result.design
    assert (found.algorithm.evaluator.n_eval, found.algorithm.probes) == (
        result.evaluations,
        result.probes,
    )
    assert np.exp(-found.F[0]) == close(result.reliability)


def test_n_gen_counts_the_first_population(wrapper):
    found = minimize(wrapper, GA(), ("n_gen", 6), seed=1)
    assert found.algorithm.probes == fastrap.solve(wrapper.problem, seed=1, generations=5).probes


@pytest.mark.parametrize("termination", [None, ("n_gen", 1), ("n_gen", 2), ("n_gen", 40)])
def test_a_callback_does_not_change_the_run(aghaei, termination):
    wrapper = RedundancyProblem(aghaei)
    without_callback = minimize(wrapper, GA(), termination, seed=1).algorithm
    with_callback = minimize(wrapper, GA(), termination, seed=1, callback=lambda _: None).algorithm
    assert (without_callback.n_gen, without_callback.evaluator.n_eval) == (
        with_callback.n_gen,
        with_callback.evaluator.n_eval,
    )
    assert np.array_equal(without_callback.pop.get("X"), with_callback.pop.get("X"))


def test_pymoos_other_termination_criteria_work(aghaei):
    wrapper = RedundancyProblem(aghaei)
    assert minimize(wrapper, GA(50), ("n_eval", 500)).algorithm.evaluator.n_eval == 500
    found = minimize(wrapper, GA(), DefaultSingleObjectiveTermination(), seed=1)
    assert wrapper.result(found.X).reliability == close(AGHAEI_OPTIMUM)


def test_callbacks_history_and_display_see_each_generation(wrapper, capsys):
    seen = []
    found = minimize(
        wrapper,
        GA(20),
        ("n_gen", 5),
        seed=1,
        verbose=True,
        save_history=True,
        callback=lambda algorithm: seen.append((algorithm.n_gen, algorithm.pop.get("X"))),
    )
    assert [n_gen for n_gen, _ in seen] == [1, 2, 3, 4, 5]
    for (_, X), past in zip(seen, found.history, strict=True):
        assert np.array_equal(past.pop.get("X"), X)
    assert not np.array_equal(seen[0][1], seen[-1][1])
    assert "f_min" in capsys.readouterr().out


def test_ask_and_tell_give_the_same_run_as_minimize(wrapper):
    algorithm = GA(30, generations=8).setup(wrapper, seed=3)
    while algorithm.has_next():
        children = algorithm.ask()
        algorithm.evaluator.eval(wrapper, children)
        algorithm.tell(infills=children)
    direct = minimize(wrapper, GA(30, generations=8), seed=3)
    assert np.array_equal(algorithm.result().pop.get("X"), direct.pop.get("X"))
    assert np.array_equal(algorithm.result().X, direct.X)


def test_tell_takes_changed_children(aghaei):
    wrapper = RedundancyProblem(aghaei)
    best = minimize(wrapper, GA(), seed=1).X
    algorithm = GA(10, preset="published").setup(wrapper, seed=1)
    children = algorithm.ask()
    children[4].X = best
    algorithm.tell(infills=children)
    assert np.array_equal(algorithm.opt[0].X, best)
    with pytest.raises(fastrap.InputError, match="10 individuals"):
        algorithm.tell(infills=children[:3])


def test_an_archive_and_an_evaluator_see_every_child(wrapper):
    batches = []
    algorithm = GA(20, evaluator=Evaluator(callback=lambda pop: batches.append(len(pop))))
    assert minimize(wrapper, algorithm, ("n_gen", 3), seed=1).X is not None
    assert batches == [20, 20, 20]
    found = minimize(wrapper, GA(20, archive=SingleObjectiveArchive()), ("n_gen", 3), seed=1)
    assert found.archive.get("F").min() == found.F[0]


def test_no_individual_is_made_while_it_runs(wrapper, monkeypatch):
    algorithm = GA(generations=20).setup(wrapper, seed=1)
    monkeypatch.setattr(Individual, "__init__", None)
    while algorithm.has_next():
        algorithm.next()
    assert algorithm.n_gen == 22


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_a_copy_continues_like_the_original(wrapper, duplicate):
    algorithm = GA(30, generations=9).setup(wrapper, seed=1)
    algorithm.next()
    copied = duplicate(algorithm)
    assert np.array_equal(copied.run().pop.get("X"), algorithm.run().pop.get("X"))


def test_an_infeasible_problem_gives_no_design_or_the_least_infeasible(aghaei):
    wrapper = RedundancyProblem(aghaei.replace(limits={"weight": 100}))
    assert minimize(wrapper, GA(generations=30), seed=1).X is None
    found = minimize(wrapper, GA(generations=30, return_least_infeasible=True), seed=1)
    assert wrapper.result(found.X).resources["weight"] == 139


def test_unsupported_problems_and_operators_are_refused(aghaei):
    class Altered(RedundancyProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] *= -1

    with pytest.raises(fastrap.InputError, match="overridden _evaluate"):
        minimize(Altered(aghaei), GA())
    with pytest.raises(fastrap.InputError, match="RedundancyProblem"):
        minimize(get_problem("sphere"), GA())
    with pytest.raises(TypeError, match="no crossover"):
        GA(crossover=None)


@pytest.mark.parametrize("termination", [None, ("n_gen", 1000)])
@pytest.mark.parametrize("preset", ["default", "blackbox"])
@pytest.mark.parametrize("observed", [False, True])
def test_a_budget_holds_under_any_termination(aghaei, termination, preset, observed):
    wrapper, options = RedundancyProblem(aghaei), {"preset": preset, "evaluations": 2011}
    evaluator = Evaluator(callback=(lambda _: None) if observed else None)
    found = minimize(wrapper, GA(evaluator=evaluator, **options), termination, seed=1)
    result, algorithm = fastrap.solve(aghaei, seed=1, **options), found.algorithm
    assert wrapper.result(found.X).design == result.design
    assert (algorithm.evaluator.n_eval, algorithm.probes) == (result.evaluations, result.probes)
    with pytest.raises(fastrap.InputError, match="budget is spent"):
        algorithm.ask()


@pytest.mark.parametrize(("kind", "name"), [(GA, "aghaei"), (BBO, "aghaei"), (NSGA2, "sharifi")])
def test_a_callback_reads_the_children_that_ask_would_give(kind, name):
    wrapper, seen = RedundancyProblem(fastrap.load(name)), []
    options = {"pop_size": 10, "preset": "blackbox", "evaluations": 34}
    minimize(wrapper, kind(**options), seed=1, callback=lambda own: seen.append(own.off))
    assert [len(children) for children in seen] == [10, 10, 10, 4]
    algorithm = kind(**options).setup(wrapper, seed=1)
    assert algorithm.off is None
    for children in seen:
        asked = algorithm.evaluator.eval(wrapper, algorithm.ask())
        algorithm.tell(infills=asked)
        assert np.array_equal(children.get("X"), asked.get("X"))
        assert np.array_equal(children.get("F"), algorithm.off.get("F"))
    assert not algorithm.has_next()


@pytest.mark.parametrize(("kind", "name"), [(GA, "aghaei"), (BBO, "aghaei"), (NSGA2, "sharifi")])
def test_sampling_gives_the_first_members(kind, name):
    wrapper = RedundancyProblem(fastrap.load(name))
    rows = wrapper.problem.sample(3, 1).reshape(3, -1)
    for sampling in (rows, rows + 0.2, Population.new("X", rows)):
        first = kind(10, sampling=sampling).setup(wrapper, seed=1).ask().get("X")
        assert len(first) == 10
        assert np.array_equal(first[:3], rows)
    with pytest.raises(fastrap.InputError, match="not both"):
        kind(sampling=rows, start=wrapper.chromosomes(rows))
    with pytest.raises(fastrap.InputError, match="sampling: expected rows"):
        kind(sampling=rows[:, 1:])
