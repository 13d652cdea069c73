"""The genetic algorithm, with the default operators or those of Aghaei et al. (2017)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..._tables.outcome import Outcome
from ..base import Task
from .base import Evolutionary

if TYPE_CHECKING:
    from fastrap_kernels.solvers.genetic.migration import Habitats
    from fastrap_kernels.solvers.genetic.space import SearchSpace

    from .generations import GenerationalSearch

PUBLISHED = {"published": True, "local_search": False, "gene_rate": 0.05, "mutation_rate": 0.5}
PUBLISHED |= {"repair_rate": 0.0, "penalty_step": 0.5, "pop_size": 1000, "generations": 100}
BLACKBOX = {"published": True, "blackbox": True, "local_search": False, "repair_rate": 0.0}
BLACKBOX |= {"pop_size": 30, "restart_after": 200}


@dataclass(frozen=True)
class GA(Evolutionary):
    """The genetic algorithm. With no ``generations`` and no budget, it stops when it stalls.

    Attributes:
        repair_rate: The probability that a child is repaired.
        penalty_step: What the weight of the published penalty gains in each generation, in units of
            `SearchSetup.typical_cost` for a violation of 100%.
        restart_after: The generations with no improvement after which the default search restarts.
    """

    name = "ga"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "published": PUBLISHED,
        "blackbox": BLACKBOX,
    }

    repair_rate: float = 0.03
    penalty_step: float = 0.0
    restart_after: int = 50

    @property
    def is_informed(self) -> bool:
        """Count the published presets as informed, since the bound scales their penalty."""
        return super().is_informed or not self.blackbox

    def solve(self, task: Task) -> Outcome:
        from ..exact.mixes import has_many_mixes, search_generated_mixes

        needs_genes = self.published or self.start is not None or task.run.checkpoint is not None
        if not (needs_genes or task.needs_chromosome) and has_many_mixes(task.problem):
            return search_generated_mixes(task, self._search)
        return self._search(task)

    def _search(self, task: Task) -> Outcome:
        if task.system.knapsack.lower_bound() == math.inf:
            return Outcome(bound=math.inf)
        outcome: Outcome = self.run(task)
        system, spec = task.system, task.system.spec
        if outcome.options is None or self.blackbox or spec.is_maximised(spec.objective):
            return outcome
        if spec.chooses_reliability:  # Its search ranks equal costs by their reliability.
            return outcome
        if system.knapsack.step and spec.minimums:  # The search itself has broken the ties.
            return outcome
        from .ties import more_reliable_tie

        if self.evaluations is None:
            return outcome._replace(options=more_reliable_tie(system, outcome.options)[0])
        left = self.evaluations - outcome.evaluations - outcome.probes
        options, probes = more_reliable_tie(system, outcome.options, left)
        return outcome._replace(options=options, probes=outcome.probes + probes)

    def new_search(self, task: Task) -> "GenerationalSearch":
        if task.system.spec.chooses_reliability:
            from .continuous import ContinuousGenetic

            return ContinuousGenetic(self, task)
        from .genetic_search import GeneticSearch

        return GeneticSearch(self, task)

    def habitats(self, space: "SearchSpace") -> "Habitats | None":
        """Return the migration rates of BBO, or None if children are made by crossover."""
        return None
