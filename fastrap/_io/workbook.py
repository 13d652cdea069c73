"""Reads a sheet of an xlsx workbook as rows of cells."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from .._errors import InputError, InputWarning, suggestion
from .._sizes import MAX_FILE_BYTES, MAX_SHEET_CELLS, check_size
from .cells import Formatted, NoValue

Grid = list[list[Any]]
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(
    rb'<(?:\w+:)?(row|col) (?=[^>]*\b(?:hidden="(?:1|true)"|(?:ht|width)="0"))([^>]*)>'
)
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def read_sheet(
    data: bytes, name: str, wanted: str | None, is_table: Callable[[Grid], bool]
) -> tuple[str, Grid]:
    """Return the title and the cells of a sheet.

    ``wanted`` is the sheet's name or its number from 1. If it is None, the workbook must have a
    single sheet, or exactly one that holds a parts table.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, which are unused.
            book = _Workbook(data, name)
            titles = book.titles if wanted is None else [book.title_for(wanted)]
            grids = {title: book.grid(title) for title in titles}
    except InputError:
        raise
    except Exception as error:  # A damaged file can make openpyxl raise any error.
        raise InputError(f"{name}: cannot read this as an xlsx workbook: {error}") from None
    tables = [title for title, grid in grids.items() if is_table(grid)]
    if tables[1:] or (len(grids) != 1 and not tables):
        found = "several sheets hold" if tables else "no sheet holds"
        choices = ", ".join(map(repr, tables or grids))
        raise InputError(
            f"{name}: {found} a parts table; choose one of {choices} with the key sheet (--sheet)"
        )
    title = (tables or titles)[0]
    for remark in book.remarks[title]:
        warnings.warn(f"{name}, sheet {title}{remark}", InputWarning, stacklevel=2)
    return title, grids[title]


class _Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name, self.archive = data, name, zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(f.file_size for f in self.archive.infolist() if f.filename.endswith("xml"))
        if unpacked > MAX_FILE_BYTES:
            limit = f"the limit of {MAX_FILE_BYTES // 2**20} MiB"
            raise InputError(
                f"{name}: unpacked, the workbook is over {limit}; save the sheet as CSV"
            )
        self.values = self._load(data_only=True)
        self.titles: list[str] = [sheet.title for sheet in self.values.worksheets]
        self.remarks: dict[str, list[str]] = {}  # for each sheet that has been read

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self.data), read_only=True, data_only=data_only)

    def title_for(self, wanted: str) -> str:
        known = {str(number): title for number, title in enumerate(self.titles, 1)}
        known |= {title.strip().casefold(): title for title in self.titles}
        if wanted.casefold() not in known:
            raise InputError(f"{self.name}: no sheet {wanted!r}; {suggestion(wanted, self.titles)}")
        return known[wanted.casefold()]

    def _rows(self, sheet: Any) -> list[tuple[Any, ...]]:
        sheet.reset_dimensions()  # Some programs write wrong dimensions.
        rows, cells = [], 0
        for row in sheet.iter_rows():
            rows.append(row)
            cells += len(row) + 1
            check_size(f"{self.name}, sheet {sheet.title}", cells, MAX_SHEET_CELLS, "cells or more")
        return rows

    def grid(self, title: str) -> Grid:
        """Return a sheet's values, with the value of a merged range copied to all its cells."""
        from openpyxl.utils import range_boundaries

        sheet = self.values[title]
        rows, source = self._rows(sheet), self.archive.read(sheet._worksheet_path)
        grid = [[_value(cell) for cell in row] for row in rows]
        if _FORMULA.search(source):
            # A formula that was never calculated must not be read as an empty cell.
            # XlsxWriter stores 0 for it, and asks for the workbook to be calculated on loading.
            books = (f for f in self.archive.namelist() if f.endswith("workbook.xml"))
            zero_is_blank = any(_UNCALCULATED.search(self.archive.read(f)) for f in books)
            for at, formulas in enumerate(self._rows(self._load(data_only=False)[title])):
                for column, formula in enumerate(formulas):
                    if formula.data_type == "f" and _is_blank(rows[at][column], zero_is_blank):
                        text = getattr(formula.value, "text", formula.value)  # of an array formula
                        grid[at][column] = NoValue(f"{text} (a formula with no saved value)")
        self.remarks[title] = _remarks(sheet, rows, source)
        width = max(map(len, grid), default=0)
        for span in _MERGED.findall(source):
            left, top, right, bottom = range_boundaries(span.decode())
            if top <= len(grid) and left <= len(grid[top - 1]):
                right, value = min(right, width), grid[top - 1][left - 1]
                for row in grid[top - 1 : bottom]:
                    row += [None] * (right - len(row))
                    row[left - 1 : right] = [value] * (right - left + 1)
        return grid


def _is_blank(cell: Any, zero_is_blank: bool) -> bool:
    return cell.data_type == "n" and (cell.value is None or (zero_is_blank and cell.value == 0))


def _remarks(sheet: Any, rows: list[tuple[Any, ...]], source: bytes) -> list[str]:
    """Describe what is read although the sheet's author may not see it, or has struck it out."""
    filled = [[at for at, cell in enumerate(row, 1) if cell.value is not None] for row in rows]
    columns, hidden = set().union(*filled), {b"row": set[int](), b"col": set[int]()}
    for kind, attributes in _HIDDEN.findall(source):
        ends = [int(n) for n in re.findall(rb'\b(?:r|min|max)="(\d+)"', attributes)] or [0]
        hidden[kind].update(range(min(ends), min(max(ends), min(ends) + 2**14) + 1))
    numbers = [number for number, own in enumerate(filled, 1) if own]
    struck = [n for n in numbers if rows[n - 1][filled[n - 1][-1] - 1].font.strike]
    found = {
        ("row", "hidden"): sorted(hidden[b"row"].intersection(numbers)),
        ("column", "hidden"): sorted(hidden[b"col"] & columns),
        ("row", "struck out"): struck,
    }
    remarks = [": the sheet is hidden, and is used all the same"] * (sheet.sheet_state != "visible")
    for (noun, state), own in found.items():
        listed = ", ".join(map(str, own[:10])) + f" and {len(own) - 10:,} more" * (len(own) > 10)
        if own:
            remarks.append(
                f", {noun}{'s' * bool(own[1:])} {listed}: {state}, but used all the same"
            )
    return remarks


def _value(cell: Any) -> Any:
    """Return a cell's value. A percentage stays text, so that a header's % does not rescale it."""
    if not isinstance(cell.value, float | int) or isinstance(cell.value, bool):
        return cell.value
    is_percentage, suffix = _read_format(cell.number_format)
    if is_percentage:
        return f"{100 * cell.value:.15g}%"
    return Formatted(cell.value, suffix) if suffix else cell.value


@functools.lru_cache(256)
def _read_format(number_format: str) -> tuple[bool, str]:
    """Say whether a format multiplies by 100, and return the text that it only writes."""
    positive = number_format.partition(";")[0]
    written = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive))
    return "%" in _LITERAL.sub("", positive), written.strip()
