"""Maps a table's headers to the declared columns, and converts their units."""

import functools
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from .._io.names import normalised
from .._io.units import KNOWN, Unit, unit_of
from .columns import COLUMNS, LATER_COLUMNS, LIVES
from .vocabulary import SUBSYSTEM_WORDS, TYPE_WORDS, synonym_of, words

# These stand in only for a column that the table lacks, since they may well mean something else.
_STAND_INS = {"i": "subsystem", "block": "subsystem", "r": "reliability"}
_STAND_INS |= dict.fromkeys(("part", "component", "choice", "option"), "type")
_RESOURCE_NAMES = {"price": "cost", "unitprice": "cost", "unitcost": "cost", "c": "cost"}
_RESOURCE_NAMES |= {"mass": "weight", "unitweight": "weight", "w": "weight"}


# A unit that only a space sets apart from a resource's name, or that stands beside its numbers.
RESOURCE_UNITS = (
    r"usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|[$€£¥]|kg|g|t|lbs?|k?w|kva|m[23]|l|ft[23]"
)
_RESOURCE_FORMS = {
    "cost": r"(?:unit|purchase|list|street|net|installed|part|capital)? ?(?:price|cost)"
    r"(?: each| per unit)?|capex|kosten|(?:stück)?preis|(?:coût|prix)(?: unitaire)?",
    "weight": r"(?:unit|part|dry)? ?(?:mass|weight|wt)(?: each| per unit)?|gewicht|masse|poids",
}
_NO_UNITS = (
    "-",
    "r",
    "λ",
    "lambda",
    "fraction",
    "probability",
    "0-1",
    "0..1",
    "perdemand",
    "/demand",
)


class Header(NamedTuple):
    """What a header means.

    Attributes:
        column: A column of the model, or else the header's normalised form.
        complaint: Why its unit cannot be used.
        is_synonym: Whether the meaning is from `vocabulary`, and not a declared name or alias.
    """

    column: str
    unit: Unit | None = None
    complaint: str | None = None
    is_synonym: bool = False

    @property
    def is_later(self) -> bool:
        """Whether version 1 of the problem format took such a column for a resource."""
        return self.is_synonym or self.column in LATER_COLUMNS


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
    if _meaning_of_name(name) is None and (match := re.fullmatch(r"(.+)\((.*)\)\s*", header)):
        name, unit = match[1], match[2].lower()  # as in "Repair/replace time (h)"
        if _squeezed(name) in _MEANINGS:
            return Header(normalised(header))
    if (meaning := _meaning_of_name(name)) is None:
        return Header(normalised(header))
    if meaning == Header("weibull_shape", is_synonym=True) and "%" in unit:
        meaning = Header("common_fraction", is_synonym=True)  # a beta in percent
    if _squeezed(name) in ("fit", "fits", "fpmh"):
        unit = _squeezed(name)
    if meaning.column == "repair" and unit:  # "Repair (h)" is a time, and "Repair ($)" a resource
        hours = unit_of(unit, "time")
        return Header("mttr", hours, is_synonym=True) if hours else Header(normalised(header))
    return _with_unit(meaning, unit)


def _meaning_of_name(name: str) -> Header | None:
    if column := _MEANINGS.get(_squeezed(name)):
        return Header(column)
    return Header(column, is_synonym=True) if (column := synonym_of(name)) else None


def _with_unit(meaning: Header, unit: str) -> Header:
    bare, column = re.sub(r"[\s^,]", "", unit), meaning.column
    kind, symbol = COLUMNS[column].unit, _meaning_of_name(bare)
    # A symbol in brackets, as in "Failure rate (λ)", is no unit.
    is_symbol = symbol is not None and symbol.column != "failure_rate"
    if not bare or kind in ("", "word") or bare in _NO_UNITS or is_symbol:
        return meaning
    if found := unit_of(bare, kind):
        return meaning._replace(unit=found)
    complaint = f"unknown unit {unit.strip()!r}; the known ones are {KNOWN[kind]}"
    return meaning._replace(complaint=complaint)


def _with_trailing_unit(header: str) -> Header | None:
    """Read a header such as "MTTR min" or "mtbf_years", whose unit nothing sets apart."""
    name, _, word = normalised(header).rpartition("_")
    meaning, unit = _meaning_of_name(name), unit_of(word, "time")
    if meaning is None or unit is None or COLUMNS[meaning.column].unit != "time":
        return None
    is_minimum = word == "min" and meaning.column in LIVES
    return None if is_minimum else Header(meaning.column, unit, is_synonym=True)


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
        if column := _STAND_INS.get(_squeezed(text)):
            rivals = set(LIVES) - LATER_COLUMNS if column in LIVES else {column}
            if not any(own.column in rivals and not own.is_synonym for own in meanings):
                meanings[at] = _with_unit(Header(column), "%" * ("%" in text))
        elif meanings[at].column not in COLUMNS:
            meanings[at] = _with_trailing_unit(text) or meanings[at]
    for column, pattern in (("subsystem", SUBSYSTEM_WORDS), ("type", TYPE_WORDS)):
        if not any(own.column == column for own in meanings):
            _guess(column, pattern, headers, meanings)
    return meanings


def _guess(
    column: str, pattern: re.Pattern[str], headers: list[str], meanings: list[Header]
) -> None:
    """Give the name of the subsystem or of the type to the likeliest header, if there is one.

    Two words such as "Equipment" and "Component" may be a whole and its pieces, which are not
    alternatives. Neither is then taken for the subsystem.
    """
    found = sorted(
        (match.lastindex, at)
        for at, text in enumerate(headers)
        if meanings[at].column != "subsystem" and (match := pattern.fullmatch(words(text)))
    )
    if found and (column == "type" or not found[1:] or found[0][0] != found[1][0]):
        meanings[found[0][1]] = Header(column)


def without_unit(header: str) -> str:
    return normalised(_name_and_unit(header)[0])


def resource_name(column: str) -> str:
    """Return what a limit may call a column: its name with no unit, or the usual word for it."""
    return _RESOURCE_NAMES.get(_squeezed(name := without_unit(column)), name)


def columns_for(resource: str, columns: Collection[str]) -> list[str]:
    """List the columns that a limit's name may mean, of the closest kind of match that has any."""

    def bare(column: str) -> str:
        name = words(_name_and_unit(column)[0])
        return re.sub(rf" (?:{RESOURCE_UNITS})$", "", name)

    def usual(name: str) -> str:
        return next(
            (own for own, forms in _RESOURCE_FORMS.items() if re.fullmatch(forms, name)), name
        )

    matches = (
        [column for column in columns if resource_name(column) == resource],
        [column for column in columns if bare(column) == words(resource)],
        [column for column in columns if usual(bare(column)) == usual(words(resource))],
    )
    return next(filter(None, matches), [])
