"""Checks the objectives of a front and the options of its metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, suggestion
from .._io import checks
from .._io.names import normalised
from .._sizes import MAX_AMOUNT, MAX_OBJECTIVES
from .design import RESULT_FORMAT
from .spec import Spec

_NUMBER = checks.number("a finite number", ge=-MAX_AMOUNT, le=MAX_AMOUNT)
_COMPROMISE = checks.one_of("scaled", "raw")


@dataclass(frozen=True)
class FrontOptions:
    """The objectives of a front and the options of its metrics.

    Attributes:
        reference: Those coordinates of the hypervolume's reference point that were given.
        against: (points, objectives) The reference front for the IGD.
        scaled: Whether the compromise divides each objective by its range.
    """

    objectives: tuple[str, ...]
    reference: dict[str, float]
    against: NDArray[np.float64] | None = None
    scaled: bool = True


def front_objectives(spec: Spec) -> tuple[str, ...]:
    """Return the objectives of a problem's front.

    A problem with several objectives keeps them. A single objective is paired with reliability or
    availability. If it is a measure itself, it is paired with the limited resources, or
    with all resources if none is limited.
    """
    if len(spec.objectives) > 1:
        return spec.objectives
    measure = spec.measure_of(spec.objective)
    if measure not in (None, spec.objective):
        return spec.probability, spec.objective
    resources = tuple(spec.limits or spec.resources)
    if spec.objective in spec.resources:
        resources = (spec.objective,)
    if not 1 <= len(resources) < MAX_OBJECTIVES:
        raise InputError(
            f"objectives: a front needs 2 to {MAX_OBJECTIVES}, and the problem has "
            f"{len(resources)} resources; name them with the key objectives (--objectives)"
        )
    return measure or spec.probability, *resources


def check_plottable(objectives: tuple[str, ...]) -> None:
    if len(objectives) > 3:
        raise InputError(f"plot: expected 2 or 3 objectives, got {len(objectives)}")


def checked_front_options(
    spec: Spec, reference: Any, against: Any, compromise: Any, source: str = "against"
) -> FrontOptions:
    """Check the metric options of `front`. ``source`` names ``against`` in error messages."""
    objectives = front_objectives(spec)
    return FrontOptions(
        objectives,
        _reference(objectives, reference),
        None if against is None else _against(objectives, against, source),
        compromise is None or _COMPROMISE.check(compromise, "compromise") == "scaled",
    )


def _reference(objectives: tuple[str, ...], given: Any) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if np.ndim(given) != 1 or len(given) != len(objectives):
            raise InputError(f"reference: expected a value for each of {', '.join(objectives)}")
        given = dict(zip(objectives, given, strict=True))
    names, reference = {normalised(name): name for name in objectives}, {}
    for name, value in given.items():
        if (column := normalised(str(name))) not in names:
            raise InputError(f"reference.{name}: not an objective; {suggestion(name, objectives)}")
        reference[names[column]] = _NUMBER.check(value, f"reference.{name}")
    return reference


def _against(objectives: tuple[str, ...], given: Any, source: str) -> NDArray[np.float64]:
    """Return the points, of shape (points, objectives), of a front, its dictionary or an array."""
    if hasattr(given, "objectives") and set(given.objectives) == set(objectives):
        given = given.values[:, [given.objectives.index(name) for name in objectives]]
    elif isinstance(given, Mapping) and isinstance(given.get("front"), Sequence):
        version = given.get("format", RESULT_FORMAT)
        checks.check_format(version, RESULT_FORMAT, f"{source}, key format")
        given = [
            [_stored(record, name, f"{source}, point {number}") for name in objectives]
            for number, record in enumerate(given["front"], 1)
        ]
    try:
        points = np.zeros(0) if hasattr(given, "objectives") else np.array(given, np.float64)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.shape[1:] != (len(objectives),) or not points.size or not np.isfinite(points).all():
        raise InputError(f"{source}: expected a front, not empty, of {', '.join(objectives)}")
    return points


def _stored(record: Any, name: str, place: str) -> float:
    """Return the value of an objective from the dictionary of a saved result."""
    if not isinstance(record, Mapping):
        raise InputError(f"{place}: expected a result")
    resources = record.get("resources")
    holder = resources if isinstance(resources, Mapping) and name in resources else record
    return _NUMBER.check(holder.get(name), f"{place}, key {name}")
