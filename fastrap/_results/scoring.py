"""From an array of chromosomes to its `PopulationScores`."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from .._systems.base import System
from .._systems.scores import PopulationScores
from .._tables import population


def score_population(system: System, chromosomes: ArrayLike, threads: int) -> PopulationScores:
    tables, spec = system.tables, system.tables.spec
    genes = population.as_population(tables, chromosomes)
    totals = population.totals(tables, system.score_columns, genes, threads)
    columns = dict(zip((*spec.probabilities, *spec.resources), totals.T, strict=False))
    violation = totals[:, system.score_columns.used]
    for name in tables.diagrams:
        neg_logs = columns[name]
        population.map_designs(
            tables, genes, functools.partial(tables.totals, name), neg_logs, threads
        )
        if name in spec.minimums:
            cap = tables.neg_log_cap(tables.limits)
            violation += np.maximum(neg_logs - cap, 0.0) / (cap or 1.0)
        columns[name] = 0.0 - neg_logs
    extras = {f"log_{name}": columns[name] for name in spec.probabilities}
    extras.setdefault("log_reliability", np.broadcast_to(np.nan, len(genes)))
    if system.profit is not None:
        earned = np.empty((2, len(genes)))
        population.map_designs(tables, genes, system.profit.of, earned, threads)
        extras |= {"profit": earned[0], "uptime": earned[1]}
    if spec.reliability_value is not None:
        worth = spec.reliability_value * np.exp(extras["log_reliability"])
        extras["net_value"] = worth - columns[spec.life_cost]
    resources = {name: columns[name] for name in spec.resources}
    return PopulationScores(resources=resources, violation=violation, **extras)
