"""The protocol of a system, with the methods of the simplest one: a series."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels._types import Floats, Genes, Indices, Ints
from fastrap_kernels.chromosomes import Columns
from fastrap_kernels.systems.diagram import Diagram
from fastrap_kernels.systems.levels import Levels

from .._problem.spec import Spec
from .._tables import population
from .._tables.knapsack import Knapsack, finite_neg_log, make_knapsack
from .._tables.options import Tables
from .._tables.quantities import AdditiveQuantity, Constraint, design_totals, greatest_total
from .objectives import Objective, Probability, Resource
from .scores import PopulationScores
from .tradeoff import Tradeoff

T = TypeVar("T")
S = TypeVar("S", bound=PopulationScores)


class System:
    """A problem's option table, and the rule by which a design's options give its scores.

    Solvers and results call a system's methods, and do not test its kind. This class is a series
    system. Another kind overrides the methods down to `importance`, from which the rest
    follow. A *quantity* is a resource, or -log of a probability. A design is an array of shape
    (s,), and several are (designs, s or more).

    Attributes:
        diagram: The structure function or the levels of demand, as the kernels take them. It is
            None if -log R is a sum.
    """

    diagram: Diagram | Levels | None = None
    _TABLES: ClassVar[type[Tables]] = Tables

    def __init__(self, spec: Spec, mixes: dict[int, Ints] | None = None) -> None:
        self.spec, self.tables = spec, self._TABLES(spec, mixes)
        self._derived: dict[Hashable, Any] = {}

    def totals(self, name: str, designs: Indices) -> Floats:
        """Return a quantity for each design. A resource is in the units of its table."""
        return design_totals(self.tables.quantities[name].units, designs[:, : self.tables.s])

    def total(self, name: str, design: Ints) -> float:
        """Return a quantity for one design. A resource is in the user's units."""
        return self.tables.quantities[name].total(design)

    def combine(self, probabilities: Floats) -> float:
        """Return the system's -log p from its subsystems' p, 1 - p and -log p, as (3, s)."""
        return math.fsum(probabilities[2].tolist())

    def finite_neg_log(self) -> Floats:
        """Return each option's -log R, with a large finite number in place of -log 0."""
        return finite_neg_log(self.tables.neg_log_reliability, self.tables.start)

    def split_limits(self, limits: Mapping[str, float]) -> tuple[dict[str, Constraint], float]:
        """Return the constraints on additive quantities, and the cap on a non-additive -log R."""
        return {name: self.tables.limited(name, limit) for name, limit in limits.items()}, math.inf

    def objective(self, name: str) -> Objective:
        kind = Probability if self.spec.is_probability(name) else Resource
        return kind(self.tables, self.totals, name)

    def knapsack_for(self, name: str, limits: Mapping[str, float]) -> Knapsack:
        """Return the problem of optimising one objective or quantity within some limits."""
        constraints = self.split_limits(limits)[0]
        return make_knapsack(self.tables, self.tables.quantities[name], constraints)

    @cached_property
    def feasibility(self) -> Knapsack:
        """The problem of finding any design within the limits."""
        no_cost = AdditiveQuantity(np.zeros(self.tables.start[-1]))
        return make_knapsack(self.tables, no_cost, self.constraints)

    def own_scores(self, genes: Genes, violation: Floats, threads: int | None) -> dict[str, Floats]:
        """Compute the fields of `PopulationScores` that are not sums, and add to the violation."""
        return {}

    def own_values(self, design: Ints) -> dict[str, Any]:
        """Return the fields of a result that depend on the kind of system."""
        worst = self.tables.neg_log_reliability[design].argmax()
        return {"weakest": self.spec.subsystems[worst].name}

    def curves(self) -> Floats | None:
        """Return -log R at the other times or levels that the scores depend on, by option."""
        return None

    def dominance_columns(self) -> list[Floats]:
        """List arrays of shape (options, any) in which a more reliable option must be no worse."""
        return []

    def over_time(self, design: Ints) -> Callable[[float, str | None], float]:
        """Return a design's -log p as a function of the time in missions, and of the kind of p."""
        at = self.tables.over_time(design)
        return lambda elapsed, availability: self.combine(at(elapsed, availability)[0])

    def importance_in(self, name: str, design: Ints) -> Floats:
        """Return each column's Birnbaum importance in one design, for one probability."""
        return self.importance(self.tables.probabilities[name][:, design])

    def importance(self, probabilities: Floats) -> Floats:
        """Return each column's Birnbaum importance, from p and 1 - p as (2 or more, s)."""
        works = probabilities[0]
        before, after = (np.cumprod(np.append(1.0, way[:-1])) for way in (works, works[::-1]))
        return np.asarray(before * after[::-1])

    def improvement_potentials(self, design: Ints) -> dict[str, float]:
        """Map each leaf to what the system's probability would gain if it never failed."""
        name, blocks = self.spec.probability, self.spec.structure
        fails = self.tables.probabilities[name][1, design]
        gains = (fails * self.importance_in(name, design)).tolist()
        leaves = (
            [b.name for b in blocks.blocks if b.kind == "leaf"] if blocks else self.spec.columns_of
        )
        return {name: gains[self.spec.columns_of[name][0]] for name in leaves}

    def ordinary(self, design: Ints) -> tuple["System", Ints]:
        """Return a system whose option table describes a design in full, and its options there."""
        return self, design

    def locate(self, chromosome: ArrayLike) -> tuple["System", Ints]:
        """Check one chromosome, and return what `ordinary` does for its design."""
        return self, population.options_of(self.tables, chromosome)

    def gene_ranges(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the least and the greatest chromosome."""
        return population.gene_ranges(self.tables)

    def sample(self, size: int, seed: int, threads: int) -> NDArray[Any]:
        """Draw a population of uniformly random chromosomes."""
        return population.sample(self.tables, size, seed, threads)

    def as_population(self, chromosomes: ArrayLike) -> NDArray[Any]:
        """Check the shape of some chromosomes, and return them as the kernels take them."""
        return population.as_population(self.tables, chromosomes)

    def pack(self, chromosomes: ArrayLike) -> NDArray[Any]:
        """Check some chromosomes, and convert them to designs as the searches take them."""
        return population.pack(self.tables, self.as_population(chromosomes))

    def unpack(self, designs: NDArray[Any]) -> NDArray[Any]:
        """Convert designs to chromosomes."""
        return population.unpack(self.tables, designs)

    def encode(self, designs: NDArray[Any]) -> NDArray[Any]:
        """Do as `unpack`, but keep any genes that stand for another option's."""
        genes = self.unpack(designs)
        if self.tables.stands_for is not None:
            options = designs.reshape(len(designs), math.prod(designs.shape[1:]))[
                :, : self.tables.s
            ]
            genes[:, :3] = self.tables.coded_genes_of[options.astype(np.int64)].transpose(0, 2, 1)
        return genes

    def design_from(self, packed: NDArray[Any]) -> NDArray[Any]:
        """Convert one row of what `pack` returns to a design as an `Outcome` holds it."""
        return packed[: self.tables.s].astype(np.int64)

    def excesses(self, chromosomes: NDArray[Any], scores: PopulationScores) -> Floats:
        """Return (total - limit) / limit of some scored chromosomes, as (population, limits)."""
        columns = self._limit_columns
        totals, limited = (
            population.totals(self.tables, columns, chromosomes, None),
            slice(1, columns.used),
        )
        excesses = (totals[:, limited] - columns.caps[limited]) * columns.weights[limited]
        if (cap := self.neg_log_cap) == math.inf:
            return excesses
        most = 2 * self.worst_neg_log(self.spec.probability)
        neg_logs = np.minimum(-getattr(scores, f"log_{self.spec.probability}"), most)
        return np.column_stack([excesses, (neg_logs - cap) / (cap or 1.0)])

    def worst_neg_log(self, name: str) -> float:
        """Return a -log of a probability that only a design that surely fails exceeds."""
        return float(greatest_total(self.objective(name).column(), self.tables.start))

    @cached_property
    def _limit_columns(self) -> Columns:
        limited = list(self.constraints.values())
        units = [self.tables.neg_log_reliability, *(c.units for c in limited)]
        return population.lay_out(units, [np.inf, *(c.cap for c in limited)])

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the result of ``make``, which is called only once for each key."""
        if key not in self._derived:
            self._derived[key] = make()
        made: T = self._derived[key]
        return made

    @cached_property
    def constraints(self) -> dict[str, Constraint]:
        return self.split_limits(self.tables.limits)[0]

    @cached_property
    def neg_log_cap(self) -> float:
        return self.split_limits(self.tables.limits)[1]

    @cached_property
    def knapsack(self) -> Knapsack:
        """The problem of optimising the first objective within all the limits."""
        return self.knapsack_for(self.spec.objective, self.tables.limits)

    def tradeoff(self, objectives: tuple[str, ...]) -> Tradeoff:
        return self.derived(objectives, lambda: self._tradeoff(objectives))

    def _tradeoff(self, names: tuple[str, ...]) -> Tradeoff:
        objectives = sorted(map(self.objective, names), key=lambda objective: objective.order)
        first_column = self.finite_neg_log(), self.neg_log_cap
        others = self.dominance_columns()
        return Tradeoff(objectives, first_column, self.constraints, self.diagram, others)

    def broken_by(self, design: Ints) -> list[str]:
        """List the quantities whose limits a design violates."""
        broken = [name for name, c in self.constraints.items() if c.units[design].sum() > c.cap]
        name = self.spec.probability
        return [*broken, name] if self.total(name, design) > self.neg_log_cap else broken

    def score(
        self,
        chromosomes: ArrayLike,
        threads: int | None,
        kind: type[S],
    ) -> S:
        """Score an array of chromosomes of shape (population, 3, s), as an instance of ``kind``."""
        spec, columns = self.spec, self._score_columns
        genes = population.as_population(self.tables, chromosomes)
        totals = self._population_totals(genes, threads).T
        # A frozen dataclass's constructor would take as long as scoring a hundred chromosomes.
        scores = object.__new__(kind)
        fields, resources = scores.__dict__, dict[str, Floats]()
        fields["resources"], fields["violation"] = resources, totals[columns.used]
        for at, name, is_resource in self._score_fields:
            (resources if is_resource else fields)[name] = totals[at]
        if "log_reliability" not in fields:
            fields["log_reliability"] = np.broadcast_to(np.nan, len(genes))
        fields |= self.own_scores(genes, fields["violation"], threads)
        if spec.reliability_value is not None:
            benefit = spec.reliability_value * np.exp(fields["log_reliability"])
            fields["net_value"] = benefit - resources[spec.life_cost]
        return scores

    def _population_totals(self, genes: Genes, threads: int | None) -> Floats:
        """Return a row for each chromosome: its totals of `_score_columns`, and its violation."""
        return population.totals(self.tables, self._score_columns, genes, threads)

    def _further_columns(self) -> list[Floats]:
        """List any quantities that `_score_columns` is to end with."""
        return []

    @cached_property
    def _score_fields(self) -> list[tuple[int, str, bool]]:
        """The position of each reported column, its field or resource, and whether it is one."""
        names = [(f"log_{name}", False) for name in self.spec.probabilities]
        names += [(name, True) for name in self.spec.resources]
        return [(at, *name) for at, name in enumerate(names)]

    @cached_property
    def _score_columns(self) -> Columns:
        """The columns that `score` totals: each log p, each resource, and each limited -log p."""
        spec, quantities = self.spec, self.tables.quantities
        columns = [(quantities[name].units, -1.0, np.inf) for name in spec.probabilities]
        for name in spec.resources:
            unlimited = quantities[name].units, quantities[name].divisor, np.inf
            columns.append(self.constraints.get(name, unlimited))
        columns += [c for name, c in self.constraints.items() if spec.is_probability(name)]
        columns += [(units, 1.0, np.inf) for units in self._further_columns()]
        units, divisors, caps = map(list, zip(*columns, strict=True))
        return population.lay_out(units, caps, divisors)
