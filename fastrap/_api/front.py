"""`front`. It checks its input before it imports Numba."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._instance import Problem, check_problem
from .._problem.front_options import FrontOptions, checked_front_options
from .._solvers.base import FRONT, Run
from .._solvers.options import FILE_OPTIONS, check_solvable, checked_run, options_for, with_keywords
from .answers import Front


@with_keywords(options_for(FRONT) | FILE_OPTIONS)
def front(
    problem: Problem,
    method: Any = "auto",
    *,
    reference: Mapping[str, float] | Sequence[float] | None = None,
    against: Any = None,
    compromise: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Front:
    """Find the trade-off among the problem's objectives, within its limits.

    A problem with one objective gives reliability against its limited resources. The method
    ``auto`` is ``exact`` if that is quick and no option of NSGA-II is given, and else ``nsga2``.
    As in `solve`, it may be an algorithm of your own. The front is then that of all that it scored.

    Args:
        reference: The hypervolume's reference point, by objective. By default, the worst possible.
        against: A front, its dictionary or its points, from which the IGD is measured.
        compromise: ``scaled`` (the default) to count each objective by its range, or ``raw``.
        progress: As in `solve`.

    Raises:
        InputError: If an option is wrong, or the exact front is too large to hold.
    """
    check_problem(problem)
    run = checked_run(FRONT, method=method, **options)
    asked = checked_front_options(problem._spec, reference, against, compromise)
    return front_checked(problem, run, asked, progress)


def front_checked(problem: Problem, run: Run, asked: FrontOptions, progress: bool | None) -> Front:
    check_solvable(problem._spec, run, asked.objectives)
    from .._results.gather import front_of
    from .._solvers.job import Job

    return Front(**front_of(Job(problem, run, progress).front(asked.objectives), asked))
