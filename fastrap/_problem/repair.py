"""Decides whether a problem is about availability, and under which policy parts are repaired."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from .._errors import warn_of_input
from .._io.names import normalised
from .._models.base import EACH, WHEN_DOWN, Feature
from .._models.repair_when_down import REPAIR_RATES
from .._parts.table import Table
from .keys import ProblemKeys
from .spec import AVAILABILITY, Subsystem

_REPAIRS = ("mttr", "unavailability", *(column.name for column in REPAIR_RATES))


def is_filled(table: Table, *columns: str) -> bool:
    """Say whether any of some model columns has a value."""
    given = (table.columns.get(name, ()) for name in columns if name in table.declared)
    return any(cell is not None for cells in given for cell in cells)


def has_availability(table: Table, keys: ProblemKeys) -> bool:
    """Say whether the problem asks for availability, or gives repairs to find it from."""
    is_resource = AVAILABILITY in table.columns and AVAILABILITY not in table.declared
    named = AVAILABILITY in map(normalised, keys.objectives) and not is_resource
    is_asked = named or keys.availability is not None or AVAILABILITY in keys.minimums
    return is_asked or (keys.model is None and is_filled(table, AVAILABILITY, *_REPAIRS))


def with_default_availability(table: Table, keys: ProblemKeys) -> ProblemKeys:
    """Ask for the steady availability where parts are repaired and there is no mission time."""
    is_open = keys.availability is None and keys.mission_time is None and keys.model is None
    if is_open and is_filled(table, AVAILABILITY, *_REPAIRS):
        return replace(keys, availability="steady")
    return keys


class Policies:
    """Finds the repair policy of each row of one table."""

    def __init__(self, table: Table, cells: dict[str, list[float | None]]) -> None:
        self._table, self._mttr, self._rates = table, cells["mttr"], cells["repair_rate"]
        self._default = (
            EACH if is_filled(table, "mttr", AVAILABILITY, "unavailability") else WHEN_DOWN
        )
        self._has_warned = False

    def of(self, row: int, stated: str | None) -> tuple[str, bool]:
        """Return a row's policy, given its subsystem's, and whether it has a repair time."""
        mttr, rate = self._mttr[row], self._rates[row]
        if stated or mttr or not rate:
            return stated or (EACH if mttr else self._default), bool(mttr or rate)
        if not self._has_warned:
            warn_of_input(
                f"{self._table.place(row, 'repair_rate')}: no repair policy is stated, so it is "
                '"when_down": nothing is repaired until the whole subsystem is down. To repair '
                'each part as it fails, set repair = "each" (--repair each); to keep this policy, '
                'set repair = "when_down"'
            )
        self._has_warned = True
        return WHEN_DOWN, True


def why_no_reliability(subsystems: Sequence[Subsystem], table: Table) -> str | None:
    """Say why only the availability of a system can be found, or return None if not so."""
    for sub in subsystems:
        for part in sub.parts:
            reason = part.model.refusal(Feature.RELIABILITY, part.parameters)
            if sub.mixing and part.model.repair_policy(part.parameters):
                reason = reason or "reliability is not offered with mixing of repaired parts"
            if reason:
                return f"{table.place(part.row, 'type')}: {reason}; ask for the availability"
    return None


def repair_policy(policies: Collection[str | None]) -> str | None:
    """Name the policy of a whole system, given those of its parts."""
    return "both" if {EACH, WHEN_DOWN} <= {*policies} else next(filter(None, policies), None)
