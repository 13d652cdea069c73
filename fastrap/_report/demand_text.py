"""Formats what a result says about capacity and demand."""

from collections.abc import Mapping
from typing import Any

from .._numbers import reliability_text, rounded_text
from .._problem.capacities import OF_PEAK
from .._results.record import ResultRecord
from .blocks import Block, Grid

_BOUND = (
    "The unserved demand is an upper bound: where a model does not say what capacity is left in an "
    "outage, none is counted."
)


def load_text(amount: float, unit: str | None, digits: int = 7) -> str:
    """Format a capacity or a demand. One that is relative to the peak is a percentage."""
    scale, suffix = (100, "% of the peak") if unit == OF_PEAK else (1, f" {unit}" if unit else "")
    return f"{rounded_text(float(f'{scale * amount:.{digits}g}'))}{suffix}"


def capacity_cells(scores: Mapping[str, Any]) -> list[str]:
    """Return the cells for a subsystem's installed capacity and for its peak demand."""
    keys = "capacity", "demand"
    return [load_text(scores[key], scores["unit"]) if key in scores else "-" for key in keys]


def level_table(result: ResultRecord, fewest: int = 2) -> Block:
    """Tabulate the levels of demand, if there are at least ``fewest``."""
    if len(levels := result.demand_levels or []) < fewest:
        return ""
    rows = [["Demand", "Weight", "Met", "Not met", "Expected unserved"]]
    for own in levels:
        short, unit = own["shortfall_probability"], result.demand_unit
        met = reliability_text(own["probability"], complement=short)
        level, unserved = load_text(own["level"], unit), load_text(own["unserved"], unit, 4)
        rows.append([level, f"{own['weight']:.1%}", met, f"{short:.3e}", unserved])
    return Grid(rows, ">>>>>")


def demand_rows(result: ResultRecord) -> list[tuple[str, str]]:
    if result.unserved_demand is None or not result.demand_levels:
        return []
    unit, rows = result.demand_unit, []
    if (installed := result.installed_capacity) is not None:
        peak = f", for a peak demand of {load_text(result.demand_levels[0]['level'], unit)}"
        rows.append(
            ("Capacity", f"{load_text(installed, unit)} installed{peak * (unit != OF_PEAK)}")
        )
    share = f"{100 * (result.unserved_fraction or 0):.3g}% of the demand"
    amount = share if unit == OF_PEAK else f"{load_text(result.unserved_demand, unit, 4)} ({share})"
    return [*rows, ("Unserved", f"{'at most ' * bool(result.unserved_is_bound)}{amount} expected")]


def demand_notes(result: ResultRecord) -> list[str]:
    return [_BOUND] * bool(result.unserved_is_bound)
