"""Millions of chromosomes, and thousands of subsystems. Each runs in a process of its own."""

import statistics
import time

import pytest

import fastrap

from .generated import large_problem
from .peers import plain_program
from .processes import run_in_subprocess

GENERATIONS = 10
# Proofs vary much from one generated problem to the next, so their times are means over these.
SEEDS = range(3000, 3010)


def search(method, pop_size, threads, rounds):
    """Return the median seconds per offspring of a search."""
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
    record(group, "population 10,000", run_in_subprocess(search, small, small)[0])
    seconds, _, _, peak = run_in_subprocess(search, (method, 1_000_000, threads, 3), small)
    record(group, "fastrap, population 1,000,000", seconds)
    remark(group, f"peak memory of the process {peak:.0f} MB")


@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_a_population_of_ten_million(record, remark, method):
    small, group = (method, 10_000, None, 1), "population 10,000,000, all threads, per offspring"
    seconds, _, _, peak = run_in_subprocess(search, (method, 10_000_000, None, 1), small)
    record(group, f"fastrap, {method}", seconds)
    remark(group, f"{method}: peak memory of the process {peak:,.0f} MB")


def solve_each(s, real, seeds):
    """Return the mean seconds to prove a checked problem's optimum, with its tables included."""
    times = []
    for seed in seeds:
        problem, began = large_problem(s, seed, real), time.perf_counter()
        result = fastrap.solve(problem)
        times.append(time.perf_counter() - began)
        assert result.status == "optimal"
        del problem, result
    return statistics.mean(times)


either_resources = pytest.mark.parametrize("kind", ["whole", "real"])


@either_resources
def test_ten_thousand_subsystems(record, remark, kind):
    group, real = f"10,000 subsystems, {kind} resources", kind == "real"

    solve_each(1000, real, [1, 2, 3])  # This fills the cache.
    for name, size in (("1,000 subsystems", 1000), ("fastrap", 10_000)):
        seconds, _, before, peak = run_in_subprocess(
            solve_each, (size, real, SEEDS), (14, real, [1])
        )
        record(group, name, seconds)
        remark(group, f"{name}: {peak - before:.0f} MB above a small solve")


@either_resources
def test_a_thousand_subsystems(record, remark, kind):
    group, real = f"1,000 subsystems, {kind} resources", kind == "real"
    highs, searches, excesses = [], [], []
    for seed in SEEDS[:3]:
        problem = large_problem(1000, seed, real)
        best, (chromosome, seconds) = fastrap.solve(problem), plain_program(problem)
        assert best.status == "optimal"
        theirs = fastrap.evaluate(problem, chromosome)
        assert theirs.unreliability == pytest.approx(best.unreliability, rel=1e-6)
        runs = [fastrap.solve(problem, "ga", seed=own) for own in range(3)]
        highs.append(seconds)
        searches += [run.seconds for run in runs]
        excesses += [run.unreliability / best.unreliability - 1 for run in runs]
    record(group, "fastrap, proof", solve_each(1000, real, SEEDS[:3]))
    record(group, "fastrap, default GA", statistics.mean(searches))
    record(group, "HiGHS", statistics.mean(highs))
    remark(group, f"the GA's unreliability is at most {max(excesses):.5%} above the optimum's")
