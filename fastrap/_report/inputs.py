"""Describes a problem's input: its keys, its parts table and how each column was read."""

import collections
import contextlib
import itertools
import re
from typing import Any

from .._errors import InputError
from .._hooks import gathered
from .._io.cells import Formatted
from .._io.names import normalised
from .._io.units import Unit
from .._numbers import amount_text
from .._parts.columns import COLUMNS, SIZING
from .._parts.table import Table
from .._problem.keys import ProblemKeys
from .._problem.layout import Layout
from .._problem.meanings import understood
from .._problem.resources import stand_ins
from .._problem.spec import Spec, minimum_key
from .blocks import Grid, page_wide
from .text import KINDS, time_text

_SPANS = {
    1 / 3600: "second",
    1 / 60: "minute",
    1: "hour",
    24: "day",
    168: "week",
    730: "month",
    8760: "year",
}
_RATES = {1e6: "per million hours (FPMH)", 1e9: "per billion hours (FIT)"}
_UNIT_IN_HEADER = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")


def as_understood(table: Table, keys: ProblemKeys) -> Table:
    """Return the table with each column under the name that the problem knows it by."""
    with contextlib.suppress(InputError):
        table = understood(table, keys)
        table = table.renamed(stand_ins(table, keys))
    return table


def resource_labels(spec: Spec, table: Table) -> dict[str, str]:
    """Map each resource to its name, with the unit that its header gives, as in "weight (kg)"."""
    labels = {}
    for name in spec.resources:
        header = table.written.get(normalised(name), ("", ()))[0]
        unit = _UNIT_IN_HEADER.search(header)
        is_shown = unit and name not in spec.formulas and not _UNIT_IN_HEADER.search(name)
        labels[name] = f"{name} ({unit[1]})" if unit and is_shown else name
    return labels


def problem_rows(spec: Spec, keys: ProblemKeys, varied: str = "") -> list[tuple[str, str]]:
    """List what the problem asks, and its keys. The limit named ``varied`` has many values."""
    types = {(sub.label, part.name): part for sub in spec.subsystems for part in sub.parts}
    models = collections.Counter(part.model.name for part in types.values())
    goals = (f"{'most' if spec.is_maximised(name) else 'least'} {name}" for name in spec.objectives)
    limits = {name: amount_text(limit) for name, limit in spec.limits.items()}
    limits |= {minimum_key(name): str(least) for name, least in spec.minimums.items()}
    limits |= {varied: "as in each row"} if varied else {}
    rows = [
        ("Subsystems", f"{len(spec.columns_of):,}"),
        ("Parts", "; ".join(f"{count:,} with {name}" for name, count in models.items())),
        ("Objective", ", ".join(goals)),
        ("Limits", ", ".join(f"{name} {limit}" for name, limit in limits.items()) or "none"),
    ]
    rows += [(f"Formula of {name}", own.description) for name, own in spec.formulas.items()]
    rows += [("Model", spec.model.description)] if spec.model else []
    if spec.mission_time:
        rows.append(("Mission time", time_text(spec.mission_time, spec.time_unit)))
    rows += [("Availability", KINDS[spec.availability])] if spec.availability else []
    rows += gathered("problem_rows", spec)
    terms = dict(keys.others)
    for key in ("n_min", "n_max", "strategy", "mixing", "reliability_value"):
        if (value := getattr(keys, key)) != getattr(ProblemKeys, key):
            terms[key] = value
    shown = ", ".join(f"{key} = {_cell_text(value)}" for key, value in terms.items())
    return [*rows, ("Other keys", shown)] if terms else rows


def structure_table(layout: Layout | None) -> Grid | None:
    if layout is None:
        return None
    if layout.blocks:
        groups = [[name, kind, ", ".join(inner)] for name, (kind, inner) in layout.blocks.items()]
        return Grid([["Block", "Kind", "Members"], *groups], "<<<")
    if layout.paths:
        paths = [[str(number), ", ".join(path)] for number, path in enumerate(layout.paths, 1)]
        return Grid([["Path", "Subsystems that must all work"], *paths], "><")
    heads = collections.defaultdict(list)
    for tail, head in layout.edges:
        heads[tail].append(head)
    return Grid([["From", "To"], *([tail, ", ".join(own)] for tail, own in heads.items())], "<<")


def parts_tables(table: Table) -> list[Grid]:
    """Tabulate the parts as they were written, in as many tables as make each fit a page."""
    columns = {
        name: [header, *map(_cell_text, cells)] for name, (header, cells) in table.written.items()
    }
    # A sheet may name a subsystem only on its first row.
    columns["subsystem"][1:] = map(_cell_text, table.columns["subsystem"])
    names = [columns.pop(name) for name in ("subsystem", "type") if name in columns]
    sides = (">" if all(len(cell) < 16 for cell in own[1:]) else "<" for own in columns.values())
    rows = list(zip(*names, *columns.values(), strict=True))
    if table.axes:  # One row as it was written has become several.
        rows = [row for row, _ in itertools.groupby(rows)]
    return page_wide(Grid(rows, "<" * len(names) + "".join(sides)), len(names))


def _cell_text(cell: Any) -> str:
    if isinstance(cell, Formatted):
        if cell.suffix.strip() == "%":
            return f"{amount_text(100 * cell.value)}%"
        return f"{amount_text(cell.value)} {cell.suffix.strip()}"
    if isinstance(cell, bool):
        return str(cell).lower()
    if cell is None or cell != cell:
        return ""
    return amount_text(cell) if isinstance(cell, float) else str(cell)


def columns_table(table: Table, spec: Spec | None, varied: str = "") -> Grid:
    """Tabulate each header with its meaning and its unit. With an error, there is no ``spec``."""
    rows = [
        [header, _meaning(table, spec, name, varied), _unit(table, spec, name)]
        for name, (header, _) in table.written.items()
    ]
    return Grid([["Header", "Meaning", "Unit"], *rows], "<<<")


def _meaning(table: Table, spec: Spec | None, name: str, varied: str) -> str:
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
        uses.insert(0, f"resource {resource}, {'limited' if resource == varied else role}")
    elif name in ("repair_frequency", "repair_cost", "repair_time") and not uses:
        derived = {"life_cost", "repair_load"} & {*map(normalised, spec.resources)}
        uses += [f"for {' and '.join(sorted(derived))}"] * bool(derived)
    return "; ".join(uses) or "not used"


def _unit(table: Table, spec: Spec | None, name: str) -> str:
    kind = COLUMNS[name].unit if name in table.declared else ""
    units = table.units.get(name, {})
    if kind == "probability":
        has_signs = any("%" in _cell_text(cell) for cell in table.written[name][1])
        return "%" if units else "fraction, or % where marked" if has_signs else "fraction"
    if kind not in ("time", "rate"):
        return "as written" if name not in table.declared or name in SIZING else ""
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
    span = _SPANS.get(hours)
    if kind == "time":
        return f"{span}s" if span else f"{hours:,g} hours"
    return f"per {span}" if span else _RATES.get(hours, f"per {hours:,g} hours")
