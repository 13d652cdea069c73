"""One run of NSGA-II."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._schedule import FINISHED
from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.nsga import breeding, generation, state
from fastrap_kernels.solvers.nsga.state import ARCHIVED, GENERATION, PARENTS

from ..._errors import InputError
from ..._sizes import MAX_POPULATION_BYTES
from ..._tables.dominance import nondominated
from ..._tables.outcome import FrontOutcome
from ..._tables.population import check_memory
from ..base import Task
from .division import divide
from .front_search_space import FrontSetup, front_setup
from .generations import GenerationalSearch, gene_rate_of
from .start import start_designs
from .subset import best_subset

_FIRST_ARCHIVE = 20_000
# An archive that a subset is picked from never grows. It has at most so many rows and options.
_PICKED_FROM, _PICKED_FROM_OPTIONS = 40_000, 4_000_000
_STARTS = {"random": state.RANDOM, "seeded": state.SEEDED, "weighted_sum": state.WEIGHTED_SUM}


class Nsga2Search(GenerationalSearch):
    _BREED = generation.BREED

    def __init__(self, nsga: Any, task: Task) -> None:
        """Set up a run of ``nsga``, which is an `NSGA2`."""
        system, size, m = task.system, nsga.pop_size, len(task.objectives)
        s, padded = system.tables.s, system.tables.layout.shape[1]
        self.tradeoff = system.tradeoff(task.objectives)
        self._setup = self._setup_of(task)
        space, _, objectives, ranges = self._setup
        check_memory("pop_size", size, state.bytes_per_member(space, m) * (1 + nsga.archive))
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
        self._picks_subset, self._system, self._names = (
            nsga.picks_subset(m),
            system,
            task.objectives,
        )
        if self._picks_subset:
            archive = max(8 * size, min(_PICKED_FROM, _PICKED_FROM_OPTIONS // padded))
        self.population = state.new_population(size, space, m, self.parameters.roulette, archive)
        self.population.designs[: len(given)] = self._as_rows(given)
        division = divide(nsga, (100 + 2 * s) * (2 if nsga.local_search else 1), task.threads)
        self._scratch = state.new_scratch(
            size, objectives.is_probability, ranges, division.parts, division.workers
        )
        self.schedule = generation.schedule_of(self._scratch, division.slices, division.workers)
        super().__init__(nsga, space, task, division)

    def _setup_of(self, task: Task) -> FrontSetup:
        key = FrontSetup, task.objectives
        return task.system.derived(key, lambda: front_setup(self.tradeoff))

    @property
    def generations_done(self) -> int:
        return int(self.population.counters[GENERATION])

    @property
    def _last_generation(self) -> int | None:
        return self._last

    def work(self, worker: int) -> None:
        run = self.parameters, self.population, self._scratch, self.schedule
        (space, lagrangian, objectives, _), own = self._setup, self._workspaces[worker]
        generation.evolve(space, lagrangian, objectives, *run, own, worker, self.stop)

    def advance(self, generations: int) -> None:
        last = self.generations_done + generations
        while (left := last - self.generations_done) and not self.is_spent:
            self._grow_archive()
            super().advance(left)
            if self.stop[0]:
                return

    def end_generation(self) -> None:
        self._grow_archive()
        super().end_generation()

    def _grow_archive(self) -> None:
        """Drop a full archive's dominated designs, and leave half of it free.

        That is done by enlarging it, or by dropping the oldest if only a subset is wanted.
        """
        population, archived = self.population, self.population.counters[ARCHIVED]
        if not 0 < len(population.archive) < archived + self.pop_size:
            return
        kept = np.flatnonzero(nondominated(population.archive_points[:archived]))
        if self._picks_subset:
            kept = kept[self.pop_size - len(population.archive) // 2 :]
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
        return self.designs_in(self.population.rows[: self.population.counters[PARENTS]])

    def child_rows(self) -> Indices:
        return np.array(self.population.rows[self.pop_size :])

    def _score(self, designs: Indices, first: int) -> None:
        (space, _, objectives, _), last = self._setup, first + len(designs)
        breeding.score_members(space, objectives, self.population, self._workspaces[0], first, last)

    def _best_members(self) -> NDArray[np.intp]:
        """Return the parents in the first front, or after a stop those that no member dominates."""
        population, m = self.population, self._scratch.fronts.m
        members = np.flatnonzero(population.fitness[: population.counters[PARENTS]] < 1)
        if not self.stop[0] or not self.schedule.counters[FINISHED] % self._tasks_before(None):
            return members
        children = self.pop_size + np.flatnonzero(population.points[self.pop_size :, m] == 0)
        members = np.concatenate([members, children])
        return members[nondominated(population.points[members, :m])]

    def best(self) -> Indices:
        if self._picks_subset and self.generations_left > 0 and not self.stop[0]:
            return self._front(0)  # To pick in every generation would take too long.
        return self.answer()

    def answer(self) -> Indices:
        designs = self._front(self.population.counters[ARCHIVED])
        if not self._picks_subset:
            return designs
        return best_subset(self._system, self._names, designs, self.pop_size)

    def _front(self, archived: int) -> Indices:
        """Return the non-dominated designs among the members and so many rows of the archive."""
        population, members = self.population, self._best_members()
        rows = population.rows[members]
        if not archived:
            return self.tradeoff.best_of(self.designs_in(rows))
        points = population.points[members, : self._scratch.fronts.m]
        kept = np.flatnonzero(
            nondominated(np.vstack([points, population.archive_points[:archived]]))
        )
        own, others = kept[kept < rows.size], kept[kept >= rows.size] - rows.size
        designs = np.vstack(
            [self.designs_in(rows[own]), self._as_designs(population.archive[others])]
        )
        return self.tradeoff.best_of(designs)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        population = self.population
        archived = slice(population.counters[ARCHIVED])
        return super().snapshot() | {
            "best": self._as_designs(population.archive[archived]),
            "best_points": population.archive_points[archived],
            "clock": population.counters,
            "standing": population.standing,
            "merit": population.fitness,
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        population = self.population
        population.rows[:] = np.arange(2 * self.pop_size)
        population.fitness[:], population.standing[:] = state["merit"], state["standing"]
        population.counters[:] = state["clock"]
        population.counters[PARENTS] = self.pop_size
        self._restore_archive(state["best"], state["best_points"])
        super().restore(state)

    def _restore_archive(self, designs: Indices, points: NDArray[Any]) -> None:
        population, archived = self.population, len(designs)
        population.counters[ARCHIVED] = archived
        points = np.reshape(points, (archived, self._scratch.fronts.m))
        free = slice(archived if self._picks_subset else 0, None)
        self.population = population._replace(
            archive=np.vstack([self._as_rows(designs), population.archive[free]], dtype=np.uint32),
            archive_points=np.vstack([points, population.archive_points[free]]),
        )

    def _post(self, fraction: float | None) -> None:
        if fraction is not None:  # The time limit must not apply before there is a population.
            self.monitor.report(fraction)

    def outcome(self) -> FrontOutcome:
        return FrontOutcome(self.answer(), False, *self.effort)
