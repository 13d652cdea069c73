"""Words the assumptions that go with a problem's answers, beyond the manual's formulas."""

from collections.abc import Iterator

from .._io import checks
from .._models.base import EACH
from .._models.option import TIME
from .._parts.columns import LATER_COLUMNS, SIZING
from .._parts.headers import meaning_of
from .._parts.table import Table
from .._parts.vocabulary import IDENTIFIER, NOT_RESOURCES, SUBSYSTEM_WORDS, advice_on, words
from .repair import is_filled
from .spec import RELIABILITY, Spec

_MOST_LISTED = 10


def assumptions(spec: Spec, table: Table, in_hours: list[str]) -> tuple[str, ...]:
    """List the sentences. ``in_hours`` has what lacks a unit of time, beside what has one."""
    of_input = *_of_units(spec, table, in_hours), *_of_columns(spec, table)
    return *of_input, *_of_starts(spec, table), *_of_models(spec, table), *_of_demand(spec)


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


def _of_starts(spec: Spec, table: Table) -> Iterator[str]:
    """Say where a failure to start counts for less than a reader may think."""
    if not is_filled(table, "start_failure"):
        return
    cells = table.checked("start_failure", checks.PROBABILITY, required=False)
    starting = [sub for sub in spec.subsystems if any(cells[part.row] for part in sub.parts)]
    active = [sub.name for sub in starting if sub.strategies == ("active",)]
    if active and any(sub.strategies != ("active",) for sub in spec.subsystems):
        yield f"start_failure plays no part for these, whose parts all run: {_listed(active)}."
    waiting = [sub.name for sub in starting if sub.name not in active]
    if waiting and spec.structure is not None and not spec.structure.is_series:
        yield (
            "Parallel branches all run, and none waits for another. So the first k parts of these "
            f"never fail to start, and only their spares may: {_listed(waiting)}."
        )


def _of_models(spec: Spec, table: Table) -> Iterator[str]:
    is_series = spec.structure is None or spec.structure.is_series
    if spec.repair_policy and not is_series and spec.is_probability(RELIABILITY):
        yield (
            "The reliability counts a subsystem as lost from its first outage on, even if it is "
            "repaired while another branch works. It is therefore only a lower bound."
        )
        if spec.probability == RELIABILITY and spec.repair_policy == EACH:
            yield "The design is chosen by that bound. The availability is the better guide."
    waiting = (sub for sub in spec.subsystems if spec.ranges and "standby" in sub.strategies)
    if any(part.row in spec.ranges for sub in waiting for part in sub.parts):
        yield "On standby, a part with a chosen reliability r is exponential, with λT = -ln r."
    if spec.has_function_of_r:
        yield "A Python function of r cannot be bounded, so no design can be proved optimal."


def _of_demand(spec: Spec) -> Iterator[str]:
    if spec.demand is None:
        return
    if spec.structure is not None and not spec.structure.is_series:
        yield "Each subsystem must meet its demand alone. Parallel branches do not add capacities."
    if unsized := [sub.label for sub in spec.subsystems if not sub.demands]:
        yield f"These have no demand, and carry any load while they work: {_listed(unsized)}."
    if left_out := [
        f"{part.name} of {sub.name}"
        for sub in spec.subsystems
        for part in sub.parts
        if not sub.counts_of(part)
    ]:
        yield f"These types are left out, since they need too many parts: {_listed(left_out)}."
    if any(sub.mixes_sizes and isinstance(sub.n_min_as_given, str) for sub in spec.subsystems):
        yield "In a mix of sizes, N is the number of its smallest parts that meet the peak."


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + " and others" * (len(names) > _MOST_LISTED)
