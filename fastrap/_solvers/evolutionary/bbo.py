"""Biogeography-based optimisation (Simon 2008): the GA, with migration in place of crossover."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from fastrap_kernels._types import Floats

from ..._io import checks
from ..base import option
from . import ga

if TYPE_CHECKING:
    from fastrap_kernels.solvers.genetic.migration import Habitats
    from fastrap_kernels.solvers.genetic.space import SearchSpace

PUBLISHED = ga.PUBLISHED | {"pop_size": 46, "generations": 50, "mutation_rate": 0.07515}
PUBLISHED |= {"immigration": 1.4352, "emigration": 1.5037, "elites": 1}
BLACKBOX = ga.BLACKBOX | {"pop_size": 40}


@dataclass(frozen=True)
class BBO(ga.GA):
    name = "bbo"
    presets: ClassVar[dict[str, dict[str, Any]]] = {
        "default": {},
        "published": PUBLISHED,
        "blackbox": BLACKBOX,
    }

    crossover_rate: float = 0.0  # Declared without `option`, so that users cannot set it.
    immigration: float = option(1.0, checks.POSITIVE, "BBO's greatest rate of immigration.", "I")
    emigration: float = option(1.0, checks.POSITIVE, "BBO's greatest rate of emigration.", "E")
    elites: int = option(
        10**9, checks.whole(0, 10**9), "How many of BBO's best habitats compete with the children."
    )

    def habitats(self, space: "SearchSpace") -> "Habitats":
        from fastrap_kernels.solvers.genetic.migration import new_habitats

        rates = _species_rates(self.pop_size, self.immigration, self.emigration, self.mutation_rate)
        return new_habitats(space, rates, min(self.elites, self.pop_size))


@functools.lru_cache(4)  # A parameter sweep asks for the same rates in thousands of short runs.
def _species_rates(size: int, *rates: float) -> tuple[Floats, Floats]:
    from fastrap_kernels.solvers.genetic.migration import species_rates

    return species_rates(size, *rates)
