"""Sends the missing runs to workers in batches, and stores the rows that come back."""

import collections
import contextlib
import json
import logging
import queue
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._errors import InputError, MachineError
from .._progress import ProgressDisplay, display_if
from .._sizes import MAX_RUNS, check_size
from .._threads import thread_count
from .cluster import on_dask
from .configuration import BUDGET, Configuration
from .store import Record, Store
from .study import Case
from .workers import Workers, on_this_machine

_MAX_BATCH_SIZE = 256
_STORE_SECONDS = 0.2
_MAX_CRASHES = 3
# After Ctrl-C or an error, the last rows wait only this long for a locked database.
_PARTING_SECONDS = 0.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExecutionConfig:
    """Where a study's runs are made and stored. The fields are the arguments of `sweep`."""

    database: Path | None
    workers: int | None = None
    scheduler: str | None = None
    client: Any = None
    retry_failed: bool = False
    progress: bool | None = None


@dataclass
class Cell:
    """The runs of one configuration on one case. ``records`` holds the finished ones by seed."""

    case: Case
    configuration: Configuration
    seeds: Sequence[int]
    records: dict[int, Record] = field(default_factory=dict)

    @property
    def labels(self) -> str:
        return json.dumps([self.case.labels, self.configuration.labels])


@dataclass(frozen=True)
class _Batch:
    cell: Cell
    seeds: Sequence[int] | None  # None asks for the case's optimum.
    crashes: int = 0


def _stored_runs(store: Store, cell: Cell) -> tuple[dict[int, Record], int]:
    """Return a cell's stored runs, and the number left out since its budget was no cap to them."""
    configuration = cell.configuration
    records = store.runs_of(cell.case.key, configuration.key)
    if configuration.uncapped_key is None:
        return records, 0
    uncapped = store.runs_of(cell.case.key, configuration.uncapped_key)
    if BUDGET in configuration.options:
        effort = configuration.options[BUDGET], 0
        same = {s: r for s, r in uncapped.items() if (r.get(BUDGET), r.get("probes")) == effort}
        return same | records, len(uncapped.keys() - same.keys() - records.keys())
    return uncapped | records, 0


def optimum_key(problem: str, is_front: bool) -> str:
    """Return the database key of a problem's optimum, given the problem's fingerprint."""
    return f"{problem} front" if is_front else problem


class Execution:
    """The runs of some cells. `run` loads the stored ones and makes the rest.

    Attributes:
        optima: The record of each case's optimum, by `optimum_key`.
        made: The number of runs that were made and not loaded.
    """

    def __init__(self, cells: Sequence[Cell], wants_optimum: bool, config: ExecutionConfig) -> None:
        check_size("study", sum(len(cell.seeds) for cell in cells), MAX_RUNS, "runs")
        self.cells, self.wants_optimum, self.config = cells, wants_optimum, config
        self.optima: dict[str, Record] = {}
        self.made, self.interrupted = 0, False
        self._problems = {cell.case.key: cell.case.problem for cell in cells}
        self._waiting: collections.deque[_Batch] = collections.deque()
        self._unstored: list[tuple[str, str, int, str, Record]] = []
        self._missing = 0
        self._numbers = {key: number for number, key in enumerate(self._problems)}

    def run(self) -> "Execution":
        with contextlib.closing(Store(self.config.database)) as store:
            self._plan(store)
            try:
                if self._waiting:
                    with self._display() as display, self._workers() as workers:
                        self._dispatch(store, workers, display)
            except KeyboardInterrupt:
                self.interrupted = True
            finally:
                self._store_the_rest(store)
        return self

    def _store_the_rest(self, store: Store) -> None:
        """Store the rows that Ctrl-C or an error left behind, if that can be done promptly."""
        store.patience = _PARTING_SECONDS
        try:
            self._store(store)
        except MachineError as error:
            if self.interrupted:  # Otherwise an error is already on its way.
                _log.warning("The last %d runs were not stored: %s", len(self._unstored), error)

    def _plan(self, store: Store) -> None:
        """Load the stored records, and queue the runs and optima that are missing."""
        self.optima, queued = store.optima() if self.wants_optimum else {}, set()
        uncapped = 0
        for cell in self.cells:
            key = optimum_key(cell.case.key, cell.configuration.is_front)
            if self.wants_optimum and key not in self.optima and key not in queued:
                queued.add(key)
                self._waiting.append(_Batch(cell, None))
            cell.records, left_out = _stored_runs(store, cell)
            uncapped += left_out
            if self.config.retry_failed:
                cell.records = {s: r for s, r in cell.records.items() if r["status"] != "failed"}
            if missing := [seed for seed in cell.seeds if seed not in cell.records]:
                self._waiting.append(_Batch(cell, missing))
                self._missing += len(missing)
        if uncapped:
            _log.warning(
                "%d stored runs are kept but not reused, since evaluations only set their number "
                "of generations. To use them, give generations = evaluations / pop_size - 1.",
                uncapped,
            )

    def _workers(self) -> contextlib.AbstractContextManager[Workers]:
        config, problems = self.config, list(self._problems.values())
        own = {b.cell.configuration.algorithm for b in self._waiting if b.seeds is not None} - {
            None
        }
        is_local = config.client is None and config.scheduler is None
        count = thread_count(config.workers)
        for algorithm in own if count > 1 or not is_local else ():
            if isinstance(algorithm.pickled, Exception):
                fault = f"{algorithm.name} cannot be sent to another process ({algorithm.pickled})"
                if not is_local:
                    raise InputError(f"method: {fault}")
                _log.warning("%s, so the study runs on one worker.", fault)
                count = 1
        if is_local:
            return on_this_machine(problems, count, self._samples(), holds_gil=bool(own))
        return on_dask(problems, config.client, config.scheduler)

    def _samples(self) -> Iterator[tuple[Any, ...]]:
        """Yield a short task for each kind of waiting batch that may need kernels of its own."""
        from .batch import find_optimum, run_batch

        seen = set()
        for batch in self._waiting:
            case, configuration = batch.cell.case, batch.cell.configuration
            spec, run = case.problem._spec, configuration.run
            models = frozenset(part.model.name for own in spec.subsystems for part in own.parts)
            system = spec.form_for(spec.objectives), spec.objectives, models
            method = None if batch.seeds is None else run.solver.name
            if (kind := (system, method, configuration.is_front)) in seen:
                continue
            seen.add(kind)
            if batch.seeds is None:
                yield find_optimum, self._numbers[case.key], configuration.is_front
            else:
                short = replace(run, solver=run.solver.shortest_run())
                yield run_batch, self._numbers[case.key], short, [batch.seeds[0]]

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

    def _dispatch(self, store: Store, workers: Workers, display: ProgressDisplay | None) -> None:
        """Keep two batches per worker submitted until none is left, storing rows at intervals."""
        from .batch import find_optimum, run_batch

        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, _Batch] = {}
        began = stored = time.monotonic()
        count = max(workers.size(), 1)
        while self._waiting or running:
            while self._waiting and len(running) < 2 * count:
                batch = self._next_batch(count)
                number, configuration = self._numbers[batch.cell.case.key], batch.cell.configuration
                if batch.seeds is None:
                    future = workers.submit(find_optimum, number, configuration.is_front)
                else:
                    future = workers.submit(run_batch, number, configuration.run, list(batch.seeds))
                running[future] = batch
                future.add_done_callback(finished.put)
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=_STORE_SECONDS)
                self._collect(store, running.pop(future), future, workers)
            if time.monotonic() - stored > _STORE_SECONDS:
                self._store(store)
                stored, count = time.monotonic(), max(workers.size(), 1)
                if display:
                    share = self.made / max(self._missing, 1)
                    display.update(
                        stored - began, share, lambda: f"{self.made:,} of {self._missing:,} runs"
                    )
        self._store(store)

    def _next_batch(self, workers: int) -> _Batch:
        """Take the next batch from the queue.

        Batches shrink toward the end, so that the workers finish together. After a crash, runs are
        retried one at a time.
        """
        batch = self._waiting.popleft()
        size = min(max((self._missing - self.made) // (4 * workers), 1), _MAX_BATCH_SIZE)
        size = 1 if batch.crashes else size
        if batch.seeds is not None and len(batch.seeds) > size:
            self._waiting.appendleft(replace(batch, seeds=batch.seeds[size:]))
            return replace(batch, seeds=batch.seeds[:size])
        return batch

    def _collect(self, store: Store, batch: _Batch, future: Any, workers: Workers) -> None:
        """Record the rows of a finished batch, and queue again the seeds that it did not run."""
        from .batch import failure

        cell = batch.cell
        try:
            answer = workers.result(future)
        except workers.crashes as error:
            if batch.crashes < _MAX_CRASHES:
                self._waiting.append(replace(batch, crashes=batch.crashes + 1))
                return
            answer = {} if batch.seeds is None else [failure(error)]
        if batch.seeds is None:
            key = optimum_key(cell.case.key, cell.configuration.is_front)
            store.add_optimum(key, self.optima.setdefault(key, answer))
            return
        shared, labels = (cell.case.key, cell.configuration.key), cell.labels
        for seed, record in zip(batch.seeds, answer, strict=False):
            cell.records[seed] = record
            self._unstored.append((*shared, seed, labels, record))
        self.made += len(answer)
        if len(answer) < len(batch.seeds):
            self._waiting.appendleft(replace(batch, seeds=batch.seeds[len(answer) :]))

    def _store(self, store: Store) -> None:
        if self._unstored:
            store.add_runs(self._unstored)
            self._unstored = []
