"""`evaluate`. It checks its input before it imports Numba."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastrap_kernels._types import Ints

from .._instance import Problem, check_problem
from .._io.text import read_bytes
from .._problem.design import read_design
from .._problem.design_file import read_design_file
from .._progress import ProgressDisplay
from .answers import Result

if TYPE_CHECKING:
    from .._systems.base import System


def evaluate(problem: Problem, design: Any) -> Result:
    """Score one design. It is ``feasible``, or ``infeasible`` if it breaks a limit or n_min.

    Args:
        problem: From `load` or `Problem`.
        design: A list as in ``result.to_dict()["design"]``, a whole `Result` or its dictionary, the
            path of a file that `Result.save` wrote, or a chromosome: an array of shape (3, s),
            or (4, s) if reliabilities are chosen.

    Raises:
        InputError: If the design is not one of this problem.
    """
    located = locate(problem, design)
    from .._results.assemble import evaluated

    return Result(**evaluated(*located))


def evaluate_entries(problem: Problem, entries: Any, source: str, progress: bool) -> Result:
    """Score a design that was read from ``source``, and announce any compilation."""
    read_design(problem._spec, entries, source)
    from fastrap_kernels._jit import compile_clock

    with compile_clock.calling(ProgressDisplay().compiling if progress else None):
        return evaluate(problem, entries)


def locate(problem: Problem, design: Any) -> tuple["System", Ints]:
    """Return a system whose tables hold a design, and the design's option for each subsystem."""
    check_problem(problem)
    source = "design"
    if isinstance(design, Result):
        design = {"design": design.design}
    if isinstance(design, str | os.PathLike):
        source = os.fspath(design)
        design = read_design_file(read_bytes(Path(source)), source)
    if not hasattr(design, "__array__"):
        spec, columns = read_design(problem._spec, design, source)
        from .._tables.population import options_of

        system = problem._with_spec(spec)._system
        return system, options_of(system.tables, list(zip(*columns, strict=True)))
    return problem._system.locate(design)
