"""Parses the numbers in table cells.

A cell may have a decimal comma, thousands separators, or a percent or currency sign. A dash or n/a
means that it is empty.
"""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import Any

from .units import KNOWN, Unit, split_unit, unit_of

# Stands for the decimal mark of a file whose numbers do not reveal it, but which may use commas.
IN_DOUBT = "?"
_DOLLARS = "[$£¥]"  # Currencies that are written with commas between the thousands.
_GROUPING = {",": "1,000", ".": "1.000"}
_ABSENT = frozenset(["n/a", "n.a.", "na", *("-‐‑‒–—―−"), "--", "---"])
_DECORATED = re.compile(r"[$€£¥]?\s*([-+−]?[\d.,'\s]*\d[.,]?(?:[eE][-+−]?\d+)?)\s*([%$€£¥]?)")
# The separator in a number such as 1,234 may be a decimal mark or a thousands separator.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?\d*(?:([.,])\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")


@dataclass(frozen=True)
class Unclear:
    """A cell with more than one reading. It is an error only where its column is used."""

    text: str
    complaint: str


class NoValue(str):
    """The text that stands for a workbook's formula which was saved without its value."""


@dataclass(frozen=True)
class Formatted:
    """A number whose cell format writes something after it, such as a % or a unit."""

    value: float
    suffix: str

    def __str__(self) -> str:
        return str(self.value)


def is_absent(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.lower() in _ABSENT)


def _split_number(cell: str) -> tuple[str, str] | None:
    """Split a cell into its number and a trailing percent or currency sign, or return None."""
    match = _DECORATED.fullmatch(cell) if len(cell) < 100 else None
    return match and (re.sub(r"\s+", " ", match[1]).strip().replace("−", "-"), match[2])


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Return the decimal marks that at least one cell uses unambiguously.

    With them come the values of _GROUPING for the separators that are shown to group thousands.
    """
    marks, hints = set(), set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        if (parts := _split_number(cell)) is None:
            continue
        if not _AMBIGUOUS.fullmatch(parts[0]):
            plain, grouped = _PLAIN.fullmatch(parts[0]), _GROUPED.fullmatch(parts[0])
            marks.add(plain[1] if plain else grouped[2] if grouped else None)
            hints.add(_GROUPING.get(grouped[1]) if grouped and not plain else None)
        hints.add(_GROUPING[","] if re.search(_DOLLARS, cell) else None)
    return {mark for mark in marks | hints if mark}


def quantity_in(cell: Any, marks: set[str], kind: str) -> tuple[Any, Unit | None]:
    """Convert a cell with a unit of its own, such as "15 y", and return that unit too.

    ``kind`` is ``time`` or ``rate``. A cell that has no unit is returned unchanged, with None.
    """
    if isinstance(cell, Formatted) and (unit := unit_of(cell.suffix, kind)):
        return number_in(cell.value, marks, unit.scale, False), unit
    if not isinstance(cell, str) or (parts := split_unit(cell)) is None:
        return cell, None
    if (unit := unit_of(parts[1], kind)) is None:
        complaint = f"unknown unit {parts[1]!r} in {cell!r}; the known ones are {KNOWN[kind]}"
        return Unclear(cell, complaint), None
    return number_in(parts[0], marks, unit.scale, False), unit


def number_in(cell: Any, marks: set[str], scale: Decimal, is_probability: bool) -> Any:
    """Return the number in a cell, multiplied by the scale of its header's unit.

    A number given as text is returned as text. An empty cell gives None, an ambiguous one gives
    `Unclear`, and anything that is not a number is returned unchanged. ``marks`` are the file's
    decimal marks, and only a probability may be a percentage.
    """
    if is_absent(cell):
        return None
    if isinstance(cell, Formatted):
        cell = f"{cell.value!r}%" if is_probability and cell.suffix == "%" else cell.value
    if not isinstance(cell, str):
        is_scaled = scale != 1 and isinstance(cell, numbers.Real) and not isinstance(cell, bool)
        return float(Decimal(str(cell)) * scale) if is_scaled else cell
    if (parts := _split_number(cell)) is None:
        return cell
    digits, suffix = parts
    if _AMBIGUOUS.fullmatch(digits):
        own, other = ",." if "," in digits else ".,"
        decimals, whole = marks.difference(_GROUPING.values()), digits.replace(own, "")
        is_decimal = decimals == {","} if own == "," else "." in decimals or not decimals
        is_grouped = own not in marks and (other in marks or _GROUPING[own] in marks)
        is_grouped |= own == "," and re.search(_DOLLARS, cell) is not None
        if not (is_decimal or is_grouped):
            return Unclear(cell, f"{cell!r} may be a decimal or {whole}; write it one way only")
        digits = digits if is_decimal else whole
    elif (grouped := _GROUPED.fullmatch(digits)) is not None:
        digits = digits.replace(grouped[1], "")
    if "," in digits and "." in marks:
        return Unclear(cell, f"{cell!r} has a comma, unlike other cells; write a decimal point")
    if suffix == "%" and not is_probability:
        return cell
    if digits == cell and scale == 1 and "," not in digits:
        return cell
    factor = Decimal("0.01") if suffix == "%" else scale
    try:
        return str(Decimal(digits.replace(",", ".")) * factor)
    except DecimalException:
        return cell
