from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import fastrap
from fastrap.pymoo import RedundancyProblem


def test_a_run_with_nothing_feasible_says_so():
    wrapper = RedundancyProblem(fastrap.load("aghaei", limits={"cost": 1}))
    found = minimize(wrapper, GA(pop_size=10), ("n_gen", 2), seed=1)
    assert found.X is None
    result, front = wrapper.result(found.X), wrapper.front(found.X)
    assert (result.status, result.design) == ("unknown", None)
    assert (front.status, len(front)) == ("unknown", 0)
    for answer in (result, front):
        assert "No feasible design was found" in str(answer)
