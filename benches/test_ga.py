"""Whole runs of the GA, local search off, with the same population and generations for all."""

import math
from functools import partial

import pytest
from pymoo.optimize import minimize

import fastrap
from fastrap.pymoo import GA, RedundancyProblem

from .peers import NumpyProblem, stock_search
from .rivals import installed_rivals

OPTIMUM = 0.450455472503
IN_MINIMIZE, STOCK = "fastrap.pymoo.GA in minimize", "stock pymoo"


@pytest.mark.parametrize(("pop_size", "generations"), [(100, 500), (1000, 100), (10_000, 20)])
def test_ga(timed_in_turns, aghaei, pop_size, generations):
    evaluations = pop_size * (generations + 1)
    options = {"pop_size": pop_size, "generations": generations, "local_search": False, "seed": 1}
    ours = {
        "fastrap.solve, 1 thread": partial(fastrap.solve, aghaei, threads=1, **options),
        "fastrap.solve, all threads": partial(fastrap.solve, aghaei, **options),
    }
    wrapper, algorithm = RedundancyProblem(aghaei), GA(pop_size, local_search=False)
    in_pymoo = {
        IN_MINIMIZE: partial(minimize, wrapper, algorithm, ("n_gen", generations + 1), seed=1),
        STOCK: partial(stock_search, NumpyProblem(aghaei), pop_size, generations, 1),
    }
    rivals = installed_rivals(aghaei, pop_size, generations)
    group = f"GA at population {pop_size:,}, per offspring"
    found = timed_in_turns(group, ours | in_pymoo | rivals, items=evaluations, rounds=5)

    for name in ours:
        assert found[name].evaluations == evaluations
        assert found[name].reliability == pytest.approx(OPTIMUM)
    assert {found[name].algorithm.evaluator.n_eval for name in in_pymoo} == {evaluations}
    assert math.exp(-found[IN_MINIMIZE].F[0]) == pytest.approx(OPTIMUM)
    X, F = found[STOCK].pop.get("X", "F")
    scores = aghaei.evaluate_population(X.reshape(pop_size, 3, -1))
    assert -F[:, 0] == pytest.approx(scores.log_reliability)
    for name in rivals:  # Their penalty may favour a design that is slightly over a limit.
        assert 0.1 < math.exp(-found[name].min()) < 1.1 * OPTIMUM
