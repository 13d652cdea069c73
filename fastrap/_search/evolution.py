"""One run of the genetic algorithm, or of BBO, which differs in how it makes children."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.search import generation, survival
from fastrap_kernels.search.bench import Bench
from fastrap_kernels.search.migration import Habitats, new_habitats, species_rates
from fastrap_kernels.search.pool import BEST_COST, CORE, GENERATION, IMPROVED, NOTED, Plan, new_pool

from .._tables.knapsack import Outcome
from .._tables.model import Model
from .._tables.population import check_memory
from .._tables.watch import Watch
from .checkpoint import Checkpoint
from .engine import Engine
from .landscape import landscape_of
from .presets import Preset, for_structure

_BOOKKEEPING_BYTES = 200
# From here on survival takes too long for Ctrl-C to wait for, so the best is posted before it.
_HUGE_POPULATION = 500_000
# A sweep asks for the same rates in thousands of short runs.
_species_rates = functools.lru_cache(4)(species_rates)


class Evolution(Engine):
    def __init__(self, model: Model, preset: Preset, seed: int, threads: int, watch: Watch):
        if model.tables.diagrams:
            preset = for_structure(preset)
        self.preset = preset
        self.s, padded = model.tables.start.size - 1, model.tables.layout.shape[1]
        check_memory("pop_size", preset.pop_size, 8 * padded + _BOOKKEEPING_BYTES)
        landscape = landscape_of(model)
        self.floor = model.knapsack.floor_given(None)
        self.space = landscape.published_space if preset.published else landscape.space
        self.guide = landscape.guide
        self.plan = Plan(
            np.uint64(seed),
            preset.published,
            preset.crossover_rate,
            preset.mutation_rate,
            preset.gene_rate,
            preset.repair_rate,
            preset.search_rate if preset.local_search else 0.0,
            preset.penalty_step * landscape.typical_cost,
            preset.restart_after,
            _habitats(preset),
        )
        self.pool = new_pool(preset.pop_size, padded, self.guide.ranked.size)
        self._stall = preset.stall_generations(self.s, int(np.count_nonzero(self.guide.prices)))
        child_work = (30 + 2 * self.s) * (8 if preset.local_search else 1)
        child_work *= 10 if model.tables.diagrams else 1
        super().__init__(preset.pop_size, child_work, self.space, threads, watch)

    @property
    def generations_done(self) -> int:
        return int(self.pool.clock[GENERATION])

    @property
    def generations_left(self) -> int:
        """With no set number, an improvement adds to these."""
        last = self.preset.generations
        if last is None:
            last = int(self.pool.clock[IMPROVED]) + self._stall
        return last + 1 - self.generations_done

    def _evolve(self, bench: Bench, generations: int) -> None:
        if self.pop_size >= _HUGE_POPULATION:
            self._step_by_step(generations)
        else:
            state = (self.space, self.guide, self.plan, self.pool)
            generation.evolve(*state, bench, self.stop, generations)

    def _breed(self, bench: Bench, first: int, last: int) -> None:
        state = (self.space, self.guide, self.plan, self.pool)
        generation.breed(*state, bench, self.stop, first, last)

    def end_generation(self) -> None:
        survival.keep_best(self.guide, self.pool, self.s)
        if self.pop_size >= _HUGE_POPULATION:
            self._post(self.watch.fraction)
        if not self.stop[0]:
            survival.survive(self.plan, self.pool)

    def parents(self) -> Indices:
        return self.pool.designs[self.pool.members[: self.pop_size]]

    def children(self) -> Indices:
        return self.pool.designs[self.pool.members[self.pop_size :]]

    def replace_children(self, designs: Indices) -> None:
        self.pool.designs[self.pool.members[self.pop_size :]] = designs
        generation.score_children(self.space, self.pool, self._benches[0])

    def best(self) -> Indices:
        return self.pool.best[np.newaxis][: int(self.pool.levels[BEST_COST] < math.inf)].copy()

    def snapshot(self) -> dict[str, NDArray[Any]]:
        pool = self.pool
        return super().snapshot() | {
            "best": self.best(),
            "clock": pool.clock,
            "levels": pool.levels,
            "trace": pool.trace[: pool.clock[NOTED]],
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        pool, size = self.pool, self.pop_size
        self.replace_children(state["parents"])
        for array in (pool.members, pool.cost, pool.violation, pool.tag):
            array[:] = np.roll(array, size)
        pool.cost[size:], pool.clock[:], pool.levels[:] = math.inf, state["clock"], state["levels"]
        pool.clock[CORE] = np.clip(pool.clock[CORE], self.s, self.guide.ranked.size)
        pool.trace[: len(state["trace"])], pool.clock[NOTED] = state["trace"], len(state["trace"])
        pool.best[:] = state["best"].sum(axis=0)
        survival.rank_habitats(self.plan, pool)

    def outcome(self) -> Outcome:
        best = self.best()
        options = best[0, : self.s].astype(np.int64) if len(best) else None
        noted = self.pool.trace[: self.pool.clock[NOTED]].tolist()
        trace = tuple(((int(done) + 1) * self.pop_size, cost) for done, cost in noted)
        return Outcome(options, self.floor, *self.effort, trace)

    def _post(self, fraction: float | None) -> None:
        self.watch.post(self.outcome(), fraction)


def _habitats(preset: Preset) -> Habitats | None:
    if preset.immigration is None:
        return None
    size = preset.pop_size
    rates = _species_rates(size, preset.immigration, preset.emigration, preset.mutation_rate)
    return new_habitats(rates, size if preset.elites is None else min(preset.elites, size))


def search(
    model: Model,
    preset: Preset,
    seed: int,
    threads: int,
    watch: Watch,
    checkpoint: Checkpoint | None = None,
) -> Outcome:
    if model.knapsack.floor_given(None) == math.inf:
        return Outcome(bound=math.inf)
    evolution = Evolution(model, preset, seed, threads, watch)
    evolution.run() if checkpoint is None else checkpoint.run(evolution, model.tables)
    return evolution.outcome()
