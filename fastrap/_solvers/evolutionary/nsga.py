"""One run of NSGA-II."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.workspace import Workspace
from fastrap_kernels.solvers.nsga import generation, state, survival
from fastrap_kernels.solvers.nsga.state import ARCHIVED, GENERATION, PARENTS, Objectives

from ..._errors import InputError
from ..._sizes import MAX_POPULATION_BYTES
from ..._systems.base import System
from ..._systems.tradeoff import FrontOutcome, Tradeoff
from ..._tables.dominance import nondominated
from ..._tables.population import check_memory
from ..monitor import SolverMonitor
from .checkpoint import Checkpoint
from .engine import GenerationalSearch
from .front_search_space import front_setup
from .presets import FrontPreset

_FIRST_ARCHIVE = 20_000


class Nsga(GenerationalSearch):
    def __init__(
        self,
        system: System,
        tradeoff: Tradeoff,
        preset: FrontPreset,
        seed: int,
        threads: int,
        monitor: SolverMonitor,
    ) -> None:
        size, m = preset.pop_size, tradeoff.columns.size
        s, padded = system.tables.start.size - 1, system.tables.layout.shape[1]
        check_memory("pop_size", size, state.bytes_per_member(padded, m) * (1 + preset.archive))
        self.tradeoff = tradeoff
        self._problem = system.derived(
            (Objectives, tradeoff.objectives), lambda: front_setup(tradeoff)
        )
        self._last = _default_generations(s) if preset.generations is None else preset.generations
        self.parameters = state.Parameters(
            np.uint64(seed),
            preset.start,
            preset.published,
            preset.crowding == "volume",
            preset.selection == "roulette",
            not preset.eliminate_duplicates,
            preset.crossover_rate,
            preset.mutation_rate,
            preset.gene_rate,
            preset.search_rate if preset.local_search else 0.0,
        )
        archive = max(2 * size, _FIRST_ARCHIVE * 16 // padded) if preset.archive else 0
        self.population = state.new_population(size, padded, m, archive)
        self._scratch = state.new_scratch(size, m)
        child_work = (40 + 2 * s) * (4 if preset.local_search else 1)
        super().__init__(size, child_work, self._problem[0], threads, monitor)

    @property
    def generations_done(self) -> int:
        return int(self.population.counters[GENERATION])

    @property
    def generations_left(self) -> int:
        return self._last + 1 - self.generations_done

    def _evolve(self, workspace: Workspace, generations: int) -> None:
        last, stop = self.generations_done + generations, self.stop
        while (left := last - self.generations_done) and not self.stop[0]:
            self._make_room()
            generation.evolve(
                *self._problem,
                self.parameters,
                self.population,
                self._scratch,
                workspace,
                stop,
                left,
            )

    def _breed(self, workspace: Workspace, first: int, last: int) -> None:
        generation.breed(
            *self._problem, self.parameters, self.population, workspace, self.stop, first, last
        )

    def end_generation(self) -> None:
        if not self.stop[0]:
            self._make_room()
            survival.survive(self.parameters, self.population, self._scratch, self.stop)

    def _make_room(self) -> None:
        """When the archive is full, drop what is dominated, and leave as much room again."""
        population = self.population
        if not 0 < len(population.archive) < population.counters[ARCHIVED] + self.pop_size:
            return
        kept = np.flatnonzero(
            nondominated(population.archive_points[: population.counters[ARCHIVED]])
        )
        capacity = max(len(population.archive), 2 * (kept.size + self.pop_size))
        if capacity * population.archive[0].nbytes > MAX_POPULATION_BYTES:
            raise InputError(
                f"archive: {kept.size:,} designs are over the limit of "
                f"{MAX_POPULATION_BYTES // 2**30} GiB; run fewer generations, or without it"
            )
        rows = np.pad(kept, (0, capacity - kept.size))
        self.population = population._replace(
            archive=population.archive[rows], archive_points=population.archive_points[rows]
        )
        population.counters[ARCHIVED] = kept.size

    def parents(self) -> Indices:
        return self.population.designs[
            self.population.order.labels[: self.population.counters[PARENTS]]
        ]

    def children(self) -> Indices:
        return self.population.designs[self.population.children[: self.pop_size]]

    def replace_children(self, designs: Indices) -> None:
        (space, _, objectives), rows = self._problem, self.population.children[: self.pop_size]
        self.population.designs[rows] = designs
        generation.score_rows(space, objectives, self.population, rows, self._workspaces[0])

    def best(self) -> Indices:
        population, rows = self.population, self.population.order.labels[: self.pop_size]
        if self.stop[0]:  # perhaps within a generation, so every row that is scored counts
            rows = np.flatnonzero(population.violation == 0).astype(np.uint32)
        else:
            rows = rows[self._scratch.merit[rows] < 1]
        if not population.counters[ARCHIVED]:
            return self.tradeoff.best_of(population.designs[rows])
        archived = slice(population.counters[ARCHIVED])
        points = np.vstack([population.points[rows], population.archive_points[archived]])
        kept = np.flatnonzero(nondominated(points))
        own, others = kept[kept < rows.size], kept[kept >= rows.size] - rows.size
        return self.tradeoff.best_of(
            np.vstack([population.designs[rows[own]], population.archive[others]])
        )

    def snapshot(self) -> dict[str, NDArray[Any]]:
        population, rows = self.population, self.population.order.labels[: self.pop_size]
        archived = slice(population.counters[ARCHIVED])
        own: dict[str, NDArray[Any]] = {
            "best": population.archive[archived],
            "best_points": population.archive_points[archived],
        }
        own |= {
            "clock": population.counters,
            "standing": population.standing,
            "merit": self._scratch.merit[rows],
        }
        return super().snapshot() | own

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        population, size, archived = self.population, self.pop_size, len(state["best"])
        self.replace_children(state["parents"])
        population.order.labels[:size], population.order.keys[:size] = (
            range(size),
            population.points[:size, 0],
        )
        population.children[:size] = range(size, 2 * size)
        population.standing[:], self._scratch.merit[:size] = state["standing"], state["merit"]
        population.counters[:] = state["clock"]
        population.counters[PARENTS], population.counters[ARCHIVED] = size, archived
        points = np.reshape(state["best_points"], (archived, population.points.shape[1]))
        self.population = population._replace(
            archive=np.vstack([state["best"], population.archive]),
            archive_points=np.vstack([points, population.archive_points]),
        )

    def _post(self, fraction: float | None) -> None:
        if fraction is not None:  # the time limit waits for a first population
            self.monitor.report(fraction)


def search_front(
    system: System,
    tradeoff: Tradeoff,
    preset: FrontPreset,
    seed: int,
    threads: int,
    monitor: SolverMonitor,
    checkpoint: Checkpoint | None = None,
) -> FrontOutcome:
    nsga = Nsga(system, tradeoff, preset, seed, threads, monitor)
    nsga.run() if checkpoint is None else checkpoint.run(nsga, system.tables)
    return FrontOutcome(nsga.best(), False, *nsga.effort)


def _default_generations(subsystems: int) -> int:
    return int(1000 * max(math.sqrt(subsystems / 14), 1.0))
