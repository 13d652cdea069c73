"""A million chromosomes, and thousands of subsystems. Each runs in a process of its own."""

import math
import statistics
import time

import pytest

import fastrap

from .generated import large_problem
from .peers import plain_program
from .processes import apart

GENERATIONS = 10


def search(method, pop_size, threads, rounds):
    """The median seconds for an offspring."""
    function, name = (fastrap.front, "sharifi") if method == "nsga2" else (fastrap.solve, "aghaei")
    problem, times = fastrap.load(name), []
    options = {"pop_size": pop_size, "generations": GENERATIONS, "local_search": False}
    for seed in range(rounds):
        began = time.perf_counter()
        found = function(problem, method, seed=seed, threads=threads, **options)
        times.append((time.perf_counter() - began) / found.evaluations)
        assert (found.status, found.evaluations) == ("feasible", pop_size * (GENERATIONS + 1))
    return statistics.median(times)


@pytest.mark.parametrize("threads", [1, None])
@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_a_population_of_a_million(record, remark, method, threads):
    group = f"{method}, {'1 thread' if threads else 'all threads'}, per offspring"
    small = (method, 10_000, threads, 15)
    record(group, "population 10,000", apart(search, small, small)[0])
    seconds, _, _, peak = apart(search, (method, 1_000_000, threads, 3), small)
    record(group, "fastrap, population 1,000,000", seconds)
    remark(group, f"peak memory of the process {peak:.0f} MB")


def prove(s, real, rounds):
    """The median seconds from a checked problem to its proof, tables included."""
    times = []
    for problem in (large_problem(s, 1, real) for _ in range(rounds)):
        began = time.perf_counter()
        result = fastrap.solve(problem)
        times.append(time.perf_counter() - began)
    assert result.status == "optimal"
    return statistics.median(times), result.unreliability


def narrow(s, real, time_limit):
    """The seconds that `auto` takes when it is cut short, and the gap in -log R that it proves."""
    problem, began = large_problem(s, 1, real), time.perf_counter()
    result = fastrap.solve(problem, time_limit=time_limit)
    return (
        time.perf_counter() - began,
        1 - math.log(result.bound) / math.log(result.reliability),
        result.gap,
    )


@pytest.mark.parametrize("real", [False, True], ids=["whole", "real"])
def test_many_subsystems(record, remark, real):
    kind = "real" if real else "whole"
    group = f"proof, 10,000 subsystems, {kind} resources"
    times = {}
    for s, name in ((1000, "1,000 subsystems"), (10_000, "fastrap, 10,000 subsystems")):
        (seconds, _), _, before, peak = apart(prove, (s, real, 3), (14, real, 1))
        record(group, name, times.setdefault(s, seconds))
        remark(
            group, f"{s:,} subsystems: {peak - before:.0f} MB above a small solve's {before:.0f}"
        )

    seconds, of_loss, gap = apart(narrow, (10_000, real, 10 * times[1000]), (14, real, 9))[0]
    record(group, "fastrap, with a time limit", seconds)
    remark(group, f"with a time limit: a gap of {gap:.5%} of R, and {of_loss:.5%} of -log R")

    group, problem = f"1,000 subsystems, {kind} resources", large_problem(1000, 1, real)
    seconds, least = prove(1000, real, 5)
    record(group, "fastrap, proof", seconds)
    chromosome, seconds = plain_program(problem)
    record(group, "HiGHS", seconds)
    theirs = fastrap.evaluate(problem, chromosome)
    assert theirs.unreliability == pytest.approx(least, rel=1e-6)
    runs = [fastrap.solve(problem, "ga", seed=seed) for seed in range(5)]
    record(group, "fastrap, default GA", statistics.median(run.seconds for run in runs))
    worst = max(run.unreliability for run in runs) / least - 1
    remark(group, f"the GA's unreliability is at most {worst:.5%} above the optimum's, in 5 runs")
