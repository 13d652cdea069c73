"""`front`. It checks its input before it imports Numba."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from .._instance import Problem
from .._problem.front_options import FrontOptions, checked_front_options
from .._progress import is_interactive
from .._results.front import Front
from .._solvers.options import Run, checked_front_run
from .solve import check_problem


def front(
    problem: Problem,
    method: str = "auto",
    *,
    seed: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    preset: str | None = None,
    pop_size: int | None = None,
    generations: int | None = None,
    local_search: bool | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    selection: str | None = None,
    crowding: str | None = None,
    eliminate_duplicates: bool | None = None,
    archive: bool | None = None,
    reference: Mapping[str, float] | Sequence[float] | None = None,
    against: Any = None,
    compromise: str | None = None,
    settings: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Front:
    """Find the trade-off among the problem's objectives, within its limits.

    A problem with one objective gives reliability against its limited resources. The options that
    are not listed here are as in `solve`.

    Args:
        method: ``exact``, ``nsga2``, or ``auto``: the first if it is quick, else the second. With
            an option of NSGA-II, ``auto`` means ``nsga2``.
        preset: ``default``, ``published``, ``seeded`` or ``memetic``.
        selection: ``tournament`` or ``roulette``.
        crowding: ``volume`` or ``distance``.
        eliminate_duplicates: Whether designs with equal objectives give way to all others.
        archive: Return every non-dominated design seen, and not only those of the last population.
        reference: The hypervolume's reference point, by objective. By default, the worst possible.
        against: A front, its dictionary or its points, from which the IGD is measured.
        compromise: ``scaled`` (the default) to count each objective by its range, or ``raw``.

    Raises:
        InputError: If an option is wrong, or the exact front is too large to hold.
    """
    check_problem(problem)
    run = checked_front_run(
        method=method,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
        settings=settings,
        checkpoint=checkpoint,
        preset=preset,
        pop_size=pop_size,
        generations=generations,
        local_search=local_search,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
        selection=selection,
        crowding=crowding,
        eliminate_duplicates=eliminate_duplicates,
        archive=archive,
    )
    front_options = checked_front_options(problem._spec, reference, against, compromise)
    return front_checked(
        problem, run, front_options, progress=is_interactive() if progress is None else progress
    )


def front_checked(
    problem: Problem, run: Run, front_options: FrontOptions, *, progress: bool
) -> Front:
    from .fronting import Fronting

    return Fronting(problem, run, front_options, progress).front()
