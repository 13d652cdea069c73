"""Describes how one design meets the demand, as the fields of a result."""

import math
from typing import Any

import numpy as np

from fastrap_kernels._types import Ints

from .._numbers import tidy
from .._problem.capacities import common_peak, installed_capacity
from .._systems.base import System
from .._systems.measure import mean_neg_log
from .shortfall import shortfall_of


def demand_facts(
    system: System, options: Ints, name: str, entries: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return the fields for the whole system, and add those of each subsystem to its entry.

    ``name`` is the probability by which a level counts as met.
    """
    spec, tables = system.spec, system.tables
    assert spec.demand is not None
    ratios = []
    for entry, (column, *_) in zip(entries, spec.columns_of.values(), strict=True):
        if (sub := spec.subsystems[column]).demands:
            installed = installed_capacity(sub, tables.counts_in(options[column]))
            entry["capacity"], entry["demand"] = tidy(float(installed)), tidy(float(sub.demands[0]))
            entry["unit"] = sub.unit
            ratios.append(installed / sub.demands[0])
    (peak, unit), shortfall = common_peak(spec), shortfall_of(system, options, name)
    neg_logs = [system.total(name, options)]
    if spec.has_levels:
        measure, count = system.measure(name), len(spec.demand.weights)
        by_case = system.structure.by_case(measure.rows[:, options]).reshape(count, -1)
        others = measure.weights.reshape(count, -1).sum(axis=0)  # The levels are the first set.
        neg_logs = [mean_neg_log(own, others) for own in by_case]
    levels = [
        {
            "level": tidy(float(share * peak)),
            "weight": weight,
            "probability": math.exp(-neg_log),
            "shortfall_probability": 0.0 - math.expm1(-neg_log),
            "unserved": shortfall.unserved(float(share)) * float(peak),
        }
        for share, weight, neg_log in zip(
            spec.demand.shares, spec.demand.weights, neg_logs, strict=True
        )
    ]
    mean, unserved = (
        float(np.dot(spec.demand.weights, [own[key] for own in levels]))
        for key in ("level", "unserved")
    )
    is_series = spec.structure is None or spec.structure.is_series
    return {
        "demand_levels": levels,
        "demand_unit": unit,
        "installed_capacity": tidy(float(min(ratios) * peak)) if is_series else None,
        "unserved_demand": unserved,
        "unserved_fraction": unserved / mean,
        "unserved_is_bound": shortfall.is_bound,
    }
