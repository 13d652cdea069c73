"""Units of time, and of rates. Everything is converted to hours, and a year is 8,760 of them."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

HOURS_A_YEAR = 8760
_SPANS = {
    "s|secs?|seconds?": Decimal(1) / 3600,
    "mins?|minutes?": Decimal(1) / 60,
    "h|hrs?|hours?": Decimal(1),
    "d|days?": Decimal(24),
    "wks?|weeks?": Decimal(168),
    "mos?|months?": Decimal(HOURS_A_YEAR // 12),
    "y|yrs?|years?|a|annum": Decimal(HOURS_A_YEAR),
}
_MULTIPLES = {"thousand": 3, "k": 3, "million": 6, "m": 6, "billion": 9}
# With spaces, commas and carets taken out, so that 10^6 is 106.
_RATE = re.compile(
    r"(?:failures?|repairs?|f|1|(?P<percent>%)|[x×*]?(?:10|1e)[-−]0?(?P<small>\d))?(?:/|per)"
    rf"(?:(?P<word>{'|'.join(_MULTIPLES)})|(?:10|1e)(?P<power>[1-9])|1(?P<zeros>0*))??"
    rf"(?P<span>{'|'.join(_SPANS)})"
)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,'\s]*\d\.?(?:e[-+−]?\d+)?)\s*([a-z/%].*)", re.IGNORECASE)
KNOWN = {
    "rate": "per hour, per 1000 h, per year and the like, FPMH and FIT",
    "time": "s, min, h, days, weeks, months and years",
    "probability": "%",
}


class Unit(NamedTuple):
    """The factor that converts a value, and whether the unit counts time in hours."""

    scale: Decimal
    in_hours: bool = True


def unit_of(text: str, kind: str) -> Unit | None:
    """Read the unit of a time, a rate or a probability. Return None if it is not a known one."""
    text = re.sub(r"[\s^,]|\.$", "", unicodedata.normalize("NFKC", text).lower())
    if kind == "probability":
        return Unit(Decimal("0.01")) if text in ("%", "percent") else None
    if kind == "time":
        times, _, name = re.sub("^(thousand|million|1000|106|1e6)(?=\\D)", r"\1 ", text).rpartition(
            " "
        )
        power = {"": 0, "thousand": 3, "1000": 3}.get(times, 6)
        spans = (hours for names, hours in _SPANS.items() if re.fullmatch(names, name))
        return next((Unit(hours * 10**power, hours == 1) for hours in spans), None)
    text = {"fit": "/1e9h", "fits": "/1e9h", "fpmh": "/1e6h"}.get(text, text)
    if kind != "rate" or not (match := _RATE.fullmatch(re.sub(r"^(\D+)[-−]1$", r"/\1", text))):
        return None
    span = unit_of(match["span"], "time")
    if span is None or (match["word"] == "m" and not span.in_hours):  # ms is no million seconds
        return None
    power = _MULTIPLES.get(match["word"], 0) + int(match["power"] or 0) + len(match["zeros"] or "")
    power += int(match["small"] or 0) + 2 * bool(match["percent"])
    return Unit(Decimal(10) ** -power / span.scale, span.in_hours)


def split_unit(cell: str) -> tuple[str, str] | None:
    """Split text such as "15 y" into its number and what may be its unit."""
    match = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) < 100 else None
    is_exponent = match and re.fullmatch(r"[eE][-+−]?\d+", match[2])
    return (match[1], match[2]) if match and not is_exponent else None


def duration_text(hours: float) -> str:
    """Write a time with three digits, in the largest usual unit that it reaches."""
    spans = {"years": HOURS_A_YEAR, "h": 1, "min": 1 / 60, "s": 1 / 3600}
    name = next((name for name, span in spans.items() if hours >= span), "s")
    value = float(f"{hours / spans[name]:.3g}")
    return "1 year" if (value, name) == (1, "years") else f"{value:,g} {name}"
