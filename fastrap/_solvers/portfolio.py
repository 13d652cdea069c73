"""Runs the genetic algorithm beside a proof, on a second core, and exchanges their best designs.

The search runs in *legs* of some generations. Each leg starts from the proof's best design, and the
proof takes the leg's best once it has done a set amount of work. Work is counted, not timed, so a
proof ends with the same design on every run and on any number of threads. A design that the search
finds in between goes straight to the task, in case the run is stopped.
"""

import threading
from collections.abc import Callable
from concurrent.futures import wait
from typing import TYPE_CHECKING

import numpy as np

from fastrap_kernels._types import Indices, Ints

from .._problem.spec import NETWORK, RRAP, SERIES
from .._systems.base import System
from .._tables.outcome import Outcome
from .._threads import start_on_pool
from .base import Task
from .evolutionary.ga import GA
from .exact.progress import ProofMonitor, Restriction
from .monitor import SolverMonitor

if TYPE_CHECKING:
    from .evolutionary.generations import GenerationalSearch

# The work of a proof before the search starts, which spares easy problems its compilation. The
# proofs of other kinds of system find good designs sooner than that of a network does.
_HEAD_START, _HEAD_STARTS = 4e8, {NETWORK: 1e8}
# A leg takes this share of the work that the proof does meanwhile, which is at least _LEG_WORK.
_SHARE, _LEG_WORK = 0.2, 1e8
# The work of a child for each subsystem, and of a probe in a series and in a structure.
_GENE_WORK, _PROBE_WORK, _STRUCTURE_PROBE_WORK = 5, 4, 80
_POLL_SECONDS = 0.02


class Portfolio(ProofMonitor):
    def __init__(
        self, task: Task, system: System, gap: float | None, restriction: Restriction | None = None
    ) -> None:
        super().__init__(task, system, gap, restriction)
        self._work_left = _HEAD_STARTS.get(system.knapsack.form, _HEAD_START)
        # On the proof's own thread, only the task's flag can interrupt the search.
        self._search_stop = self.stop if task.threads == 1 else np.zeros_like(self.stop)
        self._search: GenerationalSearch | None = None
        self._end_leg: Callable[[], None] | None = None
        self._generation_work = 20.0 * system.tables.s * system.tables.start[-1]
        self._proof, self._found, self._lock = Outcome(), Outcome(), threading.Lock()
        self._is_open = True

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._is_open = False
        if self._search_stop is not self.stop:
            self._search_stop[0] = 1

    def post(self, outcome: Outcome, fraction: float | None = None) -> None:
        with self._lock:
            self._proof = outcome
            self.task.monitor.post(self.for_task(self._with_found(outcome)), fraction)
        self._stop_at_gap(outcome)

    def share(self, outcome: Outcome, work: float = 0.0) -> Outcome:
        self._work_left -= work
        is_open = not (self.stopped or self.system.knapsack.is_decided(outcome))
        if self._work_left < 0 and is_open:
            if self._end_leg is not None:
                self.post(outcome)
                self._end_leg()
                outcome = self._with_found(outcome)
            self._start_leg(outcome.options)
        return super().share(outcome, work)

    def finish(self, outcome: Outcome) -> Outcome:
        self.__exit__()
        is_complete = self.task.stopped or self.system.knapsack.is_decided(outcome)
        return super().finish(outcome if is_complete else self._with_found(outcome))

    def _with_found(self, outcome: Outcome) -> Outcome:
        return self.system.knapsack.improved(outcome, self._found.options, GA.name)

    def _start_leg(self, best: Ints | None) -> None:
        if self.stopped or (self._search is not None and self._search.generations_left <= 0):
            self._end_leg, self._work_left = None, np.inf
            return
        # The proof's steps grow, and a leg is to last about as long as the next.
        generations = max(int(_SHARE * (_LEG_WORK - self._work_left) / self._generation_work), 1)
        self._work_left = generations * self._generation_work / _SHARE
        if self.threads == 1:
            self._end_leg = lambda: self._run_leg(best, generations)
            return
        leg = start_on_pool(lambda: self._run_leg(best, generations))

        def end_leg() -> None:
            while not self.stopped:
                if wait([leg], _POLL_SECONDS).done:
                    return leg.result()

        self._end_leg = end_leg

    def _run_leg(self, given: Ints | None, generations: int) -> None:
        search, tables = self._search or self._new_search(), self.system.tables
        (evaluations, probes), done = search.effort, search.generations_done
        before = self._found
        search.breed()
        if given is not None:
            child = search.children()[:1]
            child[0, ..., : tables.s] = given
            search.replace_children(child)
        search.end_generation()
        while not self._search_stop[0]:
            self._publish(search.best(), before)
            left = min(done + generations - search.generations_done, search.generations_left)
            if left <= 0:
                break
            search.advance_briefly(left)
        per_probe = _STRUCTURE_PROBE_WORK if self.system.knapsack.terms else _PROBE_WORK
        work = _GENE_WORK * tables.s * (search.effort[0] - evaluations)
        work += per_probe * (search.effort[1] - probes)
        self._generation_work = max(work, 1) / max(search.generations_done - done, 1)

    def _new_search(self) -> "GenerationalSearch":
        task = self.task.on_system(self.system)
        task.monitor, task.threads = SolverMonitor(self._search_stop), 1
        task.seed = self.task.run.seed or 0
        self._search = GA.configured().new_search(task)
        return self._search

    def _publish(self, best: Indices, before: Outcome) -> None:
        """Compare with what was found before the leg, so that the clock decides no tie."""
        knapsack = self.system.knapsack
        design = self.system.design_from(best[0]) if len(best) else None
        with self._lock:
            found = knapsack.improved(before, design, GA.name)
            if found is not before and self._is_open:
                self._found = found
                self.task.monitor.post(self.for_task(self._with_found(self._proof)))


def rehearse(task: Task) -> None:
    """Compile the kernels that only a long proof would reach, by taking one step of each kind."""
    from .._systems.terms import TermKnapsack
    from .exact.annealing import Annealing
    from .exact.halves import MeetInTheMiddle
    from .exact.network_search import layout_of

    knapsack, monitor = task.system.knapsack, task.monitor
    if (bound := knapsack.lower_bound()) == np.inf or knapsack.form == RRAP:
        return
    if knapsack.form == SERIES:
        MeetInTheMiddle(knapsack, monitor).step(Outcome(bound=bound))
    elif isinstance(knapsack, TermKnapsack) and knapsack.form == NETWORK:
        Annealing(knapsack, monitor, layout_of(knapsack)).step(Outcome(bound=bound))
    Portfolio(task, task.system, None)._run_leg(knapsack.start[:-1], 1)
