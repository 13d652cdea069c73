"""Hands the missing runs out in batches, and stores their rows as they come back."""

import collections
import contextlib
import json
import queue
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._progress import ProgressDisplay, display_if
from .._sizes import MAX_RUNS, check_size
from .._threads import thread_count
from .configuration import Configuration
from .store import Record, Store
from .study import Case
from .workers import Workers, on_dask, on_this_machine

_MOST_IN_BATCH = 256
_STORE_SECONDS = 0.2
_MOST_CRASHES = 3


@dataclass(frozen=True)
class ExecutionConfig:
    database: Path | None
    workers: int | None = None
    scheduler: str | None = None
    client: Any = None
    retry_failed: bool = False
    progress: bool | None = None


@dataclass
class Cell:
    """The runs of one setting on one case."""

    case: Case
    configuration: Configuration
    seeds: Sequence[int]
    records: dict[int, Record] = field(default_factory=dict)

    @property
    def labels(self) -> str:
        return json.dumps([self.case.labels, self.configuration.labels])


@dataclass(frozen=True)
class _Task:
    cell: Cell
    seeds: Sequence[int] | None  # None for the case's optimum
    crashes: int = 0


def optimum_key(problem: str, is_front: bool) -> str:
    return f"{problem} front" if is_front else problem


class Execution:
    """After `run`, each cell has its records, and ``optima`` those of the cases."""

    def __init__(self, cells: Sequence[Cell], wants_optimum: bool, config: ExecutionConfig) -> None:
        check_size("study", sum(len(cell.seeds) for cell in cells), MAX_RUNS, "runs")
        self.cells, self.wants_optimum, self.config = cells, wants_optimum, config
        self.optima: dict[str, Record] = {}
        self.made, self.interrupted = 0, False
        self._problems = {cell.case.key: cell.case.problem for cell in cells}
        self._waiting: collections.deque[_Task] = collections.deque()
        self._unstored: list[tuple[str, str, int, str, Record]] = []
        self._missing = 0

    def run(self) -> "Execution":
        with contextlib.closing(Store(self.config.database)) as store:
            self._plan(store)
            try:
                if self._waiting:
                    with self._workers() as workers, self._display() as display:
                        self._work(store, workers, display)
            except KeyboardInterrupt:
                self.interrupted = True
            finally:
                self._store(store)
        return self

    def _plan(self, store: Store) -> None:
        self.optima, asked = store.optima() if self.wants_optimum else {}, set()
        for cell in self.cells:
            key = optimum_key(cell.case.key, cell.configuration.is_front)
            if self.wants_optimum and key not in self.optima and key not in asked:
                asked.add(key)
                self._waiting.append(_Task(cell, None))
            cell.records = store.runs_of(cell.case.key, cell.configuration.key)
            if self.config.retry_failed:
                cell.records = {
                    seed: r for seed, r in cell.records.items() if r["status"] != "failed"
                }
            if missing := [seed for seed in cell.seeds if seed not in cell.records]:
                self._waiting.append(_Task(cell, missing))
                self._missing += len(missing)

    def _workers(self) -> contextlib.AbstractContextManager[Workers]:
        config, problems = self.config, list(self._problems.values())
        if config.client is None and config.scheduler is None:
            return on_this_machine(problems, thread_count(config.workers))
        return on_dask(problems, config.client, config.scheduler)

    @contextlib.contextmanager
    def _display(self) -> Iterator[ProgressDisplay | None]:
        from fastrap_kernels._jit import compile_clock

        display = display_if(self.config.progress)
        with compile_clock.calling(display.compiling if display else None):
            try:
                yield display
            finally:
                if display:
                    display.close()

    def _work(self, store: Store, workers: Workers, display: ProgressDisplay | None) -> None:
        from .batch import find_optimum, run_batch

        numbers = {key: number for number, key in enumerate(self._problems)}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, _Task] = {}
        began = stored = time.monotonic()
        count = max(workers.size(), 1)
        while self._waiting or running:
            while self._waiting and len(running) < 2 * count:
                task = self._next_batch(count)
                number, configuration = numbers[task.cell.case.key], task.cell.configuration
                if task.seeds is None:
                    future = workers.submit(find_optimum, number, configuration.is_front)
                else:
                    future = workers.submit(run_batch, number, configuration.run, list(task.seeds))
                running[future] = task
                future.add_done_callback(finished.put)
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=_STORE_SECONDS)
                self._take(store, running.pop(future), future, workers)
            if time.monotonic() - stored > _STORE_SECONDS:
                self._store(store)
                stored, count = time.monotonic(), max(workers.size(), 1)
                if display:
                    share = self.made / max(self._missing, 1)
                    display.update(
                        stored - began, share, lambda: f"{self.made:,} of {self._missing:,} runs"
                    )

    def _next_batch(self, workers: int) -> _Task:
        """Batches shrink toward the end, so that no worker is left with a long one alone."""
        task = self._waiting.popleft()
        size = min(max((self._missing - self.made) // (4 * workers), 1), _MOST_IN_BATCH)
        size = 1 if task.crashes else size
        if task.seeds is not None and len(task.seeds) > size:
            self._waiting.appendleft(replace(task, seeds=task.seeds[size:]))
            return replace(task, seeds=task.seeds[:size])
        return task

    def _take(self, store: Store, task: _Task, future: Any, workers: Workers) -> None:
        from .batch import failure

        cell = task.cell
        try:
            answer = future.result()
        except CancelledError as error:
            raise InputError(
                f"scheduler: the work was cancelled ({error}); stored runs are safe"
            ) from None
        except workers.crashes as error:
            if task.crashes < _MOST_CRASHES:
                self._waiting.append(replace(task, crashes=task.crashes + 1))
                return
            answer = {} if task.seeds is None else [failure(error)]
        if task.seeds is None:
            key = optimum_key(cell.case.key, cell.configuration.is_front)
            store.add_optimum(key, self.optima.setdefault(key, answer))
            return
        shared, labels = (cell.case.key, cell.configuration.key), cell.labels
        for seed, record in zip(task.seeds, answer, strict=False):
            cell.records[seed] = record
            self._unstored.append((*shared, seed, labels, record))
        self.made += len(answer)
        if len(answer) < len(task.seeds):
            self._waiting.appendleft(replace(task, seeds=task.seeds[len(answer) :]))

    def _store(self, store: Store) -> None:
        runs, self._unstored = self._unstored, []
        if runs:
            store.add_runs(runs)
