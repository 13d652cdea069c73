import itertools

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA as StockGA
from pymoo.core.population import Population
from pymoo.optimize import minimize

import fastrap
import fastrap.pymoo as ours
from tests import twins
from tests.cases import AGHAEI_OPTIMUM, close, small_case

S, PAIRS = 37, 400


@pytest.fixture(scope="module")
def wrapper():
    """Return a problem whose subsystems differ only in failure rate, which rises by column."""
    rows = [
        {"subsystem": i, "type": part, "failure_rate": (1 + i + part / 9) / 100, "cost": 1}
        for i in range(S)
        for part in range(5)
    ]
    return ours.RedundancyProblem(fastrap.Problem(rows, mission_time=1, n_max=4, strategy="choose"))


def rng():
    return np.random.default_rng(1)


def extremes(wrapper, chromosome):
    """Return the columns of a design's most and least reliable subsystems."""
    scores = fastrap.evaluate(wrapper.problem, chromosome).subsystems
    unreliabilities = [entry["unreliability"] for entry in scores]
    return {int(np.argmin(unreliabilities)), int(np.argmax(unreliabilities))}


def parents(wrapper):
    """Return two chromosomes that differ in every gene."""
    mother = wrapper.problem.sample(1, seed=5)[0].astype(int)
    return mother, np.array([mother[0] % 4 + 1, (mother[1] + 1) % 5, 1 - mother[2]])


def swapped_columns(wrapper, crossover):
    """Cross many pairs, and return a (pairs, subsystems) array with 1 where they swapped."""
    mother, father = parents(wrapper)
    pop = Population.new("X", np.array([mother.ravel(), father.ravel()]))
    children = crossover.do(wrapper, pop, parents=[[0, 1]] * PAIRS, random_state=rng())
    first, second = wrapper.chromosomes(children.get("X")).reshape(2, PAIRS, 3, S)
    swapped = first[:, :1] != mother[:1]
    assert np.array_equal(first, np.where(swapped, father, mother))
    assert np.array_equal(second, np.where(swapped, mother, father))
    return swapped[:, 0].astype(int)


def test_one_point_crossover_swaps_a_suffix(wrapper):
    swapped = swapped_columns(wrapper, ours.OnePointCrossover(prob=1))
    assert (np.diff(swapped) >= 0).all()
    assert set(swapped.sum(axis=1)) == set(range(1, S))


def test_two_point_crossover_swaps_an_inner_segment(wrapper):
    swapped = swapped_columns(wrapper, ours.TwoPointCrossover(prob=1))
    assert (np.abs(np.diff(swapped)).sum(axis=1) == 2).all()
    assert np.flatnonzero(swapped.any(axis=0)).tolist() == list(range(1, S - 1))


def test_uniform_crossover_swaps_subsystems_independently(wrapper):
    swapped = swapped_columns(wrapper, ours.UniformCrossover(prob=1))
    assert np.abs(swapped.mean(axis=0) - 0.5).max() < 0.1
    assert np.abs(np.corrcoef(swapped.T) - np.eye(S)).max() < 0.25


def test_max_min_crossover_swaps_the_most_and_least_reliable_subsystems(wrapper):
    swapped = swapped_columns(wrapper, ours.MaxMinCrossover(prob=1))
    mother, father = parents(wrapper)
    columns = sorted(extremes(wrapper, mother) | extremes(wrapper, father))
    assert all(np.flatnonzero(row).tolist() == columns for row in swapped)


def changed_genes(wrapper, mutation):
    """Mutate many copies of a chromosome, and return a mask of the genes that changed."""
    mother, _ = parents(wrapper)
    pop = Population.new("X", np.tile(mother.ravel(), (PAIRS, 1)))
    X = wrapper.chromosomes(mutation.do(wrapper, pop, random_state=rng()).get("X"))
    wrapper.problem.evaluate_population(X)  # raises if a gene has left its range
    return mother != X


@pytest.mark.parametrize("rate", [0, 0.2, 1])
def test_gene_mutation_redraws_genes_at_the_given_rate(wrapper, rate):
    changed = changed_genes(wrapper, ours.GeneMutation(prob_var=rate))
    # A redrawn gene may come out as it was.
    probabilities = rate * np.array([3 / 4, 4 / 5, 1 / 2])
    assert changed.mean(axis=(0, 2)) == pytest.approx(probabilities, abs=0.015)
    assert changed.any(axis=0).all() == (rate > 0)


def test_max_min_mutation_changes_the_most_and_least_reliable_subsystems(wrapper):
    changed = changed_genes(wrapper, ours.MaxMinMutation()).any(axis=0)
    assert set(np.flatnonzero(changed.any(axis=0))) == extremes(wrapper, parents(wrapper)[0])
    assert changed.sum() == 6


def test_guided_mutation_changes_at_most_one_subsystem(wrapper):
    changed = changed_genes(wrapper, ours.GuidedMutation()).any(axis=1)
    assert changed.sum(axis=1).max() == 1
    assert changed.any(axis=0).sum() > S - 5


def repaired(wrapper, X, **options):
    pop = Population.new("X", X.reshape(len(X), -1))
    return wrapper.chromosomes(ours.GreedyRepair(**options).do(wrapper, pop).get("X"))


def test_repair_makes_designs_feasible_and_leaves_feasible_ones_unchanged(aghaei):
    problem = aghaei.replace(limits={"cost": 170, "weight": 300})
    X = problem.sample(500, seed=1)
    feasible = problem.evaluate_population(X).feasible
    after_repair = repaired(ours.RedundancyProblem(problem), X)
    assert 20 < feasible.sum() < 480
    assert problem.evaluate_population(after_repair).feasible.all()
    assert np.array_equal(after_repair[feasible], X[feasible])


def test_local_search_leaves_no_better_design_within_three_changes():
    checked = 0
    for seed in range(60):
        rows, keys = small_case(seed)
        feasible = [score for score in twins.every_design(rows, keys) if score.feasible]
        if "objective" in keys or not feasible:
            continue
        problem = fastrap.Problem(rows, **keys)
        starts = np.array([score.chromosome for score in feasible[:: len(feasible) // 5 + 1]])
        ends = repaired(ours.RedundancyProblem(problem), starts, local_search=True)
        scores = problem.evaluate_population(ends)
        assert scores.feasible.all()
        for (end, neg_log_r), other in itertools.product(
            zip(ends, -scores.log_reliability, strict=True), feasible
        ):
            if (end != other.chromosome).any(axis=0).sum() <= 3:
                assert other.neg_log_r >= neg_log_r * (1 - 1e-11), seed
                checked += 1
    assert checked > 1000


@pytest.mark.parametrize(
    ("crossover", "mutation"),
    [
        (ours.OnePointCrossover, ours.GeneMutation),
        (ours.TwoPointCrossover, ours.MaxMinMutation),
        (ours.UniformCrossover, ours.GuidedMutation),
        (ours.MaxMinCrossover, ours.GeneMutation),
    ],
)
def test_the_stock_ga_finds_the_optimum_with_our_operators(aghaei, crossover, mutation):
    wrapper = ours.RedundancyProblem(aghaei)
    algorithm = StockGA(
        pop_size=30,
        sampling=ours.RandomSampling(),
        crossover=crossover(),
        mutation=mutation(),
        repair=ours.GreedyRepair(local_search=True),
        eliminate_duplicates=False,
    )
    found = minimize(wrapper, algorithm, ("n_gen", 4), seed=1)
    assert wrapper.result(found.X).reliability == close(AGHAEI_OPTIMUM)


def test_the_operators_are_reproducible_from_the_seed(wrapper):
    def run(seed):
        operators = {"crossover": ours.UniformCrossover(), "mutation": ours.GeneMutation()}
        algorithm = StockGA(pop_size=20, sampling=ours.RandomSampling(), **operators)
        return minimize(wrapper, algorithm, ("n_gen", 4), seed=seed).pop.get("X")

    assert np.array_equal(run(1), run(1))
    assert not np.array_equal(run(1), run(2))
