"""A checked problem, as plain frozen data."""

from dataclasses import dataclass

RELIABILITY = "reliability"
# A strategy's position here is its gene.
STRATEGIES = ("active", "standby")
SWITCH_MODELS = ("bound", "continuous", "per_demand")


@dataclass(frozen=True, slots=True)
class Given:
    """A part known only by its chance of surviving the mission."""

    reliability: float


@dataclass(frozen=True, slots=True)
class Erlang:
    """A life of ``shape`` exponential stages, each ending at ``rate``."""

    rate: float
    shape: int


@dataclass(frozen=True, slots=True)
class Part:
    name: str
    life: Given | Erlang
    uses: tuple[float, ...]  # in the order of Spec.resources


@dataclass(frozen=True, slots=True)
class Subsystem:
    name: str
    k: int
    n_max: int
    n_max_is_implied: bool  # by the limits, none having been given
    strategies: tuple[str, ...]
    switch: float
    parts: tuple[Part, ...]

    @property
    def option_count(self) -> int:
        return len(self.parts) * len(self.strategies) * (self.n_max - self.k + 1)


@dataclass(frozen=True, slots=True)
class Spec:
    subsystems: tuple[Subsystem, ...]
    resources: tuple[str, ...]
    limits: dict[str, float]  # finite, and in the order of resources
    objective: str
    min_reliability: float | None
    mission_time: float | None
    switch_model: str
