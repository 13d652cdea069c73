"""Formats numbers for display."""

import math
from decimal import ROUND_HALF_EVEN, Decimal


def tidy(amount: float) -> float:
    """Return a whole amount as an int, so that it prints as 118 and not 118.0."""
    return int(amount) if abs(amount) < 2**53 and amount == int(amount) else amount


def amount_text(amount: float) -> str:
    return f"{amount:.14g}"


def rounded_text(amount: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Format a computed amount to seven digits, or to as many more as show its hundredths."""
    if not math.isfinite(amount):
        return amount_text(amount)
    exact = Decimal(amount_text(amount))
    place = max(min(exact.adjusted() - 6, -2), exact.adjusted() - 13)
    return amount_text(float(exact.quantize(Decimal(1).scaleb(place), rounding)))


def grouped_text(amount: float) -> str:
    """Format an amount as `rounded_text` does, with commas between the thousands."""
    return f"{float(rounded_text(amount)):,.14g}"


def reliability_text(
    reliability: float, rounding: str = ROUND_HALF_EVEN, complement: float | None = None
) -> str:
    """Format R to six decimals, or to as many more as show three digits of R and of 1 - R.

    Where a float has too few digits for that, the text is 1 less the ``complement``, if given.
    """
    if complement and complement < 1e-12:
        return f"1 - {complement:.2e}"
    exact = Decimal(repr(reliability))
    if 0 < reliability < 1e-4:
        return f"{exact.quantize(Decimal(1).scaleb(exact.adjusted() - 5), rounding):.5e}"
    places = 6 if reliability == 1 else max(6, 2 - math.floor(math.log10(1 - reliability)))
    return f"{exact.quantize(Decimal(1).scaleb(-min(places, 16)), rounding):f}"
