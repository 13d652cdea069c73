"""The real-coded genetic algorithm, and BBO, which differs in how it makes children."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats

from ..._systems.rrap_knapsack import RrapKnapsack
from ..._tables.outcome import Outcome
from ..._tables.real_genes import split
from ..base import Task
from .local_search import LocalSearch
from .search import RealCodedSearch, is_first

_TRACE_ROWS, _SLOW_SUBSYSTEMS = 128, 200
# By default a search stops after so many children, and generations, with no gain of this share.
_STALL_CHILDREN, _STALL_GENERATIONS, _GAIN = 1500, 10, 1e-10
_BLIND_STALL_CHILDREN = 20_000
_MANY_BRANCHES = 10  # A tree or a network of so many subsystems has many local optima.


class RealCodedGenetic(RealCodedSearch):
    """Parents and children compete. A feasible design beats any other, as by Deb (2000)."""

    def __init__(self, ga: Any, task: Task) -> None:
        knapsack = task.system.knapsack
        assert isinstance(knapsack, RrapKnapsack)
        super().__init__(ga, task, knapsack)
        self.knapsack, self._species = knapsack, ga.species_rates()
        self._scores, self._best = np.empty((3, 0)), self.members
        self._best_scores: tuple[float, ...] = (math.inf,) * 3
        self._improved_at = 0
        self._trace: list[tuple[int, int, float]] = []
        children = _STALL_CHILDREN if ga.local_search else _BLIND_STALL_CHILDREN
        if ga.local_search and len(self.system.gates) and self.system.tables.s >= _MANY_BRANCHES:
            children *= 3
        self._stall = max(children // self.pop_size, _STALL_GENERATIONS)

    @property
    def _last_generation(self) -> int | None:
        last: int | None = self.solver.generations
        return self._improved_at + self._stall if last is None and self.budget is None else last

    @property
    def _real_share(self) -> float:
        """With local search, the polish sets the reliabilities."""
        return 0.1 if self.solver.local_search else super()._real_share

    def _offspring(self, size: int, rng: np.random.Generator) -> Floats:
        if self._species is None:
            first, second = (self.members[self._tournaments(size, rng)] for _ in range(2))
            return self._mutated(self._crossed(first, second, rng), self.solver.mutation_rate, rng)
        immigration, mutation = (rates[:size, np.newaxis] for rates in self._species)
        return self._mutated(self._migrated(immigration, rng), mutation, rng)

    def _migrated(self, immigration: Floats, rng: np.random.Generator) -> Floats:
        """Let each habitat take subsystems from others, which emigrate in proportion to their rank.

        Where the options agree, r is blended with the immigrant's, as by Ma and Simon (2011).
        """
        count, _, s = self.members.shape
        homes = self.members[: len(immigration)]
        ranks = np.arange(count, 0, -1)
        sources = rng.choice(count, (len(homes), s), p=ranks / ranks.sum())
        arriving = np.take_along_axis(self.members, sources[:, np.newaxis], axis=0)
        agrees, share = arriving[:, 0] == homes[:, 0], rng.random((len(homes), 1))
        arriving[:, 1] += agrees * share * (homes[:, 1] - arriving[:, 1])
        immigrates = rng.random((len(homes), s)) < immigration
        return self._clipped(*split(np.where(immigrates[:, np.newaxis], arriving, homes)))

    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        if self._done or self.system.tables.s < _SLOW_SUBSYSTEMS or len(designs) < 2:
            return search.improve(designs)
        # The first generation is slow here, so one design is posted ahead, in case of a stop.
        first = search.improve(designs[:1])
        design: Any = search.confirmed(first[0]) if self.knapsack.admits(first[0]) else None
        if design is not None:
            self.monitor.post(Outcome(design, 0.0, self._evaluations, search.probes))
        return np.concatenate([first, search.improve(designs[1:])])

    def _scored(self, designs: Floats) -> Floats:
        """Return the violation, the cost and -log R, on the splines that a polish sees, if any."""
        is_exact = self.local_search is None
        return np.array(self.knapsack.scores(designs, self._task.threads, exactly=is_exact))

    def _select(self, children: Floats) -> None:
        elites = len(self.members)
        if self._species is not None and len(children) == self.pop_size:
            elites = min(self.solver.elites, elites)
        designs = np.concatenate([self.members[:elites], children])
        scores = np.hstack([self._scores[:, :elites], self._scored(children)])
        order = np.lexsort(scores[::-1])
        # After a polish, designs with the same options and price tiers are much the same design.
        is_polished = self.solver.local_search
        is_new = is_first(
            (self.system.segments.of(*split(designs)) if is_polished else designs)[order]
        )
        order = order[np.argsort(~is_new, kind="stable")[: self.pop_size]]
        self.members, self._scores = designs[order], scores[:, order]
        if (scores_now := tuple(self._scores[:, 0].tolist())) < self._best_scores:
            self._note(scores_now)

    def _note(self, scores: tuple[float, ...]) -> None:
        """Record the first member as the best so far."""
        gains = [
            new < old * (1 - _GAIN) for new, old in zip(scores, self._best_scores, strict=True)
        ]
        self._best_scores, self._best = scores, self.members[: int(scores[0] == 0)].copy()
        if any(gains):
            self._improved_at = self._done
        if scores[0] == 0 and (not self._trace or scores[1] < self._trace[-1][2] * (1 - 1e-13)):
            if len(self._trace) == _TRACE_ROWS:
                del self._trace[1::2]
            spent = sum(self.effort)
            self._trace.append((spent if self.budget else self._evaluations, spent, scores[1]))

    def best(self) -> NDArray[Any]:
        return self._best.copy()

    def answer(self) -> NDArray[Any]:
        """Return the best design that the ordinary models, too, find within the limits."""
        search = self.local_search
        for design in (*self._best, *self.members[self._scores[0] == 0]):
            if search is not None and (confirmed := search.confirmed(design)) is not None:
                return confirmed[np.newaxis]
            if not self.system.broken_by(design):
                return np.asarray(design[np.newaxis])
        return self._best[:0]

    def outcome(self) -> Outcome:
        design = next(iter(self.answer()), None)
        return Outcome(design, 0.0, *self.effort, tuple(self._trace))

    def _post(self, fraction: float | None) -> None:
        self.monitor.post(self.outcome(), fraction)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        levels = np.array([*self._best_scores, self._improved_at])
        return super().snapshot() | {
            "levels": levels,
            "trace": np.array(self._trace).reshape(-1, 3),
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        self.members, self._best = state["parents"], state["best"]
        self._scores, levels = self._scored(self.members), state["levels"].tolist()
        self._best_scores, self._improved_at = tuple(levels[:3]), int(levels[3])
        self._trace = [(int(at), int(spent), cost) for at, spent, cost in state["trace"].tolist()]
