"""Maps a table's headers to the declared columns, and converts their units."""

import functools
import re
import unicodedata
from typing import NamedTuple

from .._io.names import normalised
from .._io.units import KNOWN, Unit, unit_of
from .columns import COLUMNS, LATER_COLUMNS, LIVES, WORDS

# These stand in only for a column that the table lacks, since they may well mean something else.
_STAND_INS = {"i": "subsystem", "block": "subsystem", "r": "reliability"}
_STAND_INS |= dict.fromkeys(("part", "component", "choice", "option"), "type")
_RESOURCE_NAMES = {"price": "cost", "unitprice": "cost", "unitcost": "cost", "c": "cost"}
_RESOURCE_NAMES |= {"mass": "weight", "unitweight": "weight", "w": "weight"}


class Header(NamedTuple):
    column: str  # a column of the model, or else the header's normalised form
    unit: Unit | None = None
    complaint: str | None = None


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).lower())


_MEANINGS = {_squeezed(n): c.name for c in COLUMNS.values() for n in (c.name, *c.aliases)}


def _name_and_unit(header: str) -> tuple[str, str]:
    text = unicodedata.normalize("NFKC", header).lower().replace("_", " ")
    unit = r"\s*[(\[]([^()\[\]]*)[)\]]|(?:,|\s+in)\s+(.+)|"
    unit += r"\s*((?:\bper\b|/|%).*)|\s+(fits?|fpmh|h|hrs?|hours?)"
    match = re.fullmatch(rf"(.+?)(?:{unit})\s*", text, re.DOTALL)
    return (match[1], "".join(filter(None, match.groups()[1:]))) if match else (text, "")


@functools.lru_cache(1024)
def meaning_of(header: str) -> Header:
    name, unit = (
        (header, "")
        if _squeezed(header) in _MEANINGS and "%" not in header
        else _name_and_unit(header)
    )
    column = _MEANINGS.get(_squeezed(name))
    if column is None:
        return Header(normalised(header))
    if _squeezed(name) in ("fit", "fits", "fpmh"):
        unit = _squeezed(name)
    bare, kind = re.sub(r"[\s^,]", "", unit), COLUMNS[column].unit
    # A symbol in brackets, as in "Failure rate (λ)", is no unit.
    if (
        not bare
        or column in WORDS
        or bare in ("-", "r")
        or _MEANINGS.get(bare) == column != "failure_rate"
        or bare in ("λ", "lambda")
    ):
        return Header(column)
    if not kind or (found := unit_of(bare, kind)):
        return Header(column, found if kind else None)
    return Header(column, None, f"unknown unit {unit.strip()!r}; the known ones are {KNOWN[kind]}")


def _with_trailing_unit(header: str) -> Header | None:
    """Read a header such as "MTTR min" or "mtbf_years", whose unit nothing sets apart."""
    name, _, word = normalised(header).rpartition("_")
    column, unit = _MEANINGS.get(_squeezed(name)), unit_of(word, "time")
    is_minimum = word == "min" and column in LIVES
    is_time = column is not None and COLUMNS[column].unit == "time"
    return Header(column, unit) if column and is_time and unit and not is_minimum else None


def meanings_of(headers: list[str]) -> list[Header]:
    """Read a whole row of headers. A column's own name wins over an alias for it."""
    meanings = [meaning_of(header) for header in headers]
    exact = {
        own.column
        for own, text in zip(meanings, headers, strict=True)
        if own.column == normalised(text)
    }
    for at, (own, text) in enumerate(zip(meanings, headers, strict=True)):
        if own.column in exact and own.column not in (normalised(text), *LIVES):
            meanings[at] = Header(normalised(text))
    for at, text in enumerate(headers):
        column = _STAND_INS.get(_squeezed(text))
        if stand_in := Header(column) if column else _with_trailing_unit(text):
            rivals = set(LIVES) - LATER_COLUMNS if stand_in.column in LIVES else {stand_in.column}
            if not any(own.column in rivals for own in meanings):
                meanings[at] = stand_in
    return meanings


def without_unit(header: str) -> str:
    return normalised(_name_and_unit(header)[0])


def resource_name(column: str) -> str:
    """Return what a limit may call a column: its name with no unit, or the usual word for it."""
    return _RESOURCE_NAMES.get(_squeezed(name := without_unit(column)), name)
