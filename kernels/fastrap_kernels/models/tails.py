"""Binomial and Poisson tails that keep their relative precision at both ends.

Each function sums the tail that lies away from the mode, outward from its largest term, and takes
the other as its complement.
"""

import itertools
import math
from operator import mul

import numpy as np

from .._jit import kernel, routine

NEGLIGIBLE = 1e-17  # a series ends at a term this small, relative to its sum
# Python and the C library differ in the last bits of lgamma, and an interpreted kernel must not.
_LOG_FACTORIALS = np.array([*map(math.log, itertools.accumulate(range(1, 1001), mul, initial=1))])


@routine
def log_probability(probability: float, complement: float) -> float:
    """Return log(probability), from it or its complement, whichever is known more precisely."""
    return math.log1p(-complement) if complement < 0.5 else math.log(probability)


@routine
def _log_factorial(x: int) -> float:
    """Return log x!. The table covers every count that a problem may have."""
    return float(_LOG_FACTORIALS[x]) if x < _LOG_FACTORIALS.size else math.lgamma(x + 1.0)


@routine
def poisson_term(mean: float, x: int) -> float:
    """Return P(N = x) for a Poisson variable N with the given mean."""
    if x == 0:
        return math.exp(-mean)
    if mean == 0.0 or mean == math.inf:
        return 0.0
    if x < 100:
        return math.exp(x * math.log(mean) - mean - _log_factorial(x))
    # With Stirling's series the large terms cancel before they are rounded (Loader 2000).
    inverse = 1.0 / x
    stirling = inverse * (1 / 12 - inverse * inverse * (1 / 360 - inverse * inverse / 1260))
    excess = (mean - x) * inverse
    log_ratio = math.log1p(excess) if excess > -0.5 else math.log(mean * inverse)
    return math.exp(x * (log_ratio - excess) - stirling) / math.sqrt(2 * math.pi * x)


@kernel
def poisson_tails(mean: float, cut: int) -> tuple[float, float]:
    """Compute both tails of a Poisson variable N.

    The tail away from the mean is summed by the recurrence between terms, until they are
    negligible.

    Args:
        mean: The mean of N.
        cut: The least value of the upper tail, at least 1.

    Returns:
        P(N < cut) and P(N >= cut).
    """
    if cut == 1:
        return math.exp(-mean), -math.expm1(-mean)
    x = cut if mean < cut else cut - 1
    tail = term = poisson_term(mean, x)
    if mean < cut:
        while term > NEGLIGIBLE * tail:
            x += 1
            term *= mean / x
            tail += term
        return 1.0 - tail, tail
    while term > NEGLIGIBLE * tail:
        term *= x / mean
        x -= 1
        tail += term
    return tail, 1.0 - tail


@routine
def _binomial_upper(n: int, k: int, p: float, q: float) -> float:
    """Return P(X >= k) for X binomial(n, p), where q = 1 - p and k lies above the mode."""
    if p == 0.0:
        return 0.0
    log_ways = _log_factorial(n) - _log_factorial(k) - _log_factorial(n - k)
    # Summed relative to the first term, which may underflow where the whole tail does not.
    ratio = term = 1.0
    for x in range(k, n):
        term *= (n - x) * p / ((x + 1) * q)
        ratio += term
        if term < NEGLIGIBLE * ratio:
            break
    return math.exp(
        log_ways + k * log_probability(p, q) + (n - k) * log_probability(q, p) + math.log(ratio)
    )


@kernel
def binomial_tails(n: int, k: int, works: float, fails: float) -> tuple[float, float]:
    """Compute the reliability and unreliability of k out of n identical, independent parts.

    The binomial tail away from the mode is summed by the recurrence between terms, in O(n) at most.

    Args:
        n: The number of parts.
        k: The number that must work, from 1 to n.
        works: The probability that one part works.
        fails: Its complement, given separately to keep its precision.

    Returns:
        P(at least k parts work) and its complement.
    """
    if n == 1:
        return works, fails
    if k > (n + 1) * works:
        tail = _binomial_upper(n, k, works, fails)
        return tail, 1.0 - tail
    tail = _binomial_upper(n, n - k + 1, fails, works)
    return 1.0 - tail, tail
