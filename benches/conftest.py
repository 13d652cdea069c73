"""Timing fixtures, and a summary of each of our timings as a ratio to its peers'.

The summary is printed after pytest-benchmark's own tables.
"""

import importlib.metadata
import json
import statistics
import time

import pytest

import fastrap
from benches.plot import LAST_RUN

_PACKAGES = (
    "fastrap",
    "numba",
    "numpy",
    "scipy",
    "pymoo",
    "highspy",
    "pygmo",
    "pymoors",
    "pyscipopt",
    "repyability",
)
_TURN_SECONDS = 1.0
_TIMINGS, _REMARKS = pytest.StashKey[dict](), pytest.StashKey[dict]()


@pytest.fixture(scope="session")
def aghaei():
    return fastrap.load("aghaei")


@pytest.fixture
def record(request):
    """Return a function that records the seconds that a member of a group takes for one item."""

    def record(group, name, seconds):
        request.config.stash.setdefault(_TIMINGS, {}).setdefault(group, {})[name] = seconds

    return record


@pytest.fixture
def remark(request):
    """Return a function that adds a line under a group's timings."""

    def remark(group, line):
        request.config.stash.setdefault(_REMARKS, {}).setdefault(group, []).append(line)

    return remark


@pytest.fixture
def timed(benchmark, record):
    """Return a function that times ``work`` as one of a group that does the same job.

    With more than one round, a warm-up round comes first.
    """

    def timed(group, name, work, *, items, rounds):
        benchmark.group, benchmark.name = group, name
        answer = benchmark.pedantic(work, rounds=rounds, warmup_rounds=int(rounds > 1))
        if benchmark.stats:
            record(group, name, benchmark.stats.stats.median / items)
        return answer

    return timed


@pytest.fixture
def timed_in_turns(record):
    """Return a function that times implementations in turns, so that machine noise affects all.

    A turn is one call, or as many as fit in a second. The function returns each implementation's
    last answer.
    """

    def timed_in_turns(group, sides, *, items, rounds):
        times, answers = {name: [] for name in sides}, {}
        for _ in range(rounds):
            for name, work in sides.items():
                end = time.perf_counter() + _TURN_SECONDS
                while (began := time.perf_counter()) < end:
                    answers[name] = work()
                    times[name].append(time.perf_counter() - began)
        for name, seconds in times.items():
            record(group, name, statistics.median(seconds) / items)
        return answers

    return timed_in_turns


def pytest_terminal_summary(terminalreporter, config):
    write = terminalreporter.write_line
    if config.stash.get(_TIMINGS, {}):
        LAST_RUN.parent.mkdir(exist_ok=True)
        LAST_RUN.write_text(json.dumps(config.stash[_TIMINGS]))
    for group, timings in config.stash.get(_TIMINGS, {}).items():
        peers = {
            name: seconds for name, seconds in timings.items() if not name.startswith("fastrap")
        }
        write(f"\n{group}")
        for name, seconds in timings.items():
            ratios = [
                f"{theirs / seconds:,.{2 * (theirs < 10 * seconds)}f}x {peer}"
                for peer, theirs in peers.items()
            ]
            shown = "" if name in peers else "; ".join(ratios)
            write(f"  {name:34}{seconds * 1e9:15,.1f} ns  {shown}")
        for line in config.stash.get(_REMARKS, {}).get(group, ()):
            write(f"  {line}")
    versions = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    write("\n" + ", ".join(f"{name} {versions[name]}" for name in _PACKAGES if name in versions))
