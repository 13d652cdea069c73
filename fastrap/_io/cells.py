"""Numbers as people write them: decimal commas, separators, percentages, currencies, dashes."""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from typing import Any

# In place of a decimal mark, for a file whose numbers show none but may be written with commas.
IN_DOUBT = "?"
_ABSENT = frozenset(["n/a", "n.a.", "na", *("-‐‑‒–—―−"), "--", "---"])
_DECORATED = re.compile(r"[$€£¥]?\s*([-+−]?[\d.,'\s]*\d[.,]?(?:[eE][-+−]?\d+)?)\s*([%$€£¥]?)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?\d*(?:([.,])\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")


@dataclass(frozen=True)
class Unclear:
    """A cell with more than one reading. It is an error only where its column is used."""

    text: str
    complaint: str


def is_absent(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.lower() in _ABSENT)


def _bare(cell: str) -> tuple[str, str] | None:
    """The digits with their separators, and the sign that follows them."""
    match = _DECORATED.fullmatch(cell) if len(cell) < 100 else None
    return match and (re.sub(r"\s+", " ", match[1]).strip().replace("−", "-"), match[2])


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """Those that some cell leaves no doubt about."""
    marks = set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        if (bare := _bare(cell)) and not _EITHER.fullmatch(bare[0]):
            plain, grouped = _PLAIN.fullmatch(bare[0]), _GROUPED.fullmatch(bare[0])
            marks.add(plain[1] if plain else grouped[2] if grouped else None)
    return {mark for mark in marks if mark}


def number_in(cell: Any, marks: set[str], scale: Decimal, is_probability: bool) -> Any:
    """The number in a cell, times its header's scale. What is not one is left as it is."""
    if is_absent(cell):
        return None
    if not isinstance(cell, str):
        is_scaled = scale != 1 and isinstance(cell, numbers.Real) and not isinstance(cell, bool)
        return float(Decimal(str(cell)) * scale) if is_scaled else cell
    if (bare := _bare(cell)) is None:
        return cell
    digits, sign = bare
    if _EITHER.fullmatch(digits):
        is_decimal = marks == {","} if "," in digits else "." in marks or not marks
        if not is_decimal:
            whole = re.sub("[.,]", "", digits)
            return Unclear(cell, f"{cell!r} may be a decimal or {whole}; write it one way only")
    elif (grouped := _GROUPED.fullmatch(digits)) is not None:
        digits = digits.replace(grouped[1], "")
    if "," in digits and "." in marks:
        return Unclear(cell, f"{cell!r} has a comma, unlike other cells; write a decimal point")
    if sign == "%" and not is_probability:
        return cell
    if digits == cell and scale == 1 and "," not in digits:
        return cell
    try:
        return str(Decimal(digits.replace(",", ".")) * (Decimal("0.01") if sign == "%" else scale))
    except DecimalException:
        return cell
