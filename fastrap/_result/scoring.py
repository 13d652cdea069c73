"""From an array of chromosomes to its `PopulationScores`."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from .._tables import population
from .._tables.model import Model
from .scores import PopulationScores


def score_population(model: Model, chromosomes: ArrayLike, threads: int) -> PopulationScores:
    tables, spec = model.tables, model.tables.spec
    genes = population.as_population(tables, chromosomes)
    totals = population.totals(tables, model.score_columns, genes, threads)
    columns = dict(zip((*spec.chances, *spec.resources), totals.T, strict=False))
    violation = totals[:, model.score_columns.used]
    for name in tables.diagrams:
        losses = columns[name]
        population.map_designs(
            tables, genes, functools.partial(tables.totals, name), losses, threads
        )
        if name in spec.floors:
            cap = tables.loss_cap(tables.limits)
            violation += np.maximum(losses - cap, 0.0) / (cap or 1.0)
        columns[name] = 0.0 - losses
    extras = {f"log_{name}": columns[name] for name in spec.chances}
    extras.setdefault("log_reliability", np.broadcast_to(np.nan, len(genes)))
    if model.profit is not None:
        earned = np.empty((2, len(genes)))
        population.map_designs(tables, genes, model.profit.of, earned, threads)
        extras |= {"profit": earned[0], "uptime": earned[1]}
    if spec.reliability_value is not None:
        worth = spec.reliability_value * np.exp(extras["log_reliability"])
        extras["net_value"] = worth - columns[spec.life_cost]
    resources = {name: columns[name] for name in spec.resources}
    return PopulationScores(resources=resources, violation=violation, **extras)
