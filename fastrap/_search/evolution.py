"""One run of the genetic algorithm. `fastrap.solve` and the pymoo algorithm both drive this."""

import math
import time

import numpy as np

from fastrap_kernels._types import Indices
from fastrap_kernels.search import generation, survival
from fastrap_kernels.search.improve import new_bench
from fastrap_kernels.search.pool import BEST_COST, GENERATION, IMPROVED, Plan, new_pool

from .._tables.knapsack import Outcome
from .._tables.model import Model
from .._tables.population import check_memory
from .._tables.watch import Watch
from .._threads import run_slices
from .landscape import landscape_of
from .presets import Preset

_BOOKKEEPING_BYTES = 160
_BATCH_SECONDS = 0.05
# From here on survival takes too long for Ctrl-C to wait for, so the best is posted before it.
_HUGE_POPULATION = 500_000
# A slice of children is worth handing to another thread from about this many nanoseconds.
_SLICE_WORK = 150_000


class Evolution:
    def __init__(self, model: Model, preset: Preset, seed: int, threads: int, watch: Watch):
        self.preset, self.watch = preset, watch
        self.s, padded = model.tables.start.size - 1, model.tables.layout.shape[1]
        check_memory("pop_size", preset.pop_size, 8 * padded + _BOOKKEEPING_BYTES)
        landscape, shortlist = landscape_of(model), model.knapsack.shortlist
        self.floor = math.inf if shortlist is None else shortlist.floor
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
        )
        self.pool = new_pool(preset.pop_size, padded, self.guide.ranked.size)
        self._stall = preset.stall_generations(self.s, int(np.count_nonzero(self.guide.prices)))
        self._batch = 1
        child_work = (30 + 2 * self.s) * (8 if preset.local_search else 1)
        self._slice = max(_SLICE_WORK // child_work, preset.pop_size // (8 * threads), 1)
        workers = max(min(threads, preset.pop_size // self._slice), 1)
        self._benches = [new_bench(self.space.caps.size) for _ in range(workers)]

    @property
    def generations_done(self) -> int:
        """The first population counts as one."""
        return int(self.pool.clock[GENERATION])

    @property
    def generations_left(self) -> int:
        """With no set number, an improvement adds to these."""
        last = self.preset.generations
        if last is None:
            last = int(self.pool.clock[IMPROVED]) + self._stall
        return last + 1 - self.generations_done

    def advance_briefly(self, most: int) -> None:
        """Run up to ``most`` generations, but return to Python about 20 times a second."""
        generations, began = min(self._batch, most), time.perf_counter()
        self.advance(generations)
        seconds = time.perf_counter() - began + 1e-6
        self._batch = max(int(generations * _BATCH_SECONDS / seconds), 1)

    def advance(self, generations: int) -> None:
        if len(self._benches) == 1 and self.preset.pop_size < _HUGE_POPULATION:
            state = (self.space, self.guide, self.plan, self.pool)
            generation.evolve(*state, self._benches[0], self.watch.stop, generations)
            return
        for _ in range(generations):
            self.breed()
            self.keep_best()
            if self.watch.stopped:
                return
            self.survive()

    def breed(self) -> None:
        state = (self.space, self.guide, self.plan, self.pool)

        def breed_slice(worker: int, first: int, last: int) -> None:
            generation.breed(*state, self._benches[worker], self.watch.stop, first, last)

        run_slices(breed_slice, self.preset.pop_size, self._slice, len(self._benches))

    def keep_best(self) -> None:
        survival.keep_best(self.guide, self.pool, self.s)
        if self.preset.pop_size >= _HUGE_POPULATION:
            self.watch.post(self.outcome(), self.watch.fraction)

    def survive(self) -> None:
        survival.survive(self.plan, self.pool)

    def parents(self) -> Indices:
        return self.pool.designs[self.pool.members[: self.preset.pop_size]]

    def children(self) -> Indices:
        return self.pool.designs[self.pool.members[self.preset.pop_size :]]

    def replace_children(self, designs: Indices) -> None:
        self.pool.designs[self.pool.members[self.preset.pop_size :]] = designs
        generation.score_children(self.space, self.pool)

    def outcome(self) -> Outcome:
        found = self.pool.levels[BEST_COST] < math.inf
        best = self.pool.best[: self.s].astype(np.int64) if found else None
        evaluations, probes = np.add.reduce([bench.counts for bench in self._benches]).tolist()
        return Outcome(best, self.floor, evaluations, probes)


def solve_ga(model: Model, preset: Preset, seed: int, threads: int, watch: Watch) -> Outcome:
    if model.knapsack.shortlist is None:
        return Outcome(bound=math.inf)
    evolution = Evolution(model, preset, seed, threads, watch)
    watch.post(evolution.outcome())
    while True:
        evolution.advance_briefly(evolution.generations_left)
        done, left = evolution.generations_done, evolution.generations_left
        if left <= 0 or watch.stopped:
            return evolution.outcome()
        watch.post(evolution.outcome(), done / (done + left))
