"""pymoo's algorithms as the method, and those that need more of the wrapper than bounds."""

import pkgutil

import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import fastrap
import fastrap.pymoo as rap
from tests.cases import close

DIRECTIONS = get_reference_directions("uniform", 3, n_partitions=5)
SINGLE = "de:DE ga:GA pso:PSO es:ES sres:SRES isres:ISRES brkga:BRKGA g3pcx:G3PCX cmaes:CMAES"
SINGLE += " nelder:NelderMead pattern:PatternSearch random_search:RandomSearch ga_niching:NicheGA"
SEVERAL = "nsga2:NSGA2 sms:SMSEMOA spea2:SPEA2 dnsga2:DNSGA2"
BY_DIRECTIONS = "moead:MOEAD moead:ParallelMOEAD nsga3:NSGA3 unsga3:UNSGA3 rvea:RVEA ctaea:CTAEA"


@pytest.fixture(scope="module")
def loose():
    return fastrap.load("aghaei", limits={"cost": 180, "weight": 330})


def within(result, limits):
    return all(result.resources[name] <= limit for name, limit in limits.items())


@pytest.mark.parametrize("name", SINGLE.split())
def test_a_stock_algorithm_solves_within_its_budget(loose, name):
    method = pkgutil.resolve_name(f"pymoo.algorithms.soo.nonconvex.{name}")
    result = fastrap.solve(loose, method, evaluations=333, seed=1)
    assert within(result, loose.limits)
    assert 0 < result.evaluations <= 333


@pytest.mark.parametrize("name", SEVERAL.split() + BY_DIRECTIONS.split())
def test_a_stock_algorithm_finds_a_front_within_limits(loose, name):
    method = pkgutil.resolve_name(f"pymoo.algorithms.moo.{name}")
    made = method(DIRECTIONS) if name in BY_DIRECTIONS.split() else method(pop_size=20)
    front = fastrap.front(loose, made, evaluations=111, seed=1)
    assert (100 < front.evaluations <= 111, len(front) > 1) == (True, True)
    assert (front.values[:, 1:] <= [180, 330]).all()


def test_the_run_is_the_one_that_minimize_makes(loose):
    wrapper, algorithm = rap.RedundancyProblem(loose), DE(pop_size=20)
    direct = wrapper.result(minimize(wrapper, algorithm, ("n_gen", 10), seed=5).X)
    for method, options in ((algorithm, {}), (DE, {"pop_size": 20}), (DE(), {"pop_size": 20})):
        result = fastrap.solve(loose, method, evaluations=200, seed=5, **options)
        assert (result.method, result.reliability) == ("DE", close(direct.reliability))
    assert not algorithm.is_initialized


def test_a_parameter_that_pymoo_would_ignore_is_refused(loose):
    assert fastrap.solve(loose, DE, CR=0.3, evaluations=100, seed=1).evaluations == 100
    with pytest.raises(fastrap.InputError, match="popsize: not a parameter of DE; did you mean"):
        fastrap.solve(loose, DE, popsize=5)
    with pytest.raises(fastrap.InputError, match="CR: not a parameter of DE; give the class DE"):
        fastrap.solve(loose, DE(), CR=0.3)


def test_mixed_variable_ga_works(loose):
    wrapper = rap.RedundancyProblem(loose)
    found = minimize(wrapper, MixedVariableGA(pop_size=10), ("n_gen", 5), seed=1)
    result = wrapper.result(found.X)
    assert result.reliability == close(np.exp(-found.F[0]))
    assert sum(result.design[3]["units"].values()) == found.X["count_3"]
    assert (
        fastrap.solve(loose, MixedVariableGA(pop_size=10), evaluations=50, seed=1).design
        == result.design
    )


def test_moead_is_led_within_the_limits_that_no_random_design_meets(aghaei):
    wrapper = rap.RedundancyProblem(aghaei)
    assert wrapper.has_constraints()
    assert not aghaei.evaluate_population(aghaei.sample(1000, 1)).feasible.any()
    wrapper = rap.RedundancyProblem(aghaei.replace(objectives=["reliability", "cost", "weight"]))
    operators = {"crossover": rap.UniformCrossover(), "mutation": rap.GeneMutation()}
    found = minimize(wrapper, MOEAD(DIRECTIONS, 5, **operators), ("n_gen", 50), seed=1)
    assert all(within(wrapper.result(x), aghaei.limits) for x in found.X)
    np.testing.assert_allclose(found.F, wrapper.evaluate(found.X)[0])


def test_our_repair_is_charged_to_the_budget_and_marks_the_run(aghaei):
    plain = {"sampling": rap.RandomSampling(), "crossover": rap.UniformCrossover(), "pop_size": 10}
    entries = {
        "plain": GA(mutation=rap.GeneMutation(), **plain),
        "guided": GA(mutation=rap.GuidedMutation(), **plain),
        "repaired": GA(mutation=rap.GeneMutation(), repair=rap.GreedyRepair(True), **plain),
    }
    algorithms = [{"name": n, "method": m, "evaluations": 300} for n, m in entries.items()]
    rows = fastrap.sweep(
        {"problems": [aghaei], "seeds": 1, "algorithms": algorithms}, workers=1
    ).rows
    found = [(r["evaluations"] + r["probes"], r["probes"] > 0, r["informed"]) for r in rows]
    assert found == [(300, False, False), (300, False, True), (300, True, True)]


def test_our_own_pymoo_classes_are_the_built_in_methods(aghaei):
    result = fastrap.solve(aghaei, rap.BBO(pop_size=20), evaluations=500, seed=1)
    assert result == fastrap.solve(aghaei, "bbo", pop_size=20, evaluations=500, seed=1)
