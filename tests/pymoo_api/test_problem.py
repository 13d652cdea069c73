import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.algorithms.soo.nonconvex.g3pcx import G3PCX
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.algorithms.soo.nonconvex.sres import SRES
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import fastrap
from fastrap.pymoo import RedundancyProblem
from tests import twins
from tests.cases import close, small_case


def integer_ga():
    return GA(sampling=IntegerRandomSampling())


@pytest.mark.parametrize(
    "make",
    [
        *(GA, integer_ga, DE, PSO, ES, SRES, ISRES, BRKGA, CMAES, G3PCX),
        *(NelderMead, PatternSearch, RandomSearch, NSGA2),
    ],
)
def test_stock_algorithms_find_a_feasible_design(make):
    # Fixed strategies give variables that cannot vary, which is hard for some algorithms.
    wrapper = RedundancyProblem(fastrap.load("coit_liu", limits={"cost": 260, "weight": 400}))
    found = minimize(wrapper, make(), ("n_eval", 600), seed=1)
    result = wrapper.result(found.X)
    assert result.status == "feasible"
    assert np.exp(-found.F[0]) == close(result.reliability)


@pytest.mark.parametrize("seed", range(25))
def test_objective_and_constraints_match_the_reference_implementation(seed):
    rows, keys = small_case(seed)
    truths = list(twins.every_design(rows, keys))
    X = np.array([truth.chromosome.ravel() for truth in truths])
    out = RedundancyProblem(fastrap.Problem(rows, **keys)).evaluate(
        X + 0.2, return_as_dictionary=True
    )
    objective = [float(truth.uses.get(keys.get("objective"), truth.neg_log_r)) for truth in truths]
    np.testing.assert_allclose(out["F"][:, 0], objective, rtol=1e-12)
    assert (out["G"] <= 0).all(axis=1).tolist() == [truth.feasible for truth in truths]


def test_a_problem_with_no_limits_has_no_constraints():
    wrapper = RedundancyProblem(fastrap.load("fyffe", limits={"cost": None, "weight": None}))
    assert wrapper.n_ieq_constr == 0
    assert wrapper.result(minimize(wrapper, GA(), ("n_gen", 3), seed=1).X).reliability > 0.9


def test_a_gene_out_of_range_is_an_error(aghaei):
    with pytest.raises(fastrap.InputError, match="count from 1 to 6"):
        RedundancyProblem(aghaei).evaluate(np.full(42, 9.0))
