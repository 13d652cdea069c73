"""BBO's operators, for pymoo's ``GeneticAlgorithm``. The defaults are the published values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.infill import InfillCriterion
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.survival import Survival

from fastrap_kernels.solvers.genetic import migration, variation

from .._io import checks
from ._operators import random_key
from ._problem import Codec

_IMMIGRATION, _EMIGRATION, _MUTATION = 1.4352, 1.5037, 0.07515


def _best_first(population: Population) -> NDArray[np.intp]:
    """Return the indices that sort a population by constraint violation, and then by objective."""
    F, CV = population.get("F", "CV")
    return np.lexsort((F[:, 0], CV[:, 0]))


class Migration(InfillCriterion):
    """BBO's migration, for use as a ``mating``.

    Each habitat, best first, has one child, which takes genes from better habitats. ``mutation`` is
    applied to the children. Other keywords, such as ``repair``, go to pymoo.
    """

    def __init__(
        self, immigration: float = _IMMIGRATION, mutation: Mutation | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.immigration = checks.POSITIVE.check(immigration, "immigration")
        self.mutation = mutation

    def _do(
        self, problem: Any, pop: Population, n_offsprings: int, random_state: Any, **kwargs: Any
    ) -> Population:
        codec, size = Codec(problem), len(pop)
        habitats = codec.designs(pop.get("X")[_best_first(pop)])
        designs = np.resize(habitats, (size + max(n_offsprings, size), habitats.shape[1]))
        rates = migration.species_rates(size, self.immigration, 1.0, 0.0)[0]
        migration.migrate_all(codec.space, designs, rates, random_key(random_state))
        children = Population.new("X", codec.rows(designs[size:]))
        if self.mutation is None:
            return children
        return self.mutation(problem, children, random_state=random_state, **kwargs)


class SpeciesMutation(Mutation):
    """BBO's mutation. The less probable a habitat's species count, the more genes are redrawn.

    The individuals must be sorted best first, as `Migration` returns them.
    """

    def __init__(
        self,
        mutation_rate: float = _MUTATION,
        immigration: float = _IMMIGRATION,
        emigration: float = _EMIGRATION,
    ) -> None:
        super().__init__()
        self.mutation_rate = checks.PROBABILITY.check(mutation_rate, "mutation_rate")
        self.immigration = checks.POSITIVE.check(immigration, "immigration")
        self.emigration = checks.POSITIVE.check(emigration, "emigration")

    def _do(self, problem: Any, X: NDArray[Any], *_: Any, random_state: Any, **__: Any) -> Any:
        codec, key = Codec(problem), random_key(random_state)
        designs = codec.designs(X)
        rates = migration.species_rates(
            len(X), self.immigration, self.emigration, self.mutation_rate
        )[1]
        variation.mutate_all(variation.PER_GENE, codec.space, codec.lagrangian, designs, rates, key)
        return codec.rows(designs)


class Elitism(Survival):
    """Survival in which the children compete only with the ``elites`` best parents."""

    def __init__(self, elites: int = 1) -> None:
        super().__init__(filter_infeasible=False)
        self.elites = checks.whole(0, 10**9).check(elites, "elites")

    def _do(self, problem: Any, pop: Population, *_: Any, n_survive: int, **__: Any) -> Population:
        # pymoo puts the parents first, and there are n_survive of them.
        parents, children = pop[:n_survive], pop[n_survive:]
        elites = parents[_best_first(parents)[: max(self.elites, n_survive - len(children))]]
        candidates = Population.merge(elites, children)
        return candidates[_best_first(candidates)[:n_survive]]
