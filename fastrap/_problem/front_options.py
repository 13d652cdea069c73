"""What a front is of and how it is measured, checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, suggestion
from .._io import checks
from .._io.checks import check_format
from .._io.names import normalised
from .._sizes import MAX_AMOUNT, MAX_OBJECTIVES
from .design import RESULT_FORMAT
from .spec import Spec

_NUMBER = checks.number("a finite number", ge=-MAX_AMOUNT, le=MAX_AMOUNT)
_COMPROMISE = checks.one_of("scaled", "raw")


@dataclass(frozen=True)
class FrontOptions:
    objectives: tuple[str, ...]
    reference: dict[str, float]  # the coordinates that were given
    against: NDArray[np.float64] | None = None
    scaled: bool = True


def front_objectives(spec: Spec) -> tuple[str, ...]:
    """Those of the problem. A single one is set against reliability, or else the resources."""
    if len(spec.objectives) > 1:
        return spec.objectives
    if spec.objective not in spec.resources and not spec.is_probability(spec.objective):
        return spec.probability, spec.objective
    resources = tuple(spec.limits or spec.resources)
    if spec.objective in spec.resources:
        resources = (spec.objective,)
    if not 1 <= len(resources) < MAX_OBJECTIVES:
        raise InputError(
            f"objectives: a front needs 2 to {MAX_OBJECTIVES}, and the problem has "
            f"{len(resources)} resources; name them with the key objectives (--objectives)"
        )
    return spec.probability, *resources


def check_plottable(objectives: tuple[str, ...]) -> None:
    if len(objectives) > 3:
        raise InputError(f"plot: expected 2 or 3 objectives, got {len(objectives)}")


def checked_front_options(
    spec: Spec, reference: Any, against: Any, compromise: Any, source: str = "against"
) -> FrontOptions:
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
    """The points of a front, of its dictionary, or of an array."""
    if hasattr(given, "objectives") and set(given.objectives) == set(objectives):
        given = given.values[:, [given.objectives.index(name) for name in objectives]]
    elif isinstance(given, Mapping) and isinstance(given.get("front"), Sequence):
        check_format(given.get("format", RESULT_FORMAT), RESULT_FORMAT, f"{source}, key format")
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
    if not isinstance(record, Mapping):
        raise InputError(f"{place}: expected a result")
    resources = record.get("resources")
    holder = resources if isinstance(resources, Mapping) and name in resources else record
    return _NUMBER.check(holder.get(name), f"{place}, key {name}")
