"""Reads a parts table from a text file, a workbook, or Python objects."""

import csv
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io.text import decode, read_bytes
from .._io.workbook import read_sheet
from .headers import meanings_of
from .table import Table, assemble
from .wide import is_life, type_and_field

WORKBOOK = b"PK\x03\x04"
_IN_CODE = "parts"
_DELIMITERS = ",;\t|"
_TITLE_ROWS, _WIDEST_HEADER = 200, 2000


def read_table(parts: Any, sheet: str | None = None, encoding: str | None = None) -> Table:
    """Read a path, a DataFrame, a mapping of columns, or rows that are mappings."""
    if isinstance(parts, str | os.PathLike):
        return replace(_from_file(Path(parts), sheet, encoding), file=Path(parts).absolute())
    if hasattr(parts, "columns") and hasattr(parts, "notna"):  # pandas, without importing it
        cells = parts.astype(object).where(parts.notna(), None).to_numpy().tolist()
        return assemble(_IN_CODE, _texts(parts.columns), enumerate(cells, 1))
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
    return assemble(_IN_CODE, _texts(header), enumerate(rows, 1))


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
    return assemble(_IN_CODE, _texts(columns), enumerate(zip(*lists, strict=True), 1))


def _texts(header: Iterable[Any]) -> list[str]:
    """Return a header as at least one string. A name in several levels is joined."""
    names = (" ".join(map(str, name)) if isinstance(name, tuple) else name for name in header)
    return ["" if name is None else str(name).strip() for name in names] or [""]


def read_rows(
    data: bytes, source: str, sheet: str | None = None, encoding: str | None = None
) -> tuple[str, Iterator[list[Any]], str | None]:
    """Return the full name of a file's table, its rows, and its delimiter if it is text."""
    if data.startswith(WORKBOOK):
        title, grid = read_sheet(data, source, sheet, lambda rows: _header_row(rows) is not None)
        return f"{source}, sheet {title}", iter(grid), None
    if sheet is not None:
        raise InputError(f"{source}: the key sheet is for an xlsx workbook, and this is not one")
    return source, *_split(decode(data, source, encoding), source)


def _from_file(path: Path, sheet: str | None, encoding: str | None) -> Table:
    source, rest, delimiter = read_rows(read_bytes(path), str(path), sheet, encoding)
    grid = list(itertools.islice(rest, _TITLE_ROWS))
    while (
        grid
        and not any(any(_texts(row)) for row in grid[-_TITLE_ROWS:])
        and (more := list(itertools.islice(rest, _TITLE_ROWS)))
    ):
        grid += more
    top = _header_row(grid)
    if top is None:  # The error that follows should be about the likeliest row, not about a title.
        texts = [
            {text for text in _texts(row) if text and text[0] not in "0123456789"} for row in grid
        ]
        top = max(
            range(len(grid)), key=lambda at: (_has_life([*texts[at]]), len(texts[at])), default=0
        )
    if not any(any(_texts(row)) for row in grid):
        raise InputError(f"{source}: the file is empty")
    upper, header = _header(grid[top - 1] if top else [], grid[top])
    rows = enumerate(itertools.chain(grid[top + 1 :], rest), top + 2)
    return assemble(source, header, rows, top + 1, upper, has_semicolons=delimiter == ";")


def _header(above: Sequence[Any], own: Sequence[Any]) -> tuple[list[str], list[str]]:
    """Return the row above the header and the header, padded to one length."""
    pairs = list(itertools.zip_longest(_texts(above), _texts(own), fillvalue=""))
    upper, header = [high for high, _ in pairs], [low for _, low in pairs]
    if _names_subsystem(upper) and _has_life(header):  # a header of two rows
        header = [low or high for high, low in pairs]
    width = len(header) if any(header[len(own) :]) else max(len(own), 1)
    return upper[:width], header[:width]


def _names_subsystem(header: list[str]) -> bool:
    return any(own.column == "subsystem" for own in meanings_of(header))


def _has_life(header: list[str]) -> bool:
    return any(is_life(type_and_field(name)[1]) for name in header)


def _header_row(grid: Sequence[Sequence[Any]]) -> int | None:
    """Find the header, under any title rows. Of a header in two rows, return the lower."""
    rows = [[name[:200] for name in _texts(row[:_WIDEST_HEADER])] for row in grid[:_TITLE_ROWS]]
    fallback = None
    for at, row in enumerate(rows):
        if _names_subsystem(row) and len(set(row) - {""}) > 1:
            if _has_life(row):
                return at
            if _has_life(next(iter(rows[at + 1 :]), [])):
                return at + 1
            if fallback is None and any(own.column == "type" for own in meanings_of(row)):
                fallback = at
    return fallback


def _split(text: str, source: str) -> tuple[Iterator[list[str]], str]:
    def reader(lines: str, delimiter: str, strict: bool) -> Iterable[list[str]]:
        each = (line[0] for line in re.finditer(r".*\n|.+", lines))
        return csv.reader(each, delimiter=delimiter, skipinitialspace=True, strict=strict)

    # Excel's own line, which it does not show as a row.
    if hint := re.match(r'"?sep=([^\n"])"?\n', text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        first_line = text[:100_000].lstrip().partition("\n")[0]
        likely = sorted(_DELIMITERS, key=first_line.count, reverse=True)
        samples = {
            d: list(itertools.islice(reader(text[:100_000], d, False), _TITLE_ROWS)) for d in likely
        }
        delimiter = next((d for d in likely if _header_row(samples[d]) is not None), likely[0])

    def rows() -> Iterator[list[str]]:
        number = 0
        try:
            for number, row in enumerate(reader(text, delimiter, True), 1):  # noqa: B007
                yield row
        except csv.Error as error:
            raise InputError(f"{source}, row {number + 1}: not valid CSV: {error}") from None

    return rows(), delimiter
