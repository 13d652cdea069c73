"""Writes files atomically. Every output file but the database of runs is written here."""

import contextlib
import csv
import datetime
import io
import itertools
import json
import math
import os
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, MachineError
from .._sizes import check_size

TABLE_SUFFIXES = (".csv", ".json", ".xlsx")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14  # of a sheet
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def checked_target(
    name: str | os.PathLike[str], suffixes: Sequence[str], inputs: Collection[Path]
) -> Path:
    """Return an output path, after checking that it can be written and is not an input.

    Call this before the computation, so that a mistyped name does not waste it.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"path: expected the name of a file, got {type(name).__name__}")
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: expected a name that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this file is an input; choose another name")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"{path}: cannot write in the folder {path.parent}")
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file that replaces ``path`` when complete, or is removed on an error."""
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise MachineError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, record: Any) -> None:
    with replacing(path) as stream:
        stream.write(json.dumps(record, allow_nan=False).encode() + b"\n")


def write_rows(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Write a header and rows as CSV, or as a workbook if the path's suffix says so."""
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, {"Results": rows})
        return
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        csv.writer(text).writerows(map(_as_cell, row) for row in rows)
        text.detach()


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Iterable[Any]]]) -> None:
    """Write sheets whose first rows are headers. Text stays text, even if it starts with =."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell_for(sheet: Any, value: Any, is_header: bool) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if not isinstance(value, int | float | datetime.date | None):
            value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value))
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"
        elif isinstance(value, float) and float(f"{value:.16g}") != value:
            cell.value = repr(float(value))  # openpyxl would write only 16 digits.
            cell.data_type = "n"
        if is_header:
            cell.font = Font(bold=True)
        return cell

    tables = {title: [list(row) for row in rows] for title, rows in sheets.items()}
    for table in tables.values():
        check_size(str(path), len(table), _MOST_ROWS, "rows (write CSV)")
        check_size(str(path), max(map(len, table), default=0), _MOST_COLUMNS, "columns (write CSV)")
    with replacing(path) as stream:
        book = Workbook(write_only=True)
        for title, table in tables.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for at, column in enumerate(itertools.zip_longest(*table[:200], fillvalue=""), 1):
                width = max(min(len(str(v)), 60 if isinstance(v, str) else 12) for v in column)
                sheet.column_dimensions[get_column_letter(at)].width = width + 2
            for number, row in enumerate(table):
                sheet.append([cell_for(sheet, value, not number) for value in row])
        book.save(stream)


def _as_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
