"""Scoring a million chromosomes of 14 subsystems, and a hundred."""

import numpy as np
import pytest

import fastrap

from .peers import LookUp

SIZE = 1_000_000
GROUP = "evaluation, per chromosome"


@pytest.fixture(scope="module")
def X(aghaei):
    return aghaei.sample(SIZE, seed=1)


def check(answer, truth):
    for found, expected in zip(answer, truth, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def as_arrays(scores):
    return scores.log_reliability, np.stack(list(scores.resources.values()), 1), scores.violation


@pytest.mark.parametrize("threads", [1, None])
def test_fastrap(timed, aghaei, X, threads):
    name = f"fastrap, {'1 thread' if threads else 'all threads'}"
    scores = timed(
        GROUP, name, lambda: aghaei.evaluate_population(X, threads=threads), items=SIZE, rounds=100
    )
    check(as_arrays(scores), LookUp(aghaei).indexed(X))


@pytest.mark.parametrize("way", ["indexed", "flat", "flat_in_blocks"])
def test_numpy(timed, aghaei, X, way):
    look_up = getattr(LookUp(aghaei), way)
    answer = timed(GROUP, f"NumPy {way}", lambda: look_up(X), items=SIZE, rounds=7)
    check(answer, as_arrays(aghaei.evaluate_population(X)))


def test_copying_the_array(timed, X):
    assert timed(GROUP, "a copy of the array", X.copy, items=SIZE, rounds=100).nbytes == 42 * SIZE


@pytest.mark.parametrize("dtype", [np.int64, np.int8])
def test_a_small_batch(timed_in_turns, aghaei, dtype):
    """Each side scores the same 1,000 batches of 100, near the optimum, so many are feasible."""
    group, rng = f"a batch of 100 as {dtype.__name__}, per call", np.random.default_rng(1)
    drawn, best = aghaei.sample(100_000, 1), fastrap.front(aghaei, "exact").chromosomes[0]
    batches = np.where(rng.random(drawn.shape) < 0.05, drawn, best).astype(dtype)
    batches = list(batches.reshape(1000, 100, 3, -1))

    def each(score):
        def score_all():
            for batch in batches:
                scores = score(batch)
            return scores

        return score_all

    def compare(task):
        sides = {"fastrap task.evaluate": task.evaluate, "NumPy flat": LookUp(aghaei).flat}
        sides["fastrap evaluate_population"] = aghaei.evaluate_population
        answers = timed_in_turns(
            group, {n: each(f) for n, f in sides.items()}, items=1000, rounds=3
        )
        for name in sides.keys() - {"NumPy flat"}:
            check(as_arrays(answers[name]), answers["NumPy flat"])

    assert fastrap.solve(aghaei, compare, evaluations=10**12).status == "feasible"
