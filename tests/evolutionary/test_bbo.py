import math

import numpy as np
import pytest
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo as rap
from fastrap._solvers.evolutionary.bbo import BBO
from fastrap_kernels.solvers.genetic.migration import species_rates
from tests.cases import (
    AGHAEI_OPTIMUM,
    close,
    expected,
    neg_log_of,
    profit_case,
    solved_case,
    started,
)


def test_the_default_finds_the_aghaei_optima(aghaei):
    hits = [
        fastrap.solve(problem, "bbo", seed=seed).reliability == close(row["choose_optimum"], 1e-9)
        for row in expected("aghaei")
        for problem in [aghaei.replace(limits={"weight": row["weight_limit"]})]
        for seed in range(4)
    ]
    assert sum(hits) >= 0.99 * len(hits)


def test_the_default_matches_enumeration_and_maximises_profit():
    for seed in range(100):
        problem, truth = solved_case(seed)
        result = fastrap.solve(problem, "bbo", seed=seed)
        assert (result.design and neg_log_of(result)) == (truth and close(truth.neg_log_r)), seed
    rows, keys = profit_case(3, 9)
    problem = fastrap.Problem(rows, objective="profit", **keys)
    assert fastrap.solve(problem, "bbo", seed=1).profit == close(fastrap.solve(problem).profit)


def test_the_rates_are_those_of_the_birth_and_death_chain():
    size, max_immigration, max_emigration = 46, 1.4352, 1.5037
    pmf = [math.comb(size, c) * (max_immigration / max_emigration) ** c for c in range(size + 1)]
    immigration, mutation = species_rates(size, max_immigration, max_emigration, 0.07)
    species = range(size, 0, -1)
    assert immigration == pytest.approx([min(max_immigration * (1 - c / size), 1) for c in species])
    assert mutation == pytest.approx([0.07 * (1 - pmf[c] / max(pmf)) for c in species])


def test_genes_come_from_donors_in_proportion_to_their_species():
    """Habitat c of 4 has type c everywhere, so a child's types tell where each came from."""
    rows = [
        {"subsystem": i, "type": c, "reliability": 0.9 + c / 50}
        for i in range(900)
        for c in range(1, 5)
    ]
    wrapper = rap.RedundancyProblem(fastrap.Problem(rows, n_max=1))
    X = np.array([[[1] * 900, [c] * 900, [0] * 900] for c in (1, 3, 0, 2)]).reshape(4, -1)
    habitats = Evaluator().eval(wrapper, Population.new("X", X))
    children = rap.Migration(1.2).do(wrapper, habitats, 40, random_state=np.random.default_rng(1))
    types = wrapper.chromosomes(children.get("X"))[:, 1]
    for rank, probability in enumerate([0, 0.3, 0.6, 0.9]):
        truth = probability * np.array([0.1, 0.2, 0.3, 0.4]) + (1 - probability) * (
            np.arange(4) == 3 - rank
        )
        shares = np.bincount(types[rank::4].ravel(), minlength=4) / 9000
        assert shares == pytest.approx(truth, abs=0.02)


def test_the_published_preset_keeps_its_best_and_replaces_the_rest(aghaei):
    run = started(
        aghaei.replace(limits={"cost": None, "weight": None}), BBO.configured("published")
    )
    run.advance(1)
    for _ in range(20):
        run.breed()
        candidates = [run.population.cost[:46].min(), *run.population.cost[46:]]
        run.end_generation()
        assert sorted(run.population.cost[:46]) == sorted(candidates)[:46]
    run = started(aghaei, BBO.configured("published", mutation_rate=0.0))
    run.advance(3)
    penalty, population = 3 * run.parameters.penalty_step, run.population
    best = run.parents()[np.argmin(population.cost[:46] + penalty * population.violation[:46])]
    run.breed()
    assert (run.children()[0, :14] == best[:14]).all()
    assert fastrap.solve(aghaei, "bbo", preset="published", seed=1).evaluations == 46 * 51


@pytest.mark.parametrize("preset", ["default", "published"])
def test_a_seed_gives_one_design_for_any_thread_count_and_in_minimize(aghaei, preset):
    options = {"preset": preset, "pop_size": 6000, "generations": 5, "immigration": 1.2}
    one, *others = (fastrap.solve(aghaei, seed=2, threads=n, **options) for n in (1, 2, 5))
    assert (one.method, others) == ("bbo", [one, one])
    wrapper = rap.RedundancyProblem(aghaei)
    found = minimize(wrapper, rap.BBO(**options), seed=2)
    assert wrapper.result(found.X).design == one.design if one.design else found.X is None


def test_the_operators_make_a_bbo_of_pymoos_own_algorithm(aghaei):
    wrapper, bests = rap.RedundancyProblem(aghaei), []
    algorithm = GeneticAlgorithm(
        pop_size=46,
        sampling=rap.RandomSampling(),
        mating=rap.Migration(mutation=rap.SpeciesMutation(), repair=rap.GreedyRepair()),
        survival=rap.Elitism(),
        eliminate_duplicates=False,
    )
    found = minimize(
        wrapper, algorithm, ("n_gen", 40), seed=1, callback=lambda a: bests.append(a.opt[0].f)
    )
    assert bests[1:] == sorted(bests[1:], reverse=True)
    assert wrapper.result(found.X).reliability == close(AGHAEI_OPTIMUM, 0.01)


def test_an_option_of_the_other_method_gives_a_warning(aghaei):
    with pytest.warns(fastrap.InputWarning, match="elites: has no effect on method ga"):
        assert fastrap.solve(aghaei, "ga", seed=1, elites=2) == fastrap.solve(aghaei, "ga", seed=1)
    with pytest.warns(fastrap.InputWarning, match="crossover_rate: has no effect on method bbo"):
        fastrap.solve(aghaei, "bbo", crossover_rate=0.5)
