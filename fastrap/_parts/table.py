"""A parts table as columns of cells, whatever its layout. Their values are not checked yet."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io import checks
from .._io.cells import (
    IN_DOUBT,
    Formatted,
    Unclear,
    decimal_marks,
    is_absent,
    number_in,
    quantity_in,
)
from .._io.names import normalised
from .._io.units import Unit
from .columns import AXES, COLUMNS, LATER_COLUMNS, WORDS
from .headers import Header, meanings_of
from .rows import RowSorter, as_float
from .wide import groups_of, to_long

KEEP_ONE = "keep one, in whose cells the units may stand"
_FIRST_WORDS = set(WORDS) - LATER_COLUMNS


@dataclass(frozen=True)
class Table:
    source: str
    row_numbers: tuple[int, ...]  # as a spreadsheet shows them; from 1 for a table made in code
    columns: dict[str, tuple[Any, ...]]  # by normalised name; an empty cell is None
    header_place: str
    file: Path | None = None
    labels: dict[str, str] = field(default_factory=dict)  # headers that are not the column's name
    of_a_type: frozenset[str] = frozenset()  # the columns that stood once for each type
    declared: frozenset[str] = frozenset(COLUMNS)  # the names that cannot be resources
    # For a column whose header has a later meaning: that meaning, and the cells under it.
    later: dict[str, tuple[Header, tuple[Any, ...]]] = field(default_factory=dict)
    # The units that a column was written in, each with its first row, or -1 for the header. None
    # stands for a time or a rate above 0 that has no unit.
    units: dict[str, dict[Unit | None, int]] = field(default_factory=dict)
    written: dict[str, tuple[str, Sequence[Any]]] = field(default_factory=dict)  # header and cells
    marks: frozenset[str] = frozenset()  # see `decimal_marks`
    axes: tuple[str, ...] = ()  # the columns by whose values one row has become several

    def understood(self, accepted: Collection[str], resources: Collection[str]) -> "Table":
        """Give some columns their later meanings. ``later`` then holds only those.

        Args:
            accepted: Their present names.
            resources: Other names that the problem uses, which therefore are not the model's.
        """
        later = {name: self.later[name] for name in accepted}
        names = {name: header.column for name, (header, _) in later.items()}
        others = LATER_COLUMNS.intersection([*self.columns, *resources]) - {*names.values()}
        if not self.later and not others:
            return self
        columns = self.columns | {name: cells for name, (_, cells) in later.items()}
        table = replace(self, columns=columns, declared=self.declared - others, later=later)
        return table.renamed(names)

    def renamed(self, names: Mapping[str, str]) -> "Table":
        return replace(
            self,
            columns={names.get(name, name): cells for name, cells in self.columns.items()},
            labels=self.labels | {new: self.labels.get(old, old) for old, new in names.items()},
            of_a_type=frozenset(names.get(name, name) for name in self.of_a_type),
            units={names.get(name, name): units for name, units in self.units.items()},
            written={names.get(name, name): own for name, own in self.written.items()},
        )

    def place(self, row: int, column: str) -> str:
        label = self.labels.get(column, column)
        if column in self.of_a_type:
            label += f" of type {self.columns['type'][row]}"
        return f"{self.source}, row {self.row_numbers[row]}, column {label}"

    def checked(self, column: str, kind: checks.Kind[Any], *, required: bool) -> list[Any]:
        """Return a column's values. An absent column or an empty cell gives None."""
        if column not in self.columns:
            return [None] * len(self.row_numbers)
        cells = self.columns[column]
        return kind.check_all(cells, lambda row: self.place(row, column), required=required)


def assemble(
    source: str,
    header: list[str],
    rows: Iterable[tuple[int, Sequence[Any]]],
    header_row: int | None = None,
    upper: list[str] | None = None,
    has_semicolons: bool = False,
) -> Table:
    """Make a table. In the wide layout, ``upper``, the row above the header, may name the types."""
    top = source if header_row is None else f"{source}, row {header_row}"
    sorter = RowSorter(source, header)
    kept, header, grouped = sorter.parts(rows), sorter.header, frozenset[str]()
    groups = groups_of(upper or [""] * len(header), header)
    if groups and (long := to_long(groups, kept)):
        header, kept, grouped = long
    meanings, positions = meanings_of(header), dict[str, int]()
    later = {at: own for at, own in enumerate(meanings) if own.is_later}
    for at in later:
        meanings[at] = Header(normalised(header[at]))
    for position, (own, text) in enumerate(zip(meanings, header, strict=True)):
        if own.complaint:
            raise InputError(f"{top}, column {text}: {own.complaint}")
        if own.column and (first := positions.setdefault(own.column, position)) != position:
            if normalised(text) == normalised(header[first]):
                raise InputError(f"{top}, column {own.column}: the column is repeated")
            raise InputError(
                f"{top}, column {text}: gives the {own.column}, as {header[first]} does; {KEEP_ONE}"
            )
    columns = {name: [row[at] for _, row in kept] for name, at in positions.items()}
    marks = decimal_marks(
        cell for name, cells in columns.items() if name not in _FIRST_WORDS for cell in cells
    )
    if has_semicolons and not marks & {".", ","}:
        marks.add(IN_DOUBT)
    labels = {name: header[at] for name, at in positions.items() if normalised(header[at]) != name}
    labels |= {meanings[at].column: header[at] for at in later}
    cleaned = {
        name: _cleaned_lists(later.get(at, meanings[at]), columns[name], marks)
        for name, at in positions.items()
    }
    plain = {
        meanings[at].column: _cleaned(Header(""), columns[meanings[at].column], marks)
        for at in later
    }
    cells = {name: own for name, (own, _) in (cleaned | plain).items()}
    if "type" not in cells and len(set(map(str, cells.get("subsystem", ())))) == len(kept):
        cells["type"] = ("1",) * len(kept)  # no subsystem has a choice of types
    return Table(
        source,
        tuple(number for number, _ in kept),
        cells,
        top,
        labels=labels,
        of_a_type=frozenset(name for name, at in positions.items() if header[at] in grouped),
        later={name: (later[positions[name]], cleaned[name][0]) for name in plain},
        units={name: units for name, (_, units) in cleaned.items() if units},
        written={name: (header[at], columns[name]) for name, at in positions.items()},
        marks=frozenset(marks),
    )


def _cleaned_lists(
    header: Header, cells: list[Any], marks: set[str]
) -> tuple[tuple[Any, ...], dict[Unit | None, int]]:
    """Do as `_cleaned`, but make each filled cell of an axis a tuple of the values it lists."""
    if header.column not in AXES:
        return _cleaned(header, cells, marks)
    lists = [re.split(r"\s*;\s*|,\s+", c) if isinstance(c, str) else c for c in cells]
    lists = [own if isinstance(own, list | tuple) else [own] for own in lists]
    rows = [row for row, own in enumerate(lists) for _ in own]
    values, units = _cleaned(header, [*itertools.chain(*lists)], marks)
    each = iter(values)
    filled = (tuple(v for v in itertools.islice(each, len(own)) if v is not None) for own in lists)
    tuples = [own or None for own in filled]
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and ";" not in cell and re.search(r"\d,\d", cell):
            advice = "separate values by semicolons, and end a single one with a semicolon"
            tuples[row] = (Unclear(cell, f"{cell!r} may be a number or a list; {advice}"),)
    return tuple(tuples), {unit: at if at < 0 else rows[at] for unit, at in units.items()}


def _cleaned(
    header: Header, cells: list[Any], marks: set[str]
) -> tuple[tuple[Any, ...], dict[Unit | None, int]]:
    """Convert a column's cells, and return its entry of `Table.units` too."""
    column = COLUMNS.get(header.column)
    if header.column in WORDS:
        cells = [cell.value if isinstance(cell, Formatted) else cell for cell in cells]
    if header.column == "type":
        return tuple(cells), {}
    if header.column in WORDS:
        words = [None if is_absent(cell) and str(cell).lower() != "na" else cell for cell in cells]
        for row in range(1, len(words) if header.column == "subsystem" else 0):
            words[row] = words[row - 1] if words[row] is None else words[row]
        return tuple(words), {}
    kind, scale = column.unit if column else "", header.unit.scale if header.unit else Decimal(1)
    values = [number_in(cell, marks, scale, kind == "probability") for cell in cells]
    units: dict[Unit | None, int] = {header.unit: -1} if header.unit else {}
    for row, cell in enumerate(cells if kind in ("time", "rate") else ()):
        value, unit = quantity_in(cell, marks, kind)
        values[row] = values[row] if value is cell else value
        if unit or (header.unit is None and None not in units and as_float(values[row]) > 0):
            units.setdefault(unit, row)
    if header.unit and header.column in ("reliability", "availability", "switch"):
        _doubt_percentages(values, cells)
    return tuple(values), units


def _doubt_percentages(values: list[Any], written: list[Any]) -> None:
    """Mark fractions under a header with %, which are more likely a slip than what they say."""
    bare = [row for row, cell in enumerate(written) if not is_absent(cell) and "%" not in str(cell)]
    if bare and all(as_float(values[row]) <= 0.01 for row in bare):
        values[bare[0]] = Unclear(
            text := str(written[bare[0]]),
            f"{text} may be a fraction or a percentage; "
            "take the % out of the header, or put it in the cells",
        )
