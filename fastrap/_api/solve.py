"""`solve`. It checks its input before it imports Numba."""

from typing import Any

from .._instance import Problem, check_problem
from .._report.blocks import printable
from .._report.text import value_text
from .._solvers.base import SOLVE, Run
from .._solvers.options import FILE_OPTIONS, check_solvable, checked_run, options_for, with_keywords
from .answers import Result


@with_keywords(options_for(SOLVE) | FILE_OPTIONS)
def solve(
    problem: Problem, method: Any = "auto", *, progress: bool | None = None, **options: Any
) -> Result:
    """Find the best design. Ctrl-C ends the run and returns the best so far.

    The method ``exact`` is our own proof for each kind of system, and ``milp`` a 0-1 program on
    HiGHS. ``auto`` is the first and then, if need be, the second. Given an option of a search,
    ``auto`` means that search. The method may also be a function of a `SearchTask`, or a pymoo
    algorithm or its class. Any other keywords are then its parameters.

    Args:
        problem: From `load` or `Problem`.
        progress: Show progress on standard error. By default, if that is a terminal.

    Raises:
        InputError: If an option is wrong. An infeasible problem is a result, not an error.
    """
    check_problem(problem)
    return solve_checked(problem, checked_run(SOLVE, method=method, **options), progress)


def solve_checked(problem: Problem, run: Run, progress: bool | None) -> Result:
    check_solvable(problem._spec, run)
    from .._results.assemble import solved
    from .._solvers.job import Job

    job = Job(problem, run, progress)
    return Result(**solved(job.solve(lambda: _summary(Result(**solved(job))), keep_best=True)))


def _summary(best: Result) -> str:
    if best.design is None:
        return "no design yet"
    value = value_text(best.objective, best._value(best.objective), best)
    return f"{printable(best.objective)} {value}, gap {100 * (best.gap or 0):.2g}%"
