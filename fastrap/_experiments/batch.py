"""What a worker does: some runs of one setting on one problem, each reduced to a row."""

import functools
import importlib.metadata
import platform
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fastrap_kernels._types import Indices, StopFlag

from .. import __version__
from .._api.fronting import AUTO_WORK, Fronting
from .._api.solving import Solving
from .._instance import Problem
from .._problem.front_options import FrontOptions, front_objectives
from .._results.front import Front
from .._results.gather import gathered
from .._results.numbers import tidy
from .._results.scoring import score_population
from .._solvers.evolutionary.evolution import search
from .._solvers.evolutionary.nsga import search_front
from .._solvers.evolutionary.presets import front_preset_for, preset_for
from .._solvers.exact.methods import exact_front
from .._solvers.exact.pareto import TooLargeError
from .._solvers.monitor import SolverMonitor
from .._solvers.options import SEARCH_METHODS, Run, SearchOptions
from .._systems.base import System
from .._tables.knapsack import Outcome
from .._tables.population import unpack

Row = dict[str, Any]
T = TypeVar("T")
_SLICE_SECONDS = 0.25
_OPTIMUM_SECONDS = 60.0
_FRONT_METRICS = ("hypervolume", "nos", "diversity", "spacing", "mid", "sns")
# Python's share of a run is what keeps two threads from being twice as fast as one.
_preset = functools.lru_cache(16)(preset_for)
_front_preset = functools.lru_cache(16)(front_preset_for)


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
    for seed in seeds:
        try:
            row, options = (
                _front_run(problem, run, seed, stop)
                if run.method == "nsga2"
                else _solve_run(problem, run, seed, stop)
            )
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
    try:
        if is_front:
            front_options, system = _front_options(problem), problem._system
            outcome = exact_front(
                system.tradeoff(front_options.objectives), SolverMonitor(stop), AUTO_WORK
            )
            if outcome is None or not len(outcome.designs):
                return {}
            return {
                "value": gathered(system, front_options, outcome, method="exact").metrics[
                    "hypervolume"
                ]
            }
        row = run_batch(problem, Run(SearchOptions(), time_limit=_OPTIMUM_SECONDS), [0], stop)
    except (TooLargeError, ValueError):
        return {}
    return (
        {key: row[0][key] for key in ("value", "cost")}
        if row and row[0]["status"] == "optimal"
        else {}
    )


def _front_options(problem: Problem) -> FrontOptions:
    return FrontOptions(front_objectives(problem._spec), {})


def _solve_run(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, Any]:
    system, stopped = problem._system, None
    if run.method in SEARCH_METHODS and run.time_limit is None:
        # Straight to the search: a thread and a whole result would take as long as a short run.
        preset = _preset(run)
        outcome, seconds = _timed(
            system,
            run,
            lambda own: search(system, own, seed, 1, SolverMonitor(stop, is_read=False)),
            preset,
        )
    else:
        solving = Solving(problem, replace(run, seed=seed), False)
        solving.job.abandon = stop
        result = solving.result()
        outcome, seconds, stopped = (
            solving.job.monitor.outcome or Outcome(),
            result.seconds,
            result.stopped,
        )
    statuses = ("unknown", "infeasible") if outcome.options is None else ("feasible", "optimal")
    row = {"status": statuses[system.knapsack.is_decided(outcome)], "objective": problem.objective}
    effort = {"evaluations": outcome.evaluations, "probes": outcome.probes, "stopped": stopped}
    return row | effort | {"seconds": seconds, "versions": _versions()}, outcome.options


def _timed(system: System, run: Run, work: Callable[[Any], T], preset: Any) -> tuple[T, float]:
    """A tiny run goes first, so that tables and compilation are not in the time."""
    system.derived((run.method, "warm"), lambda: work(replace(preset, pop_size=2, generations=0)))
    began = time.perf_counter()
    return work(preset), time.perf_counter() - began


def _front(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> Front:
    system, front_options = problem._system, _front_options(problem)
    if run.time_limit is None:
        tradeoff, preset = system.tradeoff(front_options.objectives), _front_preset(run.search)
        outcome, seconds = _timed(
            system,
            run,
            lambda own: search_front(
                system, tradeoff, own, seed, 1, SolverMonitor(stop, is_read=False)
            ),
            preset,
        )
        if len(outcome.designs):
            return gathered(system, front_options, outcome, method=run.method, seconds=seconds)
    fronting = Fronting(problem, replace(run, seed=seed), front_options, False)
    fronting.job.abandon = stop
    return fronting.front()


def _front_run(problem: Problem, run: Run, seed: int, stop: StopFlag | None) -> tuple[Row, None]:
    front = _front(problem, run, seed, stop)
    row = {
        "status": front.status,
        "objective": "hypervolume",
        "value": front.metrics.get("hypervolume"),
    }
    row |= {name: front.metrics.get(name) for name in _FRONT_METRICS}
    row |= {name: getattr(front, name) for name in ("evaluations", "probes", "stopped", "seconds")}
    return row | {"versions": _versions()}, None


def _add_scores(system: System, rows: list[Row], designs: Indices) -> None:
    spec, chromosomes = system.tables.spec, unpack(system.tables, designs)
    scores = score_population(system, chromosomes, 1)
    columns = {
        prefix + name: getattr(scores, prefix + name)
        for name in spec.probabilities
        for prefix in ("", "un")
    }
    value = (
        scores.resources[spec.objective]
        if spec.objective in spec.resources
        else getattr(scores, spec.objective)
    )
    # The cost is the value as the solvers minimise it, and keeps the precision that R loses near 1.
    cost = (
        -getattr(scores, f"log_{spec.objective}", value)
        if spec.is_maximised(spec.objective)
        else value
    )
    columns |= {"value": value, "cost": np.minimum(cost, 1e300)}
    lists = {name: column.tolist() for name, column in columns.items()}
    lists |= {f"used_{n}": list(map(tidy, used.tolist())) for n, used in scores.resources.items()}
    lists["chromosome"] = [str(genes).replace(" ", "") for genes in chromosomes.tolist()]
    for row, values in zip(rows, zip(*lists.values(), strict=True), strict=True):
        row.update(zip(lists, values, strict=True))
