"""Turns a solver's outcome into the fields of a result."""

import math
import sys
from collections.abc import Sequence
from decimal import ROUND_FLOOR
from typing import Any

from fastrap_kernels._types import Ints

from .._numbers import amount_text, reliability_text, tidy
from .._problem.spec import Spec, minimum_key
from .._solvers.exact.progress import GAP, relative_gap
from .._solvers.exact.remedies import Remedy, out_of_reach
from .._solvers.job import Job
from .._systems.base import System
from .facts import design_facts

Fields = dict[str, Any]


def evaluated(system: System, options: Ints) -> Fields:
    fields = found(system, options, system.spec.objective, False)
    faults = []
    if totals := {name: system.total(name, options) for name in system.broken_by(options)}:
        faults += [f"breaks its limits: {_against_limits(system.spec, totals, 'limit')}"]
    if rules := [sub.broken_rule for sub in system.spec.subsystems if sub.broken_rule]:
        faults += [f"has too few parts: {', '.join(rules)}"]
    message = "\n".join(f"The design {fault}." for fault in faults)
    return fields | {"status": "infeasible", "message": message} if faults else fields


def found(system: System, options: Ints, objective: str, proved: bool, **run: Any) -> Fields:
    """Describe a feasible design. One that is proved optimal is its own bound."""
    fields = _problem_facts(system.spec) | design_facts(system, options) | run
    fields |= {"objective": objective, "status": "optimal" if proved else "feasible"}
    return fields | {"bound": _value(fields), "gap": 0.0} if proved else fields


def unanswered(spec: Spec, **run: Any) -> Fields:
    """Describe a run that ended with neither a design nor a proof that there is none."""
    message = "No feasible design was found, though one may exist."
    if run.get("stopped") is None and not (spec.chooses_reliability and spec.has_function_of_r):
        message += " An exact method can tell."
    return _problem_facts(spec) | run | {"status": "unknown", "message": message}


def infeasible(system: System, remedies: Sequence[Remedy], **run: Any) -> Fields:
    run |= {"status": "infeasible", "message": _explanation(system, remedies)}
    run["remedies"] = [_as_keys(system.spec, remedy.limits) for remedy in remedies]
    return _problem_facts(system.spec) | run


def solved(job: Job) -> Fields:
    """Describe the last outcome that a job's solver has posted."""
    spec, run = job.task.problem._spec, job.facts()
    run["stopped"] = job.stopped
    if (outcome := job.task.monitor.outcome) is None:
        return unanswered(spec, **run)
    system = job.task.system_of(outcome)
    knapsack = system.knapsack
    proved, outcome = knapsack.is_decided(outcome), knapsack.tighten_bound(outcome)
    value_of = system.objective(spec.objective).value_of
    run |= {"evaluations": outcome.evaluations, "probes": outcome.probes}
    if outcome.options is not None:
        run["found_by"] = outcome.found_by
    run["proved_by"] = outcome.bounded_by if proved or job.stopped == GAP else None
    if outcome.trace:
        run["history"] = [[at, value_of(knapsack.rounded(cost))] for at, _, cost in outcome.trace]
    if outcome.options is None:
        if proved:
            return infeasible(system, job.remedies or (), **run)
        return unanswered(spec, bound=value_of(outcome.bound), **run)
    fields = found(system, outcome.options, spec.objective, proved, **run)
    if proved and not spec.chooses_reliability:  # whose proof leaves a gap, however small
        return fields
    return fields | {"bound": value_of(outcome.bound), "gap": relative_gap(system, outcome)}


def _value(fields: Fields) -> Any:
    name = fields["objective"]
    own = fields["resources"].get(name, fields.get(name))
    return fields["_long_run"].get()[name] if own is None else own


def _problem_facts(spec: Spec) -> dict[str, Any]:
    limits = {name: tidy(limit) for name, limit in spec.limits.items()}
    facts = {
        "objective": spec.objective,
        "limits": limits,
        "availability_kind": spec.availability,
        "mission_time": spec.mission_time and tidy(spec.mission_time),
        "time_unit": spec.time_unit,
        "repair_policy": spec.repair_policy,
        "assumptions": list(spec.assumptions) or None,
        "_files": spec.files,
    }
    return facts | {minimum_key(name): least for name, least in spec.minimums.items()}


def _reachable(neg_log_r: float) -> float:
    """Return R as a min_reliability that it meets. 1 would ask for a system that cannot fail."""
    reliability = min(math.exp(-neg_log_r), math.nextafter(1.0, 0.0)) if neg_log_r else 1.0
    return reliability if reliability >= sys.float_info.min else 0.0


def _as_keys(spec: Spec, totals: dict[str, float]) -> dict[str, float]:
    """Convert totals of quantities to the keys of a problem that would state them."""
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


def _explanation(system: System, remedies: Sequence[Remedy]) -> str:
    sentences = ["No design meets the limits."]
    for remedy in remedies:
        changes = _against_limits(system.spec, remedy.limits, "the limit is")
        if len(remedy.limits) > 1:
            sentences.append(f"No single change is enough; {changes} together would do.")
        elif remedy.is_least:
            best = "most" if system.spec.is_probability(*remedy.limits) else "least"
            sentences.append(f"With the other limits kept, the {best} possible is {changes}.")
        else:
            sentences.append(f"With the other limits kept, {changes} would do.")
    for name, least in out_of_reach(system).items():
        if not any(remedy.limits == {name: least} for remedy in remedies):
            alone = _against_limits(system.spec, {name: least}, "the limit is")
            sentences.append(f"Even with no other limit, the best possible is {alone}.")
    return "\n".join(sentences)
