"""NSGA-II (Deb et al. 2002), with the default operators or those of two papers on redundancy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..._io import checks
from ..._tables.outcome import FrontOutcome
from ..base import Task, option
from .base import Evolutionary

if TYPE_CHECKING:
    from .nsga2_search import Nsga2Search

_PUBLISHED = {"published": True, "generations": 100, "local_search": False, "gene_rate": 0.1}
_PUBLISHED_CROWDING = {"crowding": "distance", "eliminate_duplicates": False}
_PAPER = _PUBLISHED | _PUBLISHED_CROWDING | {"crossover_rate": 0.7, "mutation_rate": 0.3}


@dataclass(frozen=True)
class NSGA2(Evolutionary):
    """NSGA-II. With ``generations`` None their number grows with the number of subsystems.

    Attributes:
        first_population: How it is made: ``random``, ``seeded`` or ``weighted_sum``.
    """

    name = "nsga2"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {"crossover_rate": 0.7},
        "published": _PAPER | {"first_population": "random"},
        "seeded": _PAPER | {"first_population": "seeded"},
        "memetic": _PAPER | {"first_population": "seeded", "local_search": True},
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
    first_population: str = "weighted_sum"

    def front(self, task: Task) -> FrontOutcome:
        outcome: FrontOutcome = self.run(task)
        return outcome

    def start(self, task: Task) -> "Nsga2Search":
        from .nsga2_search import Nsga2Search

        return Nsga2Search(self, task)
