"""The time to reach the optimum with 99% certainty, by restarts, on the 33 Aghaei problems.

A run takes time t and finds the optimum with probability p, over all the problems. The time is then
t times log(0.01) / log(1 - p) runs, and at least one run. Pooling the problems favours the side
that misses.
"""

import math
import time

import pytest

import fastrap

from .peers import NumpyProblem, stock_search

GROUP = "time to the optimum with 99% certainty, per problem"


@pytest.fixture(scope="module")
def cases(aghaei):
    problems = [aghaei.replace(limits={"weight": weight}) for weight in range(159, 192)]
    return [(problem, fastrap.solve(problem).reliability) for problem in problems]


@pytest.fixture
def time_to_optimum(record, remark):
    """Return a function that runs a search on every case and records its time to the optimum."""

    def time_to_optimum(name, cases, seeds, run):
        run(cases[0][0], 0)
        began = time.perf_counter()
        hits = [
            run(problem, seed) > best * (1 - 1e-9)
            for problem, best in cases
            for seed in range(seeds)
        ]
        seconds = (time.perf_counter() - began) / len(hits)
        # With no miss in n runs, p is taken as 1 - 1 / n, and with no hit as 1 / n.
        miss = min(max(hits.count(False), 1), len(hits) - 1) / len(hits)
        record(GROUP, name, seconds * max(math.log(0.01) / math.log(miss), 1))
        remark(GROUP, f"{name}: {sum(hits)} of {len(hits)} runs, of {1000 * seconds:,.1f} ms")

    return time_to_optimum


def test_fastrap(time_to_optimum, cases):
    time_to_optimum(
        "fastrap, default GA",
        cases,
        30,
        lambda p, seed: fastrap.solve(p, "ga", seed=seed).reliability,
    )
    short = {"pop_size": 40, "generations": 25}
    time_to_optimum(
        "fastrap, short runs",
        cases,
        30,
        lambda p, seed: fastrap.solve(p, seed=seed, **short).reliability,
    )


@pytest.mark.parametrize(("pop_size", "generations"), [(100, 100), (300, 80)])
def test_stock_pymoo(time_to_optimum, cases, pop_size, generations):
    def run(problem, seed):
        found = stock_search(problem, pop_size, generations, seed)
        return 0 if found.F is None else math.exp(-found.F[0])

    wrapped = [(NumpyProblem(problem), best) for problem, best in cases]
    time_to_optimum(f"pymoo {pop_size} x {generations}", wrapped, 3, run)
