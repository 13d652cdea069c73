"""The result of a solve or an evaluation."""

import copy
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

from .._io.units import HOURS_A_YEAR
from .._problem.design import RESULT_FORMAT

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# For a field of some models only, which the dictionary leaves out when it is None.
_OPTIONAL = {"optional": True}


LONG_RUN_KEYS = ("mttf", "outage_frequency", "outages_per_year")


class Deferred:
    """A dictionary that may take longer than the solve, and so is made when first asked for."""

    def __init__(self, make: Callable[[], dict[Any, Any]]) -> None:
        self._make = make
        self._made: dict[Any, Any] | None = None

    def get(self) -> dict[Any, Any]:
        if self._made is None:
            self._made = self._make()
        return self._made

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (functools.partial(dict, self.get()),)


@dataclass(frozen=True, kw_only=True, repr=False)
class ResultRecord:
    """A design and what is known of it. ``print(result)`` gives the report.

    Attributes:
        status: ``optimal`` (proved), ``feasible``, ``infeasible`` (proved; from `evaluate`, the
            design breaks a limit) or ``unknown`` (no design was found).
        reliability: Of the system at the mission time.
        unreliability: 1 - reliability, with its full relative precision.
        availability, unavailability, availability_kind, min_availability: Of a repairable system.
        nines: -log10 of the unavailability, or with no availability of the unreliability.
        downtime_hours_per_year: The unavailability times 8,760.
        mission_time, time_unit: The unit is ``h``, or None if no input had one.
        repair_policy: ``each``, ``when_down`` or ``both``, if any part is repaired.
        assumptions: Sentences on what else the figures rest on.
        demand_levels: With a demand, for each level from the highest: ``level``, ``weight``, the
            ``probability`` of meeting it, ``shortfall_probability`` and the expected ``unserved``.
        installed_capacity: Of a series: that of the subsystem which has the least.
        unserved_demand, unserved_fraction: The expected demand that is not served, and its ratio
            to the mean demand. With ``unserved_is_bound`` they are upper bounds.
        demand_unit: That of those amounts, if one was given. It is ``fraction of the peak`` if
            the subsystems' demands differ.
        profit, uptime: Under the profit model. Uptime is the integral of R over the mission.
        net_value: With a ``reliability_value``: that times the reliability, less the life cost.
        objective: The name of what is maximised, or of the resource minimised.
        bound: No feasible design has a better objective than this.
        gap: The distance from the objective to the bound, over the larger of the two.
        resources: The use of each resource.
        limits: The limit on each limited resource.
        min_reliability: The reliability asked for, if any.
        method: The method that ran, or None from `evaluate`.
        found_by, proved_by: The algorithms within an exact method that found the design, and that
            proved it optimal, or within the ``gap`` asked for, or the problem infeasible.
        evaluations: Designs that a search scored in full: one for each child.
        probes: Moves that its repair and local search scored by difference.
        history: Of a search: [evaluations, objective] each time it improved, 128 at most. With a
            budget, the first number counts the probes too.
        seed: The seed given, or the one that the GA drew.
        stopped: Why the run ended early: ``time_limit``, ``interrupted``, ``size_limit``,
            ``out_of_memory`` or ``gap``.
        message: Why there is no feasible design.
        remedies: For an infeasible problem, sets of new limits, any one of which would do.
        design: For each subsystem: ``subsystem``, ``strategy`` and ``units`` ({type: count}).
            If reliabilities are chosen, also ``part_reliability``.
        subsystems: For each: ``subsystem``, ``k``, ``reliability`` and ``unreliability``, and if
            repairable ``availability``, ``unavailability`` and ``downtime``, its parts by cause.
            With a demand: its installed ``capacity``, its peak ``demand`` and their ``unit``.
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
    nines: float | None = field(default=None, metadata=_OPTIONAL)
    downtime_hours_per_year: float | None = field(default=None, metadata=_OPTIONAL)
    demand_levels: list[dict[str, Any]] | None = field(default=None, metadata=_OPTIONAL)
    demand_unit: str | None = field(default=None, metadata=_OPTIONAL)
    installed_capacity: float | None = field(default=None, metadata=_OPTIONAL)
    unserved_demand: float | None = field(default=None, metadata=_OPTIONAL)
    unserved_fraction: float | None = field(default=None, metadata=_OPTIONAL)
    unserved_is_bound: bool | None = field(default=None, metadata=_OPTIONAL)
    mission_time: float | None = field(default=None, metadata=_OPTIONAL)
    time_unit: str | None = field(default=None, metadata=_OPTIONAL)
    repair_policy: str | None = field(default=None, metadata=_OPTIONAL)
    assumptions: list[str] | None = field(default=None, metadata=_OPTIONAL)
    objective: str
    bound: float | None = None
    gap: float | None = None
    resources: dict[str, float] = field(default_factory=dict)
    limits: dict[str, float]
    min_reliability: float | None = None
    min_availability: float | None = field(default=None, metadata=_OPTIONAL)
    method: str | None = None
    found_by: str | None = field(default=None, compare=False, metadata=_OPTIONAL)
    proved_by: str | None = field(default=None, compare=False, metadata=_OPTIONAL)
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
    _long_run: Any = field(default=None, compare=False)
    _materials: Any = field(default=None, compare=False)

    @property
    def mttf(self) -> float | None:
        """The mean time to the system's first outage, where it is defined."""
        return self._long_run_figures().get("mttf")

    @property
    def outage_frequency(self) -> float | None:
        """The outages per unit of time in the long run, if every part is repaired."""
        return self._long_run_figures().get("outage_frequency")

    @property
    def outages_per_year(self) -> float | None:
        return self.outage_frequency and self.outage_frequency * HOURS_A_YEAR

    def _long_run_figures(self) -> dict[str, float]:
        return self._long_run.get() if isinstance(self._long_run, Deferred) else {}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values. A resource objective also has a key of its own."""
        record = copy.deepcopy(self._record((self.objective,)))
        figures = {key: getattr(self, key) for key in LONG_RUN_KEYS if key not in record}
        return record | {key: value for key, value in figures.items() if value is not None}

    def _record(self, objectives: Iterable[str]) -> dict[str, Any]:
        record: dict[str, Any] = {"format": RESULT_FORMAT}
        for name, optional in STORED_KEYS.items():
            if (value := getattr(self, name)) is not None or not optional:
                record[name] = value
        return record | {name: self._value(name) for name in objectives} | record

    def _value(self, name: str) -> Any:
        """Return the value of an objective."""
        return self.resources[name] if name in self.resources else getattr(self, name, None)

    def __repr__(self) -> str:
        name = "reliability" if self.availability is None else "availability"
        return f"<Result {self.status}: {name}={self._value(name)}, resources={self.resources}>"


R = TypeVar("R", bound=ResultRecord)
# For each field that is saved: whether it is left out when it is None.
STORED_KEYS = {f.name: bool(f.metadata) for f in fields(ResultRecord) if f.compare or f.metadata}
