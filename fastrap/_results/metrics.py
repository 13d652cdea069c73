"""The functions of `fastrap.metrics`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError

_Floats = NDArray[np.float64]
# Up to here, all the distances cost less than building a tree does.
_FEW_POINTS = 200


def nos(points: ArrayLike) -> int:
    """The number of solutions: distinct points."""
    return len(np.unique(_points(points), axis=0))


def diversity(points: ArrayLike) -> float:
    """The diagonal of the points' bounding box."""
    return _diversity(_points(points))


def spacing(points: ArrayLike) -> float:
    """The sample standard deviation of each point's L1 distance to its nearest neighbour."""
    return _spacing(_points(points))


def mid(points: ArrayLike, ideal: ArrayLike) -> float:
    """The mean distance to an ideal point."""
    return float(_distances(points, ideal).mean())


def sns(points: ArrayLike, ideal: ArrayLike) -> float:
    """The sample standard deviation of the distances to an ideal point."""
    return _deviation(_distances(points, ideal))


def hypervolume(
    points: ArrayLike, reference: ArrayLike, maximise: bool | Sequence[bool] = False
) -> float:
    """The volume that the points dominate, up to a reference point. From moocore."""
    import moocore

    array = _points(points)
    signs = _signs(maximise, array)
    return float(moocore.hypervolume(array * signs, _point(reference, array, "reference") * signs))


def igd(points: ArrayLike, against: ArrayLike, *, scaled: bool = False) -> float:
    """The mean distance from each point of ``against`` to the nearest of ``points``. From moocore.

    With ``scaled``, each objective is first divided by its range in ``against``.
    """
    import moocore

    array, targets = _points(points), _points(against, "against")
    if array.shape[1] != targets.shape[1]:
        raise InputError(f"against: expected {array.shape[1]} columns, got {targets.shape[1]}")
    scale = _ranges(targets) if scaled else 1.0
    return float(moocore.igd(array / scale, targets / scale))


def compromise(
    points: ArrayLike, maximise: bool | Sequence[bool] = False, *, scaled: bool = True
) -> int:
    """The row nearest to the best value of each objective: the displaced ideal.

    With ``scaled``, each objective counts by its range. Without, large numbers drown reliability.
    """
    array = _points(points)
    array = array * _signs(maximise, array)
    reduced_costs = (array - array.min(axis=0)) / (_ranges(array) if scaled else 1.0)
    return int(np.linalg.norm(reduced_costs, axis=1).argmin())


def mpi(new: float, old: float) -> float:
    """The share of the maximum possible improvement that a reliability makes on an older one."""
    if not (0 <= new <= 1 and 0 <= old < 1):
        raise InputError(f"mpi: expected new from 0 to 1 and old below 1, got {new} and {old}")
    return (new - old) / (1 - old)


def spread_of(points: _Floats, ideal: Sequence[float]) -> dict[str, float]:
    """Four measures of points that need no checking, for less than four calls cost."""
    distances = np.linalg.norm(points - ideal, axis=1)
    return {
        "diversity": _diversity(points),
        "spacing": _spacing(points),
        "mid": float(distances.mean()),
        "sns": _deviation(distances),
    }


def _diversity(points: _Floats) -> float:
    return math.dist(points.max(axis=0).tolist(), points.min(axis=0).tolist())


def _spacing(points: _Floats) -> float:
    from scipy.spatial import KDTree, distance

    if len(points) > _FEW_POINTS:
        return _deviation(KDTree(points).query(points, k=[2], p=1)[0][:, 0])
    distances = distance.cdist(points, points, "cityblock")
    np.fill_diagonal(distances, np.inf)
    return _deviation(distances.min(axis=0))


def _numbers(values: ArrayLike, name: str) -> _Floats:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name}: expected finite numbers")
    return array


def _points(points: ArrayLike, name: str = "points") -> _Floats:
    array = _numbers(points, name)
    if array.ndim != 2 or not array.size:
        raise InputError(f"{name}: expected a row for each point, got shape {array.shape}")
    return array


def _point(point: ArrayLike, points: _Floats, name: str) -> _Floats:
    array = _numbers(point, name)
    if array.shape != points.shape[1:]:
        raise InputError(f"{name}: expected {points.shape[1]} values, got shape {array.shape}")
    return array


def _signs(maximise: bool | Sequence[bool], points: _Floats) -> _Floats:
    flags = _numbers(maximise, "maximise")
    return np.where(_point(flags, points, "maximise") if flags.ndim else flags, -1.0, 1.0)


def _ranges(points: _Floats) -> _Floats:
    ranges = np.ptp(points, axis=0)
    return np.where(ranges > 0, ranges, 1.0)


def _distances(points: ArrayLike, ideal: ArrayLike) -> _Floats:
    array = _points(points)
    return np.asarray(np.linalg.norm(array - _point(ideal, array, "ideal"), axis=1))


def _deviation(values: _Floats) -> float:
    """0 for a single value."""
    if len(values) < 2:
        return 0.0
    centred = values - values.sum() / len(values)
    return math.sqrt((centred * centred).sum() / (len(values) - 1))
