"""Whole runs of the GA, local search off, with the same population and generations for all."""

import math

import pytest
from pymoo.optimize import minimize

import fastrap
from fastrap.pymoo import GA, RedundancyProblem

from .peers import NumpyProblem, stock_search
from .rivals import RIVALS, Objective

OPTIMUM = 0.450455472503
pytestmark = pytest.mark.parametrize(
    ("pop_size", "generations"), [(100, 500), (1000, 100), (10_000, 20)]
)


@pytest.fixture
def timed_run(timed, pop_size, generations):
    def timed_run(name, run, rounds):
        group = f"GA at population {pop_size:,}, per offspring"
        return timed(group, name, run, items=pop_size * (generations + 1), rounds=rounds)

    return timed_run


@pytest.mark.parametrize("threads", [1, None])
def test_solve(timed_run, aghaei, pop_size, generations, threads):
    options = {"pop_size": pop_size, "generations": generations, "local_search": False}
    name = f"fastrap.solve, {'1 thread' if threads else 'all threads'}"
    result = timed_run(name, lambda: fastrap.solve(aghaei, seed=1, threads=threads, **options), 50)
    assert result.evaluations == pop_size * (generations + 1)
    assert result.reliability == pytest.approx(OPTIMUM)


def test_our_ga_in_minimize(timed_run, aghaei, pop_size, generations):
    wrapper, algorithm = RedundancyProblem(aghaei), GA(pop_size, local_search=False)
    found = timed_run(
        "fastrap.pymoo.GA in minimize",
        lambda: minimize(wrapper, algorithm, ("n_gen", generations + 1), seed=1),
        20,
    )
    assert found.algorithm.evaluator.n_eval == pop_size * (generations + 1)
    assert math.exp(-found.F[0]) == pytest.approx(OPTIMUM)


def test_stock_pymoo(timed_run, aghaei, pop_size, generations):
    problem = NumpyProblem(aghaei)
    found = timed_run(
        "stock pymoo", lambda: stock_search(problem, pop_size, generations, seed=1), 3
    )
    assert found.algorithm.evaluator.n_eval == pop_size * (generations + 1)
    X, F = found.pop.get("X", "F")
    scores = aghaei.evaluate_population(X.reshape(pop_size, 3, -1))
    assert -F[:, 0] == pytest.approx(scores.log_reliability)


@pytest.mark.parametrize("rival", RIVALS)
def test_rival(timed_run, aghaei, pop_size, generations, rival):
    pytest.importorskip(rival)
    objective = Objective(aghaei)
    costs = timed_run(rival, lambda: RIVALS[rival](objective, pop_size, generations, 1), 2)
    assert objective.calls >= pop_size * (generations + 1)
    assert 0.1 < math.exp(-costs.min()) < 1.1 * OPTIMUM  # the penalty may let a little excess pay
