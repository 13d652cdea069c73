"""The kinds of value that input holds, and the message for one that is not of its kind."""

import contextlib
import functools
import numbers
import re
import reprlib
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BeforeValidator, Field, StrictBool, TypeAdapter, ValidationError

from .._errors import InputError, nearest
from .._sizes import MAX_AMOUNT, MAX_COUNT, MAX_SHAPE, MAX_THREADS
from .cells import NoValue, Unclear, quantity_in

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class Kind(Generic[T]):
    expected: str
    annotation: Any
    choices: tuple[str, ...] = ()
    is_whole: bool = False

    @functools.cached_property
    def _validate(self) -> Callable[[Any], T]:
        return TypeAdapter(self.annotation).validator.validate_python

    def accepts(self, value: Any) -> bool:
        try:
            self._validate(value)
        except ValidationError:
            return False
        return True

    def check(self, value: Any, place: str) -> T:
        try:
            return self._validate(value)
        except ValidationError:
            raise InputError(f"{place}: {self._complaint(value)}") from None

    def check_all(
        self, values: Sequence[Any], place_of: Callable[[int], str], *, required: bool
    ) -> list[Any]:
        """Check a column. Its cells may be None if it is not required."""
        try:
            checked = self._validate_all(values)
            if not required or None not in checked:
                return checked
        except ValidationError:
            pass
        cells = enumerate(values)
        return [self.check(v, place_of(at)) if required or v is not None else v for at, v in cells]

    @functools.cached_property
    def _validate_all(self) -> Callable[[Sequence[Any]], list[Any]]:
        return TypeAdapter(list[self.annotation | None]).validator.validate_python  # type: ignore[name-defined]

    def _complaint(self, value: Any) -> str:
        if isinstance(value, Unclear):
            return value.complaint
        if isinstance(value, NoValue):
            return f"{value[:200]}; open the workbook in a spreadsheet program and save it again"
        found = "nothing" if value is None else reprlib.repr(_plain(value))
        complaint = f"expected {self.expected}, got {found}"
        if value is not None and (match := nearest(value, self.choices)):
            return f"{complaint}; did you mean {match!r}?"
        if isinstance(value, str) and "," in value and value.replace(",", "")[:1].isdigit():
            return f"{complaint}; write a decimal point and no thousands separator"
        return complaint


def _plain(value: Any) -> Any:
    """Convert a NumPy scalar to a Python one."""
    return value.item() if getattr(value, "shape", None) == () else value


def _not_boolean(value: Any) -> Any:
    if type(value) in (float, str, int):
        return value
    if isinstance(value := _plain(value), bool):
        raise ValueError
    return value


def _as_name(value: Any) -> str:
    value = _not_boolean(value)
    if isinstance(value, str) and value.strip() and not isinstance(value, NoValue):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, float | int | numbers.Real) and value == value:
        return str(value).removesuffix(".0")
    raise ValueError


def number(expected: str, **bounds: Any) -> Kind[float]:
    constraints = Field(**{"allow_inf_nan": False, **bounds})
    return Kind(expected, Annotated[float, constraints, BeforeValidator(_not_boolean)])


def _without_exponent(value: Any) -> Any:
    """Let a whole number be written as 2E+00, as a spreadsheet's scientific format does."""
    has_exponent = isinstance(value, str) and re.fullmatch(r"[\d.]+[eE]\+?\d{1,2}", value)
    return float(value) if has_exponent else _not_boolean(value)


def whole(least: int, most: int) -> Kind[int]:
    annotation = Annotated[int, Field(ge=least, le=most), BeforeValidator(_without_exponent)]
    return Kind(f"a whole number from {least} to {most:,}", annotation, is_whole=True)


def duration(value: Any, place: str) -> tuple[float, bool]:
    """Check a time above 0, and say whether it had a unit, from which it is converted to hours."""
    hours, unit = quantity_in(value, set(), "time")
    return POSITIVE.check(hours, place), unit is not None


_NINES = re.compile(r"\s*([\d.]+|[a-z]+?)[\s-]*(?:nines?|(?<=\D)9'?s)\s*")
_NUMBER_WORDS = "zero one two three four five six seven eight nine ten eleven twelve"
_MOST_NINES = 15  # More would round to 1, which asks for a system that cannot fail.


def _probability(value: Any) -> Any:
    """Convert a percentage, or a count of nines such as "3 nines" or "five nines"."""
    if isinstance(value, str) and (match := _NINES.fullmatch(value.lower())):
        words = _NUMBER_WORDS.split()
        nines = words.index(match[1]) if match[1] in words else float(match[1])
        if not 0 < nines <= _MOST_NINES:
            raise ValueError
        return str(1 - Decimal(10) ** -Decimal(repr(nines)))
    if isinstance(value, str) and value.rstrip().endswith("%"):
        with contextlib.suppress(DecimalException):
            return str(Decimal(value.rstrip()[:-1]) / 100)
    return _not_boolean(value)


def _squeezed(word: str) -> str:
    return re.sub(r"[\s_-]", "", word.lower())


def one_of(*choices: str, **other_names: str) -> Kind[str]:
    meanings = {_squeezed(n): own for n, own in ({c: c for c in choices} | other_names).items()}

    def chosen(value: Any) -> str:
        if not isinstance(value, str) or (word := _squeezed(value)) not in meanings:
            raise ValueError
        return meanings[word]

    expected = f"{', '.join(choices[:-1])} or {choices[-1]}" if choices[1:] else choices[0]
    return Kind(expected, Annotated[str, BeforeValidator(chosen)], choices)


def _fewest_parts(value: Any) -> int | str:
    """Return a whole number, or a formula of N written in the one form aN+b."""
    text = re.sub(r"[\s*x×]", "", str(value).lower())
    if not (match := re.fullmatch(r"(\d{0,3})(?:n(?:\+(\d{1,3}))?|\(n\+(\d{1,3})\))", text)):
        return COUNT.check(value, "")
    if not (times := int(match[1] or 1)):
        raise ValueError
    return f"{times}N+{int(match[2] or 0) + times * int(match[3] or 0)}"


def parts_for(n_min: int | str, k: int) -> int:
    """Return the count that a checked N_MIN stands for, where N is k."""
    times, _, more = str(n_min).rpartition("N+")
    return int(times or 0) * k + int(more)


NAME: Kind[str] = Kind("a name", Annotated[str, BeforeValidator(_as_name)])
BOOLEAN: Kind[bool] = Kind("true or false", Annotated[StrictBool, BeforeValidator(_plain)])
AMOUNT = number("a finite number, 0 or more", ge=0, le=MAX_AMOUNT)
POSITIVE = number("a finite number above 0", gt=0, le=MAX_AMOUNT)
LIMIT = number("a number, 0 or more", ge=0, allow_inf_nan=True)
PROBABILITY: Kind[float] = Kind(
    "a probability from 0 to 1",
    Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), BeforeValidator(_probability)],
)
PATH: Kind[Path] = Kind("the name of a file", Path)
COUNT = whole(1, MAX_COUNT)
SHAPE = whole(1, MAX_SHAPE)
N_MIN: Kind[int | str] = Kind(
    f"{COUNT.expected}, or a form such as N+1 or 2N",
    Annotated[int | str, BeforeValidator(_fewest_parts)],
)
SEED = whole(0, 2**64 - 1)
THREADS = whole(1, MAX_THREADS)
WARM = "warm standby"  # which is standby that must have a standby_rate
STRATEGY = one_of(
    "active",
    "standby",
    "choose",
    "mixed",
    **dict.fromkeys(("a", "hot_standby", "hot_spare", "parallel", "active_parallel"), "active"),
    **dict.fromkeys(("s", "cold_standby", "cold_spare", "duty/standby"), "standby"),
    **dict.fromkeys(("warm_standby", "warm_spare"), WARM),
)
# Also as text, such as yes or 0, for a flag or a cell.
YES_OR_NO: Kind[bool] = Kind("true or false", Annotated[bool, BeforeValidator(_plain)])


def check_format(value: Any, newest: int, place: str) -> None:
    """Refuse a stored file whose format is newer than this release reads."""
    if whole(1, 1_000_000).check(value, place) > newest:
        raise InputError(f"{place}: format {value} needs a newer fastrap; this one reads {newest}")
