"""Chooses the exact algorithm for each kind of system, and breaks ties between optimal designs."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from fastrap_kernels._types import Indices, Ints

from ..._problem.spec import NETWORK, PROFIT, RRAP, SERIES, TREE
from ..._systems.tradeoff import Tradeoff
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Task
from ..monitor import SolverMonitor
from .dynamic import solve_dynamic, solve_quickly
from .pareto import candidates, tree_candidates

_QUICK_SECONDS, _QUICK_NODES, _BOUND_NODES = 1.0, 200_000, 2_000
Solve = Callable[[Any, SolverMonitor], Outcome]


class _Algorithms(NamedTuple):
    """The exact algorithms for one kind of system.

    Attributes:
        solve: Finds the optimum. Its third argument is a known feasible design, or None.
        briefly: Does the same, but gives up after some seconds.
        front: Returns designs that include the front. Its third argument limits the work.
        bound: Returns a lower bound quickly. Its arguments are those of ``solve``.
    """

    solve: Callable[[Any, SolverMonitor, Ints | None], Outcome]
    briefly: Solve
    front: Callable[[Tradeoff, SolverMonitor, float], Indices | None]
    bound: Callable[[Any, SolverMonitor, Ints | None], float] = lambda knapsack, _, known: (
        knapsack.lower_bound_given(known)
    )


def _cold_start(solve: Solve) -> Callable[[Any, SolverMonitor, Ints | None], Outcome]:
    """Adapt a solver that has no use for a known design to `_Algorithms.solve`."""
    return lambda knapsack, monitor, known: solve(knapsack, monitor)


@cache
def _algorithms(kind: str) -> _Algorithms:
    """Import the algorithms for one kind of system, so that a series does not wait for the rest."""
    if kind == SERIES:
        return _Algorithms(_cold_start(solve_dynamic), solve_quickly, candidates)
    if kind == RRAP:
        from ..rrap import methods

        return _Algorithms(methods.solve, methods.solve_briefly, methods.front, methods.bound)
    from .enumeration import enumerate_front, solve_profit
    from .network import solve_network
    from .tree import solve_tree
    from .tree_bounds import Relaxation

    def network_bound(knapsack: Any, monitor: SolverMonitor, known: Ints | None) -> float:
        outcome = solve_network(knapsack, monitor, known, _BOUND_NODES)
        return float(knapsack.tighten_bound(outcome).bound)

    return {
        PROFIT: _Algorithms(_cold_start(solve_profit), solve_profit, enumerate_front),
        TREE: _Algorithms(
            _cold_start(solve_tree),
            partial(solve_tree, slow=_QUICK_SECONDS),
            tree_candidates,
            lambda knapsack, monitor, _: Relaxation(knapsack, monitor).solve().bound,
        ),
        NETWORK: _Algorithms(
            solve_network,
            partial(solve_network, most_nodes=_QUICK_NODES),
            enumerate_front,
            network_bound,
        ),
    }[kind]


def solve_briefly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Solve an auxiliary problem, giving up after some seconds. Nothing is posted."""
    return _algorithms(knapsack.kind).briefly(knapsack, monitor.for_side_problem())


def quick_bound(knapsack: Knapsack, monitor: SolverMonitor, known: Ints | None) -> float:
    """Return a lower bound that is quick to find, to go with a search's design."""
    return _algorithms(knapsack.kind).bound(knapsack, monitor.for_side_problem(), known)


def prove(task: Task, solve_series: Solve = solve_dynamic) -> Outcome:
    """Find the optimal design. If a resource is minimised, a second solve breaks ties by R."""
    system, monitor = task.system, task.monitor
    knapsack, spec = system.knapsack, system.spec
    kind = knapsack.kind
    if kind == RRAP and spec.has_function_of_r:
        from ..rrap.methods import search_instead

        return search_instead(task)
    solve = _cold_start(solve_series) if kind == SERIES else _algorithms(kind).solve
    best = (outcome := solve(knapsack, monitor, None)).options
    if spec.is_maximised(spec.objective) or best is None or not knapsack.is_decided(outcome):
        return outcome
    monitor.post(outcome)
    # The limit on reliability is redundant, since only a design more reliable than `best` is taken.
    limits = {n: limit for n, limit in system.tables.limits.items() if n != spec.probability}
    limits[spec.objective] = system.total(spec.objective, best)
    tied = system.knapsack_for(spec.probability, limits)
    found = solve(tied, monitor.for_side_problem(), best).options
    if found is None or tied.cost_of(found) >= tied.cost_of(best):
        return outcome
    # Through rounding the new design may cost slightly more, and then the proof does not cover it.
    better = outcome._replace(options=found)
    return better if knapsack.admits(found) and knapsack.is_decided(better) else outcome


def exact_front(tradeoff: Tradeoff, monitor: SolverMonitor, work: float) -> FrontOutcome | None:
    """Return the whole front, or None after a stop. Raise TooLargeError past ``work`` sums."""
    designs = _algorithms(tradeoff.kind).front(tradeoff, monitor, work)
    return None if designs is None else FrontOutcome(tradeoff.best_of(designs), is_complete=True)
