import math

import numpy as np
import pytest
from scipy.stats import chisquare

import fastrap
from benches.generated import varied_problem
from tests import twins
from tests.cases import small_case


@pytest.mark.parametrize("seed", range(60))
def test_every_design_scores_as_in_the_reference_implementation(seed):
    rows, keys = small_case(seed)
    truths = list(twins.every_design(rows, keys))
    scores = fastrap.Problem(rows, **keys).evaluate_population([t.chromosome for t in truths])
    neg_log_r = np.array([truth.neg_log_r for truth in truths])
    np.testing.assert_allclose(scores.reliability, np.exp(-neg_log_r), rtol=1e-12)
    np.testing.assert_allclose(scores.unreliability, -np.expm1(-neg_log_r), rtol=1e-12)
    assert scores.feasible.tolist() == [truth.feasible for truth in truths]
    violation = np.zeros(len(truths))
    for name, totals in scores.resources.items():
        uses = np.array([float(truth.uses[name]) for truth in truths])
        np.testing.assert_allclose(totals, uses, rtol=1e-12)
        if (limit := keys["limits"].get(name)) is not None:
            violation += np.maximum(uses - limit, 0) / (limit or math.nan)
    if minimum := keys.get("min_reliability"):
        violation += np.maximum(neg_log_r / -math.log(minimum) - 1, 0)
    if not np.isnan(violation).any():
        np.testing.assert_allclose(scores.violation, violation, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("s", "limits"), [(1, 1), (15, 3), (16, 2), (17, 4), (50, 7)])
def test_wide_chromosomes_score_as_single_designs_do(s, limits):
    problem = varied_problem(s, limits, seed=0, real=True)
    X = problem.sample(131, seed=1)
    scores = problem.evaluate_population(X)
    for row in (0, 63, 64, 129, 130):
        result = fastrap.evaluate(problem, X[row])
        assert scores.reliability[row] == pytest.approx(result.reliability, rel=1e-12)
        uses = {name: totals[row] for name, totals in scores.resources.items()}
        assert uses == pytest.approx(result.resources, rel=1e-12)


def test_samples_are_uniform_and_seeded(aghaei):
    X = aghaei.sample(48_000, seed=1)
    assert (X.shape, X.dtype) == ((48_000, 3, 14), np.int8)
    columns, counts = np.unique(X[:, :, 0], axis=0, return_counts=True)
    assert len(columns) == 6 * 4 * 2
    assert chisquare(counts).pvalue > 1e-3
    assert (X[:, 0, 8].min(), X[:, 0, 8].max(), X[:, 1, 1].max()) == (3, 6, 2)
    assert abs(np.corrcoef(X[:-1, 0, 0], X[1:, 0, 0])[0, 1]) < 0.02
    assert abs(np.corrcoef(X[:, 0, 0], X[:, 0, 2])[0, 1]) < 0.02
    assert np.array_equal(X[:10], aghaei.sample(10, seed=1))
    assert not np.array_equal(X[:10], aghaei.sample(10, seed=2))


def test_samples_and_scores_do_not_depend_on_the_thread_count(aghaei):
    X = aghaei.sample(200_000, seed=1, threads=1)
    assert np.array_equal(X, aghaei.sample(200_000, seed=1, threads=5))
    one, five = (aghaei.evaluate_population(X, threads=threads) for threads in (1, 5))
    assert np.array_equal(one.log_reliability, five.log_reliability)
    assert np.array_equal(one.violation, five.violation)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda X: np.repeat(X, 2, axis=0)[::2],
        lambda X: np.broadcast_to(X, X.shape),
        *(lambda X, dtype=dtype: X.astype(dtype) for dtype in ("u1", "i4", "u8", ">i8", "f4")),
    ],
)
def test_any_array_of_whole_numbers_is_taken(aghaei, convert):
    X = aghaei.sample(70, seed=1)
    truth = aghaei.evaluate_population(X).log_reliability
    assert np.array_equal(aghaei.evaluate_population(convert(X)).log_reliability, truth)


@pytest.mark.parametrize("row", [0, 40_000, 69_999])
@pytest.mark.parametrize(
    ("gene", "value", "dtype"),
    [
        (0, 2, "i1"),
        (0, 7, "i1"),
        (0, -128, "i1"),
        (1, 4, "i1"),
        (1, -1, "i8"),
        (1, 2**32, "i8"),
        (1, 2**63, "u8"),
        (2, 2, "i1"),
        (2, 0.5, "f8"),
        (2, math.nan, "f8"),
        (2, 65536, "f8"),
    ],
)
def test_a_gene_out_of_range_is_named(aghaei, row, gene, value, dtype):
    X = aghaei.sample(70_000, seed=1).astype(dtype)
    X[row, gene, 13] = value
    name = ("count", "type", "strategy")[gene]
    with pytest.raises(fastrap.InputError, match=f"chromosome {row}, subsystem '14'.* a {name} "):
        aghaei.evaluate_population(X)


def test_a_fixed_strategy_is_enforced():
    problem = fastrap.load("coit_liu")
    X = problem.sample(5, seed=1)
    assert X[0, 2].tolist() == [0] * 7 + [1] * 7
    X[3, 2, 0] = 1
    with pytest.raises(fastrap.InputError, match="strategy from 0 to 0"):
        problem.evaluate_population(X)


@pytest.mark.parametrize(
    "bad", [np.ones((3, 14)), np.ones((2, 14, 3)), [[1], [1, 2]], np.full((1, 3, 14), "1"), None]
)
def test_other_shapes_are_refused(aghaei, bad):
    with pytest.raises(fastrap.InputError, match="chromosomes: expected"):
        aghaei.evaluate_population(bad)


def test_an_empty_population_is_accepted_and_an_oversized_one_is_refused(aghaei):
    assert aghaei.evaluate_population(aghaei.sample(0)).reliability.shape == (0,)
    with pytest.raises(fastrap.InputError, match="over the limit of 8 GiB"):
        aghaei.sample(10**10)


def test_counts_too_large_for_a_byte_are_sampled_and_scored():
    problem = fastrap.Problem([{"subsystem": 1, "type": 1, "reliability": 0.01}], n_max=300)
    X = problem.sample(2000, seed=1)
    assert X[:, 0].max() > 290
    truth = 0.99 ** X[:, 0, 0].astype(float)
    np.testing.assert_allclose(problem.evaluate_population(X).unreliability, truth, rtol=1e-11)
