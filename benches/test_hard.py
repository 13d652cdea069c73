"""Problems that are small but hard to prove, on ten seeds that nothing was tuned on.

The default solve is compared with our GA, and with HiGHS or SCIP. Each family has a process of its
own, so that its peak memory is known.
"""

import multiprocessing
import statistics
import time

import pytest

import fastrap

from .generated import grid_problem, large_problem, plant_problem
from .processes import run_in_subprocess

SEEDS, TIME_LIMIT = range(3000, 3010), 10
FAMILIES = {
    "alike": lambda seed: plant_problem(30, 3, 4, 0.01, seed),
    "limits": lambda seed: plant_problem(100, 6, 4, None, seed, digits=2),
    "mixes": lambda seed: plant_problem(
        14, 3, 15, None, seed, digits=2, per=3.5, n_max=8, mixing=True
    ),
    "alike mixes": lambda seed: plant_problem(
        14, 3, 15, 0.01, seed, digits=2, per=3.5, n_max=8, mixing=True
    ),
    "grid30": lambda seed: grid_problem(3, 10, seed),
    "grid40": lambda seed: grid_problem(5, 8, seed),
}


def solve_each(family, seeds, time_limit):
    """Return the default's result for each seed, with the seconds of the clock and of the CPU."""
    runs = []
    for seed in seeds:
        problem, began = FAMILIES[family](seed), (time.perf_counter(), time.process_time())
        result = fastrap.solve(problem, time_limit=time_limit)
        seconds = time.perf_counter() - began[0], time.process_time() - began[1]
        runs.append((result.status, result.unreliability, result.design, *seconds))
    return runs


def measured(family, time_limit):
    solve_each(family, [1], 2)  # This fills the cache.
    runs, _, _, peak = run_in_subprocess(solve_each, (family, SEEDS, time_limit), (family, [1], 2))
    return runs, peak


def with_highs(problem):
    result = fastrap.solve(problem, "milp", time_limit=TIME_LIMIT)
    return result.design, result.status == "optimal"


def with_scip(problem):
    pytest.importorskip("pyscipopt")
    from .minlp import mixes_with_scip, network_with_scip

    solver = mixes_with_scip if problem._spec.structure is None else network_with_scip
    return solver(problem, TIME_LIMIT)


@pytest.mark.parametrize("family", ["alike", "limits", "mixes", "grid30"])
def test_proof(record, remark, family):
    group, (runs, peak) = f"proof of {family}, median", measured(family, TIME_LIMIT)
    statuses, values, _, seconds, _ = zip(*runs, strict=True)
    record(group, "fastrap", statistics.median(seconds))
    proved = statuses.count("optimal")
    remark(group, f"fastrap: {proved} proved, the longest in {max(seconds):.2f} s; {peak:.0f} MB")

    name, peer = ("HiGHS", with_highs) if family in ("alike", "limits") else ("SCIP", with_scip)
    times, proved, excesses = [], 0, []
    for seed, status, ours in zip(SEEDS, statuses, values, strict=True):
        problem, began = FAMILIES[family](seed), time.perf_counter()
        design, is_proved = peer(problem)
        times.append(time.perf_counter() - began)
        theirs = design and fastrap.evaluate(problem, design)
        if theirs and theirs.status == "feasible":
            excesses.append(theirs.unreliability / ours - 1)
            assert status != "optimal" or excesses[-1] > -1e-9
            proved += is_proved
    record(group, name, statistics.median(times))
    worst = f"at most {max(excesses):.3%} less reliable" if excesses else ""
    remark(group, f"{name}: {proved} proved; {len(excesses)} designs {worst}")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_default_against_the_ga(record, remark, family):
    """The default gets twice the GA's time, or 3 s if that is more."""
    group, times, excesses = f"default against the GA on {family}, median", [], []
    solve_each(family, [1], 2)
    fastrap.solve(FAMILIES[family](1), "ga", generations=2)
    for seed in SEEDS:
        search = fastrap.solve(FAMILIES[family](seed), "ga", seed=seed)
        ((_, ours, _, seconds, _),) = solve_each(family, [seed], max(2 * search.seconds, 3))
        times.append((seconds, search.seconds))
        excesses.append(ours / search.unreliability - 1)
    for name, seconds in zip(("fastrap", "GA"), zip(*times, strict=True), strict=True):
        record(group, name, statistics.median(seconds))
    remark(group, f"unreliability over the GA's: {min(excesses):+.3%} to {max(excesses):+.3%}")


def keep_busy():
    while True:
        pass


def test_a_busy_machine(record, remark):
    group, (quiet, _) = "proof of limits, median CPU time", measured("limits", 120)
    context = multiprocessing.get_context("spawn")
    others = [context.Process(target=keep_busy, daemon=True) for _ in range(5)]
    for process in others:
        process.start()
    try:
        busy = solve_each("limits", SEEDS, 120)
    finally:
        for process in others:
            process.kill()
    assert [run[:3] for run in busy] == [run[:3] for run in quiet]
    for name, runs in (("alone", quiet), ("fastrap, beside five processes", busy)):
        record(group, name, statistics.median(run[4] for run in runs))
        proved = [run[4] for run in runs if run[0] == "optimal"]
        remark(
            group, f"{name}: {len(proved)} proved, after {sorted(round(t, 1) for t in proved)} s"
        )


LARGE = {
    "many mixes": lambda seed: plant_problem(
        60, 4, 25, None, seed, digits=2, per=5, n_max=10, mixing=True
    ),
    "grid of 64": lambda seed: grid_problem(8, 8, seed),
    "300 alike": lambda seed: plant_problem(300, 3, 4, 0.01, seed),
    "10,000 with two limits": lambda seed: large_problem(10_000, seed, real=True),
    "10,000 with five limits": lambda seed: plant_problem(10_000, 5, 4, None, seed),
}


@pytest.mark.parametrize("family", [*FAMILIES, *LARGE])
def test_the_time_limit(record, family):
    """Limits of different lengths fall in different phases of the solve."""
    make, overruns = (FAMILIES | LARGE)[family], []
    fastrap.solve(make(1), time_limit=2)
    for seed, limit in zip(SEEDS, (0.01, 0.1, 0.3, 1, 3), strict=False):
        problem, began = make(seed), time.perf_counter()
        result = fastrap.solve(problem, time_limit=limit)
        overruns.append(time.perf_counter() - began - limit)
        assert result.status == "optimal" or result.stopped == "time_limit"
    record("the longest run past a time limit", f"fastrap, {family}", max(*overruns, 0))
