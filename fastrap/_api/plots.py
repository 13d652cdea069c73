"""The plots of one design. Matplotlib is imported when one is drawn."""

from typing import TYPE_CHECKING, Any

from .._errors import InputError, suggestion
from .._instance import Problem
from .._io import checks
from .._problem.design import read_design
from .answers import Result
from .evaluate import evaluate, locate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def diagram(problem: Problem, design: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw a design, in any form that `evaluate` takes, as a diagram of up to 60 blocks."""
    from .._report.diagram import plot_diagram

    return plot_diagram(evaluate(problem, design), problem._keys.structure, ax)


def over_time(
    problem: Problem, design: Any, ax: "Axes | None" = None, *, until: float | str | None = None
) -> "Axes":
    """Draw a design's reliability, and its availability if it has one, against time.

    Args:
        until: The last time, such as 500 or "20 y". By default, one and a half missions.
    """
    from .._report.curve_plots import plot_over_time

    until = None if until is None else checks.duration(until, "until")[0]
    return plot_over_time(*locate(problem, design), until, ax)


def strategies(
    problem: Problem, design: Any, ax: "Axes | None" = None, *, subsystem: str | None = None
) -> "Axes":
    """Draw one subsystem's parts active against on standby, and mark where the curves cross.

    Args:
        subsystem: By default, the least reliable of those that could be either.
    """
    from .._report.curve_plots import plot_strategies

    result = evaluate(problem, design)
    spec, columns = read_design(problem._spec, result.design)
    name = weakest_with_choice(problem, result) if subsystem is None else subsystem
    name = checks.NAME.check(result.weakest if name is None else name, "subsystem")
    if name not in spec.columns_of:
        raise InputError(f"subsystem: unknown name {name!r}; {suggestion(name, spec.columns_of)}")
    at = spec.columns_of[name][0]
    return plot_strategies(spec, spec.subsystems[at], columns[at], ax)


def capacity(problem: Problem, design: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw each subsystem's installed capacity against the levels of its demand."""
    from .._report.demand_plots import plot_capacity

    return plot_capacity(_with_demand(problem, design), ax)


def shortfall(problem: Problem, design: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the probability that a design cannot carry each load, and mark the levels of demand."""
    from .._report.demand_plots import plot_shortfall
    from .._results.shortfall import shortfall_of

    result, name = _with_demand(problem, design), min(problem._spec.probabilities)
    return plot_shortfall(result, shortfall_of(*locate(problem, design), name), ax)


def _with_demand(problem: Problem, design: Any) -> Result:
    if (result := evaluate(problem, design)).demand_levels is None:
        raise InputError("problem: this plot needs a column capacity and a demand")
    return result


def weakest_with_choice(problem: Problem, result: Result) -> str | None:
    from .._report.curve_plots import why_no_standby

    spec, columns = read_design(problem._spec, result.design)
    failing = {s["subsystem"]: s.get("unreliability", 0.0) for s in result.subsystems or ()}
    pairs = zip(spec.subsystems, columns, strict=True)
    names = [sub.name for sub, column in pairs if not why_no_standby(spec, sub, column)]
    return max(names, key=failing.__getitem__, default=None)


def convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw the best objective of a run of ``ga`` or ``bbo`` as it went, against the bound."""
    from .._report.curve_plots import plot_convergence

    if not isinstance(result, Result):
        raise InputError(f"result: expected a Result, got {type(result).__name__}")
    return plot_convergence(result, ax)
