"""From an array of chromosomes to its `PopulationScores`."""

import numpy as np
from numpy.typing import ArrayLike

from .._tables import population
from .._tables.model import Model
from .scores import PopulationScores


def score_population(model: Model, chromosomes: ArrayLike, threads: int) -> PopulationScores:
    tables, profit = model.tables, model.profit
    genes = population.as_population(tables, chromosomes)
    totals = population.totals(tables, model.score_columns, genes, threads)
    columns = dict(zip((*tables.spec.chances, *tables.spec.resources), totals.T, strict=False))
    resources = {name: columns[name] for name in tables.spec.resources}
    extras = {f"log_{name}": columns[name] for name in tables.spec.chances}
    extras.setdefault("log_reliability", np.broadcast_to(np.nan, len(genes)))
    if profit is not None:
        earned = np.empty((2, len(genes)))
        population.map_designs(tables, genes, profit.of, earned, threads)
        extras |= {"profit": earned[0], "uptime": earned[1]}
    return PopulationScores(
        resources=resources, violation=totals[:, model.score_columns.used], **extras
    )
