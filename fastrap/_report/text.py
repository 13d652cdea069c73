"""Formats a result as tables of text."""

import math
from collections.abc import Callable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN
from typing import Any

from .._hooks import gathered
from .._io.units import HOURS_A_YEAR, duration_text
from .._models.base import DOWNTIME_CAUSES
from .._numbers import reliability_text, rounded_text
from .._problem.spec import AVAILABILITY, RELIABILITY, minimum_key
from .._results.front import FrontRecord
from .._results.record import ResultRecord
from .blocks import Block, Grid, facts

KINDS = {"point": "at the mission time", "mean": "over the mission", "steady": "in the long run"}
_SUPERLATIVES = {"most reliability": "most reliable", "most availability": "most available"}
_MAX_INDENT = 30
_OVERLAP = "Redundant subsystems share the same failures, so their criticalities do not add up."
STOPPED = {
    "time_limit": "Stopped at the time limit.",
    "interrupted": "Interrupted.",
    "out_of_memory": "Stopped for lack of memory.",
    "size_limit": "Stopped at the size limit of this method; try auto.",
    "gap": "Stopped at the gap that was asked for.",
}


def result_blocks(result: ResultRecord) -> list[Block]:
    return [
        design_table(result),
        *gathered("tables", result),
        resource_table(result),
        summary(result),
    ]


def design_table(result: ResultRecord, with_importance: bool = True) -> Block:
    if result.design is None or result.subsystems is None:
        return ""
    ranks = {
        own["subsystem"]: _importance_cells(own) if with_importance else {}
        for own in result.subsystems
    }
    if result.blocks and result.blocks[0]["kind"] != "leaf":
        table, names = (
            _tree_table(result, result.blocks, ranks),
            [b["block"] for b in result.blocks],
        )
    else:
        table, names = _flat_table(result, ranks), list(ranks)
    for before, columns in gathered("design_columns", result):
        cells = [list(columns), *([own.get(n, "") for own in columns.values()] for n in names)]
        at = table.rows[0].index(before if before in table.rows[0] else "Strategy")
        rows = [[*row[:at], *own, *row[at:]] for row, own in zip(table.rows, cells, strict=True)]
        sides = table.alignments[:at] + ">" * len(columns) + table.alignments[at:]
        table = table._replace(rows=rows, alignments=sides)
    if with_importance and sum(s.get("criticality", 0) for s in result.subsystems) > 1.001:
        return table._replace(notes=[*table.notes, _OVERLAP])
    return table


def _flat_table(result: ResultRecord, ranks: Mapping[str, Mapping[str, str]]) -> Grid:
    probability, subsystems = _probabilities(result)[0], result.subsystems or []
    causes = DOWNTIME_CAUSES if any(own.get("downtime") for own in subsystems) else ()
    header = ("subsystem", "type", "count", "strategy", probability, f"un{probability}")
    rows = [[name.capitalize() for name in (*header, *next(iter(ranks.values())), *causes)]]
    rows[0].insert(3, "k")
    for entry, scores in zip(result.design or (), subsystems, strict=True):
        down, split = scores[f"un{probability}"], scores.get("downtime")
        shares = [f"{split[cause] / down:.1%}" if down and split else "-" for cause in causes]
        choice = [entry["subsystem"], *units_cells(entry), str(scores["k"]), strategy_text(entry)]
        figures = [*_probability_cells(scores, probability), *ranks[entry["subsystem"]].values()]
        rows.append([*choice, *figures, *shares])
    return Grid(rows, "<<>><<>".ljust(len(rows[0]), ">"))


def _probability_cells(scores: Mapping[str, Any], name: str) -> list[str]:
    failing = scores[f"un{name}"]
    return [reliability_text(scores[name], complement=failing), f"{failing:.3e}"]


def _importance_cells(scores: Mapping[str, Any]) -> dict[str, str]:
    """Format a subsystem's importances, which a result from an older file lacks."""
    forms = {"importance": "#.4g", "criticality": ".1%"}
    return {name: format(scores[name], form) for name, form in forms.items() if name in scores}


def units_cells(entry: Mapping[str, Any]) -> tuple[str, str]:
    """Return the cells for a subsystem's types and counts. Mixed types are joined by ``+``."""
    units = entry["units"]
    return " + ".join(units) or "-", " + ".join(map(str, units.values())) or "0"


def strategy_text(entry: Mapping[str, Any]) -> str:
    running = f", {entry['running']} running" if "running" in entry else ""
    return f"{entry['strategy']}{running}"


def _tree_table(
    result: ResultRecord, blocks: list[dict[str, Any]], ranks: Mapping[str, Mapping[str, str]]
) -> Grid:
    """Tabulate the blocks of a tree, each indented under its parent."""
    probability = _probabilities(result)[0]
    entries = {entry["subsystem"]: entry for entry in result.design or ()}
    header = ["block", "kind", "type", "count", "strategy", probability, f"un{probability}"]
    header += next(iter(ranks.values()))
    rows, depths = [[name.capitalize() for name in header]], {None: -1}
    for block in blocks:
        depth = depths[block["block"]] = depths[block["parent"]] + 1
        entry = entries.get(block["block"], {})
        parts = [*units_cells(entry), strategy_text(entry)] if entry.get("units") else [""] * 3
        name = "  " * min(depth, _MAX_INDENT) + block["block"]
        row = [name, block["kind"], *parts, *_probability_cells(block, probability)]
        row += ranks[block["block"]].values() if block["kind"] == "leaf" else ()
        rows.append(row + [""] * (len(header) - len(row)))
    shared = [
        f"{block['block']} is also in {' and '.join(block['other_parents'])}."
        for block in blocks
        if "other_parents" in block
    ]
    return Grid(rows, "<<<><<>".ljust(len(header), ">"), shared)


def _probabilities(result: ResultRecord) -> list[str]:
    """Return the names of the probabilities that a result has, with availability first."""
    return [name for name in (AVAILABILITY, RELIABILITY) if getattr(result, name) is not None]


def resource_table(
    result: ResultRecord,
    labels: Mapping[str, str] | None = None,
    number: Callable[[float], str] = rounded_text,
) -> Block:
    rows = [("Resource", "Used", "Limit", "Share")]
    for name, used in result.resources.items():
        limit = result.limits.get(name)
        share = f"{used / limit:.1%}" if limit else "-"
        label = (labels or {}).get(name, name)
        rows.append((label, number(used), "-" if limit is None else number(limit), share))
    return Grid(rows, "<>>>") if result.resources else ""


def value_text(
    name: str, value: float, result: ResultRecord, rounding: str = ROUND_HALF_EVEN
) -> str:
    """Format the value of an objective, or a bound on it."""
    if name in result.resources or name not in _probabilities(result):
        return rounded_text(value, rounding)
    is_own = rounding == ROUND_HALF_EVEN  # a bound has no complement
    return reliability_text(value, rounding, getattr(result, f"un{name}") if is_own else None)


def score_rows(result: ResultRecord) -> list[tuple[str, str]]:
    if result.design is None:
        return []
    rows = []
    for name in _probabilities(result):
        remarks = [KINDS[result.availability_kind or ""]] if name == AVAILABILITY else []
        if least := getattr(result, minimum_key(name)):
            remarks.append(f"{minimum_key(name)} {least}")
        remark = f" ({'; '.join(remarks)})" if remarks else ""
        rows.append((name.capitalize(), value_text(name, getattr(result, name), result) + remark))
        rows.append((f"Un{name}", f"{getattr(result, f'un{name}'):.6g}"))
        if name == _probabilities(result)[0]:
            rows += _plant_rows(result)
    rows += gathered("score_rows", result)
    # The table of subsystems shows the availability, which may point to another.
    differs = result.availability is not None and result.objective == RELIABILITY
    return [*rows, ("Weakest", f"subsystem {result.weakest}{' (for reliability)' * differs}")]


def _plant_rows(result: ResultRecord) -> list[tuple[str, str]]:
    rows = []
    if result.nines is not None and (result.nines >= 2 or result.availability is not None):
        rows.append(("Nines", f"{math.floor(result.nines * 100 + 1e-9) / 100:.2f}"))  # never up
    if result.downtime_hours_per_year is not None:
        when = " at that availability" * (result.availability_kind == "point")
        rows.append(("Downtime", f"{duration_text(result.downtime_hours_per_year)} a year{when}"))
    if (outages := result.outages_per_year) is not None:
        between = f" (one in {duration_text(HOURS_A_YEAR / outages)})" if 0 < outages < 0.5 else ""
        when = " in the long run" * (result.availability_kind != "steady")
        rows.append(("Outages", f"{outages:.3g} a year{when}{between}"))
    return rows


def time_text(time: float, unit: str | None) -> str:
    """Format a time in hours, or with no ``unit`` in that of the parts table."""
    if unit is None:
        return f"{time:,.6g} (in the table's unit of time)"
    number = f"{time:,.0f}" if 1e5 <= time < 1e9 else f"{time:,.6g}"
    return f"{number} h" + (f" ({duration_text(time)})" if time >= HOURS_A_YEAR else "")


def condition_rows(result: ResultRecord) -> list[tuple[str, str]]:
    """List what the figures are for, such as the mission time."""
    mission = result.mission_time
    rows = [("Mission time", time_text(mission, result.time_unit))] if mission else []
    return rows + gathered("condition_rows", result)


def method_text(run: ResultRecord | FrontRecord[Any]) -> str:
    effort = f", seed {run.seed}, {run.evaluations:,} evaluations, {run.probes:,} probes"
    return f"{run.method}{effort if run.evaluations else ''}"


def _algorithms_text(result: ResultRecord) -> str:
    """Name the algorithms within an exact method that found the design and gave the proof."""
    if result.found_by and result.found_by == result.proved_by:
        return f": found and proved by {result.found_by}"
    roles = {"found": result.found_by, "proved": result.proved_by}
    named = ", ".join(f"{role} by {name}" for role, name in roles.items() if name)
    return named and f": {named}"


def notes(run: ResultRecord | FrontRecord[Any]) -> list[str]:
    lines = [STOPPED[run.stopped]] if run.stopped else []
    return [line for line in lines + (run.message or "").split("\n") if line]


def summary(result: ResultRecord) -> Grid:
    rows = [*score_rows(result), *condition_rows(result), ("Status", _status(result))]
    if result.status == "feasible" and result.bound is not None:
        is_minimised = result.objective in result.resources
        side, rounding = ("at least", ROUND_FLOOR) if is_minimised else ("at most", ROUND_CEILING)
        bound = value_text(result.objective, result.bound, result, rounding)
        gap = f"gap to it {100 * (result.gap or 0):.3g}%"
        rows.append(("Bound", f"{result.objective} {side} {bound}; {gap}"))
    if result.method is not None:
        rows.append(("Method", method_text(result) + _algorithms_text(result)))
    return facts(rows, [*(result.assumptions or ()), *gathered("notes", result), *notes(result)])


def _status(result: ResultRecord) -> str:
    if result.status == "optimal":
        best = f"{'least' if result.objective in result.resources else 'most'} {result.objective}"
        within = f", to a relative gap of {result.gap:.0e}" if result.gap else ""
        return f"optimal (proved {_SUPERLATIVES.get(best, best)}{within})"
    if result.status == "feasible" and result.method is not None:
        return "feasible (not proved optimal)"
    return result.status
