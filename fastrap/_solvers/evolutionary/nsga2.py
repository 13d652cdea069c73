"""NSGA-II (Deb et al. 2002), with the default operators or those of two papers on redundancy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..._errors import InputError
from ..._io import checks
from ..._tables.outcome import FrontOutcome
from ..base import Task, option
from .base import Evolutionary

if TYPE_CHECKING:
    from .generations import GenerationalSearch

_PUBLISHED = {"published": True, "generations": 100, "local_search": False, "gene_rate": 0.1}
_PUBLISHED_CROWDING = {"crowding": "distance", "eliminate_duplicates": False}
_PAPER = _PUBLISHED | _PUBLISHED_CROWDING | {"crossover_rate": 0.7, "mutation_rate": 0.3}
_BLACKBOX = {"published": True, "blackbox": True, "local_search": False, "pop_size": 50}
# A larger population gains little from the option subset, and would take as long again.
_MOST_PICKED = 500


@dataclass(frozen=True)
class NSGA2(Evolutionary):
    """NSGA-II. With no ``generations`` and no budget, it runs longer for more subsystems.

    Attributes:
        first_population: How it is made: ``random``, ``seeded`` or ``weighted_sum``.
    """

    name = "nsga2"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {"crossover_rate": 0.7},
        "published": _PAPER | {"first_population": "random"},
        "seeded": _PAPER | {"first_population": "seeded"},
        "memetic": _PAPER | {"first_population": "seeded", "local_search": True},
        "blackbox": _BLACKBOX | {"first_population": "random"},
    }

    selection: str = option(
        "tournament", checks.one_of("tournament", "roulette"), "tournament or roulette.", "NAME"
    )
    crowding: str = option(
        "volume", checks.one_of("volume", "distance"), "volume or distance.", "NAME"
    )
    eliminate_duplicates: bool = option(
        True, checks.BOOLEAN, "Let designs with equal objectives give way to all others."
    )
    archive: bool = option(
        False, checks.BOOLEAN, "Give every non-dominated design seen, not only the last ones."
    )
    subset: bool | None = option(
        None,
        checks.BOOLEAN,
        "With three objectives, give the pop_size designs of most hypervolume among all seen.",
    )
    first_population: str = "weighted_sum"

    @property
    def is_informed(self) -> bool:
        return super().is_informed or self.first_population != "random"

    def picks_subset(self, objectives: int) -> bool:
        """Say whether the answer is picked from all designs seen, and is not the last population.

        Unless the option says, it goes with the default operators, crowding and local search.
        """
        if self.subset and objectives != 3:
            raise InputError(f"subset: needs three objectives, and the problem has {objectives}")
        if self.subset and self.archive:
            raise InputError("subset: give either it or archive, not both")
        if self.subset is not None:
            return self.subset
        is_default = not self.published and self.local_search and self.crowding == "volume"
        return is_default and objectives == 3 and self.pop_size <= _MOST_PICKED and not self.archive

    def front(self, task: Task) -> FrontOutcome:
        outcome: FrontOutcome = self.run(task)
        return outcome

    def new_search(self, task: Task) -> "GenerationalSearch":
        if task.system.spec.chooses_reliability:
            from .continuous import ContinuousNsga2

            return ContinuousNsga2(self, task)
        from .nsga2_search import Nsga2Search

        return Nsga2Search(self, task)
