"""Whole runs of NSGA-II on the Sharifi problem, local search off, all at the same size."""

import pytest
from pymoo.optimize import minimize

import fastrap
from fastrap.metrics import hypervolume
from fastrap.pymoo import NSGA2, RedundancyProblem

from .peers import NumpyProblem, stock_search
from .rivals import RIVALS, Objective

VOLUME, REFERENCE = 88740.9748, (0, 340, 545)
pytestmark = pytest.mark.parametrize(
    ("pop_size", "generations"), [(100, 500), (1000, 100), (10_000, 10)]
)


@pytest.fixture(scope="module")
def sharifi():
    return fastrap.load("sharifi")


@pytest.fixture
def timed_run(timed, pop_size, generations):
    def timed_run(name, run, rounds):
        group = f"NSGA-II at population {pop_size:,}, per offspring"
        return timed(group, name, run, items=pop_size * (generations + 1), rounds=rounds)

    return timed_run


@pytest.mark.parametrize("variant", ["1 thread", "all threads", "published"])
def test_front(timed_run, sharifi, pop_size, generations, variant):
    options = {"pop_size": pop_size, "generations": generations, "local_search": False, "seed": 1}
    options |= {"1 thread": {"threads": 1}, "published": {"preset": variant}}.get(variant, {})
    front = timed_run(f"fastrap.front, {variant}", lambda: fastrap.front(sharifi, **options), 20)
    assert front.evaluations == pop_size * (generations + 1)
    assert 0.7 < hypervolume(front.values * (-1, 1, 1), REFERENCE) / VOLUME <= 1


def test_ours_in_minimize(timed_run, sharifi, pop_size, generations):
    wrapper, algorithm = RedundancyProblem(sharifi), NSGA2(pop_size, local_search=False)
    found = timed_run(
        "fastrap.pymoo.NSGA2 in minimize",
        lambda: minimize(wrapper, algorithm, ("n_gen", generations + 1), seed=1),
        10,
    )
    assert found.algorithm.evaluator.n_eval == pop_size * (generations + 1)


def test_stock_pymoo(timed_run, sharifi, pop_size, generations):
    problem = NumpyProblem(sharifi)
    found = timed_run("stock pymoo", lambda: stock_search(problem, pop_size, generations, 1), 2)
    assert found.algorithm.evaluator.n_eval == pop_size * (generations + 1)
    assert 0.5 < hypervolume(found.F, REFERENCE) / VOLUME <= 1


@pytest.mark.parametrize("rival", RIVALS)
def test_rival(timed_run, sharifi, pop_size, generations, rival):
    pytest.importorskip(rival)
    objective = Objective(sharifi)
    rounds = 3 if pop_size < 1000 else 1
    points = timed_run(rival, lambda: RIVALS[rival](objective, pop_size, generations, 1), rounds)
    assert objective.calls >= pop_size * (generations + 1)
    assert 0.5 < hypervolume(points, REFERENCE) / VOLUME <= 1
