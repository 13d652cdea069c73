"""Breaks ties in a resource that a search cannot tell apart.

A search favours the more reliable design by a fraction of the resource's step. Arbitrary floats
have no step, and with no minimum on reliability the fraction is too coarse for a small gain.
"""

import numpy as np

from fastrap_kernels._types import Ints

from ..._systems.base import System


def more_reliable_tie(system: System, options: Ints, most: int | None = None) -> tuple[Ints, int]:
    """Make the best change to an option of the same cost, until none that fits is more reliable.

    Return the design, and the number of changes that were tried, which is at most ``most``.
    """
    knapsack, tables, options = system.knapsack, system.tables, options.copy()
    probabilities = tables.probabilities[system.spec.probability]
    tied = np.flatnonzero(knapsack.cost == knapsack.cost[options][tables.subsystem_of])
    measure, probes = system.measure(system.spec.probability), 0
    others = [term.measure for term in knapsack.terms if term.measure is not measure]
    columns = [measure.dominance_columns, *(own.rows[2] for own in others)]
    while True:
        tied = tied[probabilities[2, tied] < probabilities[2, options[tables.subsystem_of[tied]]]]
        for own in columns:
            tied = tied[(own[tied] <= own[options[tables.subsystem_of[tied]]]).all(axis=1)]
        tied = tied if most is None else tied[: max(most - probes, 0)]
        probes += tied.size
        slack = knapsack.caps - knapsack.uses[options].sum(axis=0)
        extra = knapsack.uses[tied] - knapsack.uses[options[tables.subsystem_of[tied]]]
        fitting = tied[(extra <= slack).all(axis=1)]
        if not fitting.size:
            return options, probes
        owners = tables.subsystem_of[fitting]
        gains = probabilities[1, options[owners]] - probabilities[1, fitting]
        importance = measure.importance(options)[owners]
        best = np.lexsort((gains, gains * importance))[-1]
        options[owners[best]] = fitting[best]
