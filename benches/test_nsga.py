"""Whole runs of NSGA-II on the Sharifi problem, local search off, all at the same size."""

from functools import partial

import pytest
from pymoo.optimize import minimize

import fastrap
from fastrap.metrics import hypervolume
from fastrap.pymoo import NSGA2, RedundancyProblem

from .peers import NumpyProblem, stock_search
from .rivals import installed_rivals

EXACT_HYPERVOLUME, REFERENCE = 88740.9748, (0, 340, 545)
IN_MINIMIZE, STOCK = "fastrap.pymoo.NSGA2 in minimize", "stock pymoo"
VARIANTS = {
    "1 thread": {"threads": 1},
    "all threads": {},
    "Deb's crowding": {"threads": 1, "crowding": "distance"},
}


@pytest.mark.parametrize(("pop_size", "generations"), [(100, 500), (1000, 100), (10_000, 10)])
def test_nsga2(timed_in_turns, pop_size, generations):
    sharifi, evaluations = fastrap.load("sharifi"), pop_size * (generations + 1)
    options = {"pop_size": pop_size, "generations": generations, "local_search": False, "seed": 1}
    ours = {
        f"fastrap.front, {name}": partial(fastrap.front, sharifi, **options, **variant)
        for name, variant in VARIANTS.items()
    }
    wrapper, algorithm = RedundancyProblem(sharifi), NSGA2(pop_size, local_search=False)
    in_pymoo = {
        IN_MINIMIZE: partial(minimize, wrapper, algorithm, ("n_gen", generations + 1), seed=1),
        STOCK: partial(stock_search, NumpyProblem(sharifi), pop_size, generations, 1),
    }
    if pop_size == 100:  # The default picks a subset only together with local search.
        ours["fastrap.front, with the subset"] = partial(
            fastrap.front, sharifi, subset=True, **options
        )
    rivals = installed_rivals(sharifi, pop_size, generations)
    group = f"NSGA-II at population {pop_size:,}, per offspring"
    rounds = 3 if pop_size > 1000 else 5
    found = timed_in_turns(group, ours | in_pymoo | rivals, items=evaluations, rounds=rounds)

    for name in ours:
        assert found[name].evaluations == evaluations
        assert (
            0.7 < hypervolume(found[name].values * (-1, 1, 1), REFERENCE) / EXACT_HYPERVOLUME <= 1
        )
    assert {found[name].algorithm.evaluator.n_eval for name in in_pymoo} == {evaluations}
    for points in (found[STOCK].F, *(found[name] for name in rivals)):
        assert 0.5 < hypervolume(points, REFERENCE) / EXACT_HYPERVOLUME <= 1
