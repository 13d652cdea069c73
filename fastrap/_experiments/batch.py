"""What a worker does: some runs of one setting on one problem, each reduced to a row."""

import functools
import importlib.metadata
import platform
import time
from dataclasses import replace
from typing import Any

import numpy as np

from fastrap_kernels._types import Indices, StopFlag

from .._errors import TooLargeError
from .._instance import Problem
from .._numbers import tidy
from .._problem.front_options import FrontOptions, front_objectives
from .._results.front import FrontRecord
from .._results.gather import front_of, gathered
from .._solvers.auto import AUTO_WORK, Auto
from .._solvers.base import FRONT, SOLVE, Run, Task
from .._solvers.exact.methods import exact_front
from .._solvers.job import Job
from .._solvers.monitor import SolverMonitor
from .._systems.base import System
from .._tables.outcome import Outcome
from .._tables.population import unpack
from .._version import __version__

Row = dict[str, Any]
_SLICE_SECONDS = 0.25
_FRONT_METRICS = ("hypervolume", "nos", "diversity", "spacing", "mid", "sns")


@functools.cache
def _versions() -> str:
    packages = (f"{name} {importlib.metadata.version(name)}" for name in ("numba", "numpy"))
    return ", ".join([f"fastrap {__version__}", *packages, f"Python {platform.python_version()}"])


def failure(error: BaseException) -> Row:
    return {
        "status": "failed",
        "error": f"{type(error).__name__}: {error}",
        "versions": _versions(),
    }


def run_batch(
    problem: Problem, run: Run, seeds: list[int], stop: StopFlag | None = None
) -> list[Row]:
    """Rows for the first of the seeds: as many as fit in a moment, so that they are stored soon."""
    rows: list[Row] = []
    found: list[tuple[Row, Any]] = []
    deadline = time.monotonic() + _SLICE_SECONDS
    make_row = _solve_row if run.solver.does(SOLVE) else _front_row
    for seed in seeds:
        try:
            row, options = make_row(problem, run, seed, stop)
        except Exception as error:
            row, options = failure(error), None
        if stop is not None and stop[0]:
            break
        rows.append(row)
        if options is not None:
            found.append((row, options))
        if time.monotonic() > deadline:
            break
    if found:
        _add_scores(
            problem._system, [row for row, _ in found], np.array([o for _, o in found], np.uint32)
        )
    return rows


def find_optimum(problem: Problem, is_front: bool, stop: StopFlag | None = None) -> Row:
    """The proved best value and its cost, or the hypervolume of the exact front. Else empty."""
    if not is_front:
        rows = run_batch(problem, Run(Auto(), {}), [0], stop)
        proved = rows and rows[0]["status"] == "optimal"
        return {key: rows[0][key] for key in ("value", "cost")} if proved else {}
    try:
        asked, system = FrontOptions(front_objectives(problem._spec), {}), problem._system
        outcome = exact_front(system.tradeoff(asked.objectives), SolverMonitor(stop), AUTO_WORK)
    except (TooLargeError, ValueError):
        return {}
    if outcome is None or not len(outcome.designs):
        return {}
    front: FrontRecord[Any] = FrontRecord(**gathered(system, asked, outcome, method="exact"))
    return {"value": front.metrics["hypervolume"]}


def _search_directly(task: Task, function: str) -> tuple[Any, float]:
    """Return a search's outcome and its seconds. A job's thread would take as long as a short run.

    The shortest run goes first, so that tables and compilation are not in the time.
    """
    solver = task.solver
    task.system.derived(
        (solver.name, "warm"), lambda: getattr(solver.shortest_run(), function)(task)
    )
    began = time.perf_counter()
    return getattr(solver, function)(task), time.perf_counter() - began


def _solve_row(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, Any]:
    if run.solver.is_search and run.time_limit is None:
        task = Task(problem, run, SolverMonitor(stop, is_read=False), seed=seed)
        (outcome, seconds), stopped = _search_directly(task, SOLVE), None
    else:
        job = Job(problem, replace(run, seed=seed), False, stop).solve()
        outcome, seconds, stopped = (
            job.task.monitor.outcome or Outcome(),
            job.seconds(),
            job.stopped,
        )
    statuses = ("unknown", "infeasible") if outcome.options is None else ("feasible", "optimal")
    status = statuses[problem._system.knapsack.is_decided(outcome)]
    row = {"status": status, "objective": problem.objective, "evaluations": outcome.evaluations}
    row |= {"probes": outcome.probes, "stopped": stopped, "seconds": seconds}
    return row | {"versions": _versions()}, outcome.options


def _front_row(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, None]:
    asked, fields = FrontOptions(front_objectives(problem._spec), {}), None
    if run.solver.is_search and run.time_limit is None:
        task = Task(problem, run, SolverMonitor(stop, is_read=False), asked.objectives, seed)
        outcome, seconds = _search_directly(task, FRONT)
        if outcome is not None and len(outcome.designs):
            fields = gathered(task.system, asked, outcome, method=run.solver.name, seconds=seconds)
    if fields is None:
        job = Job(problem, replace(run, seed=seed), False, stop)
        fields = front_of(job.front(asked.objectives), asked)
    front: FrontRecord[Any] = FrontRecord(**fields)
    row = {"status": front.status, "objective": "hypervolume"}
    scores = {name: front.metrics.get(name) for name in _FRONT_METRICS}
    facts = {name: getattr(front, name) for name in ("evaluations", "probes", "stopped", "seconds")}
    return {**row, "value": scores["hypervolume"], **scores, **facts, "versions": _versions()}, None


def _add_scores(system: System, rows: list[Row], designs: Indices) -> None:
    spec, chromosomes = system.spec, unpack(system.tables, designs)
    scores = system.score(chromosomes, 1)
    columns = {
        prefix + name: getattr(scores, prefix + name)
        for name in spec.probabilities
        for prefix in ("", "un")
    }
    # The cost is the value as the solvers minimise it, and keeps the precision that R loses near 1.
    if spec.is_maximised(spec.objective):
        value = getattr(scores, spec.objective)
        cost = -getattr(scores, f"log_{spec.objective}", value)
    else:
        value = cost = scores.resources[spec.objective]
    columns |= {"value": value, "cost": np.minimum(cost, 1e300)}
    lists = {name: column.tolist() for name, column in columns.items()}
    lists |= {f"used_{n}": list(map(tidy, used.tolist())) for n, used in scores.resources.items()}
    lists["chromosome"] = [str(genes).replace(" ", "") for genes in chromosomes.tolist()]
    for row, values in zip(rows, zip(*lists.values(), strict=True), strict=True):
        row.update(zip(lists, values, strict=True))
