"""From a solver's designs to a `Front`."""

import functools
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats, Indices

from .._problem.front_options import FrontOptions
from .._problem.spec import Spec
from .._systems.base import System
from .._systems.tradeoff import FrontOutcome
from .._tables.population import unpack
from .._tables.quantities import greatest_total
from .assemble import found
from .front import Front, Points
from .numbers import tidy
from .record import Result


def empty_front(spec: Spec, front_options: FrontOptions, result: Result) -> Front:
    """With the status and the explanation of a result that has no design."""
    chromosomes = np.empty((0, 3, len(spec.subsystems)), np.int16)
    points = Points(chromosomes, np.empty((0, len(front_options.objectives))), {}, {}, {}, None)
    keys = ("method", "evaluations", "probes", "seed", "stopped", "message", "remedies", "seconds")
    run = {key: getattr(result, key) for key in keys}
    return _front(spec, front_options, points, status=result.status, **run)


def gathered(
    system: System, front_options: FrontOptions, outcome: FrontOutcome, **run: Any
) -> Front:
    spec, objectives = system.tables.spec, front_options.objectives
    # Each objective as the solvers see it, to be minimised, and as a result states it.
    costs, values = zip(
        *(_scores(system, name, outcome.designs) for name in objectives), strict=True
    )
    order = np.lexsort(costs[::-1])
    designs, table = outcome.designs[order], np.column_stack(values)[order]
    table.flags.writeable = False
    ideal, worst = system.derived((Points, objectives), lambda: _corners(system, objectives))
    shared = {key: run.get(key) for key in ("method", "seed")}
    points = Points(
        np.ascontiguousarray(unpack(system.tables, designs)),
        table,
        {
            name: 0.0 - np.expm1(-cost[order])
            for name, cost in zip(objectives, costs, strict=True)
            if spec.is_probability(name)
        },
        ideal,
        worst,
        functools.partial(_result_at, system, designs, objectives[0], outcome.is_complete, shared),
    )
    status = "optimal" if outcome.is_complete else "feasible"
    effort = {"evaluations": outcome.evaluations, "probes": outcome.probes}
    return _front(spec, front_options, points, status=status, **effort, **run)


def _front(spec: Spec, front_options: FrontOptions, points: Points, **run: Any) -> Front:
    maximised = tuple(map(spec.is_maximised, front_options.objectives))
    return Front(
        _front_options=front_options, _points=points, _maximised=maximised, _files=spec.files, **run
    )


def _result_at(
    system: System, designs: Indices, objective: str, proved: bool, run: dict[str, Any], at: int
) -> Result:
    return found(system, designs[at].astype(np.int64), objective, proved, **run)


def _scores(system: System, name: str, designs: Indices) -> tuple[Floats, Floats]:
    spec = system.tables.spec
    if spec.is_profit(name) and system.profit is not None:
        profit = system.profit.of(designs)[0]
        return -profit, profit
    if spec.is_net_value(name):
        worth, (neg_log_r, reliability) = (
            spec.reliability_value or 0.0,
            _scores(system, spec.probability, designs),
        )
        life_cost = _scores(system, spec.life_cost, designs)[1]
        return life_cost - worth * np.expm1(-neg_log_r), worth * reliability - life_cost
    total = system.tables.totals(name, designs)
    return total, np.exp(-total) if spec.is_probability(name) else total / system.tables.quantities[
        name
    ].divisor


def _corners(system: System, objectives: tuple[str, ...]) -> list[dict[str, float]]:
    extents = {name: _extent(system, name) for name in objectives}
    return [{name: tidy(ends[end]) for name, ends in extents.items()} for end in (0, 1)]


def _extent(system: System, name: str) -> tuple[float, float]:
    """The ideal value of an objective, and one that no feasible design is worse than."""
    tables, spec, profit = system.tables, system.tables.spec, system.profit
    if spec.is_probability(name):
        return 1.0, 0.0
    if spec.is_profit(name) and profit is not None:
        penalty = profit.terms.downtime_penalty * (spec.mission_time or 0.0)
        return profit.ideal, -penalty - float(
            greatest_total(profit.profit_data.outlay, tables.start)
        )
    if spec.is_net_value(name):
        return spec.reliability_value or 0.0, -_extent(system, spec.life_cost)[1]
    quantity = tables.quantities[name]
    most = float(greatest_total(quantity.units, tables.start)) / quantity.divisor
    return 0.0, spec.limits.get(name, most)
