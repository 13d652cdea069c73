"""Levels of demand, profit, mttf and a mean availability on each structure, against enumeration."""

import functools

import numpy as np
import pytest

import fastrap

from ..cases import close
from ..twins import pareto
from .twins import FORMS, KINDS, random_case

pytestmark = pytest.mark.filterwarnings("ignore:.*makes no difference")
seeds = pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
every_combination = pytest.mark.parametrize(
    ("form", "kind"), [(f, k) for f in FORMS for k in KINDS]
)


@functools.cache
def case(seed, form, kind):
    rows, keys, twin = random_case(seed, form, kind)
    return fastrap.Problem(rows, **keys), keys, twin


def value_of(result, name):
    return result.resources[name] if name in result.resources else getattr(result, name)


def signed(twin, names):
    return np.column_stack([twin.values[n] * (1 if n in ("cost", "weight") else -1) for n in names])


@every_combination
@seeds
def test_a_design_is_scored_as_by_the_twin(seed, form, kind):
    problem, keys, twin = case(seed, form, kind)
    for design in (0, twin.picks.shape[1] // 2, -1):
        result = fastrap.evaluate(problem, twin.entries(design))
        for name, values in twin.values.items():
            assert value_of(result, name) == pytest.approx(values[design], rel=1e-8, abs=1e-8)
        assert (result.status == "feasible") == twin.feasible(keys)[design]


@every_combination
def test_a_population_is_scored_as_each_of_its_designs(form, kind):
    problem, _, twin = case(0, form, kind)
    scores = problem.evaluate_population(chromosomes := problem.sample(4, seed=1))
    for at, chromosome in enumerate(chromosomes):
        result = fastrap.evaluate(problem, chromosome)
        assert scores.feasible[at] == (result.status == "feasible")
        for name in twin.values:
            assert value_of(scores, name)[at] == close(value_of(result, name), 1e-11)


@every_combination
@pytest.mark.parametrize("method", ["exact", "ga"])
@seeds
def test_a_solve_finds_the_enumerated_optimum(seed, form, kind, method):
    problem, keys, twin = case(seed, form, kind)
    result, name = fastrap.solve(problem, method, seed=1), keys["objective"]
    if not (feasible := twin.feasible(keys)).any():
        assert result.status in ("infeasible", "unknown")[: 1 + (method == "ga")]
        return
    best = signed(twin, [name])[feasible].min()
    best, sign = (best, 1) if name == "weight" else (-best, -1)
    assert value_of(result, name) == pytest.approx(best, rel=1e-8, abs=1e-8)
    assert result.status == "optimal" or method == "ga"
    assert sign * (result.bound - best) <= 1e-8 * max(abs(best), 1)


@every_combination
@seeds
def test_the_exact_front_is_the_enumerated_one_and_nsga2_finds_its_ends(seed, form, kind):
    problem, keys, twin = case(seed, form, kind)
    names = [n for n in ("profit", "mttf", "availability", "reliability") if n in twin.values]
    names = [*names[: 1 + (seed + FORMS.index(form)) % 2], "cost"]
    problem, feasible = problem.replace(objectives=names), twin.feasible(keys)
    points = signed(twin, names)[feasible]
    signs = np.where(np.array(names) == "cost", 1, -1)
    found = fastrap.front(problem, "exact").values * signs
    # Each point is one of a design, and each design is all but dominated by a point.
    slack = 1e-8 * np.maximum(np.abs(points), 1)[:, np.newaxis]
    differences = found - points[:, np.newaxis]
    assert (np.abs(differences) <= slack).all(axis=2).any(axis=0).all()
    assert (differences <= slack).all(axis=2).any(axis=1).all()
    assert len(pareto(list(map(tuple, found)))) == len(found)
    if len(found):
        searched = fastrap.front(problem, "nsga2", seed=1, generations=40).values * signs
        assert searched.min(axis=0) == pytest.approx(found.min(axis=0), rel=1e-8)
