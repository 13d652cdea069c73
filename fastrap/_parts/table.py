"""A parts table as columns of cells, whatever its layout. Their values are not checked yet."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io import checks
from .._io.cells import IN_DOUBT, decimal_marks, is_absent, number_in
from .._io.names import normalised
from .columns import COLUMNS, WORDS
from .headers import Header, meanings_of
from .wide import Rows, groups_of, to_long

_PROBABILITIES = [name for name, column in COLUMNS.items() if column.unit == "probability"]


@dataclass(frozen=True)
class Table:
    source: str
    row_numbers: tuple[int, ...]  # as a spreadsheet shows them; from 1 for a table made in code
    columns: dict[str, tuple[Any, ...]]  # by normalised name; an empty cell is None
    header_place: str
    file: Path | None = None
    labels: dict[str, str] = field(default_factory=dict)  # headers that are not the column's name
    of_a_type: frozenset[str] = frozenset()  # the columns that stood once for each type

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
    """``upper`` is the row above the header, which in the wide layout may name the types."""
    top = source if header_row is None else f"{source}, row {header_row}"
    kept, grouped = _filled(source, header, rows), frozenset[str]()
    groups = groups_of(upper or [""] * len(header), header)
    if groups and (long := to_long(groups, kept)):
        header, kept, grouped = long
    meanings, positions = meanings_of(header), dict[str, int]()
    for position, (own, text) in enumerate(zip(meanings, header, strict=True)):
        if own.complaint:
            raise InputError(f"{top}, column {text}: {own.complaint}")
        if own.column and (first := positions.setdefault(own.column, position)) != position:
            if normalised(text) == normalised(header[first]):
                raise InputError(f"{top}, column {own.column}: the column is repeated")
            raise InputError(
                f"{top}, column {text}: gives the {own.column}, as {header[first]} does; keep one"
            )
    columns = {name: [row[at] for _, row in kept] for name, at in positions.items()}
    marks = decimal_marks(
        cell for name, cells in columns.items() if name not in WORDS for cell in cells
    ) or ({IN_DOUBT} if has_semicolons else set())
    labels = {name: header[at] for name, at in positions.items() if normalised(header[at]) != name}
    table = Table(
        source,
        tuple(number for number, _ in kept),
        {name: _cleaned(meanings[at], columns[name], marks) for name, at in positions.items()},
        top,
        labels=labels,
        of_a_type=frozenset(name for name, at in positions.items() if header[at] in grouped),
    )
    for name in _PROBABILITIES:
        if name in positions and meanings[positions[name]].scale != 1:
            _check_percentages(table, name, columns[name])
    return table


def _filled(source: str, header: list[str], rows: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
    """The rows that hold anything, each as long as the header."""
    kept: Rows = []
    # A first column with no name is the index that pandas and R write.
    nameless = [at for at, name in enumerate(header) if at and not name]
    for number, row in rows:
        cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        if all(map(is_absent, cells[not header[0] :])):
            continue
        cells += [None] * (len(header) - len(cells))
        for at in (*range(len(header), len(cells)), *nameless):
            if cells[at] is not None:
                beyond = f"{cells[at]!r} lies beyond the last column of the header"
                problem = "the column has no name" if at < len(header) else beyond
                raise InputError(f"{source}, row {number}, column {at + 1}: {problem}")
        kept.append((number, cells))
    if not kept:
        raise InputError(f"{source}: the table has no parts")
    return kept


def _cleaned(header: Header, cells: list[Any], marks: set[str]) -> tuple[Any, ...]:
    if header.column == "type":
        return tuple(cells)
    if header.column not in WORDS:
        return tuple(
            number_in(cell, marks, header.scale, header.column in _PROBABILITIES) for cell in cells
        )
    words = [None if is_absent(cell) and str(cell).lower() != "na" else cell for cell in cells]
    for row in range(1, len(words) if header.column == "subsystem" else 0):
        words[row] = words[row - 1] if words[row] is None else words[row]
    return tuple(words)


def _check_percentages(table: Table, name: str, written: list[Any]) -> None:
    """Under a header with %, a column of fractions is more likely a slip than what it says."""
    bare = [row for row, cell in enumerate(written) if not is_absent(cell) and "%" not in str(cell)]
    values = [table.columns[name][row] for row in bare]
    if bare and all(_as_float(value) <= 0.01 for value in values):
        raise InputError(
            f"{table.place(bare[0], name)}: {written[bare[0]]} may be a fraction or a percentage; "
            "take the % out of the header, or put it in the cells"
        )


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
