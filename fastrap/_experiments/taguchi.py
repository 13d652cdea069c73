"""Taguchi's method: an orthogonal array, signal-to-noise ratios, and their analysis by level."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats

# A response of 0 has no finite ratio, so smaller magnitudes are raised to this.
_MIN_RESPONSE = 1e-9


def orthogonal_array(levels: Sequence[int]) -> tuple[str, NDArray[np.int64]]:
    """Return the name and the matrix of the smallest orthogonal array that fits the factors.

    ``levels`` gives each factor's number of levels. The matrix has shape (trials, factors) and
    holds level indices from 0. It is the full factorial if no array fits in as few trials.
    """
    import pydoe

    best = "full factorial", np.array(list(itertools.product(*map(range, levels))))
    for name in pydoe.list_orthogonal_arrays():
        array = np.array(pydoe.get_orthogonal_array(name), np.int64)
        free = dict(enumerate((array.max(axis=0) + 1).tolist()))
        columns = [
            next((c for c in list(free) if free[c] == n and free.pop(c)), -1) for n in levels
        ]
        if min(columns) >= 0 and len(array) <= len(best[1]) - (best[0] != "full factorial"):
            best = name.partition("(")[0], array[:, columns]
    return best


def signal_to_noise(responses: Floats, kind: str) -> float:
    """Return the signal-to-noise ratio of some responses, in decibels. More is better.

    ``kind`` is ``smaller`` (the better), ``larger`` (the better), or ``fraction`` for responses of
    0 and 1, whose ratio is the log odds.
    """
    if kind == "fraction":
        hits = responses.sum() + 0.5
        return float(10 * np.log10(hits / (responses.size + 1 - hits)))
    sizes = np.maximum(np.abs(responses), _MIN_RESPONSE)
    return float(-10 * np.log10(np.mean(sizes ** (2 if kind == "smaller" else -2))))


def analysis(array: NDArray[np.int64], ratios: Floats, names: Sequence[str]) -> dict[str, Any]:
    """Compute each factor's mean ratio by level, its delta and rank, and the analysis of variance.

    ``array`` holds level indices, of shape (trials, factors), and ``ratios`` has shape (trials,).
    """
    from scipy import stats

    means = [np.bincount(column, ratios) / np.bincount(column) for column in array.T]
    effects = [m[column] - ratios.mean() for m, column in zip(means, array.T, strict=True)]
    squares = [float(effect @ effect) for effect in effects]
    deltas = [float(np.ptp(m)) for m in means]
    residual = ratios - ratios.mean() - sum(effects)
    error = float(residual @ residual)
    error_freedom = len(ratios) - 1 - sum(len(m) - 1 for m in means)
    total, factors = sum(squares) + error, {}
    for name, by_level, square, delta in zip(names, means, squares, deltas, strict=True):
        freedom, ratio, p_value = len(by_level) - 1, None, None
        if error_freedom and error > 1e-24 * total:
            ratio = square / freedom / (error / error_freedom)
            p_value = float(stats.f.sf(ratio, freedom, error_freedom))
        factors[name] = {
            "signal_to_noise": by_level.tolist(),
            "delta": delta,
            "rank": 1 + sum(other > delta for other in deltas),
            "freedom": freedom,
            "sum_of_squares": square,
            "share": square / total if total else 0.0,
            "f": ratio,
            "p_value": p_value,
        }
    return {"factors": factors, "error": {"freedom": error_freedom, "sum_of_squares": error}}
