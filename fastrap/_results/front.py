"""The record of a Pareto front."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, overload

import numpy as np
from numpy.typing import NDArray

from .._problem.design import RESULT_FORMAT
from .._problem.front_options import FrontOptions
from . import metrics
from .record import R, ResultRecord, Status

# The exact hypervolume of n points in m objectives takes about n ** (m - 2) steps.
_MAX_HYPERVOLUME_STEPS = 2e9
RUN_KEYS = ("method", "evaluations", "probes", "seed", "stopped", "message", "remedies")


@dataclass(frozen=True, eq=False)
class Points:
    """The designs of a front, as arrays with a row for each.

    Attributes:
        chromosomes: (points, 3, s) The genes of each design.
        values: (points, objectives) The objective values.
        complements: 1 - p, of shape (points,), for each objective that is a probability.
        ideal: The ideal value of each objective.
        worst: For each objective, a value that no feasible design is worse than.
        fields_at: Returns the fields of the result at a position. It is None for an empty front.
    """

    chromosomes: NDArray[Any]
    values: NDArray[np.float64]
    complements: dict[str, NDArray[np.float64]]
    ideal: dict[str, float]
    worst: dict[str, float]
    fields_at: Callable[[int], dict[str, Any]] | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FrontRecord(Sequence[R]):
    """A Pareto front: non-dominated designs, sorted with the best in the first objective first.

    It is a sequence of `Result`, each built when it is read. ``print(front)`` gives a summary.

    Attributes:
        status: ``optimal`` (proved to be the whole front), ``feasible``, ``infeasible`` (proved)
            or ``unknown``. With the last two the front is empty.
        method: The method that gave the designs: ``exact`` or ``nsga2``.
        evaluations, probes, seed, stopped, message, remedies, seconds: As in a `Result`.
    """

    _RESULT: ClassVar[type[Any]] = ResultRecord

    status: Status
    method: str | None
    evaluations: int = 0
    probes: int = 0
    seed: int | None = None
    stopped: str | None = None
    message: str | None = None
    remedies: list[dict[str, float]] = field(default_factory=list)
    seconds: float = 0.0
    _options: FrontOptions
    _points: Points
    _maximised: tuple[bool, ...]
    _files: tuple[Path, ...]

    @property
    def objectives(self) -> tuple[str, ...]:
        return self._options.objectives

    @property
    def values(self) -> NDArray[np.float64]:
        """The objective values as a `Result` states them, of shape (points, objectives)."""
        return self._points.values

    @property
    def chromosomes(self) -> NDArray[Any]:
        """The designs, as (points, 3, s), or as (points, 4, s) if reliabilities are chosen."""
        return self._points.chromosomes

    @cached_property
    def _compromise_at(self) -> int | None:
        if not len(self):
            return None
        values = self.values.copy()
        for column, name in enumerate(self.objectives):
            if name in self._points.complements and values[:, column].min() > 0.5:
                # Near 1, p - 1 keeps the precision that p loses.
                values[:, column] = -self._points.complements[name]
        return metrics.compromise(values, self._maximised, scaled=self._options.scaled)

    @property
    def compromise(self) -> R | None:
        """The design nearest to the best value of each objective."""
        return None if self._compromise_at is None else self[self._compromise_at]

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The metrics of `fastrap.metrics`, with the ideal and the reference point used."""
        values, against = self.values, self._options.against
        if not len(values):
            return {"nos": 0}
        ideal, reference = self._points.ideal, self._points.worst | self._options.reference
        volume = None
        if len(values) ** (values.shape[1] - 2) <= _MAX_HYPERVOLUME_STEPS:
            volume = metrics.hypervolume(values, list(reference.values()), self._maximised)
        return {
            "nos": len(values),
            **metrics.spread_of(values, list(ideal.values())),
            "hypervolume": volume if volume is None or np.isfinite(volume) else None,
            "igd": None if against is None else metrics.igd(values, against),
            "ideal": dict(ideal),
            "reference": reference,
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the front as JSON values. The key ``front`` has a dictionary for each design."""
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "objectives": list(self.objectives),
            **{key: getattr(self, key) for key in RUN_KEYS},
            "metrics": dict(self.metrics),
            "compromise": self._compromise_at,
            "front": [result._record(self.objectives) for result in self],
        }

    def __len__(self) -> int:
        return len(self._points.values)

    @overload
    def __getitem__(self, index: int) -> R: ...
    @overload
    def __getitem__(self, index: slice) -> list[R]: ...
    def __getitem__(self, index: int | slice) -> R | list[R]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        at = range(len(self))[index]
        assert self._points.fields_at is not None
        result: R = self._RESULT(**self._points.fields_at(at))
        return result

    def __iter__(self) -> Iterator[R]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<Front {self.status}: {len(self):,} designs, objectives={list(self.objectives)}>"
