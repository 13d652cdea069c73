"""The tasks of a worker: runs of one configuration on one problem, each reduced to a row."""

import contextlib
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
from .._results.gather import empty_front, front_of, gathered
from .._solvers.auto import AUTO_WORK, Auto
from .._solvers.base import FRONT, SOLVE, Run, Task
from .._solvers.exact.methods import exact_front, solve_briefly
from .._solvers.job import Job
from .._solvers.monitor import SolverMonitor
from .._systems.base import System
from .._systems.scores import PopulationScores
from .._tables.mixing import TooManyMixesError
from .._tables.outcome import Outcome
from .._version import __version__

Row = dict[str, Any]
_BATCH_SECONDS = 0.25
_FRONT_METRICS = ("hypervolume", "nos", "diversity", "spacing", "mid", "sns")


@functools.cache
def _versions() -> str:
    packages = (f"{name} {importlib.metadata.version(name)}" for name in ("numba", "numpy"))
    return ", ".join([f"fastrap {__version__}", *packages, f"Python {platform.python_version()}"])


def failure(error: BaseException) -> Row:
    """Return the row of a run that raised an error."""
    message = f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": message, "versions": _versions()}


def run_batch(
    problem: Problem, run: Run, seeds: list[int], stop: StopFlag | None = None
) -> list[Row]:
    """Run the seeds in order, and return a row for each that was run.

    The batch ends after _BATCH_SECONDS so that its rows are stored soon, and the caller submits the
    remaining seeds again. A run that is cut short by ``stop`` has no row.
    """
    rows: list[Row] = []
    answered, designs = [], []
    deadline = time.monotonic() + _BATCH_SECONDS
    make_row = _solve_row if run.solver.does(SOLVE) else _front_row
    for seed in seeds:
        try:
            row, design = make_row(problem, run, seed, stop)
        except (Exception, SystemExit) as error:
            row, design = failure(error), None
        if stop is not None and stop[0]:
            break
        rows.append(row)
        if design is not None:
            answered.append(row)
            designs.append(design)
        if time.monotonic() > deadline:
            break
    if designs:
        _add_scores(problem._system, answered, np.array(designs))
    return rows


def find_optimum(problem: Problem, is_front: bool, stop: StopFlag | None = None) -> Row:
    """Return the proved optimum's value and cost, or the hypervolume of the exact front.

    The row is empty if nothing was proved.
    """
    if not is_front:
        rows = run_batch(problem, Run(Auto(), {}), [0], stop)
        proved = rows and rows[0]["status"] == "optimal"
        return {key: rows[0][key] for key in ("value", "cost")} if proved else {}
    try:
        options, system = FrontOptions(front_objectives(problem._spec), {}), problem._system
        outcome = exact_front(system.tradeoff(options.objectives), SolverMonitor(stop), AUTO_WORK)
    except (TooLargeError, ValueError):
        return {}
    if outcome is None or not len(outcome.designs):
        return {}
    front: FrontRecord[Any] = FrontRecord(**gathered(system, options, outcome, method="exact"))
    return {"value": front.metrics["hypervolume"]}


def _timed_search(task: Task, function: str) -> tuple[Any, float]:
    """Run a search on the calling thread, and return its outcome and its seconds.

    Starting a `Job`'s thread would take as long as a short run. The solver's shortest run is made
    once beforehand, so that building tables and compiling are not timed.
    """
    solver = task.solver
    task.system.derived(
        (solver.name, "warm"), lambda: getattr(solver.shortest_run(), function)(task)
    )
    began = time.perf_counter()
    return getattr(solver, function)(task), time.perf_counter() - began


def _solve_row(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, Any]:
    """Make one run, and return its row without scores and its design as option indices, or None."""
    if run.solver.is_search and run.time_limit is None:
        task = Task(problem, run, SolverMonitor(stop, is_read=False), seed=seed)
        task.needs_chromosome = True
        (outcome, seconds), stopped = _timed_search(task, SOLVE), None
    else:
        with contextlib.suppress(TooManyMixesError):  # A row's chromosome needs the list of mixes.
            problem._system  # noqa: B018
        job = Job(problem, replace(run, seed=seed), False, stop)
        job.task.needs_chromosome = True
        task, outcome = job.task, job.solve().task.monitor.outcome or Outcome()
        seconds, stopped = job.seconds(), job.stopped
    statuses = ("unknown", "infeasible") if outcome.options is None else ("feasible", "optimal")
    status = statuses[task.system_of(outcome).knapsack.is_decided(outcome)]
    row = {"status": status, "objective": problem.objective, "evaluations": outcome.evaluations}
    row |= {"probes": outcome.probes, "stopped": stopped, "seconds": seconds}
    if run.solver.is_search:
        row["history"] = _history(problem._system, outcome)
    row |= {"informed": task.is_informed, "versions": _versions()}
    if outcome.system is None or outcome.options is None:
        return row, outcome.options
    _add_scores(outcome.system, [row], outcome.options.astype(np.uint32)[np.newaxis])
    return row | {"chromosome": None}, None


def _history(system: System, outcome: Outcome) -> list[list[float]]:
    """Return [evaluations plus probes, cost] at each improvement, on the scale of a row's cost."""
    spec, rounded = system.spec, system.knapsack.rounded
    if spec.is_probability(spec.objective):
        return [[spent, cost] for _, spent, cost in outcome.trace]
    value_of = system.objective(spec.objective).value_of
    sign = -1 if spec.is_maximised(spec.objective) else 1
    return [[spent, sign * value_of(rounded(cost))] for _, spent, cost in outcome.trace]


def _front_row(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, None]:
    """Make one run of a front, and return its row. The row's value is the hypervolume."""
    options = FrontOptions(front_objectives(problem._spec), {})
    if run.solver.is_search and run.time_limit is None:
        task = Task(problem, run, SolverMonitor(stop, is_read=False), options.objectives, seed)
        outcome, seconds = _timed_search(task, FRONT)
        facts: Row = {"method": run.solver.name, "seconds": seconds}
        if len(outcome.designs):
            fields = gathered(task.system, options, outcome, **facts)
        else:
            facts |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
            feasibility = task.system.feasibility
            verdict = solve_briefly(feasibility, task.monitor)
            is_infeasible = verdict.options is None and feasibility.is_decided(verdict)
            facts["status"] = "infeasible" if is_infeasible else "unknown"
            fields = empty_front(problem._spec, options, facts)
    else:
        job = Job(problem, replace(run, seed=seed), False, stop)
        task, fields = job.task, front_of(job.front(options.objectives), options)
    front: FrontRecord[Any] = FrontRecord(**fields)
    row = {"status": front.status, "objective": "hypervolume"}
    scores = {name: front.metrics.get(name) for name in _FRONT_METRICS}
    facts = {name: getattr(front, name) for name in ("evaluations", "probes", "stopped", "seconds")}
    facts["informed"] = task.is_informed
    return {**row, "value": scores["hypervolume"], **scores, **facts, "versions": _versions()}, None


def _add_scores(system: System, rows: list[Row], designs: Indices) -> None:
    """Add to each row the scores of its design, which ``designs`` holds as option indices."""
    spec, chromosomes = system.spec, system.unpack(designs)
    scores = system.score(chromosomes, 1, PopulationScores)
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
    lists |= {"repair_policy": [spec.repair_policy] * len(rows)} if spec.repair_policy else {}
    lists["chromosome"] = [str(genes).replace(" ", "") for genes in chromosomes.tolist()]
    for row, values in zip(rows, zip(*lists.values(), strict=True), strict=True):
        row.update(zip(lists, values, strict=True))
