"""Choosing part reliabilities: the four classic problems, and the scoring of a population.

Each side's problem is made and checked beforehand. Tabulating and compiling its formulas is in our
time, and so is the proof, which RePyability does not give for the reliabilities.
"""

import copy
import itertools
import math

import numpy as np
import pytest

import fastrap
from benches.rrap_instances import instance

BEST = {
    "series": 0.931682387907,
    "series_parallel": 0.999976649066,
    "bridge": 0.999889637550,
    "overspeed": 0.999954674677,
}
# From the source s to the sink t.
EDGES = {
    "series": list(itertools.pairwise("s12345t")),
    "series_parallel": [*map(tuple, ["s1", "12", "2t", "s3", "s4", "35", "45", "5t"])],
    "bridge": [*map(tuple, ["s1", "s3", "12", "34", "15", "35", "52", "54", "2t", "4t"])],
    "overspeed": list(itertools.pairwise("s1234t")),
}
POPULATION = 100_000


def with_fastrap(problem, name):
    def prove():
        result = fastrap.solve(copy.copy(problem))  # a copy has no tables yet
        assert result.status == "optimal"
        return result.reliability

    return prove


def with_repyability(problem, name):
    from repyability import NonRepairableRBD
    from surpyval import FixedEventProbability

    def uses_of(part):
        alpha, beta, v, w = (part[column] for column in ("alpha", "beta", "v", "w"))
        return lambda r, n: {
            "cost": alpha * (-1000 / math.log(r)) ** beta * (n + math.exp(n / 4)),
            "volume": v * n * n,
            "weight": w * n * math.exp(n / 4),
        }

    uses = {part["subsystem"]: uses_of(part) for part in problem.parts}
    unused = dict.fromkeys(uses, FixedEventProbability.from_params(0.1))
    system = NonRepairableRBD(EDGES[name], unused)
    keys = {"budget": problem.limits, "bounds": (0.5, 0.999999), "max_units": 10}
    return lambda: system.allocate_reliability_redundancy(uses, **keys).reliability


@pytest.mark.parametrize("side", ["fastrap", "repyability"])
@pytest.mark.parametrize("name", BEST)
def test_classic(timed, name, side):
    pytest.importorskip(side)
    prepare, rounds = (with_fastrap, 30) if side == "fastrap" else (with_repyability, 1)
    solve = prepare(fastrap.load(f"rrap_{name}"), name)
    found = timed(f"RRAP, {name.replace('_', '-')}", side, solve, items=1, rounds=rounds)
    assert found == pytest.approx(BEST[name], abs=1e-10, rel=0)


def with_numpy(problem, name):
    """Score counts and reliabilities that are given as two contiguous arrays."""
    columns = ("alpha", "beta", "v", "w")
    alpha, beta, v, w = (np.array([part[c] for part in problem.parts], float) for c in columns)
    limits = problem.limits

    def score(n, r):
        growth, fails = np.exp(n / 4), (1 - r) ** n
        uses = {
            "cost": ((-1000 / np.log(r)) ** beta * (n + growth)) @ alpha,
            "volume": (n * n) @ v,
            "weight": (n * growth) @ w,
        }
        violation = sum(np.maximum(uses[j] / limits[j] - 1, 0) for j in limits)
        if name != "bridge":
            return np.log1p(-fails).sum(axis=1), violation
        a, b, c, d, e = fails.T
        if_works, if_fails = a * c + b * d - a * c * b * d, (a + b - a * b) * (c + d - c * d)
        return np.log1p(-(1 - e) * if_works - e * if_fails), violation

    return score


@pytest.mark.parametrize("name", ["series", "bridge", "large20", "power 1.37"])
def test_population(timed_in_turns, name):
    """The last problem has an exponent that is no multiple of a half."""
    problem = instance(10, 1, beta=1.37) if " " in name else fastrap.load(f"rrap_{name}")
    genes, peer = problem.sample(POPULATION, seed=1), with_numpy(problem, name)
    n, r = genes[:, 0].copy(), genes[:, 3].copy()
    sides = {
        "fastrap, 1 thread": lambda: problem.evaluate_population(genes, threads=1),
        "fastrap, all threads": lambda: problem.evaluate_population(genes),
        "numpy": lambda: peer(n, r),
    }
    problem.evaluate_population(genes)
    found = timed_in_turns(f"RRAP scores, {name}", sides, items=POPULATION, rounds=3)
    log_reliability, violation = found.pop("numpy")
    for scores in found.values():
        assert np.allclose(scores.log_reliability, log_reliability, rtol=1e-10, atol=1e-13)
        # Our limits allow 1e-12 for rounding.
        assert np.allclose(scores.violation, violation, rtol=1e-10, atol=1e-11)
