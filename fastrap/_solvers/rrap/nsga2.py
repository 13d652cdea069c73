"""Real-coded NSGA-II. Its local search polishes r for one objective, with the others held."""

from collections.abc import Mapping
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats, Ints

from ..._systems.rrap_tradeoff import RrapTradeoff
from ..._tables.dominance import nondominated
from ..._tables.outcome import FrontOutcome
from ..._tables.real_genes import joined
from ..base import Task
from ..evolutionary.subset import best_subset
from .local_search import LocalSearch
from .search import RealCodedSearch, is_first

_GENERATIONS = 150
_NEIGHBOURS = 8  # on each side, among which a parent finds its mate
_THINNING_ROUNDS = 8


class RealCodedNsga2(RealCodedSearch):
    """A design's *point* has its objectives, all minimised, with -R for the reliability."""

    def __init__(self, solver: Any, task: Task) -> None:
        tradeoff: Any = task.system.tradeoff(task.objectives)
        self.tradeoff: RrapTradeoff = tradeoff
        # The polish lowers the first objective that depends on r, or else raises the reliability.
        names = tradeoff.system.varying
        goal = next((name for name in names if name in task.objectives), names[0])
        super().__init__(solver, task, task.system.knapsack_for(goal, task.system.tables.limits))
        self._picks_subset = solver.picks_subset(len(task.objectives))
        self._violation, self._points = np.empty(0), np.empty((0, len(task.objectives)))
        self._archive, self._archived_points = self.members, self._points

    @property
    def _last_generation(self) -> int | None:
        last: int | None = self.solver.generations
        default = _GENERATIONS + 5 * self.system.tables.s
        return default if last is None and self.budget is None else last

    @property
    def _search_rate(self) -> float:
        return 0.5

    def _offspring(self, size: int, rng: np.random.Generator) -> Floats:
        count = len(self.members)
        first, second = (self._picked(size, rng) for _ in range(2))
        if not self.solver.published:  # Designs far apart on a front make poor children.
            order = np.argsort(self._points[:, 0], kind="stable")
            near = np.argsort(order)[first] + rng.integers(-_NEIGHBOURS, _NEIGHBOURS + 1, size)
            second = order[near.clip(0, count - 1)]
        children = self._crossed(self.members[first], self.members[second], rng)
        return self._mutated(children, self.solver.mutation_rate, rng)

    def _picked(self, size: int, rng: np.random.Generator) -> Ints:
        if self.solver.selection == "tournament":
            return self._tournaments(size, rng)
        ranks = np.arange(len(self.members), 0, -1)
        return rng.choice(ranks.size, size, p=ranks / ranks.sum())

    def _improved(self, search: LocalSearch, designs: Floats) -> Floats:
        if not self._done and len(designs):  # One end of the front is the optimum of the goal.
            designs[:1] = search.improve(designs[:1])
        batch = search.batch_of(designs)
        held = [
            row for row in self.tradeoff.rows if row != search.goal and row < batch.caps.shape[1]
        ]
        own = self.system.rows(designs, exactly=False)[held].T
        # A Python function's spline is not exact, so some room is left for its error.
        batch.aims[:] *= 1 - 1e-6 * bool(self.system.option_curves.functions)
        batch.aims[:, held] = np.minimum(batch.aims[:, held], own)
        batch.caps[:, held] = np.minimum(batch.caps[:, held], own * (1 + 1e-12))
        batch = search.polish(batch)
        designs[: len(batch.r)] = joined(batch.options, batch.r)
        return designs

    def _scored(self, designs: Floats) -> tuple[Floats, Floats]:
        violation, rows = self.tradeoff.scores(designs, self._task.threads)
        return violation, rows[:, self.tradeoff.rows]

    def _select(self, children: Floats) -> None:
        violation, points = self._scored(children)
        if self.solver.archive or self._picks_subset:
            designs = np.concatenate([self._archive, children[violation == 0]])
            seen = np.concatenate([self._archived_points, points[violation == 0]])
            self._archive, self._archived_points = designs[kept := nondominated(seen)], seen[kept]
        designs = np.concatenate([self.members, children])
        violation, points = np.append(self._violation, violation), np.vstack([self._points, points])
        order = self._survivors(violation, points)
        self.members, self._violation, self._points = (
            designs[order],
            violation[order],
            points[order],
        )

    def _survivors(self, violation: Floats, points: Floats) -> Ints:
        """Sort by front and then by crowding, with duplicates and infeasible designs last."""
        is_ranked = violation == 0
        if self.solver.eliminate_duplicates:
            is_ranked &= is_first(np.column_stack([violation, points]))
        ranked, others = np.flatnonzero(is_ranked), np.flatnonzero(~is_ranked)
        ranks = moocore.pareto_rank(points[ranked]) if ranked.size else ranked
        values, chosen, room = self._values(points), [], self.pop_size
        for rank in np.unique(ranks):
            chosen.append(self._thinned(ranked[ranks == rank], values, room))
            if not (room := room - chosen[-1].size):
                break
        return np.concatenate(
            [*chosen, others[np.argsort(violation[others], kind="stable")[:room]]]
        )

    def _values(self, points: Floats) -> Floats:
        """Put 1 - R in place of -log R, since a front is drawn and measured in R."""
        return np.where(self.tradeoff.rows == 0, -np.expm1(-points), points)

    def _thinned(self, front: Ints, values: Floats, room: int) -> Ints:
        """Return at most ``room`` of a front, the least crowded first."""
        by_volume = self.solver.crowding == "volume"
        step = -((room - front.size) // (_THINNING_ROUNDS if by_volume else 1))
        while True:
            front = front[np.argsort(-_crowding(values[front], by_volume), kind="stable")]
            if front.size <= room:
                return front
            front = front[: max(front.size - step, room)]

    def best(self) -> NDArray[Any]:
        feasible = np.flatnonzero(self._violation == 0)
        return self.members[feasible[nondominated(self._points[feasible])]]

    def answer(self) -> NDArray[Any]:
        if self._picks_subset:
            archive: Any = self._archive
            return best_subset(self.system, self.tradeoff.objectives, archive, self.pop_size)
        return self._archive if self.solver.archive else self.best()

    def outcome(self) -> FrontOutcome:
        return FrontOutcome(self.answer(), False, *self.effort)

    def _post(self, fraction: float | None) -> None:
        self.monitor.report(fraction)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return super().snapshot() | {"best": self._archive}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        super().restore(state)
        self.members, self._archive = state["parents"], state["best"]
        self._violation, self._points = self._scored(self.members)
        self._archived_points = self._scored(self._archive)[1]


def _crowding(values: Floats, by_volume: bool) -> Floats:
    """Return how much room each point of a front has. The best in each objective has infinity.

    With up to three objectives, the volume is what the point alone adds to the hypervolume.
    """
    span = np.ptp(values, axis=0)
    values = (values - values.min(axis=0)) / np.where(span > 0, span, 1.0)
    if by_volume and values.shape[1] <= 3:
        room = np.asarray(moocore.hv_contributions(values, ref=1.1))
    else:
        order, gaps = np.argsort(values, axis=0, kind="stable"), np.zeros_like(values)
        rising = np.pad(
            np.take_along_axis(values, order, 0), ((1, 1), (0, 0)), constant_values=(-1, 2)
        )
        np.put_along_axis(gaps, order, rising[2:] - rising[:-2], 0)
        room = gaps.sum(axis=1)
    room[values.argmin(axis=0)] = np.inf
    return room
