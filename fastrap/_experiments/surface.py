"""Response surface methodology: a design, a quadratic fit, and the minimum of the fit.

Factors are coded to lie from -1 to 1. Coefficients are in the order of `_terms`.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

_CENTRE_POINTS = {"central_composite": 5, "box_behnken": 3}


def surface_design(kind: str, factors: int) -> Floats:
    """Return a Box-Behnken or central composite design, of shape (trials, factors).

    The composite design is face-centred, so that no trial lies outside the bounds.
    """
    import pydoe

    centres = _CENTRE_POINTS[kind]
    if kind == "box_behnken":
        return np.asarray(pydoe.bbdesign(factors, center=centres), np.float64)
    return np.asarray(pydoe.ccdesign(factors, center=(0, centres), face="ccf"), np.float64)


def _terms(factors: int) -> list[tuple[int, ...]]:
    """List the factors that each term multiplies: constant, linear, square, then interaction."""
    linear = [(i,) for i in range(factors)]
    squares = [(i, i) for i in range(factors)]
    return [(), *linear, *squares, *itertools.combinations(range(factors), 2)]


def _model_matrix(points: Floats) -> Floats:
    terms = _terms(points.shape[-1])
    return np.stack([points[..., list(term)].prod(axis=-1) for term in terms], -1)


def predicted(coefficients: Floats, points: Floats) -> Floats:
    """Evaluate the quadratic at points of shape (..., factors)."""
    return _model_matrix(points) @ coefficients


def fit(points: Floats, responses: Floats, names: Sequence[str]) -> dict[str, Any]:
    """Fit a quadratic by least squares to responses at points of shape (trials, factors).

    Each term has a t test. The lack of fit has an F test against the pure error, which is the
    variation among trials at the same point. A statistic that is undefined is None.
    """
    from scipy import stats

    matrix = _model_matrix(points)
    coefficients = np.linalg.lstsq(matrix, responses)[0]
    freedom = len(responses) - matrix.shape[1]
    error = float(np.sum((responses - matrix @ coefficients) ** 2))
    total = float(np.sum((responses - responses.mean()) ** 2))
    round_off = 1e-24 * float(responses @ responses)
    standard_errors = np.sqrt(np.diag(np.linalg.pinv(matrix.T @ matrix)) * error / freedom)
    terms = {}
    for term, coefficient, standard_error in zip(
        _terms(len(names)), coefficients, standard_errors, strict=True
    ):
        is_square = len(set(term)) < len(term)
        name = f"{names[term[0]]}^2" if is_square else " x ".join(names[i] for i in term)
        p_value = None
        if error > round_off:
            p_value = float(2 * stats.t.sf(abs(coefficient / standard_error), freedom))
        terms[name or "constant"] = {
            "coefficient": float(coefficient),
            "error": float(standard_error),
            "p_value": p_value,
        }
    distinct, groups = np.unique(points, axis=0, return_inverse=True)
    group_means = np.bincount(groups, responses) / np.bincount(groups)
    pure_error = float(np.sum((responses - group_means[groups]) ** 2))
    freedoms, lack = (len(distinct) - matrix.shape[1], len(responses) - len(distinct)), None
    if min(freedoms) > 0 and pure_error > round_off:
        ratio = max(error - pure_error, 0.0) / freedoms[0] / (pure_error / freedoms[1])
        lack = {"f": ratio, "p_value": float(stats.f.sf(ratio, *freedoms))}
    r_squared = 1 - error / total if total > round_off else None
    return {
        "terms": terms,
        "r_squared": r_squared,
        "adjusted_r_squared": r_squared and 1 - (1 - r_squared) * (len(responses) - 1) / freedom,
        "lack_of_fit": lack,
    }


def least_point(
    coefficients: Floats, steps: Sequence[float], fixed: Mapping[int, float] | None = None
) -> Floats:
    """Return the coded point, of shape (factors,), that minimises the quadratic within the bounds.

    A factor whose step is above 0 takes only the values -1 plus a multiple of the step. Such
    factors are fixed one at a time by branching, and ``fixed`` holds those fixed so far.
    """
    fixed = fixed or {}
    point = _least_on_faces(coefficients, len(steps), fixed)
    for factor, step in enumerate(steps):
        if step and factor not in fixed:
            position, last = (point[factor] + 1) / step, round(2 / step)
            # The bounds are tried too, since the quadratic may be concave in this factor.
            positions = {0, last, math.floor(position), min(math.ceil(position), last)}
            tried = [
                least_point(coefficients, steps, {**fixed, factor: n * step - 1})
                for n in sorted(positions)
            ]
            return min(tried, key=lambda candidate: float(predicted(coefficients, candidate)))
    return point


def _least_on_faces(coefficients: Floats, factors: int, fixed: Mapping[int, float]) -> Floats:
    """Minimise the quadratic over the box, with the ``fixed`` factors held.

    The minimum is a stationary point of the interior or of a face, or a corner, so all are tried.
    """
    gradient, hessian = coefficients[1 : factors + 1], np.zeros((factors, factors))
    second_order = _terms(factors)[factors + 1 :]
    for term, coefficient in zip(second_order, coefficients[factors + 1 :], strict=True):
        hessian[term] += coefficient
    hessian, candidates = hessian + hessian.T, []
    choices = ([fixed[i]] if i in fixed else (np.nan, -1, 1) for i in range(factors))
    for face in itertools.product(*choices):
        point = np.array(face, np.float64)
        free = np.isnan(point)
        point[free] = 0.0
        target = -(gradient + hessian @ point)[free]
        point[free] = np.linalg.lstsq(hessian[free][:, free], target)[0]
        candidates.append(np.clip(point, -1, 1))
    return candidates[int(predicted(coefficients, np.array(candidates)).argmin())]
