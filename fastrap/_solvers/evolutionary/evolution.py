"""One run of the genetic algorithm, or of BBO, which differs in how it makes children."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic import generation, survival
from fastrap_kernels.solvers.genetic.migration import Habitats, new_habitats, species_rates
from fastrap_kernels.solvers.genetic.population import (
    BEST_COST,
    CORE,
    GENERATION,
    IMPROVED,
    NOTED,
    Parameters,
    new_population,
)
from fastrap_kernels.solvers.genetic.workspace import Workspace

from ..._systems.base import System
from ..._tables.knapsack import Outcome
from ..._tables.population import check_memory
from ..monitor import SolverMonitor
from .checkpoint import Checkpoint
from .engine import GenerationalSearch
from .presets import Preset, for_structure
from .search_space import search_setup

_BOOKKEEPING_BYTES = 200
# From here on survival takes too long for Ctrl-C to wait for, so the best is posted before it.
_HUGE_POPULATION = 500_000
# A sweep asks for the same rates in thousands of short runs.
_species_rates = functools.lru_cache(4)(species_rates)


class Evolution(GenerationalSearch):
    def __init__(
        self, system: System, preset: Preset, seed: int, threads: int, monitor: SolverMonitor
    ):
        if system.tables.diagrams:
            preset = for_structure(preset)
        self.preset = preset
        self.s, padded = system.tables.start.size - 1, system.tables.layout.shape[1]
        check_memory("pop_size", preset.pop_size, 8 * padded + _BOOKKEEPING_BYTES)
        setup = search_setup(system)
        self.lower_bound = system.knapsack.lower_bound_given(None)
        self.space = setup.published_space if preset.published else setup.space
        self.lagrangian = setup.lagrangian
        self.parameters = Parameters(
            np.uint64(seed),
            preset.published,
            preset.crossover_rate,
            preset.mutation_rate,
            preset.gene_rate,
            preset.repair_rate,
            preset.search_rate if preset.local_search else 0.0,
            preset.penalty_step * setup.typical_cost,
            preset.restart_after,
            _habitats(preset),
        )
        self.population = new_population(preset.pop_size, padded, self.lagrangian.ranked.size)
        self._stall = preset.stall_generations(
            self.s, int(np.count_nonzero(self.lagrangian.multipliers))
        )
        child_work = (30 + 2 * self.s) * (8 if preset.local_search else 1)
        child_work *= 10 if system.tables.diagrams else 1
        super().__init__(preset.pop_size, child_work, self.space, threads, monitor)

    @property
    def generations_done(self) -> int:
        return int(self.population.counters[GENERATION])

    @property
    def generations_left(self) -> int:
        """With no set number, an improvement adds to these."""
        last = self.preset.generations
        if last is None:
            last = int(self.population.counters[IMPROVED]) + self._stall
        return last + 1 - self.generations_done

    def _evolve(self, workspace: Workspace, generations: int) -> None:
        if self.pop_size >= _HUGE_POPULATION:
            self._step_by_step(generations)
        else:
            state = (self.space, self.lagrangian, self.parameters, self.population)
            generation.evolve(*state, workspace, self.stop, generations)

    def _breed(self, workspace: Workspace, first: int, last: int) -> None:
        state = (self.space, self.lagrangian, self.parameters, self.population)
        generation.breed(*state, workspace, self.stop, first, last)

    def end_generation(self) -> None:
        survival.keep_best(self.lagrangian, self.population, self.s)
        if self.pop_size >= _HUGE_POPULATION:
            self._post(self.monitor.fraction)
        if not self.stop[0]:
            survival.survive(self.parameters, self.population)

    def parents(self) -> Indices:
        return self.population.designs[self.population.members[: self.pop_size]]

    def children(self) -> Indices:
        return self.population.designs[self.population.members[self.pop_size :]]

    def replace_children(self, designs: Indices) -> None:
        self.population.designs[self.population.members[self.pop_size :]] = designs
        generation.score_children(self.space, self.population, self._workspaces[0])

    def best(self) -> Indices:
        return self.population.best[np.newaxis][
            : int(self.population.scalars[BEST_COST] < math.inf)
        ].copy()

    def snapshot(self) -> dict[str, NDArray[Any]]:
        population = self.population
        return super().snapshot() | {
            "best": self.best(),
            "clock": population.counters,
            "levels": population.scalars,
            "trace": population.trace[: population.counters[NOTED]],
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        population, size = self.population, self.pop_size
        self.replace_children(state["parents"])
        for array in (population.members, population.cost, population.violation, population.tag):
            array[:] = np.roll(array, size)
        population.cost[size:], population.counters[:], population.scalars[:] = (
            math.inf,
            state["clock"],
            state["levels"],
        )
        population.counters[CORE] = np.clip(
            population.counters[CORE], self.s, self.lagrangian.ranked.size
        )
        population.trace[: len(state["trace"])], population.counters[NOTED] = (
            state["trace"],
            len(state["trace"]),
        )
        population.best[:] = state["best"].sum(axis=0)
        survival.rank_habitats(self.parameters, population)

    def outcome(self) -> Outcome:
        best = self.best()
        options = best[0, : self.s].astype(np.int64) if len(best) else None
        noted = self.population.trace[: self.population.counters[NOTED]].tolist()
        trace = tuple(((int(done) + 1) * self.pop_size, cost) for done, cost in noted)
        return Outcome(options, self.lower_bound, *self.effort, trace)

    def _post(self, fraction: float | None) -> None:
        self.monitor.post(self.outcome(), fraction)


def _habitats(preset: Preset) -> Habitats | None:
    if preset.immigration is None:
        return None
    size = preset.pop_size
    rates = _species_rates(size, preset.immigration, preset.emigration, preset.mutation_rate)
    return new_habitats(rates, size if preset.elites is None else min(preset.elites, size))


def search(
    system: System,
    preset: Preset,
    seed: int,
    threads: int,
    monitor: SolverMonitor,
    checkpoint: Checkpoint | None = None,
) -> Outcome:
    if system.knapsack.lower_bound_given(None) == math.inf:
        return Outcome(bound=math.inf)
    evolution = Evolution(system, preset, seed, threads, monitor)
    evolution.run() if checkpoint is None else checkpoint.run(evolution, system.tables)
    return evolution.outcome()
