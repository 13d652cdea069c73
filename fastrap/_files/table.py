"""A parts table as cells, from a file or from Python objects. Nothing is interpreted yet."""

import csv
import functools
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .text import read_text

_IN_CODE = "parts"
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Table:
    source: str
    row_numbers: tuple[int, ...]  # as a spreadsheet shows them; from 1 for a table made in code
    columns: dict[str, tuple[Any, ...]]  # by normalised name; an empty cell is None
    header_place: str
    file: Path | None = None

    def place(self, row: int, column: str) -> str:
        return f"{self.source}, row {self.row_numbers[row]}, column {column}"


@functools.lru_cache(1024)
def normalised(name: str) -> str:
    """The form in which names of columns are compared."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFC", name).strip().lower())


def read_table(parts: Any) -> Table:
    """From a path, a DataFrame, a mapping of columns, or rows that are mappings."""
    if isinstance(parts, str | os.PathLike):
        return replace(_from_file(Path(parts)), file=Path(parts).absolute())
    if hasattr(parts, "columns") and hasattr(parts, "notna"):  # pandas, without importing it
        cells = parts.astype(object).where(parts.notna(), None).to_numpy().tolist()
        return _assemble(_IN_CODE, list(parts.columns), enumerate(cells, 1))
    if isinstance(parts, Mapping):
        return _from_columns(parts)
    records = list(parts) if isinstance(parts, Iterable) else [parts]
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InputError(
                f"{_IN_CODE}, row {number}: expected a mapping from column to value, "
                f"got {type(record).__name__}"
            )
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = ([record.get(name) for name in header] for record in records)
    return _assemble(_IN_CODE, header, enumerate(rows, 1))


def _from_columns(columns: Mapping[Any, Any]) -> Table:
    lists: list[list[Any]] = []
    for name, cells in columns.items():
        if isinstance(cells, str | Mapping) or not isinstance(cells, Iterable):
            raise InputError(f"{_IN_CODE}, column {name}: expected a list of values")
        lists.append(list(cells))
        if len(lists[-1]) != len(lists[0]):
            raise InputError(
                f"{_IN_CODE}, column {name}: has {len(lists[-1])} values, "
                f"but the first column has {len(lists[0])}"
            )
    return _assemble(_IN_CODE, list(columns), enumerate(zip(*lists, strict=True), 1))


def _from_file(path: Path) -> Table:
    text = read_text(path)
    if hint := re.match(r"sep=(.)\n", text):  # Excel's own line, which it does not show as a row
        delimiter, text = hint[1], text[hint.end() :]
    else:
        header_line = re.search(r"(?im)^.*\bsubsystem\b.*\btype\b.*$", text[:100_000])
        sample = header_line[0] if header_line else text.lstrip().partition("\n")[0]
        delimiter = max(_DELIMITERS, key=sample.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append(row)
    except csv.Error as error:
        raise InputError(f"{path}, row {len(rows) + 1}: not valid CSV: {error}") from None
    filled = [index for index, row in enumerate(rows) if any(map(str.strip, row))]
    if not filled:
        raise InputError(f"{path}: the file is empty")
    # Title rows may stand above the header.
    headers = (i for i in filled if {"subsystem", "type"} <= set(map(normalised, rows[i])))
    top = next(headers, filled[0])
    return _assemble(str(path), rows[top], enumerate(rows[top + 1 :], top + 2), top + 1)


def _assemble(
    source: str,
    header: Sequence[Any],
    rows: Iterable[tuple[int, Sequence[Any]]],
    header_row: int | None = None,
) -> Table:
    names = [normalised(str(name)) for name in header]
    top = source if header_row is None else f"{source}, row {header_row}"
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        if name and positions.setdefault(name, position) != position:
            raise InputError(f"{top}, column {name}: the column is repeated")
    numbers, kept = [], []
    for number, row in rows:
        cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        if all(cell is None for cell in cells):
            continue
        for position in range(len(names), len(cells)):
            if cells[position] is not None:
                raise InputError(
                    f"{source}, row {number}, column {position + 1}: {cells[position]!r} lies "
                    "beyond the last column of the header"
                )
        if len(cells) < len(names) and any(names[len(cells) :]):
            cells += [None] * (len(names) - len(cells))
        numbers.append(number)
        kept.append(cells)
    if not kept:
        raise InputError(f"{source}: the table has no parts")
    for position, name in enumerate(names):
        # A first column with no name is the index that pandas and R write.
        if not name and position:
            for number, cells in zip(numbers, kept, strict=True):
                if position < len(cells) and cells[position] is not None:
                    raise InputError(
                        f"{source}, row {number}, column {position + 1}: the column has no name"
                    )
    columns = {name: tuple(cells[at] for cells in kept) for name, at in positions.items()}
    return Table(source, tuple(numbers), columns, top)
