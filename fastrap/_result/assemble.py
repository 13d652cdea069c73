"""From a solver's outcome to a `Result`."""

import math
import sys
from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

from fastrap_kernels._types import Ints

from .._exact.remedies import Remedy, out_of_reach
from .._problem.design import NO_REDUNDANCY
from .._problem.spec import RELIABILITY, STRATEGIES, Spec
from .._tables.knapsack import Outcome
from .._tables.model import Model
from .._tables.options import Tables
from .numbers import amount_text, reliability_text, tidy
from .record import Result

_MIN_RELIABILITY = "min_reliability"


def evaluated(tables: Tables, options: Ints) -> Result:
    facts = _problem_facts(tables.spec) | _design_facts(tables, options)
    if not (broken := tables.broken_by(options)):
        return Result(status="feasible", **facts)
    totals = {name: tables.measures[name].total(options) for name in broken}
    message = f"The design breaks its limits: {_against_limits(tables.spec, totals, 'limit')}."
    return Result(status="infeasible", message=message, **facts)


def unanswered(spec: Spec, **run: Any) -> Result:
    """For a run that ended with neither a design nor a proof that there is none."""
    message = "No feasible design was found, though one may exist."
    if run.get("stopped") is None:
        message += " An exact method can tell."
    return Result(status="unknown", message=message, **_problem_facts(spec), **run)


def solved(model: Model, outcome: Outcome, remedies: Sequence[Remedy], **run: Any) -> Result:
    tables, knapsack, spec = model.tables, model.knapsack, model.tables.spec
    proved, outcome = knapsack.is_decided(outcome), knapsack.settle(outcome)
    run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
    if outcome.options is None:
        if not proved:
            return unanswered(spec, bound=_objective_value(tables, outcome.bound), **run)
        return Result(
            status="infeasible",
            message=_explanation(tables, remedies),
            remedies=[_as_keys(remedy.limits) for remedy in remedies],
            **_problem_facts(spec),
            **run,
        )
    cost = knapsack.cost_of(outcome.options)
    if spec.objective == RELIABILITY:
        gap = 0.0 - math.expm1(outcome.bound - cost)
    else:
        gap = 0.0 if proved else 1.0 - outcome.bound / cost
    return Result(
        status="optimal" if proved else "feasible",
        bound=_objective_value(tables, outcome.bound),
        gap=gap,
        **_problem_facts(spec),
        **_design_facts(tables, outcome.options),
        **run,
    )


def _objective_value(tables: Tables, cost: float) -> float:
    objective = tables.spec.objective
    if objective == RELIABILITY:
        return math.exp(-cost)
    return tidy(cost / tables.measures[objective].divisor)


def _problem_facts(spec: Spec) -> dict[str, Any]:
    limits = {name: tidy(limit) for name, limit in spec.limits.items()}
    return {"objective": spec.objective, "limits": limits, _MIN_RELIABILITY: spec.min_reliability}


def _design_facts(tables: Tables, options: Ints) -> dict[str, Any]:
    spec, loss = tables.spec, tables.measures[RELIABILITY].total(options)
    design, subsystems = [], []
    for subsystem, (count, part, strategy), reliability, unreliability in zip(
        spec.subsystems,
        tables.genes_of[options].tolist(),
        tables.reliability[options].tolist(),
        tables.unreliability[options].tolist(),
        strict=True,
    ):
        name, k, units = subsystem.name, subsystem.k, {subsystem.parts[part].name: count}
        used = STRATEGIES[strategy] if count > k else NO_REDUNDANCY
        design.append({"subsystem": name, "strategy": used, "units": units})
        subsystems.append(
            {"subsystem": name, "k": k, "reliability": reliability, "unreliability": unreliability}
        )
    return {
        "reliability": math.exp(-loss),
        "unreliability": 0.0 - math.expm1(-loss),
        "resources": {name: tidy(tables.measures[name].total(options)) for name in spec.resources},
        "design": design,
        "subsystems": subsystems,
        "weakest": spec.subsystems[tables.loss[options].argmax()].name,
    }


def _reachable(loss: float) -> float:
    """R as a min_reliability that it meets: 1 asks for a system that cannot fail at all."""
    reliability = min(math.exp(-loss), math.nextafter(1.0, 0.0)) if loss else 1.0
    return reliability if reliability >= sys.float_info.min else 0.0


def _as_keys(totals: dict[str, float]) -> dict[str, float]:
    """Totals of measures, as the keys of a problem would state them."""
    return dict(
        (_MIN_RELIABILITY, _reachable(total)) if name == RELIABILITY else (name, tidy(total))
        for name, total in totals.items()
    )


def _against_limits(spec: Spec, totals: dict[str, float], label: str) -> str:
    phrases = []
    for name, total in totals.items():
        if name == RELIABILITY:
            # Rounded down, so that the printed figure can be met.
            value = reliability_text(_reachable(total), ROUND_FLOOR)
            phrases.append(f"reliability {value} ({_MIN_RELIABILITY} is {spec.min_reliability})")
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
            best = "most" if RELIABILITY in remedy.limits else "least"
            sentences.append(f"With the other limits kept, the {best} possible is {changes}.")
        else:
            sentences.append(f"With the other limits kept, {changes} would do.")
    for name, least in out_of_reach(tables).items():
        if not any(remedy.limits == {name: least} for remedy in remedies):
            alone = _against_limits(tables.spec, {name: least}, "the limit is")
            sentences.append(f"Even with no other limit, the best possible is {alone}.")
    return "\n".join(sentences)
