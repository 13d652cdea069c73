"""One front, as a job."""

import math
from dataclasses import replace

from .._errors import InputError
from .._instance import Problem
from .._problem.front_options import FrontOptions
from .._results.assemble import infeasible, unanswered
from .._results.front import Front
from .._results.gather import empty_front, gathered
from .._results.record import Result
from .._solvers.exact.methods import exact_front, solve_briefly
from .._solvers.exact.pareto import TooLargeError
from .._solvers.exact.remedies import find_remedies
from .._solvers.job import Job
from .._solvers.options import Run
from .._systems.tradeoff import FrontOutcome

# The sums that `auto` lets the exact method form: a few seconds' worth.
AUTO_WORK = 1e8
# A stopped search has yet to pick its front out of all that it holds.
_GRACE_SECONDS = 60.0


class Fronting:
    def __init__(
        self, problem: Problem, run: Run, front_options: FrontOptions, progress: bool
    ) -> None:
        self.problem, self.run, self.front_options, self.job = (
            problem,
            run,
            front_options,
            Job(run, progress),
        )
        self.method = "nsga2" if run.method == "nsga2" else "exact"
        self.outcome: FrontOutcome | None = None
        self.refutation: Result | None = None
        self.message: str | None = None

    def front(self) -> Front:
        stopped = self.job.run(self._work, lambda: self.method, _GRACE_SECONDS)
        seed = self.job.seed if self.method == "nsga2" else self.run.seed
        run = {"method": self.method, "seed": seed, "seconds": self.job.seconds()}
        spec, outcome = self.problem._spec, self.outcome
        if outcome is not None and len(outcome.designs):
            run["stopped"] = None if outcome.is_complete else stopped
            return gathered(
                self.problem._system, self.front_options, outcome, message=self.message, **run
            )
        if self.refutation is not None:
            return empty_front(spec, self.front_options, replace(self.refutation, **run))  # type: ignore[arg-type]
        if outcome is not None:
            run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
        return empty_front(spec, self.front_options, unanswered(spec, stopped=stopped, **run))

    def _work(self) -> None:
        system, monitor = self.problem._system, self.job.monitor
        feasibility = system.feasibility
        if feasibility.lower_bound_given(None) < math.inf:
            self.outcome = self._exact() if self.method == "exact" else self._search()
            if self.outcome is None or len(self.outcome.designs):
                return
            if not self.outcome.is_complete:
                verdict = solve_briefly(feasibility, monitor.for_side_problem())
                if verdict.options is not None or not feasibility.is_decided(verdict):
                    return
        monitor.report(None)
        self.refutation = infeasible(system.tables, find_remedies(system.tables, monitor))

    def _exact(self) -> FrontOutcome | None:
        tradeoff, auto = (
            self.problem._system.tradeoff(self.front_options.objectives),
            self.run.method == "auto",
        )
        try:
            return exact_front(tradeoff, self.job.monitor, AUTO_WORK if auto else math.inf)
        except TooLargeError as error:
            if not auto:
                raise InputError(
                    f"method: the exact front is too large ({error}); use NSGA-II (--method nsga2)"
                ) from None
        self.method, self.job.monitor.may_stop = "nsga2", False
        self.message = "The exact front is too large to find quickly, so NSGA-II ran."
        return self._search()

    def _search(self) -> FrontOutcome:
        from .._solvers.evolutionary.nsga import search_front
        from .._solvers.evolutionary.presets import front_preset_for

        system, job = self.problem._system, self.job
        tradeoff, preset = (
            system.tradeoff(self.front_options.objectives),
            front_preset_for(self.run.search),
        )
        checkpoint = job.checkpoint(self.problem, self.run)
        return search_front(
            system, tradeoff, preset, job.seed, job.threads, job.monitor, checkpoint
        )
