"""After pytest-benchmark's own tables, prints each of our timings as a ratio to its peers'."""

import importlib.metadata
import json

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
_TIMINGS, _REMARKS = pytest.StashKey[dict](), pytest.StashKey[dict]()


@pytest.fixture(scope="session")
def aghaei():
    return fastrap.load("aghaei")


@pytest.fixture
def record(request):
    """Enter the seconds that a member of a group takes for one item."""

    def record(group, name, seconds):
        request.config.stash.setdefault(_TIMINGS, {}).setdefault(group, {})[name] = seconds

    return record


@pytest.fixture
def remark(request):
    """Add a line under a group's timings."""

    def remark(group, line):
        request.config.stash.setdefault(_REMARKS, {}).setdefault(group, []).append(line)

    return remark


@pytest.fixture
def timed(benchmark, record):
    """Time ``work``, as a member of a group that does the same job. Repeats get a warm-up."""

    def timed(group, name, work, *, items, rounds):
        benchmark.group, benchmark.name = group, name
        answer = benchmark.pedantic(work, rounds=rounds, warmup_rounds=int(rounds > 1))
        if benchmark.stats:
            record(group, name, benchmark.stats.stats.median / items)
        return answer

    return timed


def pytest_terminal_summary(terminalreporter, config):
    write = terminalreporter.write_line
    LAST_RUN.parent.mkdir(exist_ok=True)
    LAST_RUN.write_text(json.dumps(config.stash.get(_TIMINGS, {})))
    for group, timings in config.stash.get(_TIMINGS, {}).items():
        peers = {name: time for name, time in timings.items() if not name.startswith("fastrap")}
        write(f"\n{group} (median)")
        for name, time in timings.items():
            ratios = [
                f"{theirs / time:,.{2 * (theirs < 10 * time)}f}x {peer}"
                for peer, theirs in peers.items()
            ]
            write(
                f"  {name:34}{time * 1e9:15,.1f} ns  {'' if name in peers else '; '.join(ratios)}"
            )
        for line in config.stash.get(_REMARKS, {}).get(group, ()):
            write(f"  {line}")
    versions = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    write("\n" + ", ".join(f"{name} {versions[name]}" for name in _PACKAGES if name in versions))
