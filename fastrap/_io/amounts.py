"""Reads a capacity or a demand exactly as it was typed, with any unit that stands beside it."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from . import checks
from .cells import NoValue, number_in

# The units that are converted into each other. Any other is only compared as text.
POWER_UNITS = r"([kKMG]?)(?i:(w|va|wh|var))"
_PREFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9}
_WITH_UNIT = re.compile(r"([\d.,' ]*\d(?:[eE][-+]?\d+)?)\s*((?![eE][-+\d])(?:[^\W\d_]|%).{0,30})")


class Amount(NamedTuple):
    value: Fraction
    unit: str | None = None

    def in_unit(self, unit: str | None) -> Fraction | None:
        """Convert it, or return None if that cannot be done. With no unit it suits any."""
        if self.unit is None or unit is None:
            return self.value
        (own, own_scale), (other, scale) = _base_and_scale(self.unit), _base_and_scale(unit)
        return self.value * own_scale / scale if own == other else None


def _base_and_scale(unit: str) -> tuple[str, int]:
    if match := re.fullmatch(POWER_UNITS, unit):
        return match[2].lower(), _PREFIXES[match[1]]
    return re.sub(r"[\s^]", "", unicodedata.normalize("NFKC", unit).lower()), 1


def amount_in(
    cell: Any, kind: checks.Kind[float], place: str, marks: Collection[str] = ()
) -> Amount:
    """Check a number, or text such as "500 kW". ``marks`` are its file's decimal marks."""
    unit = None
    if isinstance(cell, str) and not isinstance(cell, NoValue):
        if match := _WITH_UNIT.fullmatch(cell := cell.strip()):
            cell, unit = match[1], match[2]
        cell = number_in(cell, set(marks), Decimal(1), False)
    return Amount(Fraction(Decimal(repr(kind.check(cell, place)))), unit)


def unit_in_header(header: str) -> str | None:
    """Return the unit of a header such as "Capacity (kW)", "Demand in l/min" or "capacity_kW"."""
    forms = r"[(\[]([^()\[\]]+)[)\]]", r"(?:,|\sin\s)(.+)", r"[\s_](\w?(?i:w|va|wh|var))", "(%)"
    matches = (re.search(rf"{form}\s*$", header) for form in forms)
    unit = next((match[1].strip() for match in matches if match), None)
    return None if unit in ("-", "", "each", "per unit") else unit
