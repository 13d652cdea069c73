"""Groups the rows of a table into the columns of the chromosome."""

import unicodedata
from typing import Any

from .._errors import InputError, warn_of_input
from .._io import checks
from .._models.base import STRATEGIES
from .._parts.columns import CHOICE, FITTED, SPARE
from .._parts.table import Table
from .._sizes import MAX_COUNT, MAX_TYPES, check_size
from .capacities import CapacityReader
from .keys import ProblemKeys
from .parts import PartReader
from .spec import Subsystem

_SHARED_KEYS = ("n_max", "strategy", "switch", "mixing", "n_min", "repair")
_OFFERED = {"choose": STRATEGIES[:2], "mixed": STRATEGIES}


class SubsystemReader:
    def __init__(self, table: Table, keys: ProblemKeys) -> None:
        self.table, self.keys = table, keys
        self.parts = PartReader(table, keys)
        self.cells, self.capacities = self.parts.cells, CapacityReader(table, keys)
        self._keys_used: set[str] = set()

    def rows_by_name(self) -> dict[str, list[int]]:
        """Group the rows. In a file, "Pump" is "pump" unless a type then stands twice."""
        rows_of: dict[str, list[int]] = {}
        for row, name in enumerate(self.cells["subsystem"]):
            rows_of.setdefault(name, []).append(row)
        if self.table.file is None or self.keys.structure is not None:
            return rows_of
        spellings: dict[str, str] = {}
        for name in list(rows_of):
            plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
            first = spellings.setdefault(plain, name)
            if first == name:
                continue
            rows = sorted(rows_of[first] + rows_of[name])
            if len({self.cells["type"][row] for row in rows}) == len(rows):
                place = self.table.place(rows_of.pop(name)[0], "subsystem")
                warn_of_input(f"{place}: {name!r} is taken as {first!r}")
                rows_of[first] = rows
        return rows_of

    def read(self, name: str, rows: list[int]) -> list[Subsystem]:
        """Return the subsystem of that name or its fitted part, and then each of its spares."""
        check_size(f"{self.table.source}, subsystem {name!r}", len(rows), MAX_TYPES, "types")
        first_rows: dict[str, int] = {}
        for row in rows:
            part_name = self.cells["type"][row]
            first = first_rows.setdefault(part_name, row)
            if self.table.row_numbers[first] != self.table.row_numbers[row] or (
                first != row and not self.table.axes
            ):
                raise InputError(
                    f"{self.table.place(row, 'type')}: subsystem {name!r} already has a type "
                    f"{part_name!r}, in row {self.table.row_numbers[first]}"
                )
        self.parts.share_subsystem_columns(rows)
        if len(first_rows) < len(rows):
            self._check_axes(rows)
        roles = {row: self.cells["role"][row] or CHOICE for row in rows}
        own = [row for row in rows if roles[row] != SPARE]
        if own[1:] and FITTED in roles.values():
            raise InputError(
                f"{self.table.place(own[1], 'role')}: beside a fitted part, {name!r} can only have "
                "spares; give the other part a block of its own"
            )
        columns = [self._single(name, row, roles[row]) for row in rows if roles[row] != CHOICE]
        if CHOICE in roles.values():
            return [self._chosen(name, own), *columns]
        k, k_row = self.parts.shared("k", rows)
        if k not in (None, 1):
            raise InputError(f"{self.table.place(k_row, 'k')}: fitted parts and spares have k = 1")
        fewest, row = self.parts.shared("n_min", rows)
        if fewest and checks.parts_for(fewest, 1) > 1:
            raise InputError(
                f"{self.table.place(row, 'n_min')}: is not offered with a fitted part or a spare"
            )
        return sorted(columns, key=lambda column: column.role == SPARE)

    def _check_axes(self, rows: list[int]) -> None:
        """Refuse a list of values where a design could not say which part has which."""
        place = self.table.place(rows[0], self.table.axes[0])
        if any(self.cells["role"][row] not in (None, CHOICE) for row in rows):
            raise InputError(
                f"{place}: a list of values is not offered beside a fitted part or a spare"
            )
        if self._setting("mixing", rows):
            raise InputError(f"{place}: a list of values is not offered with mixing")

    def _single(self, name: str, row: int, role: str) -> Subsystem:
        features = self.parts.features("active", 1.0, False)
        part = self.parts.read(row, "active", 1, self._setting("repair", [row]), features)
        sub = Subsystem(name, 1, int(role != SPARE), 1, False, STRATEGIES[:1], 1.0, (part,), role)
        return self.capacities.sized(sub, None if self.cells["k"][row] is None else row, None)

    def _chosen(self, name: str, rows: list[int]) -> Subsystem:
        k, k_row = self.parts.shared("k", rows)
        n_max, strategy, switch, mixing, fewest, repair = (
            self._setting(key, rows) for key in _SHARED_KEYS
        )
        if strategy == checks.WARM:
            strategy = "standby"
            for row in (row for row in rows if self.cells["standby_rate"][row] is None):
                place = self.table.place(row, "standby_rate")
                raise InputError(f"{place}: warm standby needs the failure rate of a waiting part")
        has_k, k, mixing = k is not None, k or 1, mixing and len(rows) > 1
        if n_max is not None and k > n_max:
            raise InputError(f"{self.table.place(k_row, 'k')}: k = {k} is above n_max = {n_max}")
        n_min = max(k, checks.parts_for(fewest, k)) if fewest else k
        if n_min > (n_max or MAX_COUNT):
            own, row = self.parts.shared("n_min", rows)
            place = self.table.place(row, "n_min") if own else self.keys.place("n_min")
            raise InputError(
                f"{place}: subsystem {name!r} would need {n_min} parts, "
                f"which is above n_max = {n_max or MAX_COUNT}"
            )
        if mixing and strategy != "active":
            raise InputError(
                f"{self.table.place(rows[0], 'subsystem')}: mixing is not offered with the "
                f"strategy {strategy}; a column mixing can turn it off for some subsystems"
            )
        features = self.parts.features(strategy, switch, mixing)
        parts = tuple(self.parts.read(row, strategy, n_max, repair, features) for row in rows)
        offered = _OFFERED.get(strategy, (strategy,))
        counts = n_min, n_max or n_min, n_max is None
        sub = Subsystem(name, k, *counts, offered, switch, parts, CHOICE, mixing)
        return self.capacities.sized(sub, k_row if has_k else None, fewest)

    def warn_of_overruled_keys(self) -> None:
        self.capacities.warn_if_overruled()
        for key in _SHARED_KEYS:
            given = self.keys.sources.get(key, "") is None and key in self.table.columns
            given = given and key in self.table.declared
            if given and key not in self._keys_used:
                message = f"{key}: has no effect, since the column in {self.table.source} wins"
                warn_of_input(message)

    def _setting(self, key: str, rows: list[int]) -> Any:
        if (value := self.parts.shared(key, rows)[0]) is not None:
            return value
        self._keys_used.add(key)
        return getattr(self.keys, key)
