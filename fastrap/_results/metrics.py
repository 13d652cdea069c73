"""The functions of `fastrap.metrics`. Points are arrays of shape (points, objectives)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError

_Floats = NDArray[np.float64]
# Up to this many points, computing all pairwise distances is faster than building a k-d tree.
_FEW_POINTS = 200


def nos(points: ArrayLike) -> int:
    """Return the number of solutions (NOS), which counts the distinct points."""
    return len(np.unique(_points(points), axis=0))


def diversity(points: ArrayLike) -> float:
    """Return the length of the diagonal of the points' bounding box."""
    return _diversity(_points(points))


def spacing(points: ArrayLike) -> float:
    """Return the sample standard deviation of each point's L1 distance to its nearest neighbour."""
    return _spacing(_points(points))


def mid(points: ArrayLike, ideal: ArrayLike) -> float:
    """Return the mean ideal distance (MID): the mean Euclidean distance to an ideal point."""
    return float(_distances(points, ideal).mean())


def sns(points: ArrayLike, ideal: ArrayLike) -> float:
    """Return the SNS: the sample standard deviation of the distances to an ideal point."""
    return _deviation(_distances(points, ideal))


def hypervolume(
    points: ArrayLike, reference: ArrayLike, maximise: bool | Sequence[bool] = False
) -> float:
    """Compute with moocore the volume that the points dominate, up to a reference point."""
    import moocore

    array = _points(points)
    signs = _signs(maximise, array)
    return float(moocore.hypervolume(array * signs, _point(reference, array, "reference") * signs))


def igd(points: ArrayLike, against: ArrayLike, *, scaled: bool = False) -> float:
    """Compute with moocore the inverted generational distance (IGD).

    It is the mean distance from each point of ``against`` to the nearest of ``points``. With
    ``scaled``, each objective is first divided by its range in ``against``.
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
    """Return the index of the point nearest to the displaced ideal, the best of each objective.

    With ``scaled``, each objective is divided by its range. Without it, objectives with large
    values outweigh reliability.
    """
    array = _points(points)
    array = array * _signs(maximise, array)
    shortfalls = (array - array.min(axis=0)) / (_ranges(array) if scaled else 1.0)
    return int(np.linalg.norm(shortfalls, axis=1).argmin())


def mpi(new: float, old: float) -> float:
    """Return the share of the maximum possible improvement (MPI) on the reliability ``old``."""
    if not (0 <= new <= 1 and 0 <= old < 1):
        raise InputError(f"mpi: expected new from 0 to 1 and old below 1, got {new} and {old}")
    return (new - old) / (1 - old)


def spread_of(points: _Floats, ideal: Sequence[float]) -> dict[str, float]:
    """Return diversity, spacing, MID and SNS, faster than four calls and with no input checks."""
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
    """Return -1 for a maximised objective and 1 for a minimised one."""
    flags = _numbers(maximise, "maximise")
    return np.where(_point(flags, points, "maximise") if flags.ndim else flags, -1.0, 1.0)


def _ranges(points: _Floats) -> _Floats:
    """Return the range of each objective, or 1 where the range is 0."""
    ranges = np.ptp(points, axis=0)
    return np.where(ranges > 0, ranges, 1.0)


def _distances(points: ArrayLike, ideal: ArrayLike) -> _Floats:
    array = _points(points)
    return np.asarray(np.linalg.norm(array - _point(ideal, array, "ideal"), axis=1))


def _deviation(values: _Floats) -> float:
    """Return the sample standard deviation, or 0 for a single value."""
    if len(values) < 2:
        return 0.0
    centred = values - values.sum() / len(values)
    return math.sqrt((centred * centred).sum() / (len(values) - 1))
