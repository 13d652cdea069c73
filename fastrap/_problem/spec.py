"""A checked problem, as plain frozen data."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

RELIABILITY, AVAILABILITY, PROFIT = "reliability", "availability", "profit"
AVAILABILITIES = ("point", "mean", "steady")
CAUSES = ("open", "short", "common")
# A strategy's position here is its gene.
STRATEGIES = ("active", "standby")
SWITCH_MODELS = ("bound", "continuous", "per_demand")
DAMAGE_MODELS = ("mean_life", "published")
# The columns whose sum is what a part costs to put in, for the profit model.
PURCHASE, INSTALLATION = "cost", "install_cost"


@dataclass(frozen=True, slots=True)
class Given:
    """A part known only by its chance of surviving the mission."""

    reliability: float


@dataclass(frozen=True, slots=True)
class Erlang:
    """A life of ``shape`` exponential stages, each ending at ``rate``."""

    rate: float
    shape: int


class Repair(NamedTuple):
    """The rates of an exponential part's Markov chain, beyond its failure rate."""

    short_rate: float
    common_rate: float
    repair_rate: float
    short_repair_rate: float
    common_repair_rate: float


@dataclass(frozen=True, slots=True)
class Part:
    name: str
    life: Given | Erlang
    uses: tuple[float, ...]  # in the order of Spec.resources
    repair: Repair | None = None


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
class ProfitTerms:
    revenue_rate: float
    downtime_penalty: float = 0.0
    damage_cost: float = 0.0
    damage_model: str = DAMAGE_MODELS[0]


@dataclass(frozen=True, slots=True)
class Spec:
    subsystems: tuple[Subsystem, ...]
    resources: tuple[str, ...]
    limits: dict[str, float]  # finite, and in the order of resources
    objectives: tuple[str, ...]
    # Reliability, availability or both. The first breaks ties, and steers the searches.
    chances: tuple[str, ...]
    floors: dict[str, float]  # the least of a chance that is allowed
    availability: str | None  # which kind
    mission_time: float | None
    switch_model: str
    profit: ProfitTerms | None = None
    files: tuple[Path, ...] = ()  # that it was read from, and that no output may replace

    @property
    def objective(self) -> str:
        return self.objectives[0]

    @property
    def chance(self) -> str:
        return self.chances[0]

    def is_maximised(self, name: str) -> bool:
        """A column's name is always a resource, even where a model uses the same word."""
        return name not in self.resources

    def is_chance(self, name: str) -> bool:
        """Whether a quantity is a probability, which the tables hold as -log of it."""
        return name in self.chances

    def is_profit(self, name: str) -> bool:
        return name == PROFIT and self.profit is not None


def floor_key(chance: str) -> str:
    return f"min_{chance}"


FLOOR_KEYS = {floor_key(chance): chance for chance in (RELIABILITY, AVAILABILITY)}
