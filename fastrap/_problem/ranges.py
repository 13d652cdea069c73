"""Parses ranges written as FIRST..LAST or FIRST..LAST:STEP, with both ends included.

A STEP such as 10% is that share of FIRST.
"""

from collections.abc import Iterator
from decimal import Decimal, DecimalException

from .._errors import InputError


def is_range(value: object) -> bool:
    return isinstance(value, str) and ".." in value


def expanded(text: str, place: str) -> Iterator[float]:
    """Return the values of a range. They are computed in decimal, so that steps do not drift."""
    span, colon, stride = text.partition(":")
    try:
        first, last = map(Decimal, span.split(".."))
        step = Decimal(stride.removesuffix("%") if colon else 1)
        step = (step * first / 100 if stride.endswith("%") else step).copy_sign(last - first)
        count = int((last - first) // step) + 1
    except (DecimalException, ValueError, OverflowError):
        raise InputError(f"{place}: expected a range such as 159..191 or 1..2:0.25") from None
    if count == 1 and first != last:
        raise InputError(f"{place}: the step is longer than the range; give one, as in 1..2:0.25")
    return (float(first + step * n) for n in range(count))
