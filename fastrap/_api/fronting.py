"""One front, as a job."""

import math
from dataclasses import replace

from .._errors import InputError
from .._exact.methods import exact_front, solve_briefly
from .._exact.pareto import TooLargeError
from .._exact.remedies import find_remedies
from .._problem.run import Run
from .._problem.view import View
from .._result.assemble import infeasible, unanswered
from .._result.front import Front
from .._result.gather import empty_front, gathered
from .._result.record import Result
from .._tables.tradeoff import FrontOutcome
from .job import Job
from .problem import Problem

# The sums that `auto` lets the exact method form: a few seconds' worth.
AUTO_WORK = 1e8
# A stopped search has yet to pick its front out of all that it holds.
_GRACE_SECONDS = 60.0


class Fronting:
    def __init__(self, problem: Problem, run: Run, view: View, progress: bool) -> None:
        self.problem, self.run, self.view, self.job = problem, run, view, Job(run, progress)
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
            return gathered(self.problem._model, self.view, outcome, message=self.message, **run)
        if self.refutation is not None:
            return empty_front(spec, self.view, replace(self.refutation, **run))  # type: ignore[arg-type]
        if outcome is not None:
            run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
        return empty_front(spec, self.view, unanswered(spec, stopped=stopped, **run))

    def _work(self) -> None:
        model, watch = self.problem._model, self.job.watch
        feasibility = model.feasibility
        if feasibility.floor_given(None) < math.inf:
            self.outcome = self._exact() if self.method == "exact" else self._search()
            if self.outcome is None or len(self.outcome.designs):
                return
            if not self.outcome.is_complete:
                verdict = solve_briefly(feasibility, watch.for_side_problem())
                if verdict.options is not None or not feasibility.is_decided(verdict):
                    return
        watch.report(None)
        self.refutation = infeasible(model.tables, find_remedies(model.tables, watch))

    def _exact(self) -> FrontOutcome | None:
        tradeoff, auto = (
            self.problem._model.tradeoff(self.view.objectives),
            self.run.method == "auto",
        )
        try:
            return exact_front(tradeoff, self.job.watch, AUTO_WORK if auto else math.inf)
        except TooLargeError as error:
            if not auto:
                raise InputError(
                    f"method: the exact front is too large ({error}); use NSGA-II (--method nsga2)"
                ) from None
        self.method, self.job.watch.may_stop = "nsga2", False
        self.message = "The exact front is too large to find quickly, so NSGA-II ran."
        return self._search()

    def _search(self) -> FrontOutcome:
        from .._search.nsga import search_front
        from .._search.presets import front_preset_for

        model, job = self.problem._model, self.job
        tradeoff, preset = model.tradeoff(self.view.objectives), front_preset_for(self.run.search)
        checkpoint = job.checkpoint(self.problem, self.run)
        return search_front(model, tradeoff, preset, job.seed, job.threads, job.watch, checkpoint)
