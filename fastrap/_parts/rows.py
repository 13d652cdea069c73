"""Sorts a sheet's rows into parts and the rest: units, headings, totals and notes."""

import collections
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from .._errors import InputError, InputWarning
from .._io.cells import NoValue, is_absent, number_in
from .._io.units import unit_of
from .._sizes import MAX_SUBSYSTEMS, MAX_TYPES
from .columns import COLUMNS, WORDS
from .headers import meanings_of, without_unit
from .vocabulary import words
from .wide import Rows, is_life, type_and_field

_TOTAL = r"(?:(?:grand|sub|system|overall) ?)?(?:totals?|summe|gesamt|totale)"
_IS_TOTAL, _HAS_TOTAL = re.compile(_TOTAL), re.compile(rf"\b(?:{_TOTAL}|sum|σ|average)\b")
_NOTE = re.compile(r"(?i)[*#(]|\d+[.)] \w+ \w+ \w|(?:notes?|source|remarks?|n\.?b)\b|(?:\S+\s+){5}")
_NO_NAMES = ("", "all", "unit", "units", "text", "name")
# A name that this is not found in needs no closer look.
_LABEL_HINT = re.compile(r"(?i)total|sum|gesamt|σ|average|all|system|type|^\W*$|\s.*\s.*\s")
_MOST_SUMMED = 500  # rows, since each row with a likely name adds up those above it
_SPARE_ROWS = 1_000  # beyond a size limit, which may yet turn out to be totals and the like


def as_float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


class RowSorter:
    """Reads the rows under one header.

    Attributes:
        header: With the units of a row under it, once `parts` has found one.
    """

    def __init__(self, source: str, header: list[str]) -> None:
        self.source, self.header = source, header
        self._columns = [own.column for own in meanings_of(header)]
        self._subsystem, self._type = (
            self._columns.index(name) if name in self._columns else None
            for name in ("subsystem", "type")
        )
        self._lives = [at for at, text in enumerate(header) if is_life(type_and_field(text)[1])]

    def parts(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> Rows:
        """Return the rows that describe parts, each at least as long as the header."""
        filled = self._filled(rows)
        # A header that is merged down over the row of units stands in that row too.
        first = zip(self.header, filled[0][1] if filled[1:] else (), strict=False)
        units = [None if cell == text else cell for text, cell in first]
        if units and self._holds_units(units):
            self.header = list(map(self._with_unit, self.header, self._columns, units))
            del filled[0]
        kept: Rows = []
        kind = None
        for position, (number, cells) in enumerate(filled):
            following = filled[position + 1][1] if position + 1 < len(filled) else None
            if kind := self._other_kind(cells, kept, kind):
                message = f"{self.source}, row {number}: skipped, since it is {kind}"
                warnings.warn(message, InputWarning, stacklevel=2)
            elif following and self._subsystem is not None and self._is_heading(cells, following):
                following[self._subsystem] = cells[self._subsystem]
            else:
                self._check_width(number, cells)
                kept.append((number, cells))
        if not kept:
            raise InputError(f"{self.source}: the table has no parts")
        return kept

    def _filled(self, rows: Iterable[tuple[int, Sequence[Any]]]) -> list[tuple[int, list[Any]]]:
        """Drop the empty rows, and stop as soon as the table is sure to be too large."""
        kept, sizes, name = [], collections.Counter[str](), ""
        for number, row in rows:
            cells = [cell.strip() or None if type(cell) is str else cell for cell in row]
            # A first column with no name is the index that pandas and R write.
            if all(map(is_absent, cells[not self.header[0] :])):
                continue
            cells += [None] * (len(self.header) - len(cells))
            kept.append((number, cells))
            if self._subsystem is not None and cells[self._subsystem] is not None:
                name = str(cells[self._subsystem]).casefold()
            sizes[name] += 1
            if len(sizes) > MAX_SUBSYSTEMS + _SPARE_ROWS or sizes[name] > MAX_TYPES + _SPARE_ROWS:
                what = f"{MAX_SUBSYSTEMS:,} subsystems"
                if sizes[name] > 1:
                    what = (
                        f"{MAX_TYPES:,} types" if name else f"{MAX_TYPES:,} rows with no subsystem"
                    )
                raise InputError(f"{self.source}, row {number}: over {what}, which is the most")
        return kept

    def _check_width(self, number: int, cells: list[Any]) -> None:
        if len(cells) == len(self.header) and all(self.header[1:]):
            return
        for at, cell in enumerate(cells):
            if at and cell is not None and not any(self.header[at : at + 1]):
                beyond = f"{cell!r} lies beyond the last column of the header"
                problem = "the column has no name" if at < len(self.header) else beyond
                raise InputError(f"{self.source}, row {number}, column {at + 1}: {problem}")

    def _name(self, cells: list[Any], at: int | None) -> str:
        return "" if at is None or is_absent(cells[at]) else words(str(cells[at]))

    def _holds_units(self, cells: list[Any]) -> bool:
        given = [cell for cell in cells if not is_absent(cell)]
        return (
            self._name(cells, self._subsystem) in _NO_NAMES
            and self._name(cells, self._type) in _NO_NAMES
            and all(isinstance(cell, str) and not isinstance(cell, NoValue) for cell in given)
            and all(
                not re.match(r"[-+$€£]?[\d.]", c) or unit_of(c, "rate") or c == "0-1" for c in given
            )
        )

    @staticmethod
    def _with_unit(text: str, column: str, cell: Any) -> str:
        unit = "" if is_absent(cell) else cell.strip("()[] ")
        has_unit = words(without_unit(text)) != words(text) or "%" in text
        is_same = has_unit and words(unit) in words(text)
        if not text or column in WORDS or is_absent(unit or None) or is_same:
            return text
        return text if has_unit and column not in COLUMNS else f"{text} ({unit})"

    def _is_heading(self, cells: list[Any], following: list[Any]) -> bool:
        """Say whether a row only names the subsystem of the rows under it."""
        at = self._subsystem
        if at is None or following[at] is not None or cells[at] is None:
            return False
        return all(is_absent(cell) for position, cell in enumerate(cells) if position != at)

    def _other_kind(self, cells: list[Any], above: Rows, previous: str | None) -> str | None:
        """Say what a row is, if it is not a part, given what the previous one was."""
        has_life = any(cells[at] is not None for at in self._lives) or not self._lives
        names = [cells[at] for at in (self._subsystem, self._type) if at is not None]
        if has_life and names and None not in names and not any(map(_may_be_label, names)):
            return None  # as for nearly every row
        subsystem, part = self._name(cells, self._subsystem), self._name(cells, self._type)
        texts = [words(cell) for cell in cells if isinstance(cell, str) and not is_absent(cell)]
        is_unnamed = part in _NO_NAMES and (self._type is not None or not subsystem)
        is_anonymous = self._subsystem is not None and subsystem in _NO_NAMES
        if _IS_TOTAL.fullmatch(subsystem) or _IS_TOTAL.fullmatch(part):
            is_total = True
        elif previous and not (has_life or subsystem or part):
            is_total = True  # such as a tax, between a subtotal and the total
        elif is_unnamed:
            is_total = any(map(_HAS_TOTAL.search, texts))
            is_total = is_total or (is_anonymous and _sums_in(cells, above) > 0)
        else:  # A part may be called "Total station", so the numbers must bear the word out.
            is_total = _HAS_TOTAL.search(f"{subsystem} {part}") is not None and (
                not has_life or _sums_in(cells, above) > (subsystem not in _NO_NAMES)
            )
        if is_total:
            return "a row of totals"
        given = [cell for cell in cells if not is_absent(cell)]
        is_text = len(set(map(str, given))) == 1 and isinstance(given[0], str)
        if (
            above
            and is_text
            and (_NOTE.match(given[0]) or (previous == "a note" and " " in given[0]))
        ):
            return "a note"
        is_header = texts[1:] and texts == [*map(words, filter(None, self.header))]
        return "the header again" if is_header else None


def _may_be_label(name: Any) -> bool:
    return isinstance(name, str) and _LABEL_HINT.search(name) is not None


def _sums_in(cells: list[Any], above: Rows) -> int:
    """Count the numbers in a row that are the sum of their column, in two or more rows above."""

    def number(cell: Any) -> float:
        return as_float(number_in(cell, {"."}, Decimal(1), False))

    sums = 0
    for at, cell in enumerate(cells if 1 < len(above) <= _MOST_SUMMED else ()):
        if (total := number(cell)) > 0:
            column = (number(row[at]) for _, row in above if at < len(row))
            sums += math.isclose(total, sum(filter(math.isfinite, column)), rel_tol=1e-6)
    return sums
