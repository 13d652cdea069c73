"""The result of a solve or an evaluation."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

from .._problem.design import RESULT_FORMAT

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# For a field of some models only, which the dictionary leaves out when it is None.
_OPTIONAL = {"optional": True}


@dataclass(frozen=True, kw_only=True, repr=False)
class ResultRecord:
    """A design and what is known of it. ``print(result)`` gives the report.

    Attributes:
        status: ``optimal`` (proved), ``feasible``, ``infeasible`` (proved; from `evaluate`, the
            design breaks a limit) or ``unknown`` (no design was found).
        reliability: Of the system at the mission time.
        unreliability: 1 - reliability, with its full relative precision.
        availability, unavailability, availability_kind, min_availability: Of a repairable system.
        profit, uptime: Under the profit model. Uptime is the integral of R over the mission.
        net_value: With a ``reliability_value``: that times the reliability, less the life cost.
        objective: The name of what is maximised, or of the resource minimised.
        bound: No feasible design has a better objective than this.
        gap: The distance from the objective to the bound, over the larger of the two.
        resources: The use of each resource.
        limits: The limit on each limited resource.
        min_reliability: The reliability asked for, if any.
        method: The method that ran, or None from `evaluate`.
        evaluations: Designs that the GA scored in full: one for each child.
        probes: Moves that its repair and local search scored by difference.
        history: Of a search: [evaluations, objective] each time it improved, 128 at most.
        seed: The seed given, or the one that the GA drew.
        stopped: Why the run ended early: ``time_limit``, ``interrupted`` or ``size_limit``.
        message: Why there is no feasible design.
        remedies: For an infeasible problem, sets of new limits, any one of which would do.
        design: For each subsystem: ``subsystem``, ``strategy`` and ``units`` ({type: count}).
        subsystems: For each: ``subsystem``, ``k``, ``reliability`` and ``unreliability``, and if
            repairable ``availability``, ``unavailability`` and ``downtime``, its parts by cause.
        blocks: Of a tree or a network: ``block``, ``kind``, ``parent`` and its probabilities.
        weakest: The name of the subsystem whose failures cost the system most.
        seconds: The time of the solve, compilation aside. Not part of `to_dict` or of equality.
    """

    status: Status
    reliability: float | None = None
    unreliability: float | None = None
    availability: float | None = field(default=None, metadata=_OPTIONAL)
    unavailability: float | None = field(default=None, metadata=_OPTIONAL)
    availability_kind: str | None = field(default=None, metadata=_OPTIONAL)
    profit: float | None = field(default=None, metadata=_OPTIONAL)
    uptime: float | None = field(default=None, metadata=_OPTIONAL)
    net_value: float | None = field(default=None, metadata=_OPTIONAL)
    objective: str
    bound: float | None = None
    gap: float | None = None
    resources: dict[str, float] = field(default_factory=dict)
    limits: dict[str, float]
    min_reliability: float | None = None
    min_availability: float | None = field(default=None, metadata=_OPTIONAL)
    method: str | None = None
    evaluations: int = 0
    probes: int = 0
    history: list[list[float]] | None = field(default=None, metadata=_OPTIONAL)
    seed: int | None = None
    stopped: str | None = None
    message: str | None = None
    remedies: list[dict[str, float]] = field(default_factory=list)
    design: list[dict[str, Any]] | None = None
    subsystems: list[dict[str, Any]] | None = None
    blocks: list[dict[str, Any]] | None = field(default=None, metadata=_OPTIONAL)
    weakest: str | None = None
    seconds: float = field(default=0.0, compare=False)
    _files: tuple[Path, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values. A resource objective also has a key of its own."""
        return copy.deepcopy(self._record((self.objective,)))

    def _record(self, objectives: Iterable[str]) -> dict[str, Any]:
        record: dict[str, Any] = {"format": RESULT_FORMAT}
        for name, optional in _KEYS:
            if (value := getattr(self, name)) is not None or not optional:
                record[name] = value
        return record | {name: self.resources.get(name) for name in objectives} | record

    def _value(self, name: str) -> Any:
        """Return the value of an objective."""
        return self.resources[name] if name in self.resources else getattr(self, name, None)

    def __repr__(self) -> str:
        name = "reliability" if self.availability is None else "availability"
        return f"<Result {self.status}: {name}={self._value(name)}, resources={self.resources}>"


R = TypeVar("R", bound=ResultRecord)
_KEYS = [(f.name, f.metadata.get("optional", False)) for f in fields(ResultRecord) if f.compare]
