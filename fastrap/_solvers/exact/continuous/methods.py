"""The exact algorithms, as `exact.methods` takes them, for a problem that chooses reliabilities."""

import math
from typing import Any

from ...._errors import TooLargeError
from ...._tables.outcome import Outcome
from ...base import Task
from ...evolutionary.ga import GA
from ...monitor import SolverMonitor
from .proof import solve_rrap

_BRIEF_STEPS, _TIE_STEPS = 1000, 10


def solve(knapsack: Any, monitor: SolverMonitor, known: Any) -> Outcome:
    """Find the optimum. A known design is an optimum of a resource, whose ties are to be broken.

    If that resource depends on r, ties are rare and the search for one is kept short.
    """
    spec = knapsack.system.spec
    is_short = known is not None and spec.objective in spec.formulas_of_r
    return solve_rrap(knapsack, monitor, known, _TIE_STEPS if is_short else math.inf)


def solve_briefly(knapsack: Any, monitor: SolverMonitor) -> Outcome:
    return solve_rrap(knapsack, monitor, None, _BRIEF_STEPS)


def bound(knapsack: Any, monitor: SolverMonitor, known: Any) -> float:
    """Return the bound of the first cuts."""
    if knapsack.system.option_curves.functions or monitor.stopped:
        return float(knapsack.lower_bound())
    return solve_rrap(knapsack, monitor, known, 0).bound


def front(tradeoff: Any, monitor: SolverMonitor, work: float) -> None:
    raise TooLargeError("a chosen reliability makes it a continuum")


def search_instead(task: Task) -> Outcome:
    """Hand a problem with a Python function of r over to the GA, with a fixed seed by default."""
    task.solver, task.seed = GA.configured(), task.run.seed or 0
    return task.solver.solve(task)
