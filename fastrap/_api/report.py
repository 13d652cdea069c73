"""`report`. It checks its input before it imports Matplotlib."""

import os

from .._errors import InputError
from .._instance import Problem
from .._io.output import REPORT_SUFFIXES, checked_target, replacing
from .._results.front import Front
from .._results.limit_table import LimitTable
from .._results.record import Result
from .solve import check_problem


def report(
    problem: Problem, answer: Result | Front | LimitTable, path: str | os.PathLike[str]
) -> None:
    """Write one self-contained ``.html`` page about an answer to the problem.

    For a `Result` it has the design, its proof or gap, the weakest subsystems, what one more unit
    of each limit would buy, and the plots. The solves for the limits take 20 seconds at most.

    Raises:
        InputError: If the answer is not one to this problem, or the file cannot be written.
    """
    check_problem(problem)
    if not isinstance(answer, Result | Front | LimitTable):
        found = type(answer).__name__
        raise InputError(f"answer: expected a Result, a Front or a LimitTable, got {found}")
    target = checked_target(path, REPORT_SUFFIXES, problem._spec.files)
    from .reporting import report_page

    text = report_page(problem, answer)
    with replacing(target) as stream:
        stream.write(text.encode())
