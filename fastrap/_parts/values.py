"""The cells of a parts table as Python values, for a user's functions and for `Problem.parts`."""

import collections
import re
from decimal import Decimal
from typing import Any

from .._io.names import normalised
from .._models.option import PartCells
from .columns import WORDS
from .headers import columns_for, without_unit
from .table import Table

_NUMBER = re.compile(r"[-+]?(?:(\d{1,18})|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.ASCII)


def python_columns(table: Table) -> dict[str, list[Any]]:
    """Convert each number to an int or a float, and leave any other cell as it is."""
    return {
        name: list(cells if name in WORDS and name in table.declared else map(_python, cells))
        for name, cells in table.columns.items()
    }


def part_cells(table: Table, subsystems: list[str], types: list[str]) -> PartCells:
    """Prepare a table for functions, given the checked names of each row."""
    found = collections.defaultdict(list)
    for column in table.columns:
        header = table.labels.get(column, column)
        units = table.units.get(column, {}) if column in table.declared else {}
        scale = next((unit.scale for unit, row in units.items() if unit and row < 0), Decimal(1))
        for name in {normalised(header), without_unit(header)}:
            found[name].append((column, scale))
    other_names = {name: columns[0] for name, columns in found.items() if len(columns) == 1}
    for name in ("cost", "weight"):
        if len(columns := columns_for(name, table.columns)) == 1:
            other_names.setdefault(name, (columns[0], Decimal(1)))
    labels = [f"subsystem {s!r}, type {t!r}" for s, t in zip(subsystems, types, strict=True)]
    return PartCells(python_columns(table), other_names, labels)


def _python(cell: Any) -> Any:
    if isinstance(cell, str) and (match := _NUMBER.fullmatch(cell)):
        return int(cell) if match[1] else float(cell)
    if isinstance(cell, Decimal):
        return float(cell)
    return cell.item() if getattr(cell, "shape", None) == () else cell
