"""The key ``demand``: one level, or several with their weights."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._errors import InputError, suggestion
from .._io import checks
from .._io.amounts import Amount, amount_in
from .._io.cells import decimal_marks
from .._sizes import MAX_LEVELS, check_size

_KEYS = ("levels", "weights")


@dataclass(frozen=True)
class Demand:
    """The levels of demand, from the highest down, with weights that add up to 1."""

    levels: tuple[Fraction, ...] = (Fraction(1),)
    weights: tuple[float, ...] = (1.0,)
    unit: str | None = None

    @property
    def peak(self) -> Amount:
        return Amount(self.levels[0], self.unit)

    @property
    def shares(self) -> tuple[Fraction, ...]:
        """Each level as a fraction of the highest."""
        return tuple(level / self.levels[0] for level in self.levels)


def checked_demand(given: Any, place: str, other_keys: Collection[str]) -> Demand:
    """Check a number, a list of equally likely levels, or a table of levels and weights."""
    if not isinstance(given, Mapping) and not _is_list(given):
        peak = amount_in(given, checks.POSITIVE, place, decimal_marks([given]))
        return Demand((peak.value,), unit=peak.unit)
    table = given if isinstance(given, Mapping) else {"levels": given}
    for key in table:
        if key not in _KEYS:
            misplaced = "in a problem file it belongs above [demand]"
            hint = misplaced if key in other_keys else suggestion(key, _KEYS)
            raise InputError(f"{place}.{key}: unknown key; {hint}")
    levels = _amounts(table.get("levels"), f"{place}.levels")
    weights = [Amount(Fraction(1))] * len(levels)
    if table.get("weights") is not None:
        weights = _amounts(table["weights"], f"{place}.weights")
    if len(weights) != len(levels):
        raise InputError(
            f"{place}.weights: expected {len(levels)}, one for each level, got {len(weights)}"
        )
    unit, values = _in_one_unit(levels, f"{place}.levels")
    merged = dict.fromkeys(sorted(values, reverse=True), Fraction(0))
    for level, weight in zip(values, _in_one_unit(weights, f"{place}.weights")[1], strict=True):
        merged[level] += weight
    check_size(f"{place}.levels", len(merged), MAX_LEVELS, "different levels (round them)")
    if not any(level and weight for level, weight in merged.items()):
        raise InputError(f"{place}: expected some level above 0 with a weight above 0")
    total = sum(merged.values())
    return Demand(tuple(merged), tuple(float(w / total) for w in merged.values()), unit)


def _is_list(given: Any) -> bool:
    is_scalar = isinstance(given, str | bytes) or getattr(given, "shape", None) == ()
    return isinstance(given, Iterable) and not is_scalar and not isinstance(given, Mapping | set)


def _amounts(given: Any, place: str) -> list[Amount]:
    if not (cells := list(given) if _is_list(given) else []):
        raise InputError(f"{place}: expected a list of numbers, such as [100, 80, 40]")
    marks = decimal_marks(cells)
    return [
        amount_in(cell, checks.AMOUNT, f"{place}, entry {number}", marks)
        for number, cell in enumerate(cells, 1)
    ]


def _in_one_unit(amounts: list[Amount], place: str) -> tuple[str | None, list[Fraction]]:
    unit, values = next((amount.unit for amount in amounts if amount.unit), None), []
    for number, amount in enumerate(amounts, 1):
        value = amount.in_unit(unit)
        if value is None or (amount.value and unit and not amount.unit):
            raise InputError(f"{place}, entry {number}: expected it in {unit}, like the others")
        values.append(value)
    return unit, values
