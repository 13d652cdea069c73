"""Decides which headers get the meanings that version 1 of the problem format lacked.

Such a header was a resource, and stays one if a limit or an objective names it. A table may also
have another use for the word, such as an "availability" for stock, or "crews" by name.
"""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from .._errors import InputError
from .._io import checks
from .._io.cells import NoValue
from .._parts.axes import with_a_row_for_each_choice
from .._parts.columns import CAPACITY, COLUMNS, DEMAND, LATER_COLUMNS, LIVES, SIZING
from .._parts.headers import Header, resource_name, without_unit
from .._parts.rows import as_float
from .._parts.table import KEEP_ONE, Table
from .._parts.vocabulary import GROUP_WORDS, SUBSYSTEM_WORDS, words
from .keys import ProblemKeys

_RATES = ("failure_rate", "mtbf", "afr")


def understood(table: Table, keys: ProblemKeys) -> Table:
    """Return the table with the later meanings that apply to it."""
    resources, accepted = keys.resources_named, dict[str, str]()
    filled = {
        name: [cell is not None for cell in cells]
        for name, cells in table.columns.items()
        if name in COLUMNS and name not in LATER_COLUMNS and table.later
    }
    # Other meanings depend on the lives and the mttr. A declared name goes before a synonym.
    for name in sorted(table.later, key=lambda name: _rank(table.later[name][0])):
        header, cells = table.later[name]
        # An objective "availability" names the column only in a table that could do without it.
        is_named = _is_named(name, resources) and header.column != "availability"
        if is_named or not _applies(header, cells, filled, table, keys):
            continue
        place = f"{table.header_place}, column {table.labels.get(name, name)}"
        if header.complaint:
            raise InputError(f"{place}: {header.complaint}")
        if (first := accepted.setdefault(header.column, name)) != name:
            raise InputError(f"{place}: gives the {header.column}, as {first} does; {KEEP_ONE}")
        filled[header.column] = [cell is not None for cell in cells]
    table = table.understood(accepted.values(), resources)
    if (
        "weibull_scale" in accepted
        and "shape" in filled
        and filled.keys().isdisjoint(["weibull_shape", *_RATES])
    ):
        table = table.renamed({"shape": "weibull_shape"})  # the usual pair: shape and scale
    if "k" in accepted:  # Of a voting such as 2oo3, only the first number is given.
        needed = (
            re.sub(r"(?i)^(\d+) ?oo ?\d+$", r"\1", c) if isinstance(c, str) else c
            for c in table.columns["k"]
        )
        table = replace(table, columns=table.columns | {"k": tuple(needed)})
    _check_guess(table)
    # A column "Redundancy" of N+1 and 2N. Beside a column strategy, it has kept its own name.
    for name in ("strategy", "redundancy"):
        rules = [cell for cell in table.columns.get(name, ()) if cell is not None]
        if rules and "n_min" not in table.columns and all(map(is_form_of_n, rules)):
            table = table.renamed({name: "n_min"})
    return with_a_row_for_each_choice(table)


def _is_named(name: str, resources: Collection[str]) -> bool:
    return not {name, resource_name(name), without_unit(name)}.isdisjoint(resources)


def _has_numbers(cells: Collection[object]) -> bool:
    return any(isinstance(cell, NoValue) or re.search(r"\d", str(cell)) for cell in cells)


def _is_sized(table: Table, keys: ProblemKeys) -> bool:
    """Say whether a problem has both capacities and a demand. Either alone is a resource."""
    given = {
        header.column
        for name, (header, cells) in table.later.items()
        if header.column in SIZING
        and _has_numbers(cells)
        and not _is_named(name, keys.resources_named)
    }
    return CAPACITY in given and (DEMAND in given or keys.demand is not None)


def _check_guess(table: Table) -> None:
    """Refuse to take a column for the subsystem if the rows may be alternatives within another."""
    header, names = table.written.get("subsystem", ("", ()))
    if not SUBSYSTEM_WORDS.fullmatch(words(header)) or len(set(map(str, names))) < len(names):
        return
    order = list(table.written)
    for name, (other, cells) in table.written.items():
        is_likely = GROUP_WORDS.fullmatch(words(other)) or order.index(name) < order.index(
            "subsystem"
        )
        is_text = all(isinstance(cell, str | None) and math.isnan(as_float(cell)) for cell in cells)
        if (
            is_likely
            and is_text
            and name not in table.declared
            and 1 < len(set(cells)) < len(cells)
        ):
            raise InputError(
                f"{table.header_place}: missing column subsystem; give that name to {other!r} if "
                f"rows with the same one are alternatives, or to {header!r} if all are needed"
            )


def is_form_of_n(cell: object) -> bool:
    return "n" in str(cell).lower() and checks.N_MIN.accepts(cell)


def _rank(header: Header) -> tuple[bool, ...]:
    column = header.column
    return column not in LIVES, column.endswith("ability"), column != "mttr", header.is_synonym


def _applies(
    header: Header,
    cells: Collection[object],
    filled: dict[str, list[bool]],
    table: Table,
    keys: ProblemKeys,
) -> bool:
    """Say whether a header has its later meaning, given the rows that other columns fill."""
    column = header.column
    if column in LIVES:
        lives = zip(*(filled[name] for name in LIVES if name in filled), strict=True)
        lacks_life = not all(map(any, lives)) or filled.keys().isdisjoint(LIVES)
        return lacks_life and keys.model is None and column not in filled
    if column in SIZING:
        is_second = header.is_synonym and column in filled and column in table.columns
        return not is_second and _has_numbers(cells) and _is_sized(table, keys)
    if column == "reliability_max":
        return "reliability_min" in filled
    is_repaired = "repair_rate" in filled or "mttr" in filled
    if column == "repair":
        return is_repaired or any(map(COLUMNS[column].kind.accepts, cells))
    if column == "crews" and not is_repaired:
        return False
    if not header.is_synonym and column != "crews":
        return True
    if not _has_numbers(cells) or (header.is_synonym and column in filled):
        return False
    if column.startswith("weibull"):
        return "weibull_scale" in filled
    if column == "mttr":
        has_other_use = "repair_frequency" in table.columns or "repair_rate" in filled
        return not has_other_use and not filled.keys().isdisjoint([*_RATES, "availability"])
    return True
