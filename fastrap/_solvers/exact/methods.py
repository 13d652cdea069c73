"""Chooses the exact algorithm for each kind of system, and breaks ties between optimal designs."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from fastrap_kernels._types import Indices, Ints

from ..._problem.spec import NETWORK, PROFIT, SERIES, TREE
from ..._systems.tradeoff import Tradeoff
from ..._tables.knapsack import Knapsack
from ..._tables.outcome import FrontOutcome, Outcome
from ..base import Task
from ..monitor import SolverMonitor
from .dynamic import solve_dynamic, solve_quickly
from .enumeration import enumerate_front, solve_profit
from .network import solve_network
from .pareto import candidates, tree_candidates
from .tree import solve_tree
from .tree_bounds import Relaxation

_QUICK_SECONDS, _QUICK_NODES, _BOUND_NODES = 1.0, 200_000, 2_000
Solve = Callable[[Any, SolverMonitor], Outcome]


class _Algorithms(NamedTuple):
    """What one kind of system is solved by. Those with a third argument get a feasible design."""

    solve: Callable[[Any, SolverMonitor, Ints | None], Outcome]
    briefly: Solve
    front: Callable[[Tradeoff, SolverMonitor, float], Indices | None]
    bound: Callable[[Any, SolverMonitor, Ints | None], float] = lambda knapsack, _, known: (
        knapsack.lower_bound_given(known)
    )


def _afresh(solve: Solve) -> Callable[[Any, SolverMonitor, Ints | None], Outcome]:
    return lambda knapsack, monitor, known: solve(knapsack, monitor)


def _network_bound(knapsack: Any, monitor: SolverMonitor, known: Ints | None) -> float:
    return float(
        knapsack.tighten_bound(solve_network(knapsack, monitor, known, _BOUND_NODES)).bound
    )


_ALGORITHMS = {
    SERIES: _Algorithms(_afresh(solve_dynamic), solve_quickly, candidates),
    PROFIT: _Algorithms(_afresh(solve_profit), solve_profit, enumerate_front),
    TREE: _Algorithms(
        _afresh(solve_tree),
        partial(solve_tree, slow=_QUICK_SECONDS),
        tree_candidates,
        lambda knapsack, monitor, _: Relaxation(knapsack, monitor).solve().bound,
    ),
    NETWORK: _Algorithms(
        solve_network,
        partial(solve_network, most_nodes=_QUICK_NODES),
        enumerate_front,
        _network_bound,
    ),
}


def solve_briefly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Solve a side problem, giving up after some seconds."""
    return _ALGORITHMS[knapsack.kind].briefly(knapsack, monitor.for_side_problem())


def quick_bound(knapsack: Knapsack, monitor: SolverMonitor, known: Ints | None) -> float:
    """Return a lower bound that is quick to find, to go with a search's design."""
    return _ALGORITHMS[knapsack.kind].bound(knapsack, monitor.for_side_problem(), known)


def prove(task: Task, solve_series: Solve = solve_dynamic) -> Outcome:
    """Find the best design. Of those that use the least of a resource, it is the most reliable."""
    system, monitor = task.system, task.monitor
    knapsack, spec = system.knapsack, system.spec
    solve = _afresh(solve_series) if knapsack.kind == SERIES else _ALGORITHMS[knapsack.kind].solve
    best = (outcome := solve(knapsack, monitor, None)).options
    if spec.is_maximised(spec.objective) or best is None or not knapsack.is_decided(outcome):
        return outcome
    monitor.post(outcome)
    # The limit on reliability need not be kept: the design in hand meets it, and is to be beaten.
    limits = {n: limit for n, limit in system.tables.limits.items() if n != spec.probability}
    limits[spec.objective] = system.total(spec.objective, best)
    tied = system.knapsack_for(spec.probability, limits)
    rival = solve(tied, monitor.for_side_problem(), best).options
    if rival is None or tied.cost_of(rival) >= tied.cost_of(best):
        return outcome
    # Rounding lets a rival cost slightly more, and then the proof does not cover it.
    better = outcome._replace(options=rival)
    return better if knapsack.admits(rival) and knapsack.is_decided(better) else outcome


def exact_front(tradeoff: Tradeoff, monitor: SolverMonitor, work: float) -> FrontOutcome | None:
    """Return the whole front, or None after a stop. Past so many sums, raise TooLargeError."""
    designs = _ALGORITHMS[tradeoff.kind].front(tradeoff, monitor, work)
    return None if designs is None else FrontOutcome(tradeoff.best_of(designs), is_complete=True)
