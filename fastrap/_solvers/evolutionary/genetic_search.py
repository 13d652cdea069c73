"""One run of the genetic algorithm, or of BBO, which differs in how it makes children."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic import generation, survival
from fastrap_kernels.solvers.genetic.population import (
    BEST_COST,
    CORE,
    GENERATION,
    IMPROVED,
    TRACED,
    Parameters,
    new_population,
)
from fastrap_kernels.solvers.genetic.workspace import Workspace

from ..._tables.outcome import Outcome
from ..._tables.population import check_memory
from ..base import Task
from .generations import GenerationalSearch, gene_rate_of
from .search_space import search_setup
from .start import start_designs

_BOOKKEEPING_BYTES = 200
# From this size on, survival is too slow for Ctrl-C to wait, so the best design is posted first.
_HUGE_POPULATION = 500_000
# By default, a search stops after this many children and generations with no improvement.
_STALL_CHILDREN, _STALL_GENERATIONS = 20_000, 50


class GeneticSearch(GenerationalSearch):
    def __init__(self, ga: Any, task: Task) -> None:
        """Set up a run of ``ga``, which is a `GA` or a solver derived from it."""
        self.s, padded, size = task.system.tables.s, task.system.tables.layout.shape[1], ga.pop_size
        check_memory("pop_size", size, 8 * padded + _BOOKKEEPING_BYTES)
        setup, repair_rate, search_rate = search_setup(task.system), ga.repair_rate, ga.search_rate
        self.space = setup.published_space if ga.published else setup.space
        child_nanoseconds = (30 + 2 * self.s) * (8 if ga.local_search else 1)
        if self.space.structure is not None:
            child_nanoseconds *= 10
            if not ga.published:  # No relaxation guides the search, so it needs more of both.
                repair_rate = search_rate = 0.5
        self.lower_bound = task.system.knapsack.lower_bound_given(None)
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
            ga.habitats(),
        )
        self.population = new_population(
            size, padded, self.lagrangian.ranked.size, ga.evaluations is not None
        )
        self.population.designs[self.population.members[size : size + len(given)]] = given
        binding = 0 if ga.blackbox else int(np.count_nonzero(self.lagrangian.multipliers))
        difficulty = max(1.0, math.sqrt(self.s / 25)) * min(max(binding - 1, 1), 8)
        self._stall = max(int(_STALL_CHILDREN * difficulty) // size, _STALL_GENERATIONS)
        super().__init__(ga, child_nanoseconds, self.space, task)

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

    def _evolve(self, workspace: Workspace, generations: int) -> None:
        if self.pop_size >= _HUGE_POPULATION:
            self._advance_singly(generations)
        else:
            state = (self.space, self.lagrangian, self.parameters, self.population)
            generation.evolve(*state, workspace, self.stop, generations)
            if self.is_spent:
                self.end_generation()

    def _breed(self, workspace: Workspace, first: int, last: int) -> None:
        state = (self.space, self.lagrangian, self.parameters, self.population)
        generation.breed(*state, workspace, self.stop, first, last)

    def end_generation(self) -> None:
        if (made := self.children_made) < self.pop_size:
            self._void_children(made)
        survival.keep_best(self.lagrangian, self.population, self.s, sum(self.effort))
        if self.pop_size >= _HUGE_POPULATION:
            self._post(self.monitor.fraction)
        if not self.stop[0]:
            survival.survive(self.parameters, self.population)

    def _void_children(self, made: int) -> None:
        """Fill the places that the budget left empty with the first child, at the worst scores."""
        population, rows, unmade = self.population, self.child_rows(), self.pop_size + made
        population.designs[rows[made:]] = population.designs[rows[0]]
        population.cost[unmade:], population.violation[unmade:] = math.inf, np.finfo(float).max

    def parents(self) -> Indices:
        return self.population.designs[self.population.members[: self.pop_size]]

    def child_rows(self) -> Indices:
        return self.population.members[self.pop_size :].copy()

    def designs_in(self, rows: Indices) -> Indices:
        return self.population.designs[rows]

    def replace_children(self, designs: Indices) -> None:
        self.population.designs[self.child_rows()[: len(designs)]] = designs
        generation.score_children(self.space, self.population, self._workspaces[0])

    def best(self) -> Indices:
        is_found = self.population.scalars[BEST_COST] < math.inf
        return self.population.best[np.newaxis][: int(is_found)].copy()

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
        # The parents are scored as children, and the two halves then change places.
        self.replace_children(state["parents"])
        for array in (population.members, population.cost, population.violation, population.digest):
            array[:] = np.roll(array, size)
        population.cost[size:] = math.inf
        counters, trace = population.counters, state["trace"]
        counters[:], population.scalars[:] = state["clock"], state["levels"]
        counters[CORE] = np.clip(counters[CORE], self.s, self.lagrangian.ranked.size)
        if trace.shape[1] == 2:  # The file has no probes by generation, so all of them are counted.
            trace = np.column_stack([trace, (trace[:, 0] + 1) * size + self.effort[1]])
        population.trace[: len(trace)], counters[TRACED] = trace, len(trace)
        population.best[:] = state["best"].sum(axis=0)
        survival.rank_habitats(self.parameters, population)

    def outcome(self) -> Outcome:
        best = self.best()
        options = best[0, : self.s].astype(np.int64) if len(best) else None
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
