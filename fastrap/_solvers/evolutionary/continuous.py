"""Gives the compiled searches a continuous axis: the reliability r of each subsystem's parts.

A member's row holds the bits of each r after its options, so that crossover, migration and survival
carry them along. The options are varied by the black-box operators, which need no table. Between
breeding and survival, the children's r are varied, polished and scored.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.solvers.genetic import population as genetic
from fastrap_kernels.solvers.genetic.reals import Points, Variation, vary
from fastrap_kernels.solvers.genetic.workspace import UNLIMITED
from fastrap_kernels.solvers.nsga import state as nsga

from ..._errors import InputError
from ..._tables.outcome import Outcome
from ..._tables.real_genes import joined, split
from ..base import Task
from ..local_search import LocalSearch
from .front_search_space import FrontSetup, blind_front_setup
from .generations import GenerationalSearch
from .genetic_search import GeneticSearch
from .nsga2_search import Nsga2Search
from .search_space import SearchSetup, blind_setup

# The share of the mutations that redraw genes, and the share of `vary`'s that shift counts, without
# local search and with it.
_REDRAW_SHARES, _SHIFT_SHARES = (0.15, 0.3), (0.6, 0.9)
_SLOW_SUBSYSTEMS = 200
# By default the GA stops after so many children, and generations, with no gain.
_STALL_CHILDREN, _STALL_GENERATIONS = 1500, 10
_MANY_BRANCHES = 10  # A tree or a network of so many subsystems has many local optima.
_COST_BITS = 36  # A gain beyond these is none.
_FRONT_GENERATIONS, _FRONT_SEARCH_RATE, _FRONT_MATES = 150, 0.5, 8


class _Continuous(GenerationalSearch):
    """What the GA, BBO and NSGA-II share. Outside the kernels, designs are (designs, 2, s)."""

    population: Any
    parameters: Any

    def _prepared(self, solver: Any, task: Task, knapsack: Any, mates: int) -> Any:
        """Set the axis up, and return the solver as the kernels are to run it."""
        if solver.published and not solver.blackbox:
            raise InputError(
                "preset: the published operators are not offered with a chosen reliability; "
                "use default or blackbox"
            )
        system: Any = task.system
        self.system, curves = system, system.option_curves
        self.solver, self._task = solver, task
        self.local_search = (
            LocalSearch(knapsack, task.monitor.stop) if solver.local_search else None
        )
        ends, tables = np.column_stack([curves.low, curves.high]), system.tables
        step_rate = min(solver.gene_changes / tables.s, 0.5)
        rates = solver.mutation_rate, _SHIFT_SHARES[solver.local_search], step_rate
        self._variation = Variation(tables.start, ends, solver.crossover_rate or 0.5, mates, *rates)
        redrawn = solver.mutation_rate * _REDRAW_SHARES[solver.local_search]
        blind = {"published": True, "blackbox": True, "local_search": False}
        return replace(solver, **blind, mutation_rate=redrawn)

    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        raise NotImplementedError

    def _as_rows(self, designs: NDArray[Any]) -> Indices:
        (options, r), rows = split(designs), self.population.designs
        padded, (count, s) = self.system.tables.layout.shape[1], r.shape
        layers = np.zeros((count, rows.shape[1] // padded, padded), rows.dtype)
        layers[:, 0, :s] = options
        layers[:, 1:, :s] = r[..., np.newaxis].view(rows.dtype).transpose(0, 2, 1)
        return layers.reshape(count, rows.shape[1])

    def _as_designs(self, rows: NDArray[Any]) -> NDArray[Any]:
        tables, like = self.system.tables, self.population.designs
        padded = tables.layout.shape[1]
        layers = rows.reshape(len(rows), like.shape[1] // padded, padded)[..., : tables.s]
        words = layers[:, 1:].transpose(0, 2, 1).astype(like.dtype, order="C")
        return joined(layers[:, 0], words.view(np.float64)[..., 0])

    def breed(self) -> None:
        before, is_first = self.effort[0], self._starts_anew
        super().breed()
        given = 0 if self.generations_done else self.parameters.given
        designs: Any = self.designs_in(self.child_rows()[: self.effort[0] - before])
        rng = np.random.default_rng([self._task.seed, self.generations_done])
        parents: Any = designs[:0] if is_first else self.parents()
        children = split(designs[given:])
        key = rng.integers(2**63, dtype=np.uint64)
        vary(self._variation, Points(*split(parents)), Points(*children), key)
        designs[given:] = joined(*children)
        if (search := self.local_search) is not None:
            search.stop, search.probes = self.stop, 0
            search.allowance = (self.budget or UNLIMITED) - sum(self.effort)
            if is_first and given < 2:  # so that even a short run is likely to have a design
                fewest = self.system.tables.start[:-1]
                designs[1:2] = joined(fewest, self.system.option_curves.low[fewest])
                if self.budget:  # Polishing the random designs may use up all of it.
                    designs[1:2] = self._improved(search, designs[1:2])
            chosen = np.flatnonzero(rng.random(len(designs)) < self.solver.search_rate)
            designs[chosen] = self._improved(search, designs[chosen])
            self._workspaces[0].counts[1] += search.probes
        self.replace_children(designs)

    def advance(self, generations: int) -> None:
        for _ in range(generations):
            if self.is_spent or (self.generations_done and self.stop[0]):
                return
            self.breed()
            self.end_generation()

    def end_generation(self) -> None:
        """Select even after a stop, since the children were scored outside the kernels."""
        stop, self.stop = self.stop, np.zeros_like(self.stop)
        try:
            super().end_generation()
        finally:
            self.stop = stop

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if state["clock"].size > 1:
            return super().restore(state)
        # Such a file has only designs. They become the children of a generation with no parents.
        self._workspaces[0].counts[:] = state["effort"]
        self._restore_clock(state)
        designs = state["parents"]
        self.replace_children(np.resize(designs, (self.pop_size, *designs.shape[1:])))
        return self.end_generation()

    def _restore_clock(self, state: Mapping[str, NDArray[Any]]) -> None:
        raise NotImplementedError


class ContinuousGenetic(_Continuous, GeneticSearch):
    def __init__(self, ga: Any, task: Task) -> None:
        self.knapsack: Any = task.system.knapsack
        super().__init__(replace(self._prepared(ga, task, self.knapsack, 1), repair_rate=0.0), task)
        if ga.local_search:
            is_rugged = len(self.system.gates) and self.s >= _MANY_BRANCHES
            children = _STALL_CHILDREN * (3 if is_rugged else 1)
            self._stall = max(children // self.pop_size, _STALL_GENERATIONS)

    def _setup_of(self, task: Task) -> SearchSetup:
        return blind_setup(task.system.tables)

    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        if self.generations_done or self.s < _SLOW_SUBSYSTEMS or len(designs) < 2:
            return search.improve(designs)
        # The first generation is slow here, so one design is posted ahead, in case of a stop.
        first = search.improve(designs[:1])
        design: Any = search.confirmed(first[0]) if self.knapsack.admits(first[0]) else None
        if design is not None:
            self.monitor.post(Outcome(design, 0.0, self.effort[0], search.probes))
        return np.concatenate([first, search.improve(designs[1:])])

    def _score(self, designs: NDArray[Any], first: int) -> None:
        """Score on the splines that a polish sees, if any. Equal costs go by their reliability."""
        population, members = self.population, slice(first, first + len(designs))
        exactly, knapsack = self.local_search is None, self.knapsack
        violation, cost, neg_log = knapsack.scores(designs, self._task.threads, exactly=exactly)
        fraction, exponent = np.frexp(cost + 0.5 * knapsack.step * -np.expm1(-neg_log))
        cost = np.ldexp(np.floor(fraction * 2**_COST_BITS), exponent - _COST_BITS)
        population.cost[members], population.violation[members] = cost, violation
        keys: Ints = (
            population.designs[members] if exactly else self.system.segments.of(*split(designs))
        )
        factors = np.random.default_rng(0).integers(2**63, size=keys.shape[1], dtype=np.uint64)
        population.digest[members] = keys.astype(np.uint64) @ (2 * factors + 1)
        if not exactly and first:
            population.spent[:] = sum(self.effort)
            self._merge_alike(first if self._starts_anew else 0, members)

    def _merge_alike(self, first: int, children: slice) -> None:
        """Make each child a copy of the best member with its options and price tiers.

        After a polish those are much the same design, and survival ranks copies last.
        """
        population, members = self.population, np.arange(first, children.stop)
        own = population.cost[members], population.violation[members], population.digest[members]
        ranked = members[np.lexsort(own)]
        best = ranked[np.searchsorted(population.digest[ranked], population.digest[children])]
        for array in (population.designs, population.cost, population.violation):
            array[children] = array[best]

    def answer(self) -> NDArray[Any]:
        """Return the best design that the ordinary models, too, find within the limits."""
        search, best, size = self.local_search, self.best(), self.pop_size
        feasible = np.flatnonzero(self.population.violation[: size * len(best)] == 0).astype(
            np.uint32
        )
        others = self.designs_in(feasible[np.argsort(self.population.cost[feasible])])
        for design in (*best, *others):
            if search is not None and (confirmed := search.confirmed(design)) is not None:
                return confirmed[np.newaxis]
            if not self.system.broken_by(design):
                return np.asarray(design[np.newaxis])
        return best[:0]

    def _restore_clock(self, state: Mapping[str, NDArray[Any]]) -> None:
        population, (done,), trace = self.population, state["clock"], state["trace"]
        population.counters[[genetic.GENERATION, genetic.RESTARTED]] = done - 1
        population.counters[[genetic.IMPROVED, genetic.TRACED]] = state["levels"][3], len(trace)
        generations = trace[:, 0] // self.pop_size - 1
        population.trace[: len(trace)] = np.column_stack([generations, trace[:, 2], trace[:, 1]])
        if len(state["best"]):
            population.best[:] = self._as_rows(state["best"])[0]
            population.scalars[genetic.BEST_COST] = state["levels"][1]
        self._run_tasks(0, self._tasks_before(self._BREED))


class ContinuousNsga2(_Continuous, Nsga2Search):
    """Its local search polishes r for one objective, with the others held."""

    tradeoff: Any

    def __init__(self, solver: Any, task: Task) -> None:
        # The polish lowers the first objective that depends on r, or else raises the reliability.
        system: Any = task.system
        goal = next((name for name in system.varying if name in task.objectives), system.varying[0])
        knapsack, subset = system.knapsack_for(goal, system.tables.limits), solver.picks_subset
        solver = replace(
            solver, search_rate=_FRONT_SEARCH_RATE, subset=subset(len(task.objectives))
        )
        if solver.generations is None and solver.evaluations is None:
            solver = replace(solver, generations=_FRONT_GENERATIONS + 5 * system.tables.s)
        blind = self._prepared(solver, task, knapsack, _FRONT_MATES)
        super().__init__(replace(blind, first_population="random"), task)

    def _setup_of(self, task: Task) -> FrontSetup:
        return blind_front_setup(task.system.tables, self.tradeoff.rows == 0)

    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        if not self.generations_done and len(designs):  # One end is the optimum of the goal.
            designs[:1] = search.improve(designs[:1])
        batch, rows = search.batch_of(designs), self.tradeoff.rows
        held = [row for row in rows if row != search.goal and row < batch.caps.shape[1]]
        own = self.system.rows(designs, exactly=False)[held].T
        # A Python function's spline is not exact, so some room is left for its error.
        batch.aims[:] *= 1 - 1e-6 * bool(self.system.option_curves.functions)
        batch.aims[:, held] = np.minimum(batch.aims[:, held], own)
        batch.caps[:, held] = np.minimum(batch.caps[:, held], own * (1 + 1e-12))
        batch = search.polish(batch)
        designs[: len(batch.r)] = joined(batch.options, batch.r)
        return designs

    def _score(self, designs: NDArray[Any], first: int) -> None:
        violation, rows = self.tradeoff.scores(designs, self._task.threads)
        points = self.population.points[first : first + len(designs)]
        points[:], m = 0.0, self.tradeoff.rows.size
        points[:, :m], points[:, m] = rows[:, self.tradeoff.rows], np.minimum(violation, 1e200)
        if first:
            self.population.keys[: len(designs)] = points[:, 0]

    def _restore_clock(self, state: Mapping[str, NDArray[Any]]) -> None:
        self.population.counters[nsga.GENERATION] = state["clock"][0] - 1
        points = self.tradeoff.scores(state["best"])[1][:, self.tradeoff.rows]
        self._restore_archive(state["best"], points)
