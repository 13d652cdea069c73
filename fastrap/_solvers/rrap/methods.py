"""The exact algorithms, as `exact.methods` takes them, for a problem that chooses reliabilities."""

from typing import Any

from ..._errors import TooLargeError
from ..._tables.outcome import Outcome
from ..base import Task
from ..evolutionary.ga import GA
from ..monitor import SolverMonitor
from .proof import solve_rrap as solve

__all__ = ["bound", "front", "search_instead", "solve", "solve_briefly"]
_BRIEF_STEPS = 1000


def solve_briefly(knapsack: Any, monitor: SolverMonitor) -> Outcome:
    return solve(knapsack, monitor, None, _BRIEF_STEPS)


def bound(knapsack: Any, monitor: SolverMonitor, known: Any) -> float:
    """Return the bound of the first cuts."""
    if knapsack.system.option_curves.functions or monitor.stopped:
        return float(knapsack.lower_bound_given(None))
    return solve(knapsack, monitor, known, 0).bound


def front(tradeoff: Any, monitor: SolverMonitor, work: float) -> None:
    raise TooLargeError("a chosen reliability makes it a continuum")


def search_instead(task: Task) -> Outcome:
    """Hand a problem with a Python function of r over to the GA, with a fixed seed by default."""
    task.solver, task.seed = GA.configured(), task.run.seed or 0
    return task.solver.solve(task)
