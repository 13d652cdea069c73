"""Keeps the best of the designs that a user's algorithm scores: one design, or a front."""

import math
from typing import Any

import numpy as np

from fastrap_kernels._types import Genes, Indices
from fastrap_kernels.chromosomes import first_better

from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Task
from .task import SearchScores, SearchTask

_TRACE_ROWS = 128
_FIRST_ARCHIVE = 20_000


class BestDesign:
    """The best feasible design so far, with a trace of the improvements."""

    def __init__(self, task: Task) -> None:
        self._task, self._least = task, math.inf
        self._trace: list[tuple[int, int, float]] = []
        self._options: Any = None

    def add(self, search: SearchTask, chromosomes: Any, scores: SearchScores) -> None:
        (name, is_resource), fields = search._fields[0], scores.__dict__
        values, sign = (fields["resources"][name], 1.0) if is_resource else (fields[name], -1.0)
        row = first_better(values, sign, fields["violation"], 0, self._least)
        if row < 0:
            return
        rows = []
        while row >= 0:
            rows.append(row)
            self._least = min(sign * float(values[row]), 1e300)
            row = first_better(values, sign, scores.violation, row + 1, self._least)
        rows = rows[:: -(len(rows) // _TRACE_ROWS + 1)][::-1]
        self._improve(search, search._genes(chromosomes)[rows], [len(values) - 1 - r for r in rows])

    def _improve(self, search: SearchTask, chromosomes: Genes, later: list[int]) -> None:
        """Record improvements. ``later`` has the number of designs after each in its batch."""
        system, (evaluations, probes) = self._task.system, search._effort()
        for design, after in zip(system.pack(chromosomes), later, strict=True):
            self._options = system.design_from(design)
            if len(self._trace) == _TRACE_ROWS:
                del self._trace[1::2]
            spent = evaluations + probes - after
            self._trace.append((spent, spent, system.knapsack.cost_of(self._options)))
        if self._task.monitor.is_read:
            self._task.monitor.post(self.outcome(search))

    def outcome(self, search: SearchTask) -> Outcome:
        return Outcome(self._options, 0.0, *search._effort(), tuple(self._trace))


class BestFront:
    """Every feasible design so far that no other dominates."""

    def __init__(self, task: Task) -> None:
        self._system, self._tradeoff = task.system, task.system.tradeoff(task.objectives)
        self._batches: list[Indices] = [self._designs(task.system.gene_ranges()[0][np.newaxis][:0])]
        self._room = _FIRST_ARCHIVE

    def add(self, search: SearchTask, chromosomes: Any, scores: SearchScores) -> None:
        designs = self._designs(search._genes(chromosomes)[scores.violation == 0])
        self._batches.append(designs)
        self._room -= len(designs) + 1
        if self._room < 0:
            self._batches = [self._front()]
            self._room = max(len(self._batches[0]), _FIRST_ARCHIVE)

    def _designs(self, chromosomes: Genes) -> Indices:
        return self._system.pack(chromosomes)[..., : self._system.tables.s]

    def _front(self) -> Indices:
        designs = np.concatenate(self._batches)
        return self._tradeoff.best_of(designs) if len(designs) else designs

    def outcome(self, search: SearchTask) -> FrontOutcome:
        return FrontOutcome(self._front(), False, *search._effort())
