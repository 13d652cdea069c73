"""The options that the evolutionary solvers share. docs/algorithms.md explains their presets."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ..._errors import InputError
from ..._io import checks
from ..base import Solver, Task, option

if TYPE_CHECKING:
    from .generations import GenerationalSearch


@dataclass(frozen=True)
class Evolutionary(Solver):
    """A solver that evolves a population of designs.

    Attributes:
        published: Whether to use the published operators, instead of the default ones.
        gene_rate: The probability that the published mutation redraws a given gene.
        search_rate: The probability that a child gets a local search.
    """

    is_search = resumes = True

    pop_size: int = option(100, checks.whole(2, 10**9), "Parents, and children in each generation.")
    generations: int | None = option(
        None, checks.whole(0, 10**15), "How many follow the first population."
    )
    local_search: bool = option(True, checks.BOOLEAN, "Trade resources between subsystems.")
    crossover_rate: float = option(
        0.9, checks.PROBABILITY, "The probability that a child has two parents.", "P"
    )
    mutation_rate: float = option(
        0.8, checks.PROBABILITY, "The probability that a child is mutated; BBO's greatest.", "P"
    )
    published: bool = False
    gene_rate: float = 0.0
    search_rate: float = 0.1

    def start(self, task: Task) -> "GenerationalSearch":
        """Make the state of a run, which `run` or a pymoo algorithm then advances."""
        raise NotImplementedError

    def run(self, task: Task) -> Any:
        """Run a search to its end, from the checkpoint if there is one, and return its outcome."""
        if task.run.checkpoint is None:
            (search := self.start(task)).run()
        else:
            from .checkpoint import Checkpoint

            checkpoint = Checkpoint(task.run.checkpoint, task)
            checkpoint.run(search := self.start(task), task.system.tables)
        return search.outcome()

    def options_for_budget(self, evaluations: int) -> dict[str, Any]:
        if self.pop_size > evaluations:
            raise InputError(
                f"evaluations: {evaluations:,} do not pay for a population of {self.pop_size:,}"
            )
        return {"generations": evaluations // self.pop_size - 1}

    def shortest_run(self) -> Self:
        return replace(self, pop_size=2, generations=0)
