import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2 as StockNSGA2
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo as rap


@pytest.fixture(scope="module")
def wrapper():
    return rap.RedundancyProblem(fastrap.load("profit"))


@pytest.mark.parametrize("archive", [False, True])
def test_minimize_gives_the_front_of_the_same_seed(archive):
    wrapper = rap.RedundancyProblem(fastrap.load("sharifi"))
    found = minimize(wrapper, rap.NSGA2(20, archive=archive), ("n_gen", 31), seed=3)
    truth = fastrap.front(wrapper.problem, pop_size=20, generations=30, seed=3, archive=archive)
    assert np.array_equal(wrapper.front(found.X).chromosomes, truth.chromosomes)
    assert found.F.shape == (len(truth), 3)
    assert (len(found.pop), found.algorithm.evaluator.n_eval) == (20, 620)


def test_ask_and_tell_callbacks_and_history_agree(wrapper, capsys):
    sizes = []
    monitoring = {"callback": lambda run: sizes.append(len(run.opt)), "save_history": True}
    found = minimize(wrapper, rap.NSGA2(), ("n_gen", 5), seed=1, verbose=True, **monitoring)
    assert [len(run.opt) for run in found.history] == sizes
    assert "n_nds" in capsys.readouterr().out

    algorithm = rap.NSGA2().setup(wrapper, termination=("n_gen", 5), seed=1)
    while algorithm.has_next():
        algorithm.tell(algorithm.evaluator.eval(wrapper, algorithm.ask()))
    assert np.array_equal(algorithm.result().X, found.X)


def test_stock_nsga2_runs_on_our_problem_and_operators(wrapper):
    operators = {"crossover": rap.UniformCrossover(), "mutation": rap.GeneMutation()}
    algorithm = StockNSGA2(sampling=rap.RandomSampling(), repair=rap.GreedyRepair(), **operators)
    found = minimize(wrapper, algorithm, ("n_gen", 30), seed=1)
    scores = wrapper.problem.evaluate_population(wrapper.chromosomes(found.X))
    assert pytest.approx(np.column_stack([scores.log_reliability, scores.profit])) == -found.F
    exact = fastrap.front(wrapper.problem).metrics["hypervolume"]
    assert 0.99 * exact < wrapper.front(found.X).metrics["hypervolume"] <= exact


def test_the_wrong_number_of_objectives_is_refused(wrapper, aghaei):
    with pytest.raises(fastrap.InputError, match="the problem has 2"):
        minimize(wrapper, rap.GA())
    with pytest.raises(fastrap.InputError, match="NSGA2 needs two or more objectives"):
        minimize(rap.RedundancyProblem(aghaei), rap.NSGA2())
