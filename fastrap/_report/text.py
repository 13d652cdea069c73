"""A result as plain text."""

from collections.abc import Sequence
from decimal import ROUND_CEILING

from rich.cells import cell_len

from .._problem.spec import RELIABILITY
from .._result.numbers import amount_text, reliability_text
from .._result.record import Result

_STOPPED = {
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
    blocks = [_design(result), _resources(result), _summary(result)]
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


def _design(result: Result) -> str:
    if result.design is None or result.subsystems is None:
        return ""
    rows = [("Subsystem", "Type", "Count", "k", "Strategy", "Reliability", "Unreliability")]
    for entry, scores in zip(result.design, result.subsystems, strict=True):
        ((part, count),) = entry["units"].items()
        chances = reliability_text(scores["reliability"]), f"{scores['unreliability']:.3e}"
        k = str(scores["k"])
        rows.append((entry["subsystem"], part, str(count), k, entry["strategy"], *chances))
    return columns(rows, "<<>><<>")


def _resources(result: Result) -> str:
    rows = [("Resource", "Used", "Limit", "Share")]
    for name, used in result.resources.items():
        limit = result.limits.get(name)
        share = f"{used / limit:.1%}" if limit else "-"
        rows.append((name, amount_text(used), "-" if limit is None else amount_text(limit), share))
    return columns(rows, "<>>>") if result.resources else ""


def _summary(result: Result) -> str:
    rows = []
    if result.reliability is not None:
        asked = f" (min_reliability {result.min_reliability})" if result.min_reliability else ""
        rows += [
            ("Reliability", reliability_text(result.reliability) + asked),
            ("Unreliability", f"{result.unreliability:.6g}"),
            ("Weakest", f"subsystem {result.weakest}"),
        ]
    rows.append(("Status", _status(result)))
    if result.status == "feasible" and result.bound is not None:
        if result.objective == RELIABILITY:
            bound = f"reliability at most {reliability_text(result.bound, ROUND_CEILING)}"
        else:
            bound = f"{result.objective} at least {amount_text(result.bound)}"
        rows.append(("Bound", f"{bound}; gap {100 * (result.gap or 0):.3g}%"))
    if result.method is not None:
        effort = (
            f", seed {result.seed}, {result.evaluations:,} evaluations, {result.probes:,} probes"
        )
        rows.append(("Method", result.method + (effort if result.evaluations else "")))
    notes = [_STOPPED[result.stopped]] if result.stopped else []
    notes += (result.message or "").split("\n") if result.message else []
    return "\n".join([columns(rows, "<<"), *map(printable, notes)])


def _status(result: Result) -> str:
    if result.status == "optimal":
        best = "most reliable" if result.objective == RELIABILITY else f"least {result.objective}"
        return f"optimal (proved {best})"
    if result.status == "feasible" and result.method is not None:
        return "feasible (not proved optimal)"
    return result.status
