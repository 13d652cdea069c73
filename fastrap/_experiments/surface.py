"""Response surfaces: a design, a quadratic fit, and its best point. Factors are coded -1 to 1."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

_CENTRES = {"central_composite": 5, "box_behnken": 3}


def surface_design(kind: str, factors: int) -> Floats:
    """The composite design is face-centred, so that no run lies outside the bounds."""
    import pydoe

    if kind == "box_behnken":
        return np.asarray(pydoe.bbdesign(factors, center=_CENTRES[kind]), np.float64)
    return np.asarray(pydoe.ccdesign(factors, center=(0, _CENTRES[kind]), face="ccf"), np.float64)


def _terms(factors: int) -> list[tuple[int, ...]]:
    singles = [(i,) for i in range(factors)]
    return [
        (),
        *singles,
        *(2 * single for single in singles),
        *itertools.combinations(range(factors), 2),
    ]


def _columns(points: Floats) -> Floats:
    return np.stack(
        [points[..., list(term)].prod(axis=-1) for term in _terms(points.shape[-1])], -1
    )


def predicted(coefficients: Floats, points: Floats) -> Floats:
    return _columns(points) @ coefficients


def fit(points: Floats, responses: Floats, names: Sequence[str]) -> dict[str, Any]:
    """By least squares. Lack of fit is set against the scatter of runs at the same point."""
    from scipy import stats

    columns = _columns(points)
    coefficients = np.linalg.lstsq(columns, responses)[0]
    freedom = len(responses) - columns.shape[1]
    error = float(np.sum((responses - columns @ coefficients) ** 2))
    total = float(np.sum((responses - responses.mean()) ** 2))
    noise = 1e-24 * float(responses @ responses)
    deviations = np.sqrt(np.diag(np.linalg.pinv(columns.T @ columns)) * error / freedom)
    terms = {}
    for term, coefficient, deviation in zip(
        _terms(len(names)), coefficients, deviations, strict=True
    ):
        name = (
            f"{names[term[0]]}^2"
            if len(set(term)) < len(term)
            else " x ".join(names[i] for i in term)
        )
        p_value = (
            float(2 * stats.t.sf(abs(coefficient / deviation), freedom)) if error > noise else None
        )
        terms[name or "constant"] = {
            "coefficient": float(coefficient),
            "error": float(deviation),
            "p_value": p_value,
        }
    distinct, groups = np.unique(points, axis=0, return_inverse=True)
    pure = float(
        np.sum((responses - (np.bincount(groups, responses) / np.bincount(groups))[groups]) ** 2)
    )
    freedoms, lack = (len(distinct) - columns.shape[1], len(responses) - len(distinct)), None
    if min(freedoms) > 0 and pure > noise:
        ratio = max(error - pure, 0.0) / freedoms[0] / (pure / freedoms[1])
        lack = {"f": ratio, "p_value": float(stats.f.sf(ratio, *freedoms))}
    explained = 1 - error / total if total > noise else None
    return {
        "terms": terms,
        "r_squared": explained,
        "adjusted_r_squared": explained and 1 - (1 - explained) * (len(responses) - 1) / freedom,
        "lack_of_fit": lack,
    }


def least_point(
    coefficients: Floats, steps: Sequence[float], fixed: Mapping[int, float] | None = None
) -> Floats:
    """Within the box. A factor with a step above 0 takes the value -1 plus a multiple of it."""
    fixed = fixed or {}
    point = _least_on_faces(coefficients, len(steps), fixed)
    for factor, step in enumerate(steps):
        if step and factor not in fixed:
            place, last = (point[factor] + 1) / step, round(2 / step)
            # The ends too, since a ridge may rise toward either.
            places = {0, last, math.floor(place), min(math.ceil(place), last)}
            tried = [
                least_point(coefficients, steps, {**fixed, factor: n * step - 1})
                for n in sorted(places)
            ]
            return min(tried, key=lambda candidate: float(predicted(coefficients, candidate)))
    return point


def _least_on_faces(coefficients: Floats, factors: int, fixed: Mapping[int, float]) -> Floats:
    """The least of a quadratic lies where it is level, on one of the box's faces or corners."""
    slope, bend = coefficients[1 : factors + 1], np.zeros((factors, factors))
    for term, coefficient in zip(
        _terms(factors)[factors + 1 :], coefficients[factors + 1 :], strict=True
    ):
        bend[term] += coefficient
    bend, candidates = bend + bend.T, []
    for face in itertools.product(
        *([fixed[i]] if i in fixed else (np.nan, -1, 1) for i in range(factors))
    ):
        point = np.array(face, np.float64)
        free = np.isnan(point)
        point[free] = 0.0
        point[free] = np.linalg.lstsq(bend[free][:, free], -(slope + bend @ point)[free])[0]
        candidates.append(np.clip(point, -1, 1))
    return candidates[int(predicted(coefficients, np.array(candidates)).argmin())]
