"""Finds which limits of an infeasible problem would have to give, and how far."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..._problem.spec import Spec
from ..._systems.base import System
from ..monitor import SolverMonitor
from .methods import solve_briefly


class Remedy(NamedTuple):
    limits: dict[str, float]  # new limits that together admit a design; a probability's as -log p
    is_least: bool


def find_remedies(system: System, monitor: SolverMonitor) -> list[Remedy]:
    """Find a remedy for each limit that can give alone, or else one in which several do."""
    spec, tables = system.spec, system.tables
    # More parts never use less of a plain resource, so only these could need a missing option.
    complete = not (spec.minimums or spec.formulas) or not _depends_on_limits(spec)
    complete &= not tables.is_partial
    remedies = []
    for name in tables.limits:
        others = {other: limit for other, limit in tables.limits.items() if other != name}
        least, proved = _least(system, name, others, monitor)
        if least < math.inf:
            is_least = complete or (spec.is_probability(name) and not tables.is_partial)
            remedies.append(Remedy({name: least}, proved and is_least))
    if remedies:
        return remedies
    eased: dict[str, float] = {}
    for name, limit in tables.limits.items():
        eased[name] = max(limit, _least(system, name, eased, monitor)[0])
    changes = {name: limit for name, limit in eased.items() if limit > tables.limits[name]}
    return [] if monitor.stopped else [Remedy(changes, False)]


def out_of_reach(system: System) -> dict[str, float]:
    """Return the least possible of each quantity whose limit cannot be met even by itself."""
    spec, tables, names = system.spec, system.tables, list(system.tables.limits)
    if _depends_on_limits(spec) or spec.chooses_reliability:
        names = [name for name in spec.limits if name not in spec.formulas]
    # With several cases, the options that are best alone need not be best together.
    names = [name for name in names if name in spec.limits or system.measure(name).is_single]
    lightest = {name: tables.best_options(tables.quantities[name].units) for name in names}
    return {n: system.total(n, best) for n, best in lightest.items() if n in system.broken_by(best)}


def _depends_on_limits(spec: Spec) -> bool:
    """Say whether the tables may lack options because those break the limits."""
    return bool(spec.limits) and any(sub.n_max_is_implied or sub.mixing for sub in spec.subsystems)


def _least(
    system: System, name: str, limits: Mapping[str, float], monitor: SolverMonitor
) -> tuple[float, bool]:
    knapsack = system.knapsack_for(name, limits)
    outcome = solve_briefly(knapsack, monitor)
    if outcome.options is None:
        return math.inf, False
    return system.total(name, outcome.options), knapsack.is_decided(outcome)
