"""A design as users write it, checked against a problem and turned into genes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError, suggestion
from . import checks
from .settings import check_format
from .spec import STRATEGIES, Spec, Subsystem

RESULT_FORMAT = 1
NO_REDUNDANCY = "none"
_KEYS = ("subsystem", "strategy", "units")
_STRATEGY = checks.one_of(*STRATEGIES, NO_REDUNDANCY)
_UNITS = checks.whole(0, 10**9)

Column = tuple[int, int, int]  # count, type, strategy


def design_columns(spec: Spec, design: Any, source: str = "design") -> list[Column]:
    """The genes of each subsystem, from a list of entries or a result's dictionary."""
    if isinstance(design, Mapping) and "design" in design:
        check_format(design.get("format", RESULT_FORMAT), RESULT_FORMAT, f"{source}, key format")
        design = design["design"]
        if design is None:
            raise InputError(f"{source}: the result holds no design")
    if isinstance(design, str) or not isinstance(design, Sequence):
        raise InputError(f"{source}: expected a result, or a list with an entry for each subsystem")
    subsystems = {subsystem.name: subsystem for subsystem in spec.subsystems}
    columns: dict[str, Column] = {}
    for number, entry in enumerate(design, 1):
        place = f"{source}, entry {number}"
        if not isinstance(entry, Mapping):
            raise InputError(f"{place}: expected a mapping with the keys {', '.join(_KEYS)}")
        for key in entry:
            if key not in _KEYS:
                raise InputError(f"{place}, key {key}: unknown key; {suggestion(key, _KEYS)}")
        name = checks.NAME.check(entry.get("subsystem"), f"{place}, key subsystem")
        if name not in subsystems:
            raise InputError(f"{place}: unknown subsystem {name!r}; {suggestion(name, subsystems)}")
        if name in columns:
            raise InputError(f"{place}: subsystem {name!r} is given twice")
        columns[name] = _column(subsystems[name], entry, f"{place} (subsystem {name!r})")
    for name in subsystems:
        if name not in columns:
            raise InputError(f"{source}: subsystem {name!r} has no entry")
    return [columns[name] for name in subsystems]


def with_room_for(spec: Spec, columns: list[Column]) -> Spec:
    """``spec``, or a copy whose implied n_max takes in a design that breaks the limits."""
    pairs = list(zip(spec.subsystems, columns, strict=True))
    if all(column[0] <= subsystem.n_max for subsystem, column in pairs):
        return spec
    widened = (replace(sub, n_max=max(sub.n_max, column[0])) for sub, column in pairs)
    return replace(spec, subsystems=tuple(widened))


def _column(subsystem: Subsystem, entry: Mapping[str, Any], place: str) -> Column:
    count, part = _units(subsystem, entry.get("units"), f"{place}, key units")
    place, offered = f"{place}, key strategy", subsystem.strategies
    strategy = entry.get("strategy")
    if strategy is not None or (len(offered) > 1 and count > subsystem.k):
        strategy = _STRATEGY.check(strategy, place)
    if strategy is None or count == subsystem.k:
        strategy = offered[0]
    if strategy not in offered:
        raise InputError(f"{place}: expected {' or '.join(offered)}, got {strategy!r}")
    return count, part, STRATEGIES.index(strategy)


def _units(subsystem: Subsystem, units: Any, place: str) -> tuple[int, int]:
    if not isinstance(units, Mapping):
        raise InputError(f'{place}: expected a type and its count, such as {{"1": 2}}')
    types, taken = [part.name for part in subsystem.parts], []
    for raw_name, raw_count in units.items():
        name = checks.NAME.check(raw_name, place)
        if name not in types:
            raise InputError(f"{place}: unknown type {name!r}; {suggestion(name, types)}")
        if count := _UNITS.check(raw_count, place):
            taken.append((count, types.index(name)))
    if len(taken) > 1:
        raise InputError(f"{place}: mixing part types in a subsystem is not supported")
    count, part = taken[0] if taken else (0, 0)
    if count < subsystem.k:
        raise InputError(f"{place}: a count of {count} is below k = {subsystem.k}")
    if count > subsystem.n_max and not subsystem.n_max_is_implied:
        raise InputError(f"{place}: a count of {count} is above n_max = {subsystem.n_max}")
    return checks.COUNT.check(count, place), part
