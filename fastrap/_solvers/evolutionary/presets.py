"""The settings of the searches. See docs/algorithms.md."""

import math
from dataclasses import dataclass, replace

from fastrap_kernels.solvers.nsga import state

from ..options import Run, SearchOptions

_LEAST_STALL = 50


@dataclass(frozen=True)
class Preset:
    published: bool
    pop_size: int
    generations: int | None  # None: until the best design has stood for a while
    local_search: bool
    crossover_rate: float
    mutation_rate: float
    gene_rate: float = 0.0
    repair_rate: float = 0.0
    search_rate: float = 0.1
    penalty_step: float = 0.0  # in typical costs for a violation of 100%
    restart_after: int = 0
    patience: int = 0  # in children, for a small problem
    immigration: float | None = None  # BBO has one
    emigration: float = 1.0
    elites: int | None = None  # None: every parent competes

    def stall_generations(self, subsystems: int, binding_limits: int) -> int:
        """How long the best design must stand to end a run. Larger problems get longer."""
        difficulty = max(1.0, math.sqrt(subsystems / 25)) * min(max(binding_limits - 1, 1), 8)
        return max(int(self.patience * difficulty) // self.pop_size, _LEAST_STALL)


DEFAULT = Preset(
    published=False,
    pop_size=100,
    generations=None,
    local_search=True,
    crossover_rate=0.9,
    mutation_rate=0.8,
    repair_rate=0.03,
    restart_after=50,
    patience=20_000,
)
PUBLISHED = Preset(
    published=True,
    pop_size=1000,
    generations=100,
    local_search=False,
    crossover_rate=0.9,
    mutation_rate=0.5,
    gene_rate=0.05,
    penalty_step=0.5,
)
_PRESETS = {
    ("ga", "default"): DEFAULT,
    ("ga", "published"): PUBLISHED,
    ("bbo", "default"): replace(DEFAULT, immigration=1.0),
    ("bbo", "published"): replace(
        PUBLISHED,
        pop_size=46,
        generations=50,
        mutation_rate=0.07515,
        immigration=1.4352,
        emigration=1.5037,
        elites=1,
    ),
}


def preset_for(run: Run) -> Preset:
    return replace(_PRESETS[run.method, run.search.preset or "default"], **run.search.overrides())


def for_structure(preset: Preset) -> Preset:
    """A tree or a network has no relaxation to guide the search, which so leans on its moves."""
    return preset if preset.published else replace(preset, repair_rate=0.5, search_rate=0.5)


@dataclass(frozen=True)
class FrontPreset:
    published: bool = True
    start: int = state.RANDOM
    pop_size: int = 100
    generations: int | None = 100  # None: by the size of the problem
    local_search: bool = False
    crossover_rate: float = 0.7
    mutation_rate: float = 0.3
    selection: str = "tournament"
    crowding: str = "distance"
    eliminate_duplicates: bool = False
    archive: bool = False
    gene_rate: float = 0.1
    search_rate: float = 0.1


_FRONT_PRESETS = {
    "default": FrontPreset(
        published=False,
        start=state.WEIGHTED_SUM,
        generations=None,
        local_search=True,
        crossover_rate=0.7,
        mutation_rate=0.8,
        crowding="volume",
        eliminate_duplicates=True,
    ),
    "published": FrontPreset(),
    "seeded": FrontPreset(start=state.SEEDED),
    "memetic": FrontPreset(start=state.SEEDED, local_search=True),
}


def front_preset_for(options: SearchOptions) -> FrontPreset:
    return replace(_FRONT_PRESETS[options.preset or "default"], **options.overrides())
