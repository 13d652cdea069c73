"""What a result says of one design."""

import math
from typing import Any

import numpy as np

from fastrap_kernels._types import Ints

from .._problem.design import NO_REDUNDANCY
from .._problem.spec import CAUSES, STRATEGIES
from .._tables.model import Model
from .._tables.options import Tables
from .numbers import tidy


def design_facts(model: Model, options: Ints) -> dict[str, Any]:
    tables, spec = model.tables, model.tables.spec
    facts: dict[str, Any] = {
        "resources": {name: tidy(tables.measures[name].total(options)) for name in spec.resources},
        "design": _design(tables, options),
        "subsystems": _subsystems(tables, options),
        "weakest": spec.subsystems[tables.loss[options].argmax()].name,
    }
    for name in spec.chances:
        loss = tables.measures[name].total(options)
        facts[name], facts[f"un{name}"] = math.exp(-loss), 0.0 - math.expm1(-loss)
    if model.profit is not None:
        profit, uptime = model.profit.of(options.astype(np.uint32)[np.newaxis])
        facts["profit"], facts["uptime"] = profit.item(), uptime.item()
    return facts


def _design(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    return [
        {
            "subsystem": subsystem.name,
            "strategy": STRATEGIES[strategy] if count > subsystem.k else NO_REDUNDANCY,
            "units": {subsystem.parts[part].name: count},
        }
        for subsystem, (count, part, strategy) in zip(
            tables.spec.subsystems, tables.genes_of[options].tolist(), strict=True
        )
    ]


def _subsystems(tables: Tables, options: Ints) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = [
        {"subsystem": subsystem.name, "k": subsystem.k} for subsystem in tables.spec.subsystems
    ]
    for name, rows in tables.chances.items():
        for entry, works, fails in zip(entries, *rows[:2, options].tolist(), strict=True):
            entry[name], entry[f"un{name}"] = works, fails
    if tables.downtime is not None:
        for entry, shares in zip(entries, tables.downtime[options].tolist(), strict=True):
            entry["downtime"] = dict(zip(CAUSES, shares, strict=True))
    return entries
