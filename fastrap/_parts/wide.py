"""Converts a wide parts table to the long layout, which has a row for each type of part.

Papers print the wide layout: a row for each subsystem, with a group of columns for each type.
"""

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
    """A table in the long layout. ``of_a_type`` has the headers that each type repeated."""

    header: list[str]
    rows: Rows
    of_a_type: frozenset[str]


def is_life(field: str) -> bool:
    """Return whether a header names a column that says how a part fails."""
    return meaning_of(field).column in LIVES or field.strip().lower() == "r"


def type_and_field(header: str) -> tuple[str | None, str]:
    """Split a header such as "cost 2", "Type 2 cost" or "λ2 (FIT)" into its type and its field.

    The type is None if the header names none.
    """
    if meaning_of(header).complaint is None and is_life(header):
        return None, header
    if match := _PREFIXED.fullmatch(header):
        return match[1] or match[2], match[3]
    if match := _SUFFIXED.fullmatch(header):
        return match[2] or match[3], match[1] + (match[4] or "")
    return None, header


def groups_of(upper: list[str], header: list[str]) -> list[tuple[str | None, str]] | None:
    """Return each column's type, or None, and its field. Return None if the layout is not wide.

    ``upper`` is the row above the header.
    """
    counts = collections.Counter(field.lower() for field in header if field)
    if not any(is_life(field) and counts[field.lower()] > 1 for field in header):
        parsed = [type_and_field(field) for field in header]
        return parsed if any(name and is_life(field) for name, field in parsed) else None
    # The fields repeat, and the row above may name the types. A name extends over blank cells.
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
    names = {name for name, _ in grouped if name is not None}
    if len(names) == max(seen.values()) and "" not in names:
        return grouped
    # The row above does not name every type, so the types are numbered.
    seen.clear()
    for at, (name, field) in enumerate(grouped):
        seen[field.lower()] += 1
        grouped[at] = name if name is None else str(seen[field.lower()]), field
    return grouped


def to_long(groups: list[tuple[str | None, str]], rows: Rows) -> Long | None:
    """Return a row for each type of each subsystem, or None if the table is not wide after all.

    It is not wide if it already has a column of types, or if one type has a field twice.
    """
    shared = [(at, field) for at, (name, field) in enumerate(groups) if name is None]
    for number, (at, field) in enumerate(shared):
        if meaning_of(field).column == "type":
            # Coit and Liu's "Type" is the type of redundancy.
            if not all(str(row[at]).lower() in _STRATEGIES for _, row in rows):
                return None
            shared[number] = at, "strategy"
    fields: dict[str, str] = {}
    positions: dict[str, dict[str, int]] = {}
    for at, (name, field) in enumerate(groups):
        if name is not None:
            field = fields.setdefault(field.lower(), field)
            if positions.setdefault(name, {}).setdefault(field, at) != at:
                return None
    long: Rows = []
    for number, row in rows:
        own = {
            name: [row[at[f]] if f in at else None for f in fields.values()]
            for name, at in positions.items()
        }
        present = [name for name, cells in own.items() if not all(map(is_absent, cells))]
        # A row with no type at all is kept, so that it is reported as an error.
        for name in present or list(own)[:1]:
            long.append((number, [*(row[at] for at, _ in shared), name, *own[name]]))
    header = [*(field for _, field in shared), "type", *fields.values()]
    return Long(header, long, frozenset(fields.values()))
