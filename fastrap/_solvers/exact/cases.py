"""The exact method for several cases, or for several measures of one structure.

The subsystems are grouped into modules. A series of modules has linear bounds and a dynamic
program, and any other structure is enumerated.
"""

import math
from collections.abc import Callable

from fastrap_kernels._types import Indices, Ints

from ..._systems.terms import TermKnapsack
from ..._systems.tradeoff import Tradeoff
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor
from .boxes import BoxSearch
from .case_fronts import candidates_with_cases
from .enumeration import enumerate_best, enumerate_front
from .modules import for_front, for_optimum


def solve_cases(
    knapsack: TermKnapsack,
    monitor: SolverMonitor,
    known: Ints | None = None,
    most_work: float = math.inf,
    for_series: Callable[[Knapsack, SolverMonitor, Ints | None], Outcome] | None = None,
) -> Outcome:
    """Return the optimum, or after a stop or ``most_work`` the best design and a lower bound.

    ``for_series`` may replace the algorithm for each plain knapsack.
    """
    if (bound := knapsack.lower_bound()) == math.inf:
        return Outcome(bound=math.inf)
    monitor.post(outcome := Outcome(known, bound))
    if not (modules := for_optimum(knapsack)).is_series:
        return enumerate_best(knapsack, modules, monitor, outcome, most_work)
    return BoxSearch(knapsack, modules, monitor, outcome, for_series).run(most_work)


def bound_cases(
    knapsack: TermKnapsack, monitor: SolverMonitor, known: Ints | None, most_work: float
) -> float:
    return solve_cases(knapsack, monitor, known, most_work).bound


def front_of_cases(tradeoff: Tradeoff, monitor: SolverMonitor, most_work: float) -> Indices | None:
    """Return designs that include every point of the front, or None after a stop."""
    modules, (term, *others) = for_front(tradeoff), tradeoff.terms
    if modules.is_series and not others and not term.per_failure:
        return candidates_with_cases(tradeoff, modules, monitor, most_work)
    return enumerate_front(tradeoff, modules, monitor, most_work)
