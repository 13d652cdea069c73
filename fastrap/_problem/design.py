"""Checks a design, as users write it, against a problem, and turns it into genes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError, suggestion
from .._io import checks
from .._io.cells import quantity_in
from .._io.checks import check_format
from .._models.base import STRATEGIES
from .._parts.columns import CHOICE, COLUMNS, SPARE
from .capacities import demand_text, installed_capacity, k_for
from .part_reliability import for_design, reliability_of
from .spec import Spec, Subsystem

RESULT_FORMAT = 1
NO_REDUNDANCY = "none"
_KEYS = ("subsystem", "strategy", "units", "running", "part_reliability")
_STRATEGY = checks.one_of(*STRATEGIES, NO_REDUNDANCY)
_UNITS = checks.whole(0, 10**9)

ColumnGenes = tuple[int, int, int]  # count, type, strategy


def read_design(spec: Spec, design: Any, source: str = "design") -> tuple[Spec, list[ColumnGenes]]:
    """Return the genes of each column, from a list of entries or a result's dictionary.

    With them comes ``spec``, or a copy that has the design among its options where that does not.
    If reliabilities are decisions, the copy has them fixed at the design's.
    """
    entries, columns_of = _entries(spec, design, source), spec.columns_of
    subsystems, columns, missing = list(spec.subsystems), [], []
    chosen: dict[int, float] = {}
    for name, positions in columns_of.items():
        own = [spec.subsystems[position] for position in positions]
        if name not in entries and own[0].role == CHOICE:
            missing.append(name)
            continue
        entry, place = entries.get(name, ({"units": {}}, source))
        units = _units(own, entry.get("units"), f"{place}, key units")
        for position, subsystem in zip(positions, own, strict=True):
            if subsystem.role == CHOICE:
                subsystems[position], column = _chosen(spec, subsystem, units, entry, place)
            else:
                column = _single(subsystem, units, f"{place}, key units"), 0, 0
            columns.append(column)
        chosen |= _part_reliability(spec, own[0], columns[positions[0]][1], entry, place)
        if own[0].role != CHOICE and entry.get("strategy") is not None:
            checks.one_of("active", NO_REDUNDANCY).check(
                entry["strategy"], f"{place}, key strategy"
            )
    if missing:
        raise InputError(f"{source}: subsystem {missing[0]!r} has no entry")
    is_same = all(new is old for new, old in zip(subsystems, spec.subsystems, strict=True))
    if spec.ranges:
        return for_design(replace(spec, subsystems=tuple(subsystems)), columns, chosen), columns
    if is_same and (spec.holds_optimum or not spec.needs_n_max):
        return spec, columns
    return replace(spec, subsystems=tuple(subsystems), needs_n_max=None), columns


def _entries(spec: Spec, design: Any, source: str) -> dict[str, tuple[Mapping[str, Any], str]]:
    """Map the name of each subsystem to its entry and that entry's place."""
    if isinstance(design, Mapping) and "design" in design:
        check_format(design.get("format", RESULT_FORMAT), RESULT_FORMAT, f"{source}, key format")
        design = design["design"]
        if design is None:
            raise InputError(f"{source}: the result holds no design")
    if isinstance(design, str) or not isinstance(design, Sequence):
        raise InputError(f"{source}: expected a result, or a list with an entry for each subsystem")
    names, entries = spec.columns_of, {}
    for number, entry in enumerate(design, 1):
        place = f"{source}, entry {number}"
        if not isinstance(entry, Mapping):
            raise InputError(f"{place}: expected a mapping with the keys {', '.join(_KEYS[:3])}")
        for key in entry:
            if key not in (known := (*_KEYS, *spec.axes)):
                raise InputError(f"{place}, key {key}: unknown key; {suggestion(key, known)}")
        name = checks.NAME.check(entry.get("subsystem"), f"{place}, key subsystem")
        if name not in names:
            raise InputError(f"{place}: unknown subsystem {name!r}; {suggestion(name, names)}")
        if name in entries:
            raise InputError(f"{place}: subsystem {name!r} is given twice")
        entries[name] = entry, f"{place} (subsystem {name!r})"
    return entries


def _part_reliability(
    spec: Spec, subsystem: Subsystem, number: int, entry: Mapping[str, Any], place: str
) -> dict[int, float]:
    """Check an entry's r, and return it by its row if it is a decision. ``number`` is the type."""
    part, given = subsystem.parts[number], entry.get("part_reliability")
    place, ends = f"{place}, key part_reliability", spec.ranges.get(part.row)
    r = None if given is None else checks.PROBABILITY.check(given, place)
    if ends is not None:
        r = ends[0] if r is None and ends[0] == ends[1] else r
        if r is None or not ends[0] <= r <= ends[1]:
            found = "nothing" if r is None else r
            raise InputError(
                f"{place}: expected a reliability from {ends[0]} to {ends[1]}, got {found}"
            )
        return {part.row: r}
    if r is not None:
        is_shown = spec.ranges and not subsystem.mixing
        if not is_shown or not math.isclose(r, reliability_of(spec, subsystem, part), rel_tol=1e-9):
            raise InputError(
                f"{place}: the reliability of type {part.name!r} is not a decision; leave it out, "
                "or give the type a reliability_min and a reliability_max"
            )
    return {}


def _units(subsystems: list[Subsystem], given: Any, place: str) -> dict[str, int]:
    if not isinstance(given, Mapping):
        raise InputError(f'{place}: expected a type and its count, such as {{"1": 2}}')
    types, units = [part.name for subsystem in subsystems for part in subsystem.parts], {}
    for raw_name, count in given.items():
        name = checks.NAME.check(raw_name, place)
        if name not in types:
            raise InputError(f"{place}: unknown type {name!r}; {suggestion(name, types)}")
        if name in units:
            raise InputError(f"{place}: type {name!r} is given twice")
        units[name] = _UNITS.check(count, place)
    return units


def _single(subsystem: Subsystem, units: dict[str, int], place: str) -> int:
    """Return the count of a spare or a fitted part. The latter need not be named."""
    name = subsystem.parts[0].name
    if not subsystem.n_min <= (count := units.get(name, subsystem.n_min)) <= 1:
        expected = "0 or 1 of the spare" if subsystem.role == SPARE else "1 of the fitted part"
        raise InputError(f"{place}: expected {expected} {name!r}, got {count}")
    return count


def _setting(axis: str, entry: Mapping[str, Any], place: str) -> Any:
    """Read an entry's value on an axis, which may have a unit."""
    column, given = COLUMNS[axis], entry.get(axis)
    if column.unit in ("time", "rate"):
        given = quantity_in(given, {"."}, column.unit)[0]
    return None if given is None else column.kind.check(given, f"{place}, key {axis}")


def _counts(
    spec: Spec, subsystem: Subsystem, units: dict[str, int], entry: Mapping[str, Any], place: str
) -> list[int]:
    """Return the count of each part. Where a type lists values, the entry must name one."""
    parts = [part for part in subsystem.parts if units.get(part.name)]
    for at, axis in enumerate(spec.axes if not subsystem.mixing else ()):
        values, given = (
            list(dict.fromkeys(part.settings[at] for part in parts)),
            _setting(axis, entry, place),
        )
        if given not in values and (given is not None or values[1:]):
            expected = " or ".join(map(repr, values))
            raise InputError(f"{place}, key {axis}: expected {expected}, got {given!r}")
        parts = [part for part in parts if given in (None, part.settings[at])]
    rows = {part.row for part in parts}
    return [units[part.name] if part.row in rows else 0 for part in subsystem.parts]


def _chosen(
    spec: Spec, subsystem: Subsystem, units: dict[str, int], entry: Mapping[str, Any], place: str
) -> tuple[Subsystem, ColumnGenes]:
    counts, where = _counts(spec, subsystem, units, entry, place), f"{place}, key units"
    count = sum(counts)
    if count != max(counts) and not subsystem.mixing:
        raise InputError(f"{where}: mixing part types in a subsystem needs the key mixing")
    k, n_min = k_for(subsystem, counts), subsystem.n_min
    if subsystem.demands:
        installed = installed_capacity(subsystem, counts)
        if installed < (lowest := min(filter(None, subsystem.demands))):
            given, needed = (demand_text(own, subsystem.unit) for own in (installed, lowest))
            level = "lowest level of demand" if subsystem.demands[1:] else "demand"
            raise InputError(f"{where}: a capacity of {given} is below the {level} of {needed}")
        n_min = checks.parts_for(subsystem.n_min_as_given or 1, k)
    elif count < k:
        raise InputError(f"{where}: a count of {count} is below k = {k}")
    if count < n_min:
        subsystem = _allowing(subsystem, counts, n_min)
    if count > subsystem.n_max:
        if not subsystem.n_max_is_implied:
            raise InputError(f"{where}: a count of {count} is above n_max = {subsystem.n_max}")
        subsystem = replace(subsystem, n_max=checks.COUNT.check(count, where))
    strategy = _strategy(subsystem, count, min(k, count), entry, place)
    if subsystem.mixing:
        return replace(subsystem, only_mix=tuple(counts)), (1, 0, strategy)
    return subsystem, (count, counts.index(count), strategy)


def _allowing(subsystem: Subsystem, counts: list[int], n_min: int) -> Subsystem:
    """Let a subsystem have fewer parts than its rule asks for, so that they can be scored."""
    count, parts = sum(counts), list(subsystem.parts)
    if size := parts[at := counts.index(max(counts))].size:
        parts[at] = parts[at]._replace(size=size._replace(n_min=min(size.n_min, count)))
    rule = f"{subsystem.name} has {count} (n_min {n_min})"
    return replace(
        subsystem, n_min=min(subsystem.n_min, count), parts=tuple(parts), broken_rule=rule
    )


def _strategy(
    subsystem: Subsystem, count: int, k: int, entry: Mapping[str, Any], place: str
) -> int:
    offered, strategy = subsystem.strategies, entry.get("strategy")
    if strategy is not None or (len(offered) > 1 and count > k):
        strategy = _STRATEGY.check(strategy, f"{place}, key strategy")
    if strategy is None or count == k:
        strategy = offered[0]
    if strategy not in offered:
        expected = " or ".join(offered)
        raise InputError(f"{place}, key strategy: expected {expected}, got {strategy!r}")
    running, where = entry.get("running"), f"{place}, key running"
    if strategy == "mixed":
        running = checks.whole(k, count).check(running, where)
        return 0 if running == count else running - k + 1
    if running is not None and running != (implied := count if strategy == "active" else k):
        raise InputError(
            f"{where}: expected {implied} for the strategy {strategy}, got {running!r}"
        )
    return STRATEGIES.index(strategy)
