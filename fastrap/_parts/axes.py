"""Turns a row whose cells list several values into a row for each choice among them."""

import itertools
import math
from dataclasses import replace

from .._sizes import MAX_TYPES, check_size
from .columns import AXES
from .table import Table


def with_a_row_for_each_choice(table: Table) -> Table:
    """Expand a table, whose cells on an axis are tuples. The last axis changes fastest."""
    if not (names := [name for name in AXES if name in table.columns and name in table.declared]):
        return table
    rows, choices = list[int](), list[tuple[object, ...]]()
    for row, cells in enumerate(zip(*(table.columns[name] for name in names), strict=True)):
        lists = [tuple(dict.fromkeys(cell)) if cell else (None,) for cell in cells]
        check_size(table.place(row, names[0]), math.prod(map(len, lists)), MAX_TYPES, "choices")
        choices += itertools.product(*lists)
        rows += [row] * (len(choices) - len(rows))
    columns = {name: tuple(cells[row] for row in rows) for name, cells in table.columns.items()}
    return replace(
        table,
        row_numbers=tuple(table.row_numbers[row] for row in rows),
        columns=columns | dict(zip(names, zip(*choices, strict=True), strict=True)),
        units={
            name: {unit: row if row < 0 else rows.index(row) for unit, row in units.items()}
            for name, units in table.units.items()
        },
        written={name: (h, [cells[r] for r in rows]) for name, (h, cells) in table.written.items()},
        axes=tuple(n for n in names if any(len(set(cell or ())) > 1 for cell in table.columns[n])),
    )
