"""A checked problem, as plain frozen data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from .._formulas.formula import Formula
from .._io.names import normalised
from .._models.base import AVAILABILITY_FEATURES, STRATEGIES, Feature, Parameters, SubsystemModel
from .._models.option import PART_RELIABILITY, OptionFunction
from .._parts.columns import CHOICE, SPARE
from .._parts.table import Table
from .._sizes import MAX_COUNT
from .demand import Demand

RELIABILITY, AVAILABILITY, PROFIT = "reliability", "availability", "profit"
NET_VALUE, LIFE_COST, REPAIR_LOAD = "net_value", "life_cost", "repair_load"
UPTIME, MTTF = "uptime", "mttf"
# The measure on which an objective rests, unless it is one itself.
_MEASURE_OF = {PROFIT: UPTIME, NET_VALUE: RELIABILITY}
# The forms of problem that the exact algorithms tell apart.
SERIES, TREE, NETWORK = "series", "tree", "network"  # with one measure of one case
SERIES_CASES, STRUCTURE_CASES = "series with cases", "structure with cases"
RRAP = "rrap"  # where the reliability of some parts is a decision
# Each form, with the words for it in a refusal.
FORMS = {SERIES: "a series", SERIES_CASES: "several cases", RRAP: "a chosen reliability"}
FORMS |= dict.fromkeys((TREE, NETWORK, STRUCTURE_CASES), "a structure, spares or net_value")
AVAILABILITIES = tuple(AVAILABILITY_FEATURES)
SWITCH_MODELS = ("bound", "continuous", "per_demand")
DAMAGE_MODELS = ("mean_life", "published")
# The columns whose sum is what a part costs to put in, for the profit model.
PURCHASE, INSTALLATION = "cost", "install_cost"
Ranges = Mapping[int, tuple[float, float]]  # the least and the greatest r, by row


class Size(NamedTuple):
    """What one part gives toward its subsystem's demand, and so how many are needed."""

    capacity: Fraction
    ks: tuple[int, ...]  # how many must work, at each level
    n_min: int


class Part(NamedTuple):
    """A type of part that one subsystem may use: a row of the parts table."""

    name: str
    model: SubsystemModel
    parameters: Parameters  # as the model read them from the row
    row: int  # from 0
    size: Size | None = None  # if its subsystem has a demand
    settings: tuple[Any, ...] = ()  # its value on each of `Spec.axes`


class Resource(NamedTuple):
    """An option uses its count times what one part uses, plus the value of the formula."""

    per_part: Sequence[float]  # for each row of the parts table
    formula: OptionFunction | None = None


@dataclass(frozen=True, slots=True)
class Subsystem:
    """A column of the chromosome. A fitted part or a spare is one too, under its block's name.

    With a demand each type has a k and an n_min of its own, and those here are the least of them.
    """

    name: str
    k: int
    n_min: int  # at least k, except that it is 0 for a spare
    n_max: int
    n_max_is_implied: bool  # by the limits, none having been given
    strategies: tuple[str, ...]
    switch: float
    parts: tuple[Part, ...]
    role: str = CHOICE
    mixing: bool = False
    only_mix: tuple[int, ...] | None = None  # to score one mix, which may be a dominated one
    demands: tuple[Fraction, ...] = ()  # at each level, from the peak down
    level: int = 0  # the one that is in force
    unit: str | None = None  # of the demands and the capacities
    n_min_as_given: int | str | None = None  # with a demand; it may be in terms of N
    mixes_sizes: bool = False  # whether its mixes need a convolution of capacities
    broken_rule: str | None = None  # to score a design that has fewer parts than n_min allowed

    def k_of(self, part: Part) -> int:
        """Return how many parts of one type must work. With a demand, that is at `level`."""
        return part.size.ks[self.level] if part.size else self.k

    def k_among(self, part: Part, n: int) -> int:
        """Return the k that a function gets for n parts. Too few for the peak are all needed."""
        return self.k_of(part) if self.mixing or not part.size else min(part.size.ks[0], n)

    def n_min_of(self, part: Part) -> int:
        """Return the fewest parts of one type alone. If that is above n_max, it cannot be used."""
        return max(self.n_min, part.size.n_min) if part.size and self.n_min else self.n_min

    def counts_of(self, part: Part) -> range:
        """Return the counts above 0 that an option may have of one type."""
        return range(1 if self.mixing else max(self.n_min_of(part), 1), self.n_max + 1)

    @property
    def n_for_peak(self) -> int:
        """The least n_max at which each type that ever can is allowed, and can meet the peak."""
        counts = (max(self.k_of(part), self.n_min_of(part)) for part in self.parts if part.size)
        return max((n for n in counts if n <= MAX_COUNT), default=self.n_min)

    @property
    def label(self) -> str:
        return f"{self.name} spare {self.parts[0].name}" if self.role == SPARE else self.name

    @property
    def genes(self) -> tuple[range, range]:
        """The counts and the strategy genes of one type. In a mix, a type may have any count."""
        first = STRATEGIES.index(self.strategies[0])
        counts = range(0 if self.mixing else self.n_min, self.n_max + 1)
        return counts, range(first, first + self.gene_sizes[2])

    @property
    def gene_sizes(self) -> tuple[int, int, int]:
        """How many counts, types and strategies there are, with no mixing."""
        strategies = len(self.strategies)
        if "mixed" in self.strategies:
            strategies = max(self.n_max - self.k + 1, 2)
        return self.n_max - self.n_min + 1, len(self.parts), strategies


class CaseSet(Protocol):
    """Some weighted conditions, of which one holds for the whole system, such as levels of demand.

    Every measure is then the weighted mean over them. A problem may have several case sets, which
    are independent of each other.
    """

    @property
    def weights(self) -> tuple[float, ...]:
        """The weight of each case. They add up to 1."""

    def subsystem_in(self, case: int, subsystem: Subsystem) -> Subsystem:
        """Return a subsystem as it is in one case, with the same counts, types and strategies.

        With a k of 0 it is not needed, and so cannot fail.
        """


class VariedParts(NamedTuple):
    """A `CaseSet` in which only the parts differ. `PartReader.read_again` gives each case's."""

    weights: tuple[float, ...]
    parts_by_row: tuple[Mapping[int, Part], ...]

    def subsystem_in(self, case: int, subsystem: Subsystem) -> Subsystem:
        parts = self.parts_by_row[case]
        return replace(
            subsystem, parts=tuple(parts[p.row]._replace(size=p.size) for p in subsystem.parts)
        )


class Block(NamedTuple):
    name: str
    kind: str  # series, parallel, leaf, or for a voting group such as "2 of 3"
    parent: str | None
    register: int  # of the whole block, spares included
    other_parents: tuple[str, ...] = ()  # of a block that several groups share


@dataclass(frozen=True, slots=True)
class Structure:
    """When the system works, as a program on registers. See the kernel `systems.diagram`."""

    gates: tuple[tuple[int, int, int], ...]
    blocks: tuple[Block, ...]  # each before those inside it
    kind: str  # TREE if each gate is a series or parallel pair of unshared inputs, else NETWORK

    @property
    def is_series(self) -> bool:
        return all(if_fails == 0 for _, _, if_fails in self.gates)


@dataclass(frozen=True, slots=True)
class ProfitTerms:
    revenue_rate: float
    downtime_penalty: float = 0.0
    damage_cost: float = 0.0
    damage_model: str = DAMAGE_MODELS[0]


@dataclass(frozen=True)
class Spec:
    subsystems: tuple[Subsystem, ...]
    resources: dict[str, Resource]
    limits: dict[str, float]  # finite, and in the order of resources
    objectives: tuple[str, ...]
    # Reliability, availability or both. The first breaks ties, and steers the searches.
    probabilities: tuple[str, ...]
    minimums: dict[str, float]  # the least of each probability that is allowed
    availability: str | None  # which kind
    mission_time: float | None
    switch_model: str
    profit: ProfitTerms | None = None
    structure: Structure | None = None  # None for a series whose objectives need no more
    reliability_value: float | None = None
    model: OptionFunction | None = None  # the user's own
    files: tuple[Path, ...] = ()  # that it was read from, and that no output may replace
    time_unit: str | None = None  # "h" if any input has a unit of time
    repair_policy: str | None = None  # each, when_down or both, if any part is repaired
    has_reliability: bool = True  # whether the models could give it, with a mission time
    set_aside: tuple[str, ...] = ()  # the columns of amounts that are not totalled
    # If nothing bounds some count: the error for all but the evaluation of a design.
    needs_n_max: str | None = None
    holds_optimum: bool = False  # whether the counts are nonetheless enough for the optimum
    assumptions: tuple[str, ...] = ()
    table: Table | None = None  # as it was understood
    ranges: Ranges = field(default_factory=dict)  # of the rows whose r is a decision
    chooses_reliability: bool = False  # whether there are any, and their r is still open
    demand: Demand | None = None
    case_sets: tuple[CaseSet, ...] = ()
    axes: tuple[str, ...] = ()  # the columns in which some cell lists several values

    @property
    def gene_rows(self) -> int:
        """The rows of a chromosome: the count, the type, the strategy, any r, and the axes."""
        return 3 + self.chooses_reliability + len(self.axes)

    @property
    def has_levels(self) -> bool:
        """Whether the demand has several levels."""
        return self.demand is not None and len(self.demand.levels) > 1

    @property
    def objective(self) -> str:
        return self.objectives[0]

    @property
    def probability(self) -> str:
        return self.probabilities[0]

    def is_maximised(self, name: str) -> bool:
        """Say whether an objective is maximised. A resource never is, whatever it is called."""
        return name not in self.resources

    def is_probability(self, name: str) -> bool:
        """Say whether a quantity is a probability, which the tables hold as -log of it."""
        return name in self.probabilities

    def availability_for(self, measure: str) -> str | None:
        """Return the kind of availability to ask the models for, or None for reliability."""
        if measure != AVAILABILITY:
            return None
        return "point" if self.availability == "mean" else self.availability

    def measure_of(self, objective: str) -> str | None:
        """Return the measure that an objective rests on. A resource has none."""
        return None if objective in self.resources else _MEASURE_OF.get(objective, objective)

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """The measures that the scores of a design have."""
        asked = {
            UPTIME: self.profit is not None,
            MTTF: MTTF in map(self.measure_of, self.objectives),
        }
        return *self.probabilities, *filter(asked.get, asked)

    def is_over_time(self, measure: str) -> bool:
        """Say whether a measure's cases are at several times."""
        if measure != AVAILABILITY or self.availability != "mean":
            return measure in (UPTIME, MTTF)
        parts = (part for sub in self.subsystems for part in sub.parts)
        return any(not part.model.refusal(Feature.TIME, part.parameters) for part in parts)

    def has_cases(self, measure: str) -> bool:
        return bool(self.case_sets) or self.is_over_time(measure)

    def form_for(self, objectives: Collection[str]) -> str:
        """Return the form of problem that a solver faces when it has these objectives."""
        if self.chooses_reliability:
            return RRAP
        measures = {*filter(None, map(self.measure_of, objectives)), *self.minimums}
        measures = measures or {self.probability}
        if self.structure is None:
            return SERIES_CASES if any(map(self.has_cases, measures)) else SERIES
        is_simple = len(measures) == 1 and not self.has_cases(*measures)
        return self.structure.kind if is_simple else STRUCTURE_CASES

    @property
    def is_plain_series(self) -> bool:
        """Whether every score of a design is a sum over its subsystems."""
        return self.form_for(self.objectives) == SERIES and not any(
            map(self.has_cases, self.measures)
        )

    @property
    def formulas(self) -> dict[str, OptionFunction]:
        return {name: own.formula for name, own in self.resources.items() if own.formula}

    @property
    def formulas_of_r(self) -> dict[str, OptionFunction]:
        """The formulas and functions that depend on a reliability that is a decision."""
        formulas = self.formulas.items() if self.ranges else ()
        return {name: own for name, own in formulas if PART_RELIABILITY in own.read}

    @property
    def has_function_of_r(self) -> bool:
        """Whether one of `formulas_of_r` is a Python function, which nothing can bound."""
        return not all(isinstance(own.function, Formula) for own in self.formulas_of_r.values())

    @property
    def life_cost(self) -> str:
        """The name of that resource, as the limits spell it."""
        return next(name for name in self.resources if normalised(name) == LIFE_COST)

    @cached_property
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
