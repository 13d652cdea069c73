"""A table and its settings, checked against each other, become a `Spec`."""

import math
import warnings
from dataclasses import replace
from typing import Any

from .._errors import InputError, InputWarning
from .._files.table import Table, normalised
from .._sizes import MAX_COUNT, MAX_LIMITS, MAX_SUBSYSTEMS, MAX_TABLE_CELLS, MAX_TYPES
from .columns import model_columns, resource_columns
from .lives import LifeReader
from .settings import Settings
from .spec import AVAILABILITY, RELIABILITY, STRATEGIES, Part, Spec, Subsystem

_CHANCES = (AVAILABILITY, RELIABILITY)


def build_spec(table: Table, settings: Settings) -> Spec:
    reader = _Reader(table, settings)
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(reader.cells["subsystem"]):
        rows_of.setdefault(name, []).append(row)
    _check_size(table.source, len(rows_of), MAX_SUBSYSTEMS, "subsystems")
    subsystems = [reader.subsystem(name, rows) for name, rows in rows_of.items()]
    reader.warn_of_overruled_keys()

    resources = tuple(reader.uses)
    limits = {name: settings.limits.get(name, math.inf) for name in resources}
    subsystems = _with_implied_counts(subsystems, list(limits.values()), table.source)
    limits = {name: limit for name, limit in limits.items() if limit < math.inf}
    _check_size(table.source, len(limits), MAX_LIMITS, "limits")
    cells = sum(subsystem.option_count for subsystem in subsystems) * (len(resources) + 2)
    _check_size(table.source, cells, MAX_TABLE_CELLS, "table cells (lower n_max)")

    by_column = {normalised(name): name for name in resources}
    objectives = tuple(by_column.get(name, name) for name in map(normalised, settings.objectives))
    return Spec(
        tuple(subsystems),
        resources,
        limits,
        objectives,
        _chances(settings, objectives, reader.lives.availability),
        settings.floors,
        reader.lives.availability,
        settings.mission_time,
        settings.switch_model,
        settings.profit,
        tuple(file for file in (settings.file, table.file) if file is not None),
    )


def _chances(
    settings: Settings, objectives: tuple[str, ...], availability: str | None
) -> tuple[str, ...]:
    """Those that can be found, with one that is asked about first."""
    if availability is None:
        return (RELIABILITY,)
    asked = [*objectives, *settings.floors]
    if availability == "steady" and settings.mission_time is None:
        if RELIABILITY in asked:
            raise InputError("mission_time: reliability needs this key (--mission-time)")
        return (AVAILABILITY,)
    return tuple(dict.fromkeys(n for n in (*asked, *_CHANCES) if n in _CHANCES))


def _check_size(place: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"{place}: {size:,} {what}, where the most is {most:,}")


class _Reader:
    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings = table, settings
        self.cells = model_columns(table)
        self.uses = resource_columns(table, settings)
        self.lives = LifeReader(table, self.cells, settings)
        self._keys_used: set[str] = set()

    def subsystem(self, name: str, rows: list[int]) -> Subsystem:
        _check_size(f"{self.table.source}, subsystem {name!r}", len(rows), MAX_TYPES, "types")
        k, k_row = self._shared("k", rows)
        n_max, strategy, switch = (self._setting(c, rows) for c in ("n_max", "strategy", "switch"))
        k = k or 1
        if n_max is not None and k > n_max:
            raise InputError(f"{self.table.place(k_row, 'k')}: k = {k} is above n_max = {n_max}")
        first_rows: dict[str, int] = {}
        parts = []
        for row in rows:
            part_name = self.cells["type"][row]
            if (first := first_rows.setdefault(part_name, row)) != row:
                raise InputError(
                    f"{self.table.place(row, 'type')}: subsystem {name!r} already has a type "
                    f"{part_name!r}, in row {self.table.row_numbers[first]}"
                )
            life, repair = self.lives.read(row, strategy, switch)
            uses = tuple(use[row] for use in self.uses.values())
            parts.append(Part(part_name, life, uses, repair))
        strategies = STRATEGIES if strategy == "choose" else (strategy,)
        return Subsystem(name, k, n_max or k, n_max is None, strategies, switch, tuple(parts))

    def warn_of_overruled_keys(self) -> None:
        for key in ("n_max", "strategy", "switch"):
            if self.settings.sources.get(key, "") is None and key not in self._keys_used:
                message = f"{key}: has no effect, since the column in {self.table.source} wins"
                warnings.warn(message, InputWarning, stacklevel=2)

    def _shared(self, column: str, rows: list[int]) -> tuple[Any, int]:
        """The value that a subsystem's rows agree on, if any gives one, and its row."""
        cells = self.cells[column]
        given = [row for row in rows if cells[row] is not None] or rows[:1]
        for row in given[1:]:
            if cells[row] != cells[given[0]]:
                raise InputError(
                    f"{self.table.place(row, column)}: {cells[row]} differs from the "
                    f"{cells[given[0]]} in row {self.table.row_numbers[given[0]]}; "
                    f"a subsystem has one {column}"
                )
        return cells[given[0]], given[0]

    def _setting(self, key: str, rows: list[int]) -> Any:
        if (value := self._shared(key, rows)[0]) is not None:
            return value
        self._keys_used.add(key)
        return getattr(self.settings, key)


def _with_implied_counts(
    subsystems: list[Subsystem], limits: list[float], source: str
) -> list[Subsystem]:
    """Where n_max is not given: the most parts that fit beside the least of everything else."""
    if not any(subsystem.n_max_is_implied for subsystem in subsystems):
        return subsystems
    least = [
        [subsystem.k * min(part.uses[j] for part in subsystem.parts) for j in range(len(limits))]
        for subsystem in subsystems
    ]
    # The allowance covers rounding: one part too many does no harm, one too few would.
    spare = [
        limit * (1 + 1e-9) - math.fsum(uses[j] for uses in least) for j, limit in enumerate(limits)
    ]
    completed = []
    for subsystem, own in zip(subsystems, least, strict=True):
        if subsystem.n_max_is_implied:
            rooms = [left + used for left, used in zip(spare, own, strict=True)]
            most = max(_most_that_fit(part, rooms) for part in subsystem.parts)
            if most >= MAX_COUNT + 1:
                raise InputError(
                    f"{source}: the limits allow subsystem {subsystem.name!r} more than "
                    f"{MAX_COUNT:,} parts; set the key n_max (--n-max)"
                )
            subsystem = replace(subsystem, n_max=int(max(most, subsystem.k)))
        completed.append(subsystem)
    return completed


def _most_that_fit(part: Part, rooms: list[float]) -> float:
    counts = (room / use for room, use in zip(rooms, part.uses, strict=True) if use)
    return min(counts, default=math.inf)
