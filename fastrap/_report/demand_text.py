"""Formats what a result says about capacity and demand."""

from collections.abc import Mapping
from typing import Any

from .._numbers import rounded_text
from .._problem.capacities import OF_PEAK


def load_text(amount: float, unit: str | None, digits: int = 7) -> str:
    """Format a capacity or a demand. One that is relative to the peak is a percentage."""
    scale, suffix = (100, "% of the peak") if unit == OF_PEAK else (1, f" {unit}" if unit else "")
    return f"{rounded_text(float(f'{scale * amount:.{digits}g}'))}{suffix}"


def capacity_cells(scores: Mapping[str, Any]) -> list[str]:
    """Return the cells for a subsystem's installed capacity and for its peak demand."""
    keys = "capacity", "demand"
    return [load_text(scores[key], scores["unit"]) if key in scores else "-" for key in keys]
