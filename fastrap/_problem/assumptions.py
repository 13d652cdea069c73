"""Words what was assumed in reading a parts table, which goes with every answer."""

from collections.abc import Iterator

from .._models.option import TIME
from .._parts.columns import LATER_COLUMNS, SIZING
from .._parts.headers import meaning_of
from .._parts.table import Table
from .._parts.vocabulary import IDENTIFIER, NOT_RESOURCES, SUBSYSTEM_WORDS, advice_on, words
from .repair import is_filled
from .spec import Spec


def input_assumptions(spec: Spec, table: Table, in_hours: list[str]) -> tuple[str, ...]:
    """List the sentences. ``in_hours`` has what lacks a unit of time, beside what has one."""
    return *_of_units(spec, table, in_hours), *_of_columns(spec, table)


def _of_units(spec: Spec, table: Table, in_hours: list[str]) -> Iterator[str]:
    if in_hours:
        yield f"With no unit given, time is in hours for {', '.join(in_hours)}."
    elif spec.repair_policy and spec.time_unit is None and table.units:
        yield "No unit of time is given, so the outages a year assume hours."
    if is_filled(table, "afr"):
        yield "The AFR is the probability that a part fails within a year."
    read = {name for own in (spec.model, *spec.formulas.values()) if own for name in own.read}
    scaled = [
        n
        for n, units in table.units.items()
        if n in read and any(u and not u.in_hours for u in units)
    ]
    if scaled or (spec.time_unit and TIME in read):
        yield f"Formulas and functions get {' and '.join(['time', *scaled])} by the hour."


def _of_columns(spec: Spec, table: Table) -> Iterator[str]:
    meanings = {meaning_of(name).column for name in spec.resources}
    for name in spec.resources if spec.model is None else ():
        meaning = meaning_of(name)
        if meaning.column in SIZING and spec.demand is None and not set(SIZING) <= meanings:
            continue  # Neither means anything without the other.
        if meaning.column in LATER_COLUMNS and not meaning.is_synonym and name not in spec.formulas:
            yield f"The column {name} is a resource here, and no part of the model."
    idle = [n for n in spec.set_aside if n[0] != "#" and advice_on(n, NOT_RESOURCES) != IDENTIFIER]
    if is_filled(table, "start_failure", "standby_rate") and all(
        s.strategies == ("active",) for s in spec.subsystems
    ):
        idle += [
            f"{n} (nothing is on standby)"
            for n in ("start_failure", "standby_rate")
            if is_filled(table, n)
        ]
    if idle:
        yield f"These columns play no part: {', '.join(idle)}."
    if any("oo" in str(cell).lower() for cell in table.written.get("k", ("", ()))[1]):
        yield "Of a voting such as 2oo3, the first number is k. The count is chosen."
    header = table.written["subsystem"][0]
    is_guessed = SUBSYSTEM_WORDS.fullmatch(words(header)) and "sub" not in words(header)
    if is_guessed and any(sub.parts[1:] for sub in spec.subsystems):
        yield f"Rows with the same {header} are taken as alternatives to each other."
    for name in (name for name in ("start_failure", "common_fraction") if is_filled(table, name)):
        for sub in spec.subsystems:
            empty = [part.name for part in sub.parts if table.columns[name][part.row] is None]
            if 0 < len(empty) < len(sub.parts):
                yield f"An empty {name} is 0, which favours type {empty[0]} of {sub.name}."
                break
