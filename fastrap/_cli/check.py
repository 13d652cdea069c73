"""Describes how a problem's input was understood, for the command ``check``."""

import collections
import contextlib
import warnings
from typing import Any

from .._errors import InputError, InputWarning
from .._instance import read_input
from .._io.names import normalised
from .._io.units import Unit
from .._numbers import amount_text
from .._parts.columns import COLUMNS
from .._parts.table import Table
from .._problem.build import build_spec
from .._problem.keys import ProblemKeys
from .._problem.meanings import understood
from .._problem.resources import stand_ins
from .._problem.spec import Spec, minimum_key
from .._report.blocks import Block, Grid, facts
from .._report.text import KINDS, POLICIES


def checked_blocks(path: str, given: dict[str, Any]) -> tuple[list[Block], InputError | None]:
    """Return the description, and the error that cut it short if there was one."""
    spec, error = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        table, keys = read_input(path, given)
        try:
            spec = build_spec(table, keys)
        except InputError as found:
            error = found
    with contextlib.suppress(InputError):
        table = understood(table, keys)
        table = table.renamed(stand_ins(table, keys))
    rows = [["Header", "Meaning", "Unit"]]
    for name, (header, _) in table.written.items():
        rows.append([header, _meaning(table, spec, name), _unit(table, spec, name)])
    remarks = [f"- {warning.message}" for warning in caught]
    blocks: list[Block] = [facts([("Table", table.source)]), Grid(rows, "<<<")]
    blocks += [facts([], ["Skipped, ignored or in doubt", *(remarks or ["- nothing"])])]
    if spec is not None:
        sentences = [f"- {sentence}" for sentence in _assumptions(spec, table)]
        blocks += [facts(_summary(spec, keys)), facts([], ["Assumptions", *sentences])]
    return blocks, error


def _meaning(table: Table, spec: Spec | None, name: str) -> str:
    if spec is None:
        return name if name in table.declared else "a resource, or not used"
    functions = {"your model": spec.model} | {
        f"the formula of {n}": f for n, f in spec.formulas.items()
    }
    uses = [f"read by {label}" for label, own in functions.items() if own and name in own.read]
    resource = next((own for own in spec.resources if normalised(own) == name), None)
    if name in table.declared:
        uses.insert(0, name)
    elif resource is not None and resource not in spec.formulas:
        limit = spec.limits.get(resource)
        role = "only totalled" if limit is None else f"at most {amount_text(limit)}"
        role = "minimised" if resource in spec.objectives and limit is None else role
        uses.insert(0, f"resource {resource}, {role}")
    elif name in ("repair_frequency", "repair_cost", "repair_time") and not uses:
        derived = {"life_cost", "repair_load"} & {*map(normalised, spec.resources)}
        uses += [f"for {' and '.join(sorted(derived))}"] * bool(derived)
    return "; ".join(uses) or "not used"


def _unit(table: Table, spec: Spec | None, name: str) -> str:
    kind = COLUMNS[name].unit if name in table.declared else ""
    units = table.units.get(name, {})
    if kind == "probability":
        return "%" if units else "fraction"
    if kind not in ("time", "rate"):
        return "as written" if name not in table.declared else ""
    bare = (
        "that of the mission time"
        if spec is None or spec.time_unit is None
        else _unit_text(None, kind)
    )
    return (
        ", ".join(dict.fromkeys(_unit_text(unit, kind) if unit else bare for unit in units)) or bare
    )


def _unit_text(unit: Unit | None, kind: str) -> str:
    hours = 1.0 if unit is None else float(unit.scale if kind == "time" else 1 / unit.scale)
    names = {
        1 / 3600: "second",
        1 / 60: "minute",
        1: "hour",
        24: "day",
        168: "week",
        730: "month",
        8760: "year",
    }
    span = names.get(hours)
    if kind == "time":
        return f"{span}s" if span else f"{hours:,g} hours"
    return (
        f"per {span}"
        if span
        else {1e6: "per million hours (FPMH)", 1e9: "per billion hours (FIT)"}.get(
            hours, f"per {hours:,g} hours"
        )
    )


def _summary(spec: Spec, keys: ProblemKeys) -> list[tuple[str, str]]:
    models = collections.Counter(part.model.name for sub in spec.subsystems for part in sub.parts)
    goals = (f"{'most' if spec.is_maximised(name) else 'least'} {name}" for name in spec.objectives)
    limits = [f"{name} {amount_text(limit)}" for name, limit in spec.limits.items()]
    limits += [f"{minimum_key(name)} {least}" for name, least in spec.minimums.items()]
    rows = [("Subsystems", f"{len(spec.columns_of):,}")]
    rows.append(("Parts", "; ".join(f"{count:,} with {name}" for name, count in models.items())))
    rows += [("Objective", ", ".join(goals)), ("Limits", ", ".join(limits) or "none")]
    rows += [(f"Formula of {name}", own.description) for name, own in spec.formulas.items()]
    if spec.mission_time:
        rows.append(("Mission time", f"{amount_text(spec.mission_time)} {spec.time_unit or ''}"))
    rows += [("Availability", KINDS[spec.availability])] if spec.availability else []
    return [*rows, ("Repair", POLICIES[spec.repair_policy])]


def _assumptions(spec: Spec, table: Table) -> list[str]:
    """List the defaults that the input has left in force, and what the answer will state."""
    subsystems, switch = spec.subsystems, min(sub.switch for sub in spec.subsystems)
    has_standby = any(sub.strategies != ("active",) for sub in subsystems)
    sentences = {
        "Subsystems fail independently of each other.": True,
        "Subsystems are in series: each must work.": spec.structure is None,
        "One working part is enough in each subsystem (k = 1).": "k" not in table.columns,
        "All parts are active: none waits on standby.": not has_standby,
        "The standby switch is perfect.": has_standby
        and switch == 1
        and "start_failure" not in table.columns,
        f"The switch model is {spec.switch_model}.": has_standby and switch < 1,
        "Parts on standby do not fail while they wait.": has_standby
        and "standby_rate" not in table.columns,
        "No common cause fails several parts at once.": {
            "common_fraction",
            "common_rate",
        }.isdisjoint(table.columns),
        "Each part has a repair crew of its own.": spec.repair_policy == "each"
        and "crews" not in table.columns,
        "No limit bounds the counts, so a solve needs n_max unless it minimises a resource.": bool(
            spec.needs_n_max
        ),
    }
    return [sentence for sentence, holds in sentences.items() if holds] + list(spec.assumptions)
