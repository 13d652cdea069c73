"""The exact methods by name, and the choice among equally good designs."""

from collections.abc import Callable

from .._tables.knapsack import Knapsack, Outcome, make_knapsack
from .._tables.model import Model
from .._tables.profit import ProfitKnapsack
from .._tables.tradeoff import FrontOutcome, Tradeoff
from .._tables.watch import Watch
from .dynamic import solve_dynamic, solve_quickly
from .enumeration import enumerate_front, solve_profit
from .pareto import candidates


def _solve_milp(knapsack: Knapsack, watch: Watch, known: Outcome | None = None) -> Outcome:
    from .milp import solve_milp  # most solves never need to load HiGHS

    return solve_milp(knapsack, watch, known)


def _solve_auto(knapsack: Knapsack, watch: Watch) -> Outcome:
    outcome = solve_quickly(knapsack, watch)
    if knapsack.is_decided(outcome) or watch.stopped:
        return outcome
    return _solve_milp(knapsack, watch, outcome)


_SOLVERS: dict[str, Callable[[Knapsack, Watch], Outcome]] = {
    "auto": _solve_auto,
    "exact": solve_dynamic,
    "milp": _solve_milp,
}


def solve_exactly(model: Model, method: str, watch: Watch) -> Outcome:
    """The best design. Of those that use the least of a resource, it is the most reliable."""
    tables, knapsack, solver = model.tables, model.knapsack, _SOLVERS[method]
    if isinstance(knapsack, ProfitKnapsack):
        return solve_profit(model, knapsack, watch)
    outcome, objective = solver(knapsack, watch), tables.spec.objective
    if objective in tables.chances or outcome.options is None or not knapsack.is_decided(outcome):
        return outcome
    watch.post(outcome)
    least = tables.limited(objective, tables.measures[objective].total(outcome.options))
    # The limit on reliability need not be kept: the design in hand meets it, and is to be beaten.
    others = [c for name, c in tables.constraints.items() if name != tables.spec.chance]
    tied = make_knapsack(tables, tables.measures[tables.spec.chance], [*others, least])
    rival = solver(tied, watch.for_side_problem()).options
    if rival is None or tied.cost_of(rival) >= tied.cost_of(outcome.options):
        return outcome
    # Rounding lets a rival be a hair dearer, and then the proof does not cover it.
    better = outcome._replace(options=rival)
    return better if knapsack.admits(rival) and knapsack.is_decided(better) else outcome


def exact_front(tradeoff: Tradeoff, watch: Watch, most_work: float) -> FrontOutcome | None:
    """None after a stop. Raises TooLargeError."""
    solver = candidates if tradeoff.profit is None else enumerate_front
    designs = solver(tradeoff, watch, most_work)
    return None if designs is None else FrontOutcome(tradeoff.best_of(designs), is_complete=True)
