"""A checked problem, as plain frozen data."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._io.headers import normalised

RELIABILITY, AVAILABILITY, PROFIT = "reliability", "availability", "profit"
NET_VALUE, LIFE_COST, REPAIR_LOAD = "net_value", "life_cost", "repair_load"
CHOICE, FITTED, SPARE = ROLES = ("choice", "fitted", "spare")
AVAILABILITIES = ("point", "mean", "steady")
CAUSES = ("open", "short", "common")
# A strategy's position here is its gene. Gene g of "mixed", from 2 up, has k + g - 1 parts running.
STRATEGIES = ("active", "standby", "mixed")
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


@dataclass(frozen=True, slots=True)
class Weibull:
    shape: float
    scale: float


Life = Given | Erlang | Weibull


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
    life: Life
    uses: tuple[float, ...]  # in the order of Spec.resources
    repair: Repair | None = None
    standby_rate: float = 0.0


@dataclass(frozen=True, slots=True)
class Subsystem:
    """A column of the chromosome. A fitted part or a spare is one too, under its block's name."""

    name: str
    k: int
    n_max: int
    n_max_is_implied: bool  # by the limits, none having been given
    strategies: tuple[str, ...]
    switch: float
    parts: tuple[Part, ...]
    role: str = CHOICE
    mixing: bool = False
    only_mix: tuple[int, ...] | None = None  # to score one mix, which may be a dominated one

    @property
    def n_min(self) -> int:
        return 0 if self.role == SPARE else self.k

    @property
    def label(self) -> str:
        return f"{self.name} spare {self.parts[0].name}" if self.role == SPARE else self.name

    @property
    def gene_sizes(self) -> tuple[int, int, int]:
        """How many counts, types and strategies there are, with no mixing."""
        strategies = len(self.strategies)
        if "mixed" in self.strategies:
            strategies = max(self.n_max - self.k + 1, 2)
        return self.n_max - self.n_min + 1, len(self.parts), strategies


class Block(NamedTuple):
    name: str
    kind: str  # series, parallel or leaf
    parent: str | None
    register: int  # of the whole block, spares included


@dataclass(frozen=True, slots=True)
class Structure:
    """When the system works, as a program on registers. See fastrap_kernels.diagram."""

    gates: tuple[tuple[int, int, int], ...]
    blocks: tuple[Block, ...]  # each before those inside it
    is_tree: bool  # every gate is a series or a parallel pair of inputs that no other gate reads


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
    probabilities: tuple[str, ...]
    minimums: dict[str, float]  # the least of a chance that is allowed
    availability: str | None  # which kind
    mission_time: float | None
    switch_model: str
    profit: ProfitTerms | None = None
    structure: Structure | None = None  # None for a series whose objectives need no more
    reliability_value: float | None = None
    files: tuple[Path, ...] = ()  # that it was read from, and that no output may replace

    @property
    def objective(self) -> str:
        return self.objectives[0]

    @property
    def probability(self) -> str:
        return self.probabilities[0]

    def is_maximised(self, name: str) -> bool:
        """A column's name is always a resource, even where a model uses the same word."""
        return name not in self.resources

    def is_probability(self, name: str) -> bool:
        """Whether a quantity is a probability, which the tables hold as -log of it."""
        return name in self.probabilities

    def is_profit(self, name: str) -> bool:
        return name == PROFIT and self.profit is not None

    def is_net_value(self, name: str) -> bool:
        return name == NET_VALUE and self.reliability_value is not None

    @property
    def life_cost(self) -> str:
        """The name of that resource, as the limits spell it."""
        return next(name for name in self.resources if normalised(name) == LIFE_COST)

    @property
    def columns_of(self) -> dict[str, list[int]]:
        """The columns of the chromosome that each name in the parts table has."""
        columns: dict[str, list[int]] = {}
        for column, subsystem in enumerate(self.subsystems):
            columns.setdefault(subsystem.name, []).append(column)
        return columns


def minimum_key(probability: str) -> str:
    return f"min_{probability}"


MINIMUM_KEYS = {
    minimum_key(probability): probability for probability in (RELIABILITY, AVAILABILITY)
}
