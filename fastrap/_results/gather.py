"""Turns a solver's designs into the fields of a `FrontRecord`."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats, Indices

from .._numbers import tidy
from .._problem.front_options import FrontOptions
from .._problem.spec import Spec
from .._solvers.job import Job
from .._systems.base import System
from .._tables.outcome import FrontOutcome
from .assemble import Fields, found, infeasible, unanswered
from .front import RUN_KEYS, Points


def front_of(job: Job, options: FrontOptions) -> Fields:
    """Return the fields of a finished job's front, which is empty if the job found no design."""
    task, outcome, run = job.task, job.front_outcome, job.facts()
    if outcome is not None and len(outcome.designs):
        run["stopped"] = None if outcome.is_complete else job.stopped
        return gathered(task.system, options, outcome, message=task.message, **run)
    if job.remedies is not None:
        return empty_front(task.system.spec, options, infeasible(task.system, job.remedies, **run))
    if outcome is not None:
        run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
    spec = task.problem._spec
    return empty_front(spec, options, unanswered(spec, stopped=job.stopped, **run))


def empty_front(spec: Spec, options: FrontOptions, result: Fields) -> Fields:
    """Return the fields of an empty front, with the status and the explanation in ``result``."""
    chromosomes = np.empty((0, spec.gene_rows, len(spec.subsystems)), np.int16)
    points = Points(chromosomes, np.empty((0, len(options.objectives))), {}, {}, {}, None)
    run = {key: result[key] for key in ("status", "seconds", *RUN_KEYS) if key in result}
    return _fields(spec, options, points, **{"method": None} | run)


def gathered(system: System, options: FrontOptions, outcome: FrontOutcome, **run: Any) -> Fields:
    """Score and sort an outcome's designs, and return the fields of their front.

    ``run`` holds the fields that describe the run, such as ``method`` and ``seed``.
    """
    spec, names = system.spec, options.objectives
    objectives = [system.objective(name) for name in names]
    costs, values = zip(*(own.scores(outcome.designs) for own in objectives), strict=True)
    order = _lexicographic(costs)
    designs, table = outcome.designs[order], np.column_stack(values)[order]
    table.flags.writeable = False
    extents = system.derived((Points, names), lambda: {o.name: o.extent() for o in objectives})
    ideal, worst = ({name: tidy(ends[end]) for name, ends in extents.items()} for end in (0, 1))
    complements = {
        name: 0.0 - np.expm1(-cost[order])
        for name, cost in zip(names, costs, strict=True)
        if spec.is_probability(name)
    }
    shared = {key: run.get(key) for key in ("method", "seed")}
    at = functools.partial(_result_at, system, designs, names[0], outcome.is_complete, shared)
    chromosomes = np.ascontiguousarray(system.unpack(designs))
    run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
    run["status"] = "optimal" if outcome.is_complete else "feasible"
    return _fields(spec, options, Points(chromosomes, table, complements, ideal, worst, at), **run)


def _lexicographic(costs: tuple[Floats, ...]) -> NDArray[np.intp]:
    """Return what `np.lexsort` does for the reversed keys, quickly if few tie in the first."""
    order = np.argsort(costs[0], kind="stable")
    is_tied, rising = np.zeros(order.size + 1, np.bool_), costs[0][order]
    is_tied[1:-1] = rising[1:] == rising[:-1]
    places = np.flatnonzero(is_tied[1:] | is_tied[:-1])
    tied = order[places]
    order[places] = tied[np.lexsort([cost[tied] for cost in costs[::-1]])]
    return order


def _fields(spec: Spec, options: FrontOptions, points: Points, **run: Any) -> Fields:
    maximised = tuple(map(spec.is_maximised, options.objectives))
    return dict(run, _options=options, _points=points, _maximised=maximised, _files=spec.files)


def _result_at(
    system: System, designs: Indices, objective: str, proved: bool, run: Fields, at: int
) -> Fields:
    return found(system, system.design_from(designs[at]), objective, proved, **run)
