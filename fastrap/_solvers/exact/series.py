"""The exact method for series systems: a race among the methods that suit different problems."""

import math

from fastrap_kernels._types import Ints

from ..._tables.knapsack import Knapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .classes import ClassCounts
from .dynamic import DynamicProgram
from .halves import MeetInTheMiddle
from .race import LAGRANGIAN, Prover, race
from .zero_one import solve_milp

PROVERS = (DynamicProgram, MeetInTheMiddle, ClassCounts)
_QUICK_WORK, _QUICK_WORK_EACH = 2e9, 2e6  # The second is for each subsystem.


def solve_series(
    knapsack: Knapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_work: float = math.inf,
    kinds: tuple[type[Prover], ...] = PROVERS,
) -> Outcome:
    """Return the optimum of a knapsack, or else the best design found and a lower bound.

    ``known`` is a feasible design to beat. It ends early at a stop, at ``most_work``, or when each
    of the methods in ``kinds`` has reached its memory limit.
    """
    if knapsack.reduced is None:
        return Outcome(bound=math.inf)
    outcome = Outcome(known, knapsack.reduced.lower_bound, bounded_by=LAGRANGIAN)
    return race(knapsack, [kind(knapsack, monitor) for kind in kinds], outcome, monitor, most_work)


def solve_with_fallback(knapsack: Knapsack, monitor: SolverMonitor, known: Ints | None) -> Outcome:
    """Run `solve_series`, and hand over to HiGHS if it reaches its memory limits."""
    outcome = solve_series(knapsack, monitor, known)
    return outcome if monitor.stopped else solve_milp(knapsack, monitor, outcome)


def solve_quickly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Run `solve_series`, but give up after some seconds' work."""
    most_work = max(_QUICK_WORK, _QUICK_WORK_EACH * (knapsack.start.size - 1))
    return solve_series(knapsack, monitor, most_work=most_work)
