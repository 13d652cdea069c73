import math

import mpmath as mp
import numpy as np
import pytest

from fastrap_kernels.models.tails import binomial_tails, poisson_tails
from tests import twins


def matches(value, truth, rel):
    return value == pytest.approx(float(truth), rel=rel, abs=1e-305)


def test_binomial_tails_keep_their_precision_at_both_ends():
    rng = np.random.default_rng(1)
    for _ in range(400):
        n = int(rng.choice([1, 2, 5, 12, 60, 1000], p=[0.1, 0.2, 0.3, 0.25, 0.12, 0.03]))
        k = int(rng.integers(1, n + 1))
        small = mp.mpf(10 ** rng.uniform(-rng.choice([1, 5, 100]), -0.3))
        works, fails = (small, 1 - small) if rng.random() < 0.5 else (1 - small, small)
        upper, lower = binomial_tails(n, k, float(works), float(fails))
        assert matches(upper, twins.binomial_tail(n, k, works, fails), 1e-11)
        assert matches(lower, twins.binomial_tail(n, n - k + 1, fails, works), 1e-11)


def test_poisson_tails_keep_their_precision_at_both_ends():
    rng = np.random.default_rng(2)
    for _ in range(400):
        cut = int(10 ** rng.uniform(0, 3.5))
        mean = cut * 10 ** (rng.uniform(-1, 0.3) * rng.choice([0.05, 1, 10]))
        lower, upper = poisson_tails(mean, cut)
        assert matches(lower, twins.poisson_below(mean, cut), 1e-11)
        assert matches(upper, mp.gammainc(cut, 0, mean, regularized=True), 1e-11)


def test_certain_outcomes_are_exact():
    assert binomial_tails(5, 2, 1.0, 0.0) == (1, 0)
    assert binomial_tails(5, 5, 1.0, 0.0) == (1, 0)
    assert binomial_tails(5, 2, 0.0, 1.0) == (0, 1)
    assert poisson_tails(0.0, 3) == (1, 0)
    assert poisson_tails(math.inf, 3) == (0, 1)
    assert poisson_tails(1e200, 500) == (0, 1)
