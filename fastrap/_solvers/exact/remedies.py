"""For a problem with no feasible design: which limits would have to give, and how far."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..._systems.base import System
from ..monitor import SolverMonitor
from .methods import solve_briefly


class Remedy(NamedTuple):
    limits: dict[str, float]  # new limits that together admit a design; a chance's as a loss
    is_least: bool


def find_remedies(system: System, monitor: SolverMonitor) -> list[Remedy]:
    """A remedy for each limit that can give alone. If none can, one in which several do."""
    # More room could also mean more parts than the tables hold.
    spec, tables = system.spec, system.tables
    complete = not spec.minimums or not any(s.n_max_is_implied or s.mixing for s in spec.subsystems)
    remedies = []
    for name in tables.limits:
        others = {other: limit for other, limit in tables.limits.items() if other != name}
        least, proved = _least(system, name, others, monitor)
        if least < math.inf:
            remedies.append(
                Remedy({name: least}, proved and (complete or spec.is_probability(name)))
            )
    if remedies:
        return remedies
    eased: dict[str, float] = {}
    for name, limit in tables.limits.items():
        eased[name] = max(limit, _least(system, name, eased, monitor)[0])
    changes = {name: limit for name, limit in eased.items() if limit > tables.limits[name]}
    return [] if monitor.stopped else [Remedy(changes, False)]


def out_of_reach(system: System) -> dict[str, float]:
    """The least possible of each measure whose limit cannot be met even with no other limit."""
    tables = system.tables
    lightest = {name: tables.best_options(tables.quantities[name].units) for name in tables.limits}
    return {n: system.total(n, best) for n, best in lightest.items() if n in system.broken_by(best)}


def _least(
    system: System, name: str, limits: Mapping[str, float], monitor: SolverMonitor
) -> tuple[float, bool]:
    knapsack = system.knapsack_for(name, limits)
    outcome = solve_briefly(knapsack, monitor)
    if outcome.options is None:
        return math.inf, False
    return system.total(name, outcome.options), knapsack.is_decided(outcome)
