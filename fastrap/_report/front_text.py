"""Formats a front or a limit table as tables of text."""

from dataclasses import replace
from typing import Any

from .._numbers import amount_text, rounded_text
from .._parts.columns import AXES
from .._problem.spec import AVAILABILITY, RELIABILITY
from .._results.front import FrontRecord
from .._results.limit_table import LimitRecord
from .._results.record import ResultRecord
from .blocks import Block, Grid, facts
from .text import (
    STOPPED,
    condition_rows,
    design_table,
    method_text,
    notes,
    resource_table,
    score_rows,
    value_text,
)

_STATUS = {
    "optimal": "optimal (proved to be the whole front)",
    "feasible": "feasible (not proved optimal)",
}
_METRICS = {
    "diversity": "Diversity",
    "spacing": "Spacing",
    "mid": "MID",
    "sns": "SNS",
    "igd": "IGD",
}
_MAX_DESIGN_WIDTH = 150


def front_blocks(front: FrontRecord[Any]) -> list[Block]:
    blocks: list[Block] = []
    if (compromise := front.compromise) is not None:
        blocks = [
            "Compromise design",
            design_table(compromise),
            resource_table(compromise),
            facts(
                score_rows(compromise) + condition_rows(compromise), compromise.assumptions or ()
            ),
            extremes(front, compromise),
        ]
    return [*blocks, run_facts(front)]


def run_facts(front: FrontRecord[Any]) -> Grid:
    """Tabulate a front's metrics, its status and its method."""
    rows = [*_metric_rows(front), ("Status", _STATUS.get(front.status, front.status))]
    if front.method is not None:
        rows.append(("Method", method_text(front)))
    return facts(rows, notes(front))


def extremes(front: FrontRecord[Any], compromise: ResultRecord) -> Grid:
    """Tabulate the objectives of the best design in each objective, and of the compromise."""

    def cells(result: ResultRecord) -> list[str]:
        return [value_text(name, result._value(name), result) for name in front.objectives]

    rows = [["Design", *front.objectives]]
    for name, values, maximised in zip(
        front.objectives, front.values.T, front._maximised, strict=True
    ):
        best = front[int(values.argmax() if maximised else values.argmin())]
        rows.append([f"{'most' if maximised else 'least'} {name}", *cells(best)])
    return Grid([*rows, ["compromise", *cells(compromise)]], "<" + ">" * len(front.objectives))


def _metric_rows(front: FrontRecord[Any]) -> list[tuple[str, str]]:
    metrics, rows = front.metrics, [("Designs", f"{len(front):,}")]
    if metrics.get("hypervolume") is not None:
        point = ", ".join(
            f"{name} {rounded_text(value)}" for name, value in metrics["reference"].items()
        )
        rows.append(("Hypervolume", f"{metrics['hypervolume']:.9g} (from {point})"))
    shown = (key for key in _METRICS if metrics.get(key) is not None)
    return rows + [(_METRICS[key], f"{metrics[key]:.6g}") for key in shown]


def limit_blocks(table: LimitRecord[Any], with_conditions: bool = True) -> list[Block]:
    answered = [result for result in table if result.design is not None]
    probability = RELIABILITY if table[0].availability_kind is None else AVAILABILITY
    names = [table[0].objective, probability, *(answered[0].resources if answered else ())]
    names = list(dict.fromkeys(names))
    designs = [_short_design(result) for result in table]
    label = table.limit if table.limit.startswith("min_") else f"{table.limit} limit"
    rows = [[label, *names, "Status", "Design"]]
    for value, result, design in zip(table.values, table, designs, strict=True):
        cells = ["-"] * len(names)
        if result.design is not None:
            cells = [value_text(name, result._value(name), result) for name in names]
        rows.append([amount_text(value), *cells, result.status, design])
    lines = [STOPPED[why] for why in dict.fromkeys(r.stopped for r in table) if why]
    first = replace(table[0], subsystems=None)
    conditions = None
    if with_conditions and first.repair_policy:
        conditions = facts(condition_rows(first), first.assumptions or ())
    if answered and max(map(len, designs)) <= _MAX_DESIGN_WIDTH:
        legend = "Design: count x type of each subsystem, in brackets if on standby."
        return [Grid(rows, ">" * (len(names) + 1) + "<<"), "\n".join([legend, *lines]), conditions]
    return [Grid([row[:-1] for row in rows], ">" * (len(names) + 1) + "<", lines), conditions]


def _short_design(result: ResultRecord) -> str:
    """Write a design on one line, as count x type for each subsystem, in brackets if on standby."""
    cells = []
    for entry in result.design or ():
        units = "+".join(f"{count}x{part}" for part, count in entry["units"].items())
        units += f"/{entry['running']}" if "running" in entry else ""
        units += "".join(f"@{entry[axis]}" for axis in AXES if entry.get(axis) is not None)
        cells.append(f"[{units}]" if entry["strategy"] in ("standby", "mixed") else units or "-")
    return " ".join(cells)
