"""The loop that the searches share: it runs compiled generations in batches, on any threads."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._schedule import END, Schedule, set_tasks
from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.space import SearchSpace
from fastrap_kernels.solvers.genetic.workspace import UNLIMITED, new_workspace

from ..._tables import population
from ..._tables.options import Tables
from ..._tables.outcome import FrontOutcome, Outcome
from ..._threads import run_together
from ..base import Task
from .division import Division

_BATCH_SECONDS = 0.05


def gene_rate_of(solver: Any, tables: Tables) -> float:
    """Return the probability that an `Evolutionary` redraws a given gene in a mutation."""
    if not solver.blackbox:
        return float(solver.gene_rate)
    low, high = population.gene_ranges(tables)
    # A gene that is redrawn may get the value that it had.
    changes_if_all = float(((high - low) / (high - low + 1)).sum())
    return float(solver.gene_changes / max(changes_if_all, solver.gene_changes))


class GenerationalSearch(ABC):
    """One run of a search, which either `run` or a pymoo algorithm advances.

    Designs are passed as arrays of shape (designs, padded), as `population.pack` makes them.

    Attributes:
        stop: (1,) The flag that the kernels poll. It is the monitor's, unless `run` replaces it.
        budget: The most evaluations and probes in all, or None.
        schedule: The steps of a generation. See `Schedule`.
    """

    schedule: Schedule
    population: Any
    _BREED: ClassVar[int]  # The step that makes the children.

    def __init__(self, solver: Any, space: SearchSpace, task: Task, division: Division) -> None:
        self.budget: int | None = solver.evaluations
        self.pop_size: int = solver.pop_size
        self.monitor, self.stop, self._batch = task.monitor, task.monitor.stop, 1
        budget, counts = self.budget or UNLIMITED, np.zeros(2, np.int64)
        self._workspaces = [new_workspace(space, budget, counts) for _ in range(division.workers)]

    @property
    @abstractmethod
    def generations_done(self) -> int:
        """The number of generations so far, of which the first population is one."""

    @property
    @abstractmethod
    def _last_generation(self) -> int | None:
        """The generation with which the run is to end, or None if only the budget ends it."""

    @property
    def generations_left(self) -> int:
        """The generations still to run. Probes may spend a budget in fewer."""
        last = self._last_generation
        left = UNLIMITED if last is None else last + 1 - self.generations_done
        if self.budget is None:
            return left
        return min(left, -((sum(self.effort) - self.budget) // self.pop_size))

    @property
    def is_spent(self) -> bool:
        """Whether the run has a budget, and nothing is left of it."""
        return self.budget is not None and sum(self.effort) >= self.budget

    @property
    def children_made(self) -> int:
        """The number of children in the latest generation. Only a budget's last may have fewer."""
        return (self.effort[0] - 1) % self.pop_size + 1 if self.is_spent else self.pop_size

    @abstractmethod
    def parents(self) -> Indices: ...

    @abstractmethod
    def child_rows(self) -> Indices:
        """Return a copy of the rows that the children of the coming generation take."""

    def designs_in(self, rows: Indices) -> Indices:
        """Return the designs in some rows. A child stays in its row until the next are bred."""
        return self._as_designs(self.population.designs.take(rows, axis=0))

    def _as_designs(self, rows: Indices) -> Indices:
        """Convert rows of the population to designs."""
        return rows.astype(np.uint32)

    def _as_rows(self, designs: Indices) -> Indices:
        return designs.reshape(len(designs), self.population.designs.shape[1])

    @property
    def _starts_anew(self) -> bool:
        """Whether the coming generation is drawn at random, and has no parents."""
        return not self.generations_done

    def children(self) -> Indices:
        return self.designs_in(self.child_rows()[: self.children_made])

    def replace_children(self, designs: Indices) -> None:
        """Put these designs in place of the first children, and score them."""
        self.population.designs[self.child_rows()[: len(designs)]] = self._as_rows(designs)
        self._score(designs, self.pop_size)

    @abstractmethod
    def _score(self, designs: Indices, first: int) -> None:
        """Score some designs, which are the members from ``first`` on."""

    @abstractmethod
    def best(self) -> Indices:
        """Return the best designs so far. There are none until one is feasible."""

    def answer(self) -> Indices:
        """Return the designs that are the answer if the run ends now."""
        return self.best()

    @abstractmethod
    def outcome(self) -> Outcome | FrontOutcome: ...

    @abstractmethod
    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return all that the next generation depends on. ``parents`` and ``best`` are designs."""
        return {"parents": self.parents(), "effort": np.array(self.effort)}

    @abstractmethod
    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._workspaces[0].counts[:] = state["effort"]
        self.population.designs[: self.pop_size] = self._as_rows(state["parents"])
        self._score(state["parents"], 0)

    @abstractmethod
    def work(self, worker: int) -> None:
        """Do tasks of the schedule on this thread, until none is left."""

    @abstractmethod
    def _post(self, fraction: float | None) -> None: ...

    @property
    def effort(self) -> tuple[int, int]:
        """The numbers of designs scored in full, and of moves scored by their differences."""
        evaluations, probes = self._workspaces[0].counts.tolist()
        return evaluations, probes

    def _run_tasks(self, first: int, end: int) -> None:
        """Run the tasks ``first:end``, counted from the start of a generation, on all threads."""
        set_tasks(self.schedule, first, min(end, UNLIMITED))
        if len(self._workspaces) == 1:
            self.work(0)
        else:
            run_together(
                self.work, len(self._workspaces), lambda: self.schedule.counters.put(END, 0)
            )

    def _tasks_before(self, step: int | None) -> int:
        return sum(self.schedule.parts[:step].tolist())

    def breed(self) -> None:
        """Make and score the children of one generation."""
        self._run_tasks(0, self._tasks_before(self._BREED + 1))

    def end_generation(self) -> None:
        """Select the next parents from the parents and the children."""
        self._run_tasks(self._tasks_before(self._BREED + 1), self._tasks_before(None))

    def advance(self, generations: int) -> None:
        if not self.is_spent:
            self._run_tasks(0, generations * self._tasks_before(None))

    def advance_briefly(self, most: int) -> None:
        """Run up to ``most`` generations, but return to Python about 20 times a second."""
        generations, began = min(self._batch, most), time.perf_counter()
        self.advance(generations)
        seconds = time.perf_counter() - began + 1e-6
        self._batch = max(int(generations * _BATCH_SECONDS / seconds), 1)

    def run(self, between: Callable[[], None] | None = None) -> None:
        """Run to the last generation or to a stop, posting progress after each batch.

        ``between`` is called between batches. If it is given, a stop waits for the batch to end, so
        that the state can always be saved.
        """
        if between is not None:
            self.stop = np.zeros_like(self.stop)
        elif not self.monitor.is_read:
            while self.generations_left > 0 and not self.monitor.stopped:
                self.advance(self.generations_left)
            return
        self._post(None)
        while self.generations_left > 0:
            self.advance_briefly(self.generations_left)
            done, left = self.generations_done, self.generations_left
            if left <= 0 or self.monitor.stopped:
                return
            spent = sum(self.effort) / self.budget if self.budget else 0.0
            self._post(max(done / (done + left), spent))
            if between is not None:
                between()
