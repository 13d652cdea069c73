"""One run of the genetic algorithm, or of BBO, which differs in how it makes children."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic import breeding, generation
from fastrap_kernels.solvers.genetic.population import (
    BEST_COST,
    CORE,
    GENERATION,
    IMPROVED,
    RESTARTED,
    TRACED,
    Parameters,
    new_population,
    new_scratch,
)
from fastrap_kernels.solvers.genetic.space import design_bytes

from ..._tables.outcome import Outcome
from ..._tables.population import check_memory
from ..base import Task
from .division import divide
from .generations import GenerationalSearch, gene_rate_of
from .search_space import SearchSetup, search_setup
from .start import start_designs

_BOOKKEEPING_BYTES = 200
# By default, a search stops after this many children and generations with no improvement.
_STALL_CHILDREN, _STALL_GENERATIONS = 20_000, 50


class GeneticSearch(GenerationalSearch):
    _BREED = generation.BREED

    def __init__(self, ga: Any, task: Task) -> None:
        """Set up a run of ``ga``, which is a `GA` or a solver derived from it."""
        self._system, self.s, size = task.system, task.system.tables.s, ga.pop_size
        setup, repair_rate, search_rate = self._setup_of(task), ga.repair_rate, ga.search_rate
        self.space = setup.published_space if ga.published else setup.space
        check_memory("pop_size", size, 3 * design_bytes(self.space) + _BOOKKEEPING_BYTES)
        child_nanoseconds = (20 + self.s) * (8 if ga.local_search else 1)
        if self.space.greedy is not None:
            child_nanoseconds *= 10
            if not ga.published:  # No relaxation guides the search, so it needs more of both.
                repair_rate = search_rate = 0.5
        self.lower_bound = task.system.knapsack.lower_bound()
        self.lagrangian, self._last = setup.lagrangian, ga.generations
        given = start_designs(task.system, ga.start, size)
        self.parameters = Parameters(
            np.uint64(task.seed),
            ga.published,
            ga.crossover_rate,
            ga.mutation_rate,
            gene_rate_of(ga, task.system.tables),
            repair_rate,
            search_rate if ga.local_search else 0.0,
            ga.penalty_step * setup.typical_cost,
            ga.restart_after,
            ga.blackbox,
            len(given),
            ga.habitats(self.space),
        )
        self.population = new_population(
            size, self.space, self.lagrangian.ranked.size, ga.evaluations is not None
        )
        self.population.designs[size : size + len(given)] = self._as_rows(given)
        division = divide(ga, child_nanoseconds, task.threads)
        self._scratch = new_scratch(size, division.parts, division.workers)
        self.schedule = generation.schedule_of(
            self.parameters, division.slices, division.parts, division.workers
        )
        binding = 0 if ga.blackbox else int(np.count_nonzero(self.lagrangian.multipliers))
        difficulty = max(1.0, math.sqrt(self.s / 25)) * min(max(binding - 1, 1), 8)
        self._stall = max(int(_STALL_CHILDREN * difficulty) // size, _STALL_GENERATIONS)
        super().__init__(ga, self.space, task, division)

    def _setup_of(self, task: Task) -> SearchSetup:
        return search_setup(task.system)

    @property
    def _starts_anew(self) -> bool:
        return bool(self.population.counters[GENERATION] == self.population.counters[RESTARTED])

    @property
    def generations_done(self) -> int:
        return int(self.population.counters[GENERATION])

    @property
    def _last_generation(self) -> int | None:
        """With no number of generations and no budget, each improvement puts the end off."""
        last: int | None = self._last
        if last is None and self.budget is None:
            return int(self.population.counters[IMPROVED]) + self._stall
        return last

    def work(self, worker: int) -> None:
        state = self.space, self.lagrangian, self.parameters, self.population, self._scratch
        generation.evolve(*state, self.schedule, self._workspaces[worker], worker, self.stop)

    def parents(self) -> Indices:
        return self._as_designs(self.population.designs[: self.pop_size])

    def child_rows(self) -> Indices:
        return np.arange(self.pop_size, 2 * self.pop_size, dtype=np.uint32)

    def _score(self, designs: Indices, first: int) -> None:
        last = first + len(designs)
        breeding.score_members(self.space, self.population, self._workspaces[0], first, last)

    def best(self) -> Indices:
        is_found = self.population.scalars[BEST_COST] < math.inf
        return self._as_designs(self.population.best[np.newaxis][: int(is_found)])

    def snapshot(self) -> dict[str, NDArray[Any]]:
        population = self.population
        return super().snapshot() | {
            "best": self.best(),
            "clock": population.counters,
            "levels": population.scalars,
            "trace": population.trace[: population.counters[TRACED]],
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        population, size = self.population, self.pop_size
        counters, trace = population.counters, state["trace"]
        counters[:], population.scalars[:] = state["clock"], state["levels"]
        counters[CORE] = np.clip(counters[CORE], self.s, self.lagrangian.ranked.size)
        if trace.shape[1] == 2:  # The file has no probes by generation, so all of them are counted.
            trace = np.column_stack([trace, (trace[:, 0] + 1) * size + self.effort[1]])
        population.trace[: len(trace)], counters[TRACED] = trace, len(trace)
        population.best[:] = self._as_rows(state["best"]).sum(axis=0)

    def outcome(self) -> Outcome:
        options = next(map(self._system.design_from, self.answer()), None)
        improvements = self.population.trace[: self.population.counters[TRACED]].tolist()
        evaluations, probes = self.effort
        trace = tuple(
            (
                int(spent if self.budget else min((done + 1) * self.pop_size, evaluations)),
                int(spent),
                cost,
            )
            for done, cost, spent in improvements
        )
        return Outcome(options, self.lower_bound, evaluations, probes, trace)

    def _post(self, fraction: float | None) -> None:
        self.monitor.post(self.outcome(), fraction)
