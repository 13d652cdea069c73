"""Problems and expected values that several tests share."""

import csv
import functools
import math
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fastrap
from fastrap._cli.app import app
from fastrap._solvers.base import Run, Task
from fastrap._solvers.evolutionary.division import Division
from fastrap._solvers.monitor import SolverMonitor

from . import twins

DATA = Path(__file__).with_name("data")
AGHAEI_OPTIMUM = 0.450455472503


def run(line, *more, stdin=None):
    """Run a fastrap command in this process, and return its result."""
    return CliRunner().invoke(app, [*line.split(), *more], input=stdin, catch_exceptions=False)


def started(problem, solver, seed=1):
    """Return the state of a search on one thread, before its first generation."""
    return solver.new_search(Task(problem, Run(solver, {}, seed=seed, threads=1), SolverMonitor()))


def divide_into(monkeypatch, workers, slices, parts):
    """Make every search divide its generations in this way, however small it is."""
    for module in ("genetic_search", "nsga2_search"):
        monkeypatch.setattr(
            f"fastrap._solvers.evolutionary.{module}.divide",
            lambda *_: Division(workers, slices, parts),
        )


def timeless(rows):
    """Return the rows of a sweep with their run times blanked, so that they can be compared."""
    return [row | {"seconds": None} for row in rows]


def expected(name):
    """Return the rows of tests/data/NAME.expected.csv."""
    with (DATA / f"{name}.expected.csv").open() as stream:
        return list(csv.DictReader(stream))


def close(value, rel=1e-10):
    """Return an approximation to a value with a relative tolerance only.

    pytest's default absolute tolerance would accept any tiny number.
    """
    return pytest.approx(float(value), rel=rel, abs=0)


def neg_log_of(result):
    """Return a result's -log R, keeping its precision when R is near 1."""
    if result.reliability > 0.5:
        return -math.log1p(-result.unreliability)
    return -math.log(result.reliability)


def small_case(seed):
    """Return the rows and keys of a problem small enough to enumerate. Some are infeasible."""
    rng = np.random.default_rng(seed)
    fixed_reliability, decimals = rng.random() < 0.25, [0, 0, 1, 17][rng.integers(4)]
    model = ["bound", "continuous", "per_demand"][rng.integers(3)]
    resources = [f"use{j}" for j in range(rng.choice([1, 2, 2, 3, 4, 5, 9]))]
    rate_exponents = [(-3.5, -2), (-3.5, -2), (-7, -2), (-2.5, -1)][rng.integers(4)]
    rows = []
    for subsystem in range(rng.integers(1, 5)):
        k = int(rng.integers(1, 4))
        for part in range(rng.integers(1, 4 if k > 1 else 3)):
            life = {"reliability": round(rng.uniform(0.5, 0.999), 3)}
            if not fixed_reliability:
                shape = 1 if model == "continuous" else int(rng.integers(1, 3))
                life = {"failure_rate": 10 ** rng.uniform(*rate_exponents), "shape": shape}
            uses = {name: round(rng.uniform(0, 6), decimals) for name in resources}
            rows.append({"subsystem": f"S{subsystem}", "type": f"T{part}", "k": k, **life, **uses})
    keys = {
        "mission_time": 100,
        "n_max": 3 if rows[-1]["subsystem"] == "S3" else 4,
        "strategy": "active"
        if fixed_reliability
        else ["active", "standby", "choose"][rng.integers(3)],
        "switch": [1, 0.99, 0.8][rng.integers(3)],
        "switch_model": model,
    }
    # The limits lie at or near one design's totals, so that designs exactly at a limit are common.
    design = [group[rng.integers(len(group))] for group in twins.options(rows, keys)]
    keys["limits"] = {}
    for name in resources:
        factor = rng.choice([1, 1, 1.3, 0.85]) * (1 + 1e-6 * (decimals == 17))
        keys["limits"][name] = float(sum(option.uses[name] for option in design)) * float(factor)
        if decimals < 17:
            keys["limits"][name] = round(keys["limits"][name], 2)
    if rng.random() < 0.4:
        neg_log_r = sum(option.neg_log_r for option in design) * rng.uniform(0.7, 3)
        keys["min_reliability"] = math.exp(-max(neg_log_r, 1e-9))
        if rng.random() < 0.8:
            keys["objective"] = "use0"
            del keys["limits"]["use0"]
    return rows, keys


@functools.cache
def solved_case(seed):
    """Return a small problem and its best design, found by enumeration."""
    rows, keys = small_case(seed)
    return fastrap.Problem(rows, **keys), twins.best_design(rows, keys)


def endless_problem():
    """Return a problem equivalent to subset sum, which the exact methods do not finish."""
    rng = np.random.default_rng(0)
    rows = [
        {"subsystem": i, "type": part, "reliability": math.exp((cost - 100) / 5e4), "cost": cost}
        for i in range(300)
        for part, cost in enumerate(rng.uniform(10, 90, 3).tolist())
    ]
    return fastrap.Problem(rows, n_max=1, limits={"cost": 15_000})


def profit_case(seed, subsystems, types=3, n_max=4):
    """Return the rows and keys of a profit problem with Erlang parts.

    Some of its designs violate the limits.
    """
    rng, rows = np.random.default_rng([seed, subsystems]), []
    hazard = rng.choice([0.05, 0.3, 1.5])
    for subsystem in range(subsystems):
        k = int(rng.choice([1, 1, 2]))
        for part in range(types):
            shape = int(rng.integers(1, 4))
            life = {"failure_rate": shape**1.5 * hazard * rng.uniform(0.2, 1) / 100, "shape": shape}
            uses = dict(zip(("cost", "weight", "install_cost"), rng.integers(1, 7, 3), strict=True))
            rows.append({"subsystem": subsystem, "type": part, "k": k, **life, **uses})
    keys = {"mission_time": 100, "n_max": n_max, "strategy": "choose", "switch": 0.98}
    keys["switch_model"] = ["bound", "per_demand"][rng.integers(2)]
    keys["limits"] = {name: int(rng.integers(7, 13)) * subsystems for name in ("cost", "weight")}
    revenue_rate = float(rng.choice([0.5, 2, 20])) * subsystems
    keys["profit"] = {"revenue_rate": revenue_rate, "downtime_penalty": 1, "damage_cost": 3}
    return rows, keys


def every_chromosome(problem):
    """Return every design of a small problem, taking each gene's range from a large sample."""
    sample = problem.sample(2000, seed=0)
    low, high = sample.min(axis=0), sample.max(axis=0)
    grid = np.indices((high - low + 1).ravel(), sample.dtype).reshape(low.size, -1).T
    return grid.reshape(-1, *low.shape) + low
