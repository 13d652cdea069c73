"""Formats a result as tables of text."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_HALF_EVEN
from typing import Any

from .._models.base import DOWNTIME_CAUSES
from .._numbers import amount_text, reliability_text
from .._problem.spec import AVAILABILITY, RELIABILITY, minimum_key
from .._results.front import FrontRecord
from .._results.record import ResultRecord
from .blocks import Block, Grid, facts

_KINDS = {"point": "at the mission time", "mean": "over the mission", "steady": "in the long run"}
_SUPERLATIVES = {"most reliability": "most reliable", "most availability": "most available"}
_MAX_INDENT = 30
STOPPED = {
    "time_limit": "Stopped at the time limit.",
    "interrupted": "Interrupted.",
    "size_limit": "Stopped at the size limit of this method; try auto.",
}


def result_blocks(result: ResultRecord) -> list[Block]:
    return [design_table(result), resource_table(result), summary(result)]


def design_table(result: ResultRecord) -> Block:
    if result.design is None or result.subsystems is None:
        return ""
    if result.blocks and result.blocks[0]["kind"] != "leaf":
        return _tree_table(result, result.blocks)
    probability = _probabilities(result)[0]
    causes = DOWNTIME_CAUSES if probability == AVAILABILITY else ()
    header = ("subsystem", "type", "count", "strategy", probability, f"un{probability}", *causes)
    rows = [[name.capitalize() for name in header]]
    rows[0].insert(3, "k")
    for entry, scores in zip(result.design, result.subsystems, strict=True):
        down, split = scores[f"un{probability}"], scores.get("downtime")
        shares = [f"{split[cause] / down:.1%}" if down and split else "-" for cause in causes]
        choice = [entry["subsystem"], *units_cells(entry), str(scores["k"]), strategy_text(entry)]
        rows.append([*choice, reliability_text(scores[probability]), f"{down:.3e}", *shares])
    return Grid(rows, "<<>><<>" + ">" * len(causes))


def units_cells(entry: Mapping[str, Any]) -> tuple[str, str]:
    """Return the cells for a subsystem's types and counts. Mixed types are joined by ``+``."""
    units = entry["units"]
    return " + ".join(units) or "-", " + ".join(map(str, units.values())) or "0"


def strategy_text(entry: Mapping[str, Any]) -> str:
    running = f", {entry['running']} running" if "running" in entry else ""
    return f"{entry['strategy']}{running}"


def _tree_table(result: ResultRecord, blocks: list[dict[str, Any]]) -> Grid:
    """Tabulate the blocks of a tree, each indented under its parent."""
    probability = _probabilities(result)[0]
    entries = {entry["subsystem"]: entry for entry in result.design or ()}
    header = ("block", "kind", "type", "count", "strategy", probability, f"un{probability}")
    rows, depths = [[name.capitalize() for name in header]], {None: -1}
    for block in blocks:
        depth = depths[block["block"]] = depths[block["parent"]] + 1
        entry = entries.get(block["block"], {})
        parts = [*units_cells(entry), strategy_text(entry)] if entry.get("units") else [""] * 3
        name = "  " * min(depth, _MAX_INDENT) + block["block"]
        probabilities = reliability_text(block[probability]), f"{block[f'un{probability}']:.3e}"
        rows.append([name, block["kind"], *parts, *probabilities])
    return Grid(rows, "<<<><<>")


def _probabilities(result: ResultRecord) -> list[str]:
    """Return the names of the probabilities that a result has, with availability first."""
    return [name for name in (AVAILABILITY, RELIABILITY) if getattr(result, name) is not None]


def resource_table(result: ResultRecord) -> Block:
    rows = [("Resource", "Used", "Limit", "Share")]
    for name, used in result.resources.items():
        limit = result.limits.get(name)
        share = f"{used / limit:.1%}" if limit else "-"
        rows.append((name, amount_text(used), "-" if limit is None else amount_text(limit), share))
    return Grid(rows, "<>>>") if result.resources else ""


def value_text(
    name: str, value: float, result: ResultRecord, rounding: str = ROUND_HALF_EVEN
) -> str:
    """Format the value of an objective, or a bound on it."""
    if name in result.resources:
        return amount_text(value)
    return reliability_text(value, rounding) if name in _probabilities(result) else f"{value:.9g}"


def score_rows(result: ResultRecord) -> list[tuple[str, str]]:
    if result.design is None:
        return []
    rows = []
    for name in _probabilities(result):
        remarks = [_KINDS[result.availability_kind or ""]] if name == AVAILABILITY else []
        if least := getattr(result, minimum_key(name)):
            remarks.append(f"{minimum_key(name)} {least}")
        remark = f" ({'; '.join(remarks)})" if remarks else ""
        rows.append((name.capitalize(), reliability_text(getattr(result, name)) + remark))
        rows.append((f"Un{name}", f"{getattr(result, f'un{name}'):.6g}"))
    if result.profit is not None:
        rows += [("Profit", f"{result.profit:.9g}"), ("Uptime", f"{result.uptime:.9g}")]
    if result.net_value is not None:
        rows.append(("Net value", f"{result.net_value:.9g}"))
    return [*rows, ("Weakest", f"subsystem {result.weakest}")]


def method_text(run: ResultRecord | FrontRecord[Any]) -> str:
    effort = f", seed {run.seed}, {run.evaluations:,} evaluations, {run.probes:,} probes"
    return f"{run.method}{effort if run.evaluations else ''}"


def notes(run: ResultRecord | FrontRecord[Any]) -> list[str]:
    lines = [STOPPED[run.stopped]] if run.stopped else []
    return [line for line in lines + (run.message or "").split("\n") if line]


def summary(result: ResultRecord) -> Grid:
    rows = [*score_rows(result), ("Status", _status(result))]
    if result.status == "feasible" and result.bound is not None:
        side = "at least" if result.objective in result.resources else "at most"
        bound = value_text(result.objective, result.bound, result, ROUND_CEILING)
        gap = f"gap {100 * (result.gap or 0):.3g}%"
        rows.append(("Bound", f"{result.objective} {side} {bound}; {gap}"))
    if result.method is not None:
        rows.append(("Method", method_text(result)))
    return facts(rows, notes(result))


def _status(result: ResultRecord) -> str:
    if result.status == "optimal":
        best = f"{'least' if result.objective in result.resources else 'most'} {result.objective}"
        return f"optimal (proved {_SUPERLATIVES.get(best, best)})"
    if result.status == "feasible" and result.method is not None:
        return "feasible (not proved optimal)"
    return result.status
