"""`solve_limits`. It checks its input before it imports Numba."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._instance import Problem
from .._io import checks
from .._io.headers import normalised
from .._problem.spec import MINIMUM_KEYS
from .._progress import is_interactive
from .._results.limit_table import LimitTable
from .._results.numbers import tidy
from .._results.record import Result
from .._sizes import MAX_LIMIT_VALUES
from .._solvers.options import SEARCH_METHODS, Run, check_solvable, checked_run
from .solve import check_problem, solve_checked


def solve_limits(
    problem: Problem,
    limit: str,
    values: Iterable[float],
    method: str = "auto",
    *,
    progress: bool | None = None,
    **options: Any,
) -> LimitTable:
    """Find the best design for each value of one limit.

    ``auto`` and ``exact`` read them all off one front where that is quicker than a solve for each.

    Args:
        limit: The name of a resource, ``min_reliability`` or ``min_availability``.
        values: Of the limit, such as ``range(159, 192)``.
        method, progress, **options: As in `solve`. A time limit and a seed apply to each value.

    Raises:
        InputError: If the limit, a value or an option is wrong.
    """
    check_problem(problem)
    run = checked_run(method=method, **options)
    watched = is_interactive() if progress is None else progress
    return solve_limits_checked(problem, limit, values, run, progress=watched)


def solve_limits_checked(
    problem: Problem, limit: str, values: Iterable[Any], run: Run, *, progress: bool
) -> LimitTable:
    check_solvable(problem._spec, run)
    if run.checkpoint is not None:
        raise InputError("checkpoint: is for one run; a sweep resumes many")
    limit = checks.NAME.check(limit, "limit")
    is_minimum = normalised(limit) in MINIMUM_KEYS
    numbers = _checked_values(values, checks.PROBABILITY if is_minimum else checks.AMOUNT)

    def at(value: float) -> Problem:
        keys = {normalised(limit): value} if is_minimum else {"limits": {limit: value}}
        return problem.replace(**keys)

    loosest = at(min(numbers) if is_minimum else max(numbers))
    names = [name for name in loosest.limits if normalised(name) == normalised(limit)]
    name = normalised(limit) if is_minimum else names[0]
    known, interrupted = _from_one_front(loosest, name, numbers, run, progress)
    results = []
    for value, result in itertools.zip_longest(numbers, known):
        if result is None and not interrupted:
            result = solve_checked(at(value), run, progress=progress)
            interrupted = result.stopped == "interrupted"
            if run.method in SEARCH_METHODS:
                run = replace(run, seed=result.seed)  # one seed, if drawn, repeats the whole table
        elif result is None:
            from .._results.assemble import unanswered

            result = unanswered(at(value)._spec, method=run.method, stopped="interrupted")
        results.append(result)
    return LimitTable(name, tuple(map(tidy, numbers)), tuple(results), problem._spec.files)


def _checked_values(values: Iterable[Any], kind: checks.Kind[float]) -> list[float]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError("values: expected numbers, such as range(159, 192)")
    numbers = [kind.check(v, "values") for v in itertools.islice(values, MAX_LIMIT_VALUES + 1)]
    if not 1 <= len(numbers) <= MAX_LIMIT_VALUES:
        raise InputError(f"values: expected from 1 to {MAX_LIMIT_VALUES:,} values of the limit")
    return numbers


def _from_one_front(
    loosest: Problem, name: str, values: list[float], run: Run, progress: bool
) -> tuple[list[Result | None], bool]:
    """The results that have a design, and whether Ctrl-C was pressed."""
    if run.method not in ("auto", "exact"):
        return [], False
    from .._results.assemble import found
    from .._solvers.exact.limits import optima_by_limit
    from .._solvers.job import Job
    from .._tables.quantities import neg_log_limit

    job, results = Job(run, progress), []

    def work() -> None:
        system, quantity, limits = loosest._system, name, values
        if name in MINIMUM_KEYS:
            quantity, limits = MINIMUM_KEYS[name], [neg_log_limit(value) for value in values]
        optima = optima_by_limit(system, quantity, limits, job.monitor) or []
        facts = {"method": run.method, "seed": run.seed, "seconds": job.seconds() / len(values)}
        for value, options in zip(values, optima, strict=False):
            keys: dict[str, Any] = {name: value or None}
            if name not in MINIMUM_KEYS:
                keys = {"limits": {n: tidy(v) for n, v in (loosest.limits | {name: value}).items()}}
            results.append(
                None
                if options is None
                else found(system, options, loosest.objective, True, **facts, **keys)
            )

    stopped = job.run(work, lambda: "exact", grace=0.4)
    return list(results), stopped == "interrupted"
