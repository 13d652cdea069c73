"""Thins a front in three objectives to the designs that keep most of its hypervolume."""

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._sort import new_keyed
from fastrap_kernels._types import Floats, Indices
from fastrap_kernels.solvers.pareto.subset import greedy_subset

from ..._systems.base import System


def best_subset(system: System, names: tuple[str, ...], designs: Indices, size: int) -> Indices:
    """Return ``size`` designs of a front, in their order, for the default reference point."""
    if len(designs) <= size:
        return designs
    columns = []
    for objective in map(system.objective, names):
        values, sign = (
            objective.scores(designs)[1],
            -1 if system.spec.is_maximised(objective.name) else 1,
        )
        gains = np.minimum(sign * (values - objective.extent()[1]), 0.0)
        columns.append(gains / (-gains.min() or 1.0))
    return designs[np.sort(greedy_rows(np.column_stack(columns), size))]


def greedy_rows(points: Floats, size: int) -> NDArray[np.uint32]:
    """Pick the best row in each objective, and then those that add most volume below the origin."""
    extremes = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:size]
    picks = np.zeros(size, np.uint32)
    picks[: len(extremes)] = extremes
    scratch = new_keyed(len(points)), np.empty((3, size)), np.empty((size, 2))
    greedy_subset(points, picks, len(extremes), *scratch)
    return picks
