"""The papers' wide layout: a row for each subsystem, with a group of columns for each type."""

import collections
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._io.cells import is_absent
from .columns import LIVES
from .headers import meaning_of

_WORD = r"(?:(?:component|part|design)[\s_]*)?(?:type|choice|component|part|option|alternative)"
_GAP = r"[\s_:.#-]*"
_PREFIXED = re.compile(rf"(?is)(?:{_WORD}{_GAP}(\d+|[a-z](?![a-z]))|(\d+)){_GAP}(\D.*)")
_SUFFIXED = re.compile(
    rf"(?is)(.+?){_GAP}[(\[]?(?:{_WORD}{_GAP}(\d+|[a-z])|(?:(?<![a-z])i,?)?(\d+))[)\]]?(\s*[(\[].*)?"
)
_STRATEGIES = {"a", "s", "active", "standby"}

Rows = list[tuple[int, Sequence[Any]]]


class Long(NamedTuple):
    header: list[str]
    rows: Rows
    of_a_type: frozenset[str]  # the headers that stood once for each type


def is_life(field: str) -> bool:
    return meaning_of(field).column in LIVES or field.strip().lower() == "r"


def type_and_field(header: str) -> tuple[str | None, str]:
    """Of one such as "cost 2", "Type 2 cost" or "λ2 (FIT)"."""
    if meaning_of(header).complaint is None and is_life(header):
        return None, header
    if match := _PREFIXED.fullmatch(header):
        return match[1] or match[2], match[3]
    if match := _SUFFIXED.fullmatch(header):
        return match[2] or match[3], match[1] + (match[4] or "")
    return None, header


def groups_of(upper: list[str], header: list[str]) -> list[tuple[str | None, str]] | None:
    """Each column's type, if it has one, and its field. None if the layout is not wide."""
    counts = collections.Counter(field.lower() for field in header if field)
    if not any(is_life(field) and counts[field.lower()] > 1 for field in header):
        parsed = [type_and_field(field) for field in header]
        return parsed if any(name and is_life(field) for name, field in parsed) else None
    # The same fields repeat, under a row that may name the groups. A name covers the gap after it.
    seen: collections.Counter[str] = collections.Counter()
    grouped: list[tuple[str | None, str]] = []
    label = ""
    for above, field in zip(upper, header, strict=True):
        if counts[field.lower()] < 2:
            grouped.append((None, field))
            continue
        seen[field.lower()] += 1
        label = re.sub(rf"(?i)^{_WORD}{_GAP}(?=\d|\w$)", "", above) or label
        grouped.append((label, field))
    if len({name for name, _ in grouped if name}) == max(seen.values()) and all(
        name != "" for name, _ in grouped
    ):
        return grouped
    seen.clear()
    for at, (name, field) in enumerate(grouped):
        seen[field.lower()] += 1
        grouped[at] = name if name is None else str(seen[field.lower()]), field
    return grouped


def to_long(groups: list[tuple[str | None, str]], rows: Rows) -> Long | None:
    """A row for each type that a subsystem has. None if the table has a column of types already."""
    shared = [(at, field) for at, (name, field) in enumerate(groups) if name is None]
    for number, (at, field) in enumerate(shared):
        if meaning_of(field).column == "type":
            # Coit and Liu's "Type" is the type of redundancy.
            if not all(str(row[at]).lower() in _STRATEGIES for _, row in rows):
                return None
            shared[number] = at, "strategy"
    fields: dict[str, str] = {}
    places: dict[str, dict[str, int]] = {}
    for at, (name, field) in enumerate(groups):
        if name is not None:
            field = fields.setdefault(field.lower(), field)
            if places.setdefault(name, {}).setdefault(field, at) != at:
                return None
    long: Rows = []
    for number, row in rows:
        own = {
            name: [row[at[f]] if f in at else None for f in fields.values()]
            for name, at in places.items()
        }
        # A row with no type at all stays, to be reported.
        present = [name for name, cells in own.items() if not all(map(is_absent, cells))] or list(
            own
        )[:1]
        long += [(number, [*(row[at] for at, _ in shared), name, *own[name]]) for name in present]
    return Long(
        [*(field for _, field in shared), "type", *fields.values()],
        long,
        frozenset(fields.values()),
    )
