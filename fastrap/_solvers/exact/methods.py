"""The exact methods by name, and the choice among equally good designs."""

from fastrap_kernels._types import Ints

from ..._systems.base import System
from ..._systems.profit import ProfitKnapsack
from ..._systems.structure import StructureKnapsack, knapsack_for
from ..._systems.tradeoff import FrontOutcome, Tradeoff
from ..._tables.knapsack import Knapsack, Outcome
from ..monitor import SolverMonitor
from .dynamic import solve_dynamic, solve_quickly
from .enumeration import enumerate_front, solve_profit
from .network import solve_network
from .pareto import candidates, tree_candidates
from .tree import solve_tree
from .tree_bounds import Relaxation

_QUICK_SECONDS, _QUICK_NODES, _BOUND_NODES = 1.0, 200_000, 2_000


def solve_briefly(knapsack: Knapsack, monitor: SolverMonitor) -> Outcome:
    """Any knapsack but profit's, given up after some seconds."""
    if not isinstance(knapsack, StructureKnapsack):
        return solve_quickly(knapsack, monitor)
    if knapsack.is_tree:
        return solve_tree(knapsack, monitor, slow=_QUICK_SECONDS)
    return solve_network(knapsack, monitor, most_nodes=_QUICK_NODES)


def bound_beside(knapsack: Knapsack, options: Ints | None, monitor: SolverMonitor) -> float:
    """A bound that is quick to find, to go with a search's design."""
    if not isinstance(knapsack, StructureKnapsack):
        return knapsack.lower_bound_given(options)
    if knapsack.is_tree:
        return Relaxation(knapsack, monitor).solve().bound
    outcome = solve_network(knapsack, monitor, options, _BOUND_NODES)
    return knapsack.tighten_bound(outcome).bound


def _solve(
    knapsack: Knapsack, method: str, monitor: SolverMonitor, known: Ints | None = None
) -> Outcome:
    if isinstance(knapsack, StructureKnapsack):
        return (
            solve_tree(knapsack, monitor)
            if knapsack.is_tree
            else solve_network(knapsack, monitor, known)
        )
    if method == "exact":
        return solve_dynamic(knapsack, monitor)
    outcome = solve_quickly(knapsack, monitor) if method == "auto" else None
    if outcome is not None and (knapsack.is_decided(outcome) or monitor.stopped):
        return outcome
    from .milp import solve_milp  # most solves never need to load HiGHS

    return solve_milp(knapsack, monitor, outcome)


def solve_exactly(system: System, method: str, monitor: SolverMonitor) -> Outcome:
    """The best design. Of those that use the least of a resource, it is the most reliable."""
    tables, knapsack, spec = system.tables, system.knapsack, system.tables.spec
    if isinstance(knapsack, ProfitKnapsack):
        return solve_profit(system, knapsack, monitor)
    outcome = _solve(knapsack, method, monitor)
    if (
        spec.is_maximised(spec.objective)
        or outcome.options is None
        or not knapsack.is_decided(outcome)
    ):
        return outcome
    monitor.post(outcome)
    # The limit on reliability need not be kept: the design in hand meets it, and is to be beaten.
    limits = {name: limit for name, limit in tables.limits.items() if name != spec.probability}
    limits[spec.objective] = tables.total(spec.objective, outcome.options)
    tied = knapsack_for(tables, spec.probability, limits)
    rival = _solve(tied, method, monitor.for_side_problem(), outcome.options).options
    if rival is None or tied.cost_of(rival) >= tied.cost_of(outcome.options):
        return outcome
    # Rounding lets a rival be a hair dearer, and then the proof does not cover it.
    better = outcome._replace(options=rival)
    return better if knapsack.admits(rival) and knapsack.is_decided(better) else outcome


def exact_front(
    tradeoff: Tradeoff, monitor: SolverMonitor, most_work: float
) -> FrontOutcome | None:
    """None after a stop. Raises TooLargeError."""
    structure = tradeoff.tables.spec.structure
    if structure is None:
        solver = candidates if tradeoff.profit is None else enumerate_front
    else:
        solver = tree_candidates if structure.is_tree else enumerate_front
    designs = solver(tradeoff, monitor, most_work)
    return None if designs is None else FrontOutcome(tradeoff.best_of(designs), is_complete=True)
