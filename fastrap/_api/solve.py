"""`solve` and `evaluate`. Both check their input before they import Numba."""

import os
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._instance import Problem
from .._io.text import parse_json, read_text
from .._problem.design import read_design
from .._progress import ProgressDisplay, is_interactive
from .._results.record import Result
from .._solvers.options import Run, check_solvable, checked_run


def solve(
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
    immigration: float | None = None,
    emigration: float | None = None,
    elites: int | None = None,
    settings: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the best design. Ctrl-C ends the search and returns the best so far.

    Args:
        problem: From `load` or `Problem`.
        method: ``exact`` (a dynamic program), ``milp`` (a 0-1 program on HiGHS), ``ga``, ``bbo``,
            or ``auto``: the first and then, if need be, the second. With an option of the searches,
            ``auto`` means ``ga``, or ``bbo`` if the option is its own.
        seed: Of a search. Without one it draws its own, and reports it.
        time_limit: In seconds, compilation aside. ``auto`` has 60 by default, the others none.
        threads: All cores by default. The result does not depend on it.
        preset: ``default``, or ``published`` for the algorithm as its paper has it.
        pop_size: The number of parents, and of children in each generation.
        generations: How many follow the first population.
        local_search: Whether some children are improved by trades between subsystems.
        crossover_rate: The chance that a child has two parents.
        mutation_rate: The chance that a child is mutated. For BBO, the greatest rate of mutation.
        immigration, emigration: BBO's greatest rates, I and E.
        elites: How many of BBO's best habitats compete with the children for a place.
        settings: A file of these options, as `tune` writes. Those given here win.
        checkpoint: A ``.npz`` file that a search saves its state to, and resumes from.
        progress: Show progress on standard error. By default, if that is a terminal.

    Raises:
        InputError: If an option is wrong. An infeasible problem is a result, not an error.
    """
    check_problem(problem)
    run = checked_run(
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
        immigration=immigration,
        emigration=emigration,
        elites=elites,
    )
    return solve_checked(problem, run, progress=is_interactive() if progress is None else progress)


def solve_checked(problem: Problem, run: Run, *, progress: bool) -> Result:
    check_solvable(problem._spec, run)
    from .solving import Solving

    return Solving(problem, run, progress).result()


def evaluate(problem: Problem, design: Any) -> Result:
    """Score one design. Its status is ``feasible``, or ``infeasible`` if it breaks a limit.

    Args:
        problem: From `load` or `Problem`.
        design: A list as in ``result.to_dict()["design"]``, a whole `Result` or its dictionary, the
            path of a JSON file with either, or a chromosome: an array of shape (3, s).

    Raises:
        InputError: If the design is not one of this problem.
    """
    check_problem(problem)
    if isinstance(design, Result):
        design = {"design": design.design}
    if isinstance(design, str | os.PathLike):
        source = os.fspath(design)
        return evaluate_entries(problem, parse_json(read_text(Path(source)), source), source)
    if hasattr(design, "__array__"):
        return _evaluate_chromosome(problem, design)
    return evaluate_entries(problem, design, "design")


def evaluate_entries(
    problem: Problem, design: Any, source: str, *, progress: bool = False
) -> Result:
    spec, columns = read_design(problem._spec, design, source)
    if spec is not problem._spec:
        problem = problem._with_spec(spec)
    from fastrap_kernels._jit import compile_clock

    with compile_clock.calling(ProgressDisplay().compiling if progress else None):
        return _evaluate_chromosome(problem, list(zip(*columns, strict=True)))


def _evaluate_chromosome(problem: Problem, chromosome: Any) -> Result:
    from .._results.assemble import evaluated
    from .._tables.population import options_of

    return evaluated(problem._system, options_of(problem._system.tables, chromosome))


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem: expected a Problem, got {type(problem).__name__}; use fastrap.load"
        )
