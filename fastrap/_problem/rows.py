"""Shows a parts table as it was understood."""

from typing import Any

from .._io.cells import Unclear
from .._numbers import tidy
from .._parts.columns import CAPACITY, COMMON_COLUMNS, DEMAND, SIZING
from .._parts.table import Table
from .._parts.values import python_columns
from .keys import ProblemKeys
from .meanings import understood
from .parts import PartReader
from .resources import stand_ins
from .spec import Spec

_OWN = ("subsystem", "type", "k", "role", *SIZING)
_SHARED = [c.name for c in COMMON_COLUMNS if c.name not in _OWN]


def understood_rows(table: Table, keys: ProblemKeys, spec: Spec) -> list[dict[str, Any]]:
    table = understood(table, keys)
    reader, columns = PartReader(table, keys), python_columns(table.renamed(stand_ins(table, keys)))
    for name in table.declared.intersection(columns):
        if any(cell is not None for cell in reader.cells[name]):
            columns[name] = reader.cells[name]
    records = {}
    for sub in spec.subsystems:
        rows = [part.row for part in sub.parts]
        reader.share_subsystem_columns(rows)
        shared = {
            n: reader.shared(n, rows)[0] for n in _SHARED if n in columns and n in table.declared
        }
        has_own_demand = sub.demands and DEMAND in table.declared.intersection(columns)
        has_own_demand = has_own_demand and any(columns[DEMAND][row] is not None for row in rows)
        for part in sub.parts:
            names = {"subsystem": sub.name, "type": part.name, "k": None if part.size else sub.k}
            cells = {name: _shown(own[part.row]) for name, own in columns.items()}
            if part.size:
                cells[CAPACITY] = tidy(float(part.size.capacity))
            if has_own_demand:
                cells[DEMAND] = tidy(float(sub.demands[0]))
            records[part.row] = names | cells | shared | names
    return [records[row] for row in sorted(records)]


def _shown(cell: Any) -> Any:
    return cell.text if isinstance(cell, Unclear) else cell
