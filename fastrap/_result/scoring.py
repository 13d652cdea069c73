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
    resources = {name: totals[:, j] for j, name in enumerate(tables.spec.resources, 1)}
    extras = {}
    if profit is not None:
        earned = np.empty((2, len(genes)))
        population.map_designs(tables, genes, profit.of, earned, threads)
        extras = {"profit": earned[0], "uptime": earned[1]}
    return PopulationScores(totals[:, 0], resources, totals[:, model.score_columns.used], **extras)
