"""The options that the evolutionary solvers share. docs/algorithms.md explains their presets."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ..._io import checks
from ..base import Search, Task, option
from .start import START

if TYPE_CHECKING:
    from .generations import GenerationalSearch


@dataclass(frozen=True)
class Evolutionary(Search):
    """A solver that evolves a population of designs.

    Attributes:
        published: Whether to use the published operators, instead of the default ones.
        blackbox: Whether to vary the published operators so that they read only the genes' ranges
            and the scores of whole designs.
        gene_changes: How many genes the black-box mutation changes on average.
        gene_rate: The probability that the published mutation redraws a given gene.
        search_rate: The probability that a child gets a local search.
    """

    resumes = True

    pop_size: int = option(
        100, checks.whole(2, 10**9), "The number of parents, and of children, in each generation."
    )
    generations: int | None = option(
        None, checks.whole(0, 10**15), "How many generations follow the first population."
    )
    start: object = option(
        None, START, "Designs for the first population, such as a saved result or front.", "FILE"
    )
    local_search: bool = option(
        True, checks.BOOLEAN, "Improve some children by exchanges between subsystems."
    )
    crossover_rate: float = option(
        0.9, checks.PROBABILITY, "The probability that a child has two parents.", "P"
    )
    mutation_rate: float = option(
        0.8,
        checks.PROBABILITY,
        "The probability that a child is mutated, or in BBO its greatest value.",
        "P",
    )
    published: bool = False
    blackbox: bool = False
    gene_changes: float = 2.0
    gene_rate: float = 0.0
    search_rate: float = 0.1

    @property
    def is_informed(self) -> bool:
        """Say whether the search uses more than the genes' ranges and the scores of whole designs.

        Designs to start from count as such knowledge.
        """
        return not self.published or self.local_search or self.start is not None

    @classmethod
    def configured(cls, preset: str | None = None, **options: Any) -> Self:
        """Make the solver. A budget takes the place of a preset's number of generations."""
        if options.get("evaluations") is not None:
            options.setdefault("generations", None)
        return super().configured(preset, **options)

    def new_search(self, task: Task) -> "GenerationalSearch":
        """Make the state of a run, which `run` or a pymoo algorithm then advances."""
        raise NotImplementedError

    def run(self, task: Task) -> Any:
        """Run a search to its end, from the checkpoint if there is one, and return its outcome."""
        if task.run.checkpoint is None:
            (search := self.new_search(task)).run()
        else:
            from .checkpoint import Checkpoint

            checkpoint = Checkpoint(task.run.checkpoint, task)
            checkpoint.run(search := self.new_search(task), task.system)
        return search.outcome()

    def shortest_run(self) -> Self:
        return replace(
            self, pop_size=2, generations=0, evaluations=self.evaluations and 1, start=None
        )
