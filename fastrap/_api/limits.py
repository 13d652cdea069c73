"""`solve_limits`. It checks its input before it imports Numba."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._instance import Problem, check_problem
from .._io import checks
from .._io.names import normalised
from .._numbers import tidy
from .._problem.spec import MINIMUM_KEYS
from .._sizes import MAX_LIMIT_VALUES
from .._solvers.base import SOLVE, Run
from .._solvers.options import check_solvable, checked_run
from .answers import LimitTable, Result
from .solve import solve_checked


def solve_limits(
    problem: Problem,
    limit: str,
    values: Iterable[float],
    method: Any = "auto",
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
    run = checked_run(SOLVE, method=method, **options)
    return solve_limits_checked(problem, limit, values, run, progress)


def solve_limits_checked(
    problem: Problem, limit: str, values: Iterable[Any], run: Run, progress: bool | None
) -> LimitTable:
    if run.checkpoint is not None:
        raise InputError("checkpoint: is for one run; a sweep resumes many")
    limit = checks.NAME.check(limit, "limit")
    is_minimum = normalised(limit) in MINIMUM_KEYS
    numbers = _checked_values(values, checks.PROBABILITY if is_minimum else checks.AMOUNT)

    def at(value: float) -> Problem:
        keys = {normalised(limit): value} if is_minimum else {"limits": {limit: value}}
        return problem.replace(**keys)

    loosest = at(min(numbers) if is_minimum else max(numbers))
    check_solvable(loosest._spec, run)
    names = [name for name in loosest.limits if normalised(name) == normalised(limit)]
    name = normalised(limit) if is_minimum else names[0]
    from .._results.assemble import unanswered

    known, interrupted = list[Result | None](), False
    if not loosest._spec.needs_n_max:  # else its counts are enough for that one value only
        known, interrupted = _all_at_once(loosest, name, numbers, run, progress)
    results = []
    for value, result in itertools.zip_longest(numbers, known):
        if result is None and not interrupted:
            result = solve_checked(at(value), run, progress)
            interrupted = result.stopped == "interrupted"
            run = replace(run, seed=result.seed)  # one seed, if drawn, repeats the whole table
        elif result is None:
            result = Result(
                **unanswered(at(value)._spec, method=run.solver.name, stopped="interrupted")
            )
        results.append(result)
    return LimitTable(name, tuple(map(tidy, numbers)), tuple(results), problem._spec.files)


def _checked_values(values: Iterable[Any], kind: checks.Kind[float]) -> list[float]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError("values: expected numbers, such as range(159, 192)")
    numbers = [kind.check(v, "values") for v in itertools.islice(values, MAX_LIMIT_VALUES + 1)]
    if not 1 <= len(numbers) <= MAX_LIMIT_VALUES:
        raise InputError(f"values: expected from 1 to {MAX_LIMIT_VALUES:,} values of the limit")
    return numbers


def _all_at_once(
    loosest: Problem, name: str, values: list[float], run: Run, progress: bool | None
) -> tuple[list[Result | None], bool]:
    """Return the results that the solver proves in one go, and whether Ctrl-C was pressed."""
    from .._results.assemble import found
    from .._solvers.exact.dynamic import DynamicProgram
    from .._solvers.job import Job
    from .._tables.quantities import neg_log_limit

    job, results = Job(loosest, run, progress), list[Result | None]()
    limits = [neg_log_limit(value) for value in values] if name in MINIMUM_KEYS else values

    def work() -> None:
        optima = run.solver.optima_by_limit(job.task, MINIMUM_KEYS.get(name, name), limits)
        facts = job.facts() | {"seconds": job.seconds() / len(values)}
        facts |= dict.fromkeys(("found_by", "proved_by"), DynamicProgram.name)
        for value, options in zip(values, optima, strict=False):
            keys: dict[str, Any] = facts | {name: value or None}
            if name not in MINIMUM_KEYS:
                own = loosest.limits | {name: value}
                keys = facts | {"limits": {n: tidy(limit) for n, limit in own.items()}}
            fields = options is not None and found(
                job.task.system, options, loosest.objective, True
            )
            results.append(Result(**fields | keys) if fields else None)

    job.run(work, lambda: "exact", patient=False)
    return list(results), job.stopped == "interrupted"
