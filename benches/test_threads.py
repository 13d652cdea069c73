"""What a second thread gains, what part of a run is serial, and what that means for 32 cores."""

import heapq
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import fastrap
from fastrap._solvers.evolutionary.generations import GenerationalSearch
from fastrap_kernels._schedule import END, set_tasks
from fastrap_kernels.solvers.nsga.generation import RANK

METHODS, CORES = ["ga", "bbo", "nsga2"], 32


def search(method, pop_size):
    """Return a function of the threads that runs a whole search, local search off."""
    function, name = (fastrap.front, "sharifi") if method == "nsga2" else (fastrap.solve, "aghaei")
    generations = 20 if pop_size == 10_000 and method != "nsga2" else 10
    options = {"pop_size": pop_size, "generations": generations, "local_search": False, "seed": 1}
    run = partial(function, fastrap.load(name), method, **options)
    return lambda threads: run(threads=threads)


def seconds_of(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@pytest.mark.parametrize(("pop_size", "rounds"), [(10_000, 101), (100_000, 25), (1_000_000, 5)])
@pytest.mark.parametrize("method", METHODS)
def test_a_second_thread(record, remark, method, pop_size, rounds):
    """Two separate one-thread runs at once show what the machine allows a second thread to gain."""
    run, group = search(method, pop_size), f"{method} at population {pop_size:,}, per offspring"
    one, two = run(1), run(2)
    assert one.to_dict() | {"seconds": 0} == two.to_dict() | {"seconds": 0}
    with ThreadPoolExecutor(2) as pool:
        sides = partial(run, 1), partial(run, 2), lambda: list(pool.map(run, (1, 1)))
        turns = [[seconds_of(side) for side in sides] for _ in range(rounds)]
    for name, side in (("one thread", 0), ("fastrap, two threads", 1)):
        record(group, name, statistics.median(turn[side] for turn in turns) / one.evaluations)
    gains = statistics.quantiles([alone / shared for alone, shared, _ in turns], n=4)
    allowed = statistics.median(2 * alone / pair for alone, _, pair in turns)
    remark(
        group,
        f"gain: median {gains[1]:.2f}x, middle half {gains[0]:.2f} to {gains[2]:.2f}x; "
        f"two separate runs gain {allowed:.2f}x",
    )


def timed_tasks(monkeypatch, steps, calls):
    """Make searches do their tasks one at a time, and list each step's times.

    A task's time is that of a call from Python, less that of a call with no task just before it.
    ``calls`` gets the whole time that this took.
    """

    def run_tasks(self, first, end):
        counters, parts, task = self.schedule.counters, self.schedule.parts.tolist(), 0
        began, work = time.perf_counter(), partial(self.work, 0)
        set_tasks(self.schedule, first, 0)
        while task < end:
            for step, count in enumerate(parts):
                steps.append((step, []))
                for _ in range(count):
                    idle = min(seconds_of(work), seconds_of(work))
                    counters[END] = task = task + 1
                    steps[-1][1].append(seconds_of(work) - idle)
        calls.append(time.perf_counter() - began)

    monkeypatch.setattr(GenerationalSearch, "_run_tasks", run_tasks)


def makespan(times, cores):
    """Return when the last task ends, if each goes to the core that is free first."""
    free = [0.0] * cores
    for seconds in times:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


@pytest.mark.parametrize("method", METHODS)
def test_the_serial_share(monkeypatch, record, remark, method):
    """Time every task of a run that is divided for 32 threads, on one.

    Serial is all the time outside the tasks, and that of the steps with one task. The projection
    also takes in uneven tasks, but not the memory's bandwidth. The bands of a non-dominated sort
    follow one another by a chunk, for which it adds 1 / chunks of each band's time.
    """
    run, steps, group = search(method, 1_000_000), [], f"{method} at 1,000,000, task by task"
    search(method, 100)(1)
    timed_tasks(monkeypatch, steps, calls := [])
    whole = seconds_of(partial(run, CORES)) - sum(calls) + sum(sum(times) for _, times in steps)
    shared = [(step, times) for step, times in steps if len(times) > 1]
    serial = whole - sum(sum(times) for _, times in shared)
    chunks = max(len(times) for step, times in shared if step)
    projected = serial + sum(
        makespan(times, CORES) + (method == "nsga2" and step == RANK) * sum(times) / chunks
        for step, times in shared
    )
    record(group, "fastrap, whole run", whole)
    amdahl = whole / (serial + (whole - serial) / CORES)
    remark(
        group,
        f"serial share {serial / whole:.1%}; on {CORES} cores {amdahl:.1f}x by Amdahl's law, "
        f"and {whole / projected:.1f}x from the tasks' times",
    )
