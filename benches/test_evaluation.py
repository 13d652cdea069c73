"""Scoring a million chromosomes of 14 subsystems."""

import numpy as np
import pytest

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
