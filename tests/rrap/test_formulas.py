"""Compiled formulas of r, their enclosures, and the bounds on a subsystem's Lagrangian term."""

import math
from fractions import Fraction

import numpy as np
import pytest

import fastrap
from fastrap._solvers.exact.continuous.cuts import CutMaker, Tangent
from fastrap._solvers.local_search import LocalSearch
from fastrap._tables.jumps import enclosures
from tests.rrap import twins
from tests.rrap.twins import Case, random_formula, row, two_rows


def one_row(seed, **keys):
    rng = np.random.default_rng(seed)
    formula, part = random_formula(rng), row("A", 0.3, 0.999, a=1.7, k=1 + seed % 2)
    problem = two_rows([part], resources={"cost": f"{formula} + 0 * a * r"}, n_max=3, **keys)
    return rng, formula, part, problem


@pytest.mark.parametrize("seed", range(40))
def test_a_formula_is_compiled_and_enclosed(seed):
    rng, formula, part, problem = one_row(seed)
    curves = problem._system.option_curves
    option = np.array([curves.low.size - 1])
    for width in (0.6, 0.05, 1e-4):
        grid = rng.uniform(0.3, 0.999 - width) + np.linspace(0, width, 40)
        values = np.array([twins.use(formula, part, 3, r) for r in grid.tolist()])
        compiled = curves.values(option.repeat(grid.size), grid)[2]
        assert compiled == pytest.approx(values, rel=1e-9, abs=1e-13)
        least, most, *slopes = enclosures(curves, option, grid[[0, -1], np.newaxis])[0, 0]
        rounding = 1e-13 * values.max()
        assert least - rounding <= values.min() <= values.max() <= most + rounding
        rises, step = np.diff(values), width / 39
        assert slopes[0] * step - rounding <= rises.min()
        assert rises.max() <= slopes[1] * step + rounding


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_on_a_term_holds_on_a_dense_grid(seed):
    keys = {"strategy": "standby", "switch": 0.9} if seed % 3 == 0 else {"strategy": "active"}
    rng, formula, part, problem = one_row(seed, **keys)
    maker = CutMaker(LocalSearch(problem._system.knapsack, np.zeros(1, np.int64)))
    a, b = (0.0, -1.0) if seed % 4 < 2 else rng.random(2)
    price = 10 ** rng.uniform(-3, 0)
    tangent = Tangent(np.array([[a, b]]), 0.0, np.array([1.0, price]))
    last = np.flatnonzero(maker.segments.option == maker.segments.option[-1])
    bounds, seen, _ = maker.least_terms(tangent, last, None, 1e-9)

    grid = np.linspace(0.3 + 1e-9, 0.999 - 1e-9, 2000)
    works = twins.of_three(part["k"], grid, keys.get("switch"))
    uses = np.array([twins.use(formula, part, 3, r) for r in grid.tolist()])
    terms = a * np.log1p(-works) + b * np.log(works) + price * uses
    assert bounds.min() <= terms.min() + 1e-9 * a
    assert bounds.min() >= seen.min() - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_population_is_scored_as_by_the_twin(seed):
    case = Case(seed, points=3)
    problem = case.problem()
    genes = problem.sample(300, seed=seed)
    scores = problem.evaluate_population(genes)
    assert np.array_equal(genes.clip(problem.lower, problem.upper), genes)
    for at in (0, 1, 2, 255, 256, 299):
        design = [
            {"units": {"1": int(n)}, "part_reliability": r} for n, r in genes[at, ::3].T.tolist()
        ]
        reliability, totals = case.scores(design)
        assert scores.reliability[at] == pytest.approx(reliability, rel=1e-11)
        assert {name: scores.resources[name][at] for name in totals} == pytest.approx(totals, 1e-11)
        assert scores.feasible[at] == all(totals[name] <= case.limits[name] for name in totals)


def test_a_long_series_on_any_threads():
    rows = [row(f"S{i}", 0.01, 0.999, a=1 + i % 3) for i in range(70)]
    problem = two_rows(rows, n_max=20)
    genes = problem.sample(5000, seed=1)
    one, several = (problem.evaluate_population(genes, threads=count) for count in (1, 3))
    n, r = genes[:, 0], genes[:, 3]
    assert one.log_reliability == pytest.approx(np.log1p(-((1 - r) ** n)).sum(axis=1), rel=1e-11)
    assert one.resources["cost"] == pytest.approx(n / (1 - r) @ (1 + np.arange(70) % 3), rel=1e-12)
    assert np.array_equal(one.log_reliability, several.log_reliability)


@pytest.mark.parametrize(
    ("formula", "exactly"),
    [
        ("floor(100 * r)", lambda r: math.floor(100 * r)),
        ("ceil(100 * (r - 0.5))", lambda r: math.ceil(100 * r) - 50),
        ("(9 if 100 * r > 55 else 2)", lambda r: 9 if 100 * r > 55 else 2),
        ("ceil(5000 * r)", lambda r: math.ceil(5000 * r)),  # too many jumps to list
    ],
)
def test_at_a_jump_a_population_is_scored_in_decimal(formula, exactly):
    problem = two_rows([row("A")], resources={"cost": f"a * {formula}"}, n_max=1)
    typed = np.arange(51, 99) / 100
    r = np.concatenate([typed, np.nextafter(typed, 0), np.nextafter(typed, 1)])
    genes = np.tile(problem.lower, (r.size, 1, 1))
    genes[:, 3, 0] = r
    values = [Fraction(str(own)) if own in typed else Fraction(own) for own in r.tolist()]
    costs = problem.evaluate_population(genes).resources["cost"]
    assert costs.tolist() == [exactly(own) for own in values]
    assert fastrap.evaluate(problem, genes[6]).resources["cost"] == costs[6]


def test_a_gene_is_clipped_to_the_range_of_its_type():
    problem = two_rows([row("A", 0.5, 0.7), row("A", 0.9, 0.99, type="fine")])
    assert (problem.lower[3], problem.upper[3]) == (0.5, 0.99)
    genes = np.array([[[1], [0], [0], [0.8]], [[1], [1], [0], [0.8]]])
    assert problem.evaluate_population(genes).reliability == pytest.approx([0.7, 0.9])


@pytest.mark.parametrize(
    ("gene", "value", "message"),
    [
        (0, 2.5, "a count from 1 to 4, got 2.5"),
        (0, 5, "a count from 1 to 4, got 5"),
        (1, -1, "a type from 0 to 0, got -1"),
        (3, 0.2, "a part reliability from 0.5 to 0.99, got 0.2"),
        (3, np.nan, "a part reliability from 0.5 to 0.99, got nan"),
    ],
)
def test_a_wrong_gene_is_named(gene, value, message):
    problem = two_rows()
    genes = problem.sample(400, seed=1)
    genes[300, gene, 1] = value
    with pytest.raises(fastrap.InputError, match=f"chromosome 300, subsystem 'B'.*{message}"):
        problem.evaluate_population(genes)


def test_a_chromosome_needs_its_fourth_row():
    with pytest.raises(fastrap.InputError, match="the fourth row has the reliability"):
        two_rows().evaluate_population(np.ones((5, 3, 2), int))
