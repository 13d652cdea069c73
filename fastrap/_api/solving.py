"""One solve, as a job."""

from .._exact.methods import bound_beside, solve_exactly
from .._exact.remedies import Remedy, find_remedies
from .._problem.run import SEARCH_METHODS, Run
from .._report.blocks import printable
from .._report.text import value_text
from .._result.assemble import solved, unanswered
from .._result.record import Result
from .._tables.knapsack import Outcome
from .job import Job
from .problem import Problem

# After this a solver's last post is the answer.
_GRACE_SECONDS = 0.4
_SAVING_SECONDS = 60.0


class Solving:
    def __init__(self, problem: Problem, run: Run, progress: bool) -> None:
        self.problem, self.run, self.job = problem, run, Job(run, progress)
        self.remedies: list[Remedy] = []

    def result(self) -> Result:
        grace = _GRACE_SECONDS if self.run.checkpoint is None else _SAVING_SECONDS
        return self._so_far(self.job.run(self._work, self._summary, grace))

    def _work(self) -> None:
        model, watch = self.problem._model, self.job.watch
        watch.post(outcome := self._outcome())
        if outcome.options is None and model.knapsack.is_decided(outcome):
            self.remedies = find_remedies(model.tables, watch)

    def _outcome(self) -> Outcome:
        model, run, job = self.problem._model, self.run, self.job
        if run.method not in SEARCH_METHODS:
            return solve_exactly(model, run.method, job.watch)
        from .._search.evolution import search
        from .._search.presets import preset_for

        checkpoint = job.checkpoint(self.problem, run)
        found = search(model, preset_for(run), job.seed, job.threads, job.watch, checkpoint)
        job.watch.post(found)
        bound = bound_beside(model.knapsack, found.options, job.watch.for_side_problem())
        return found._replace(bound=max(found.bound, bound))

    def _summary(self) -> str:
        best = self._so_far(None)
        if best.design is None:
            return "no design yet"
        value = value_text(best.objective, best._value(best.objective), best)
        return f"{printable(best.objective)} {value}, gap {100 * (best.gap or 0):.2g}%"

    def _so_far(self, stopped: str | None) -> Result:
        outcome, method = self.job.watch.outcome, self.run.method
        searched = method in SEARCH_METHODS
        seed = self.job.seed if searched else self.run.seed
        facts = {"method": method, "seed": seed, "seconds": self.job.seconds()}
        if outcome is None:
            return unanswered(self.problem._spec, stopped=stopped, **facts)
        model = self.problem._model
        if stopped is None and not searched and not model.knapsack.is_decided(outcome):
            stopped = "size_limit"
        return solved(model, outcome, self.remedies, stopped=stopped, **facts)
