"""What the searches share: running compiled generations in batches, on one thread or several."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Indices
from fastrap_kernels.solvers.genetic.space import SearchSpace
from fastrap_kernels.solvers.genetic.workspace import Workspace, new_workspace

from ..._tables.outcome import FrontOutcome, Outcome
from ..._threads import run_slices
from ..base import Task

_BATCH_SECONDS = 0.05
# A slice of children is worth handing to another thread from about this many nanoseconds.
_SLICE_WORK = 150_000


class GenerationalSearch(ABC):
    """One run of a search. The functions of `fastrap` and the pymoo algorithms both drive it."""

    def __init__(
        self, pop_size: int, child_nanoseconds: int, space: SearchSpace, task: Task
    ) -> None:
        monitor, threads = task.monitor, task.threads
        self.pop_size, self.monitor, self._batch = pop_size, monitor, 1
        self.stop = monitor.stop  # that the kernels heed
        self._slice = max(_SLICE_WORK // child_nanoseconds, pop_size // (8 * threads), 1)
        workers = max(min(threads, pop_size // self._slice), 1)
        self._workspaces = [new_workspace(space) for _ in range(workers)]

    @property
    @abstractmethod
    def generations_done(self) -> int:
        """The first population counts as one."""

    @property
    @abstractmethod
    def generations_left(self) -> int: ...

    @abstractmethod
    def parents(self) -> Indices: ...

    @abstractmethod
    def children(self) -> Indices: ...

    @abstractmethod
    def replace_children(self, designs: Indices) -> None: ...

    @abstractmethod
    def best(self) -> Indices:
        """The designs that are the answer so far. There are none until one is feasible."""

    @abstractmethod
    def outcome(self) -> Outcome | FrontOutcome: ...

    @abstractmethod
    def end_generation(self) -> None: ...

    @abstractmethod
    def snapshot(self) -> dict[str, NDArray[Any]]:
        """All that the next generation depends on. ``parents`` and ``best`` are designs."""
        return {"parents": self.parents(), "effort": np.array(self.effort)}

    @abstractmethod
    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._workspaces[0].counts[:] = state["effort"]

    @abstractmethod
    def _breed(self, workspace: Workspace, first: int, last: int) -> None: ...

    @abstractmethod
    def _evolve(self, workspace: Workspace, generations: int) -> None:
        """Whole generations on this thread."""

    @abstractmethod
    def _post(self, fraction: float | None) -> None: ...

    @property
    def effort(self) -> tuple[int, int]:
        """The evaluations and the probes so far."""
        evaluations, probes = np.add.reduce(
            [workspace.counts for workspace in self._workspaces]
        ).tolist()
        return evaluations, probes

    def breed(self) -> None:
        def breed_slice(worker: int, first: int, last: int) -> None:
            self._breed(self._workspaces[worker], first, last)

        run_slices(breed_slice, self.pop_size, self._slice, len(self._workspaces))

    def advance(self, generations: int) -> None:
        if len(self._workspaces) == 1:
            self._evolve(self._workspaces[0], generations)
        else:
            self._step_by_step(generations)

    def _step_by_step(self, generations: int) -> None:
        for _ in range(generations):
            self.breed()
            self.end_generation()
            if self.stop[0]:
                return

    def advance_briefly(self, most: int) -> None:
        """Run up to ``most`` generations, but return to Python about 20 times a second."""
        generations, began = min(self._batch, most), time.perf_counter()
        self.advance(generations)
        seconds = time.perf_counter() - began + 1e-6
        self._batch = max(int(generations * _BATCH_SECONDS / seconds), 1)

    def run(self, between: Callable[[], None] | None = None) -> None:
        """With ``between``, which is called after each batch, no generation is cut short."""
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
            self._post(done / (done + left))
            if between is not None:
                between()
