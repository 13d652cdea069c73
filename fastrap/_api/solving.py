"""One solve, as a job."""

from .._instance import Problem
from .._report.blocks import printable
from .._report.text import value_text
from .._results.assemble import solved, unanswered
from .._results.record import Result
from .._solvers.exact.methods import bound_beside, solve_exactly
from .._solvers.exact.remedies import Remedy, find_remedies
from .._solvers.job import Job
from .._solvers.options import SEARCH_METHODS, Run
from .._tables.knapsack import Outcome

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
        system, monitor = self.problem._system, self.job.monitor
        monitor.post(outcome := self._outcome())
        if outcome.options is None and system.knapsack.is_decided(outcome):
            self.remedies = find_remedies(system.tables, monitor)

    def _outcome(self) -> Outcome:
        system, run, job = self.problem._system, self.run, self.job
        if run.method not in SEARCH_METHODS:
            return solve_exactly(system, run.method, job.monitor)
        from .._solvers.evolutionary.evolution import search
        from .._solvers.evolutionary.presets import preset_for

        checkpoint = job.checkpoint(self.problem, run)
        found = search(system, preset_for(run), job.seed, job.threads, job.monitor, checkpoint)
        job.monitor.post(found)
        bound = bound_beside(system.knapsack, found.options, job.monitor.for_side_problem())
        return found._replace(bound=max(found.bound, bound))

    def _summary(self) -> str:
        best = self._so_far(None)
        if best.design is None:
            return "no design yet"
        value = value_text(best.objective, best._value(best.objective), best)
        return f"{printable(best.objective)} {value}, gap {100 * (best.gap or 0):.2g}%"

    def _so_far(self, stopped: str | None) -> Result:
        outcome, method = self.job.monitor.outcome, self.run.method
        searched = method in SEARCH_METHODS
        seed = self.job.seed if searched else self.run.seed
        facts = {"method": method, "seed": seed, "seconds": self.job.seconds()}
        if outcome is None:
            return unanswered(self.problem._spec, stopped=stopped, **facts)
        system = self.problem._system
        if stopped is None and not searched and not system.knapsack.is_decided(outcome):
            stopped = "size_limit"
        return solved(system, outcome, self.remedies, stopped=stopped, **facts)
