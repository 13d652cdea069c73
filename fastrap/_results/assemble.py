"""From a solver's outcome to a `Result`."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR
from typing import Any

from fastrap_kernels._types import Ints

from .._problem.spec import Spec, minimum_key
from .._solvers.exact.remedies import Remedy, out_of_reach
from .._systems.base import System
from .._tables.knapsack import Outcome
from .._tables.options import Tables
from .facts import design_facts
from .numbers import amount_text, reliability_text, tidy
from .record import Result


def evaluated(system: System, options: Ints) -> Result:
    tables = system.tables
    facts = _problem_facts(tables.spec) | design_facts(system, options)
    if not (broken := tables.broken_by(options)):
        return Result(status="feasible", **facts)
    totals = {name: tables.total(name, options) for name in broken}
    message = f"The design breaks its limits: {_against_limits(tables.spec, totals, 'limit')}."
    return Result(status="infeasible", message=message, **facts)


def found(system: System, options: Ints, objective: str, proved: bool, **run: Any) -> Result:
    """A feasible design that was not the only one sought. If proved, it is its own bound."""
    facts = _problem_facts(system.tables.spec) | design_facts(system, options) | run
    facts["objective"] = objective
    if not proved:
        return Result(status="feasible", **facts)
    value = facts["resources"].get(objective, facts.get(objective))
    return Result(status="optimal", bound=value, gap=0.0, **facts)


def unanswered(spec: Spec, **run: Any) -> Result:
    """For a run that ended with neither a design nor a proof that there is none."""
    message = "No feasible design was found, though one may exist."
    if run.get("stopped") is None:
        message += " An exact method can tell."
    return Result(status="unknown", message=message, **_problem_facts(spec), **run)


def infeasible(tables: Tables, remedies: Sequence[Remedy], **run: Any) -> Result:
    return Result(
        status="infeasible",
        message=_explanation(tables, remedies),
        remedies=[_as_keys(tables.spec, remedy.limits) for remedy in remedies],
        **_problem_facts(tables.spec),
        **run,
    )


def solved(system: System, outcome: Outcome, remedies: Sequence[Remedy], **run: Any) -> Result:
    tables, knapsack, spec = system.tables, system.knapsack, system.tables.spec
    proved, outcome = knapsack.is_decided(outcome), knapsack.tighten_bound(outcome)
    run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
    if outcome.trace:
        run["history"] = _history(system, outcome)
    if outcome.options is None:
        if not proved:
            return unanswered(spec, bound=_objective_value(system, outcome.bound), **run)
        return infeasible(tables, remedies, **run)
    if proved:
        return found(system, outcome.options, spec.objective, True, **run)
    result = found(system, outcome.options, spec.objective, False, **run)
    bound, value = _objective_value(system, outcome.bound), result._value(spec.objective)
    if spec.is_probability(spec.objective):
        gap = 0.0 - math.expm1(outcome.bound - knapsack.cost_of(outcome.options))
    else:
        gap = abs(bound - value) / (max(abs(bound), abs(value)) or 1.0)
    return replace(result, bound=bound, gap=gap)


def _history(system: System, outcome: Outcome) -> list[list[float]]:
    """A search adds less than a step to a resource, to break ties by reliability."""
    step, history = system.knapsack.step, []
    for made, cost in outcome.trace:
        value = _objective_value(system, cost // step * step if step else cost)
        history.append([min(made, outcome.evaluations), value])
    return history


def _objective_value(system: System, cost: float) -> float:
    spec = system.tables.spec
    if spec.is_probability(spec.objective):
        return math.exp(-cost)
    if spec.is_profit(spec.objective) and system.profit is not None:
        return system.profit.ideal - cost
    if spec.is_net_value(spec.objective):
        return (spec.reliability_value or 0.0) - cost
    return tidy(cost / system.tables.quantities[spec.objective].divisor)


def _problem_facts(spec: Spec) -> dict[str, Any]:
    limits = {name: tidy(limit) for name, limit in spec.limits.items()}
    facts = {
        "objective": spec.objective,
        "limits": limits,
        "availability_kind": spec.availability,
        "_files": spec.files,
    }
    return facts | {minimum_key(name): least for name, least in spec.minimums.items()}


def _reachable(neg_log_r: float) -> float:
    """R as a min_reliability that it meets: 1 asks for a system that cannot fail at all."""
    reliability = min(math.exp(-neg_log_r), math.nextafter(1.0, 0.0)) if neg_log_r else 1.0
    return reliability if reliability >= sys.float_info.min else 0.0


def _as_keys(spec: Spec, totals: dict[str, float]) -> dict[str, float]:
    """Totals of measures, as the keys of a problem would state them."""
    return dict(
        (minimum_key(name), _reachable(total)) if spec.is_probability(name) else (name, tidy(total))
        for name, total in totals.items()
    )


def _against_limits(spec: Spec, totals: dict[str, float], label: str) -> str:
    phrases = []
    for name, total in totals.items():
        if spec.is_probability(name):
            # Rounded down, so that the printed figure can be met.
            value = reliability_text(_reachable(total), ROUND_FLOOR)
            phrases.append(f"{name} {value} ({minimum_key(name)} is {spec.minimums[name]})")
        else:
            phrases.append(
                f"{name} {amount_text(total)} ({label} {amount_text(spec.limits[name])})"
            )
    return " and ".join(phrases)


def _explanation(tables: Tables, remedies: Sequence[Remedy]) -> str:
    sentences = ["No design meets the limits."]
    for remedy in remedies:
        changes = _against_limits(tables.spec, remedy.limits, "the limit is")
        if len(remedy.limits) > 1:
            sentences.append(f"No single change is enough; {changes} together would do.")
        elif remedy.is_least:
            best = "most" if tables.spec.is_probability(*remedy.limits) else "least"
            sentences.append(f"With the other limits kept, the {best} possible is {changes}.")
        else:
            sentences.append(f"With the other limits kept, {changes} would do.")
    for name, least in out_of_reach(tables).items():
        if not any(remedy.limits == {name: least} for remedy in remedies):
            alone = _against_limits(tables.spec, {name: least}, "the limit is")
            sentences.append(f"Even with no other limit, the best possible is {alone}.")
    return "\n".join(sentences)
