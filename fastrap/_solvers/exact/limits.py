"""Finds the optimum for many values of one limit from a single exact front."""

from collections.abc import Sequence

import numpy as np

from fastrap_kernels._types import Ints

from ..._errors import TooLargeError
from ..._problem.spec import SERIES
from ..._systems.base import System
from ..._tables.quantities import design_totals
from ..monitor import SolverMonitor
from .pareto import candidates

# If the front takes more sums than this for each value, separate solves are quicker.
_WORK_PER_VALUE = 50_000


def optima_by_limit(
    system: System, name: str, limits: Sequence[float], monitor: SolverMonitor
) -> list[Ints | None] | None:
    """Return the optimal design for each limit on a quantity, or None for an infeasible limit.

    ``system`` must have the loosest of the limits. The whole result is None after a stop, if the
    front is too large, or unless the system is a series and the quantity is additive.
    """
    tables, objective = system.tables, system.spec.objective
    if system.spec.form_for([objective]) != SERIES or name not in tables.quantities:
        return None
    tradeoff = system.tradeoff(tuple(dict.fromkeys((objective, name))))
    try:
        designs = candidates(tradeoff, monitor, _WORK_PER_VALUE * len(limits))
    except TooLargeError:
        return None
    if designs is None:
        return None
    totals = tradeoff.totals(designs)
    order = np.lexsort((totals[:, 0], design_totals(tables.quantities[objective].units, designs)))
    designs = designs[order[(totals[order] <= tradeoff.caps).all(axis=1)]]
    optima: list[Ints | None] = []
    for limit in limits:
        units, _, cap = tables.limited(name, limit)
        fits = np.flatnonzero(design_totals(units, designs) <= cap)
        optima.append(designs[fits[0]].astype(np.int64) if fits.size else None)
    return optima
