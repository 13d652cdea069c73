"""From a solver's designs to a `Front`."""

import functools
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats, Indices

from .._problem.spec import Spec
from .._problem.view import View
from .._tables.measure import greatest_total
from .._tables.model import Model
from .._tables.population import unpack
from .._tables.tradeoff import FrontOutcome
from .assemble import found
from .front import Front, Points
from .numbers import tidy
from .record import Result


def empty_front(spec: Spec, view: View, result: Result) -> Front:
    """With the status and the explanation of a result that has no design."""
    chromosomes = np.empty((0, 3, len(spec.subsystems)), np.int16)
    points = Points(chromosomes, np.empty((0, len(view.objectives))), {}, {}, {}, None)
    keys = ("method", "evaluations", "probes", "seed", "stopped", "message", "remedies", "seconds")
    run = {key: getattr(result, key) for key in keys}
    return _front(spec, view, points, status=result.status, **run)


def gathered(model: Model, view: View, outcome: FrontOutcome, **run: Any) -> Front:
    spec, objectives = model.tables.spec, view.objectives
    # Each objective as the solvers see it, to be minimised, and as a result states it.
    costs, values = zip(
        *(_scores(model, name, outcome.designs) for name in objectives), strict=True
    )
    order = np.lexsort(costs[::-1])
    designs, table = outcome.designs[order], np.column_stack(values)[order]
    table.flags.writeable = False
    ideal, worst = model.derived((Points, objectives), lambda: _corners(model, objectives))
    shared = {key: run.get(key) for key in ("method", "seed")}
    points = Points(
        np.ascontiguousarray(unpack(model.tables, designs)),
        table,
        {
            name: 0.0 - np.expm1(-cost[order])
            for name, cost in zip(objectives, costs, strict=True)
            if spec.is_chance(name)
        },
        ideal,
        worst,
        functools.partial(_result_at, model, designs, objectives[0], outcome.is_complete, shared),
    )
    status = "optimal" if outcome.is_complete else "feasible"
    effort = {"evaluations": outcome.evaluations, "probes": outcome.probes}
    return _front(spec, view, points, status=status, **effort, **run)


def _front(spec: Spec, view: View, points: Points, **run: Any) -> Front:
    maximised = tuple(map(spec.is_maximised, view.objectives))
    return Front(_view=view, _points=points, _maximised=maximised, _files=spec.files, **run)


def _result_at(
    model: Model, designs: Indices, objective: str, proved: bool, run: dict[str, Any], at: int
) -> Result:
    return found(model, designs[at].astype(np.int64), objective, proved, **run)


def _scores(model: Model, name: str, designs: Indices) -> tuple[Floats, Floats]:
    spec = model.tables.spec
    if spec.is_profit(name) and model.profit is not None:
        profit = model.profit.of(designs)[0]
        return -profit, profit
    if spec.is_net_value(name):
        worth, (loss, reliability) = (
            spec.reliability_value or 0.0,
            _scores(model, spec.chance, designs),
        )
        life_cost = _scores(model, spec.life_cost, designs)[1]
        return life_cost - worth * np.expm1(-loss), worth * reliability - life_cost
    total = model.tables.totals(name, designs)
    return total, np.exp(-total) if spec.is_chance(name) else total / model.tables.measures[
        name
    ].divisor


def _corners(model: Model, objectives: tuple[str, ...]) -> list[dict[str, float]]:
    extents = {name: _extent(model, name) for name in objectives}
    return [{name: tidy(ends[end]) for name, ends in extents.items()} for end in (0, 1)]


def _extent(model: Model, name: str) -> tuple[float, float]:
    """The ideal value of an objective, and one that no feasible design is worse than."""
    tables, spec, profit = model.tables, model.tables.spec, model.profit
    if spec.is_chance(name):
        return 1.0, 0.0
    if spec.is_profit(name) and profit is not None:
        penalty = profit.terms.downtime_penalty * (spec.mission_time or 0.0)
        return profit.ideal, -penalty - float(greatest_total(profit.earnings.outlay, tables.start))
    if spec.is_net_value(name):
        return spec.reliability_value or 0.0, -_extent(model, spec.life_cost)[1]
    measure = tables.measures[name]
    most = float(greatest_total(measure.units, tables.start)) / measure.divisor
    return 0.0, spec.limits.get(name, most)
