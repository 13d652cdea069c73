"""Chooses the exact algorithm for each form of problem, and breaks ties between optimal designs."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from fastrap_kernels._types import Indices, Ints

from ..._problem.spec import NETWORK, RRAP, SERIES, SERIES_CASES, STRUCTURE_CASES, TREE
from ..._systems.tradeoff import Tradeoff
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Task
from ..monitor import SolverMonitor
from .mixes import has_many_mixes, prove_with_generated_mixes
from .pareto import candidates, tree_candidates
from .progress import ProofMonitor
from .series import solve_quickly, solve_series

_QUICK_WORK, _BOUND_WORK = 2e9, 2e7
# The third argument is a known feasible design, or None.
Solve = Callable[[Any, SolverMonitor, Ints | None], Outcome]


class _Algorithms(NamedTuple):
    """The exact algorithms for one form of problem.

    Attributes:
        solve: Finds the optimum.
        briefly: Does the same from no design, but gives up after some seconds' work.
        front: Returns designs that include the front. Its third argument limits the work.
        bound: Returns a lower bound quickly. Its arguments are those of ``solve``.
    """

    solve: Solve
    briefly: Callable[[Any, SolverMonitor], Outcome]
    front: Callable[[Tradeoff, SolverMonitor, float], Indices | None]
    bound: Callable[[Any, SolverMonitor, Ints | None], float] = lambda knapsack, *_: (
        knapsack.lower_bound()
    )


@cache
def _algorithms(form: str) -> _Algorithms:
    """Import the algorithms for one form of problem, so that a series waits for no others."""
    if form == SERIES:
        return _Algorithms(solve_series, solve_quickly, candidates)
    if form == RRAP:
        from .continuous import methods

        return _Algorithms(methods.solve, methods.solve_briefly, methods.front, methods.bound)
    if form in (SERIES_CASES, STRUCTURE_CASES):
        from .cases import bound_cases, front_of_cases, solve_cases

        briefly = partial(solve_cases, most_work=_QUICK_WORK)
        bound = partial(bound_cases, most_work=_BOUND_WORK)
        return _Algorithms(solve_cases, briefly, front_of_cases, bound)
    from .enumeration import enumerate_front
    from .modules import for_front
    from .network import bound_network, solve_network
    from .tree import solve_tree
    from .tree_bounds import Relaxation

    return {
        TREE: _Algorithms(
            solve_tree,
            partial(solve_tree, most_work=_QUICK_WORK),
            tree_candidates,
            lambda knapsack, monitor, _: Relaxation(knapsack, monitor).solve().bound,
        ),
        NETWORK: _Algorithms(
            solve_network,
            partial(solve_network, most_work=_QUICK_WORK),
            lambda tradeoff, *others: enumerate_front(tradeoff, for_front(tradeoff), *others),
            partial(bound_network, most_work=_BOUND_WORK),
        ),
    }[form]


def solve_briefly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Solve an auxiliary problem, giving up after some seconds. Nothing is posted."""
    return _algorithms(knapsack.form).briefly(knapsack, monitor.for_side_problem())


def quick_bound(knapsack: Knapsack, monitor: SolverMonitor, known: Ints | None) -> float:
    """Return a lower bound that is quick to find, to go with a search's design."""
    return _algorithms(knapsack.form).bound(knapsack, monitor.for_side_problem(), known)


def prove(
    task: Task,
    gap: float | None,
    for_series: Solve = solve_series,
    kind_of_monitor: type[ProofMonitor] = ProofMonitor,
    for_cases: Solve | None = None,
) -> Outcome:
    """Find the optimal design, or one within a gap, and post the progress to the task.

    ``for_series`` and ``for_cases`` are the algorithms for a series without cases and with them.
    """

    def solve(knapsack: Knapsack, monitor: SolverMonitor, known: Ints | None) -> Outcome:
        own = {SERIES: for_series, SERIES_CASES: for_cases}.get(knapsack.form)
        return (own or _algorithms(knapsack.form).solve)(knapsack, monitor, known)

    if task.problem._spec.chooses_reliability and task.problem._spec.has_function_of_r:
        from .continuous.methods import search_instead

        return search_instead(task)
    task.monitor.threads = task.threads
    if task.problem._built is None and has_many_mixes(task.problem):
        outcome = prove_with_generated_mixes(task, gap, solve, kind_of_monitor)
    else:
        with kind_of_monitor(task, task.system, gap) as monitor:
            outcome = monitor.finish(solve(task.system.knapsack, monitor, None))
    system, best = task.system_of(outcome), outcome.options
    knapsack, spec = system.knapsack, system.spec
    if spec.is_maximised(spec.objective) or best is None or not knapsack.is_decided(outcome):
        return outcome
    # A resource was minimised, and a second solve finds the most reliable of the designs that tie.
    # The limit on reliability is redundant, since only a design more reliable than `best` is taken.
    limits = {n: limit for n, limit in system.tables.limits.items() if n != spec.probability}
    limits[spec.objective] = system.total(spec.objective, best)
    tied = system.knapsack_for(spec.probability, limits)
    found = solve(tied, task.monitor.for_side_problem(), best).options
    if found is None or tied.cost_of(found) >= tied.cost_of(best):
        return outcome
    # Through rounding the new design may cost slightly more, and then the proof does not cover it.
    better = outcome._replace(options=found)
    return better if knapsack.admits(found) and knapsack.is_decided(better) else outcome


def exact_front(tradeoff: Tradeoff, monitor: SolverMonitor, work: float) -> FrontOutcome | None:
    """Return the whole front, or None after a stop. Raise TooLargeError past ``work`` sums."""
    designs = _algorithms(tradeoff.form).front(tradeoff, monitor, work)
    return None if designs is None else FrontOutcome(tradeoff.best_of(designs), is_complete=True)
