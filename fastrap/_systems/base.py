"""A system: a structure, some measures over weighted cases, and the encoding of its designs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels._types import Floats, Genes, Ints

from .._tables import population
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.quantities import (
    AdditiveQuantity,
)
from .objectives import EARNINGS, Mean, Objective, Resource
from .quantities import Quantities
from .scorer import Scorer
from .scores import PopulationScores, S
from .terms import Term, TermKnapsack, form_of
from .tradeoff import Tradeoff


class System(Quantities):
    """All that a solver sees of a problem.

    One that reads the table takes a `knapsack` or a `tradeoff`. Any other takes `score`, and the
    methods from `locate` on, which convert between chromosomes and designs.
    """

    def objective(self, name: str) -> Objective:
        if name in self.spec.resources:
            return Resource(self, name)
        if name in EARNINGS:
            return self.derived((Objective, name), lambda: EARNINGS[name](self))
        return Mean(self, name)

    def knapsack_for(self, name: str, limits: Mapping[str, float]) -> Knapsack:
        """Return the problem of optimising one objective or quantity within some limits."""
        objective, (constraints, caps) = self.objective(name), self.split_limits(limits)
        additive = make_knapsack(self.tables, objective.additive(), constraints)
        terms = {term.measure.name: term} if (term := objective.term()) else {}
        for own, cap in caps.items():
            terms[own] = terms.get(own, Term(self.measure(own)))._replace(cap=cap)
        if not terms and not (first := self.measure(self.spec.probability)).is_sum:
            terms[first.name] = Term(first)  # by which ties are broken
        if not terms:
            return additive
        fields: dict[str, Any] = vars(additive) | {"terms": tuple(terms.values())}
        fields["form"] = form_of(fields["terms"], self.simple_form)
        return TermKnapsack(**fields, tables=self.tables, derived=self.derived)

    @cached_property
    def knapsack(self) -> Knapsack:
        """The problem of optimising the first objective within all the limits."""
        return self.knapsack_for(self.spec.objective, self.tables.limits)

    @cached_property
    def feasibility(self) -> Knapsack:
        """A problem that has a solution if any design is within the limits."""
        if self.caps or not self.measure(self.spec.probability).is_sum:
            return self.knapsack_for(self.spec.probability, self.tables.limits)
        no_cost = AdditiveQuantity(np.zeros(self.tables.start[-1]))
        return make_knapsack(self.tables, no_cost, self.constraints)

    def tradeoff(self, objectives: tuple[str, ...]) -> Tradeoff:
        return self.derived(objectives, lambda: Tradeoff(self, objectives, self.objective))

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self)

    def score(self, chromosomes: ArrayLike, threads: int | None, kind: type[S]) -> S:
        """Score an array of chromosomes of shape (population, 3, s), as an instance of ``kind``."""
        return self._scorer.score(population.as_population(self.tables, chromosomes), threads, kind)

    def excesses(self, chromosomes: NDArray[Any], scores: PopulationScores) -> Floats:
        """Return (total - limit) / limit of some scored chromosomes, as (population, limits)."""
        return self._scorer.excesses(chromosomes, scores)

    def discrete(self, design: Ints) -> tuple["System", Ints]:
        """Return a system whose option table describes a design in full, and its options there."""
        return self, design

    def locate(self, chromosome: ArrayLike) -> tuple["System", Ints]:
        """Check one chromosome, and return what `discrete` does for its design."""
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
        return population.pack(self.tables, population.as_population(self.tables, chromosomes))

    def unpack(self, designs: NDArray[Any]) -> NDArray[Any]:
        """Convert designs to chromosomes."""
        return self.from_table(self._genes_of(designs, self.tables.genes_of))

    def encode(self, designs: NDArray[Any]) -> NDArray[Any]:
        """Do as `unpack`, but keep any genes that stand for another option's."""
        return self.from_table(self._genes_of(designs, self.tables.coded_genes_of))

    def _genes_of(self, designs: NDArray[Any], genes_of: Genes) -> NDArray[Any]:
        return genes_of.take(designs[:, : self.tables.s], axis=0).transpose(0, 2, 1)

    def from_table(self, genes: NDArray[Any]) -> NDArray[Any]:
        """Convert chromosomes whose type gene counts the parts of a `Subsystem` to the user's."""
        return genes

    def design_from(self, packed: NDArray[Any]) -> NDArray[Any]:
        """Convert one row of what `pack` returns to a design as an `Outcome` holds it."""
        return packed[: self.tables.s].astype(np.int64)
