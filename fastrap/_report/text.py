"""A result as plain text."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN
from typing import Any

from rich.cells import cell_len

from .._problem.spec import AVAILABILITY, CAUSES, RELIABILITY, floor_key
from .._result.front import Front
from .._result.numbers import amount_text, reliability_text
from .._result.record import Result

_KINDS = {"point": "at the mission time", "mean": "over the mission", "steady": "in the long run"}
_SUPERLATIVES = {"most reliability": "most reliable", "most availability": "most available"}
_DEEPEST_INDENT = 30
STOPPED = {
    "time_limit": "Stopped at the time limit.",
    "interrupted": "Interrupted.",
    "size_limit": "Stopped at the size limit of this method; try auto.",
}


def printable(text: str) -> str:
    """With control characters spelt out, so that a name from a file cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def render(result: Result) -> str:
    blocks = [design_table(result), resource_table(result), _summary(result)]
    return "\n\n".join(block for block in blocks if block)


def columns(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """Rows of cells, with each column aligned as its ``<`` or ``>`` says."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for cell, width, alignment in zip(row, widths, alignments, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if alignment == "<" else padding + cell)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def design_table(result: Result) -> str:
    if result.design is None or result.subsystems is None:
        return ""
    if result.blocks and result.blocks[0]["kind"] != "leaf":
        return _tree_table(result, result.blocks)
    chance = _chances(result)[0]
    causes = CAUSES if chance == AVAILABILITY else ()
    header = ("subsystem", "type", "count", "strategy", chance, f"un{chance}", *causes)
    rows = [[name.capitalize() for name in header]]
    rows[0].insert(3, "k")
    for entry, scores in zip(result.design, result.subsystems, strict=True):
        down, split = scores[f"un{chance}"], scores.get("downtime")
        shares = [f"{split[cause] / down:.1%}" if down and split else "-" for cause in causes]
        choice = [entry["subsystem"], *units_cells(entry), str(scores["k"]), strategy_text(entry)]
        rows.append([*choice, reliability_text(scores[chance]), f"{down:.3e}", *shares])
    return columns(rows, "<<>><<>" + ">" * len(causes))


def units_cells(entry: Mapping[str, Any]) -> tuple[str, str]:
    """The types and their counts."""
    units = entry["units"]
    return " + ".join(units) or "-", " + ".join(map(str, units.values())) or "0"


def strategy_text(entry: Mapping[str, Any]) -> str:
    running = f", {entry['running']} running" if "running" in entry else ""
    return f"{entry['strategy']}{running}"


def _tree_table(result: Result, blocks: list[dict[str, Any]]) -> str:
    chance, entries = _chances(result)[0], {e["subsystem"]: e for e in result.design or ()}
    header = ("block", "kind", "type", "count", "strategy", chance, f"un{chance}")
    rows, depths = [[name.capitalize() for name in header]], {None: -1}
    for block in blocks:
        depth = depths[block["block"]] = depths[block["parent"]] + 1
        entry = entries.get(block["block"])
        parts = (
            [*units_cells(entry), strategy_text(entry)] if entry and entry["units"] else [""] * 3
        )
        name = "  " * min(depth, _DEEPEST_INDENT) + block["block"]
        chances = reliability_text(block[chance]), f"{block[f'un{chance}']:.3e}"
        rows.append([name, block["kind"], *parts, *chances])
    return columns(rows, "<<<><<>")


def _chances(result: Result) -> list[str]:
    return [name for name in (AVAILABILITY, RELIABILITY) if getattr(result, name) is not None]


def resource_table(result: Result) -> str:
    rows = [("Resource", "Used", "Limit", "Share")]
    for name, used in result.resources.items():
        limit = result.limits.get(name)
        share = f"{used / limit:.1%}" if limit else "-"
        rows.append((name, amount_text(used), "-" if limit is None else amount_text(limit), share))
    return columns(rows, "<>>>") if result.resources else ""


def value_text(name: str, value: float, result: Result, rounding: str = ROUND_HALF_EVEN) -> str:
    """An objective's value, or a bound on it."""
    if name in result.resources:
        return amount_text(value)
    return reliability_text(value, rounding) if name in _chances(result) else f"{value:.9g}"


def score_rows(result: Result) -> list[tuple[str, str]]:
    if result.design is None:
        return []
    rows = []
    for name in _chances(result):
        remarks = [_KINDS[result.availability_kind or ""]] if name == AVAILABILITY else []
        if least := getattr(result, floor_key(name)):
            remarks.append(f"{floor_key(name)} {least}")
        remark = f" ({'; '.join(remarks)})" if remarks else ""
        rows.append((name.capitalize(), reliability_text(getattr(result, name)) + remark))
        rows.append((f"Un{name}", f"{getattr(result, f'un{name}'):.6g}"))
    if result.profit is not None:
        rows += [("Profit", f"{result.profit:.9g}"), ("Uptime", f"{result.uptime:.9g}")]
    if result.net_value is not None:
        rows.append(("Net value", f"{result.net_value:.9g}"))
    return [*rows, ("Weakest", f"subsystem {result.weakest}")]


def method_text(run: Result | Front) -> str:
    effort = f", seed {run.seed}, {run.evaluations:,} evaluations, {run.probes:,} probes"
    return f"{run.method}{effort if run.evaluations else ''}"


def notes(run: Result | Front) -> list[str]:
    lines = [STOPPED[run.stopped]] if run.stopped else []
    return [printable(line) for line in lines + (run.message or "").split("\n") if line]


def _summary(result: Result) -> str:
    rows = [*score_rows(result), ("Status", _status(result))]
    if result.status == "feasible" and result.bound is not None:
        side = "at least" if result.objective in result.resources else "at most"
        bound = value_text(result.objective, result.bound, result, ROUND_CEILING)
        gap = f"gap {100 * (result.gap or 0):.3g}%"
        rows.append(("Bound", f"{result.objective} {side} {bound}; {gap}"))
    if result.method is not None:
        rows.append(("Method", method_text(result)))
    return "\n".join([columns(rows, "<<"), *notes(result)])


def _status(result: Result) -> str:
    if result.status == "optimal":
        best = f"{'least' if result.objective in result.resources else 'most'} {result.objective}"
        return f"optimal (proved {_SUPERLATIVES.get(best, best)})"
    if result.status == "feasible" and result.method is not None:
        return "feasible (not proved optimal)"
    return result.status
