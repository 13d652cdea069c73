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
from ..._tables.dominance import nondominated
from ..._tables.outcome import FrontOutcome
from ..._tables.population import check_memory
from ..base import Task
from .front_search_space import front_setup
from .generations import GenerationalSearch, gene_rate_of
from .start import start_designs

_FIRST_ARCHIVE = 20_000
_STARTS = {"random": state.RANDOM, "seeded": state.SEEDED, "weighted_sum": state.WEIGHTED_SUM}


class Nsga2Search(GenerationalSearch):
    def __init__(self, nsga: Any, task: Task) -> None:
        """Set up a run of ``nsga``, which is an `NSGA2`."""
        system, size, m = task.system, nsga.pop_size, len(task.objectives)
        s, padded = system.tables.s, system.tables.layout.shape[1]
        check_memory("pop_size", size, state.bytes_per_member(padded, m) * (1 + nsga.archive))
        self.tradeoff = tradeoff = system.tradeoff(task.objectives)
        self._setup = system.derived((Objectives, task.objectives), lambda: front_setup(tradeoff))
        default = None if nsga.evaluations else int(1000 * max(math.sqrt(s / 14), 1.0))
        self._last: int | None = default if nsga.generations is None else nsga.generations
        given = start_designs(system, nsga.start, size)
        self.parameters = state.Parameters(
            np.uint64(task.seed),
            _STARTS[nsga.first_population],
            nsga.published,
            nsga.crowding == "volume",
            nsga.selection == "roulette",
            not nsga.eliminate_duplicates,
            nsga.crossover_rate,
            nsga.mutation_rate,
            gene_rate_of(nsga, system.tables),
            nsga.search_rate if nsga.local_search else 0.0,
            nsga.blackbox,
            len(given),
        )
        archive = max(2 * size, _FIRST_ARCHIVE * 16 // padded) if nsga.archive else 0
        self.population = state.new_population(size, padded, m, archive)
        self.population.designs[self.population.children[: len(given)]] = given
        self._scratch = state.new_scratch(size, m)
        child_nanoseconds = (40 + 2 * s) * (4 if nsga.local_search else 1)
        super().__init__(nsga, child_nanoseconds, self._setup[0], task)

    @property
    def generations_done(self) -> int:
        return int(self.population.counters[GENERATION])

    @property
    def _last_generation(self) -> int | None:
        return self._last

    def _evolve(self, workspace: Workspace, generations: int) -> None:
        last = self.generations_done + generations
        while (left := last - self.generations_done) and not self.stop[0]:
            self._grow_archive()
            run = self.parameters, self.population, self._scratch
            generation.evolve(*self._setup, *run, workspace, self.stop, left)
            if self.is_spent:
                self.end_generation()
                return

    def _breed(self, workspace: Workspace, first: int, last: int) -> None:
        run = self.parameters, self.population
        generation.breed(*self._setup, *run, workspace, self.stop, first, last)

    def end_generation(self) -> None:
        if (made := self.children_made) < self.pop_size:
            self._void_children(made)
        if not self.stop[0]:
            self._grow_archive()
            survival.survive(self.parameters, self.population, self._scratch, self.stop)

    def _void_children(self, made: int) -> None:
        """Fill the places that the budget left empty with the first child, marked infeasible."""
        population, rows = self.population, self.child_rows()
        for array in (population.designs, population.points, population.spread):
            array[rows[made:]] = array[rows[0]]
        population.violation[rows[made:]] = math.inf

    def _grow_archive(self) -> None:
        """Drop a full archive's dominated designs, and enlarge it so that half of it is free."""
        population, archived = self.population, self.population.counters[ARCHIVED]
        if not 0 < len(population.archive) < archived + self.pop_size:
            return
        kept = np.flatnonzero(nondominated(population.archive_points[:archived]))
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
        rows = self.population.order.labels[: self.population.counters[PARENTS]]
        return self.population.designs[rows]

    def child_rows(self) -> Indices:
        return self.population.children[: self.pop_size].copy()

    def designs_in(self, rows: Indices) -> Indices:
        return self.population.designs[rows]

    def replace_children(self, designs: Indices) -> None:
        (space, _, objectives), rows = self._setup, self.population.children[: len(designs)]
        self.population.designs[rows] = designs
        generation.score_rows(space, objectives, self.population, rows, self._workspaces[0])

    def best(self) -> Indices:
        population, rows = self.population, self.population.order.labels[: self.pop_size]
        if self.stop[0]:  # The stop may have come within a generation, so every scored row counts.
            rows = np.flatnonzero(population.violation == 0).astype(np.uint32)
        else:
            rows = rows[self._scratch.fitness[rows] < 1]
        if not population.counters[ARCHIVED]:
            return self.tradeoff.best_of(population.designs[rows])
        archived = slice(population.counters[ARCHIVED])
        points = np.vstack([population.points[rows], population.archive_points[archived]])
        kept = np.flatnonzero(nondominated(points))
        own, others = kept[kept < rows.size], kept[kept >= rows.size] - rows.size
        designs = np.vstack([population.designs[rows[own]], population.archive[others]])
        return self.tradeoff.best_of(designs)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        population, rows = self.population, self.population.order.labels[: self.pop_size]
        archived = slice(population.counters[ARCHIVED])
        return super().snapshot() | {
            "best": population.archive[archived],
            "best_points": population.archive_points[archived],
            "clock": population.counters,
            "standing": population.parent_fitness,
            "merit": self._scratch.fitness[rows],
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        population, size, archived = self.population, self.pop_size, len(state["best"])
        self.replace_children(state["parents"])
        order = population.order
        order.labels[:size], order.keys[:size] = range(size), population.points[:size, 0]
        population.children[:size] = range(size, 2 * size)
        population.parent_fitness[:] = state["standing"]
        self._scratch.fitness[:size] = state["merit"]
        population.counters[:] = state["clock"]
        population.counters[PARENTS], population.counters[ARCHIVED] = size, archived
        points = np.reshape(state["best_points"], (archived, population.points.shape[1]))
        self.population = population._replace(
            archive=np.vstack([state["best"], population.archive]),
            archive_points=np.vstack([points, population.archive_points]),
        )

    def _post(self, fraction: float | None) -> None:
        if fraction is not None:  # The time limit must not apply before there is a population.
            self.monitor.report(fraction)

    def outcome(self) -> FrontOutcome:
        return FrontOutcome(self.best(), False, *self.effort)
