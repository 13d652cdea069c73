"""Reads the capacities and the demand of each subsystem, and finds from them each type's k."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from .._errors import InputError, nearest, warn_of_input
from .._io import checks
from .._io.amounts import Amount, amount_in, unit_in_header
from .._io.cells import Formatted
from .._numbers import amount_text
from .._parts.columns import CAPACITY, CHOICE, DEMAND
from .._parts.table import Table
from .._sizes import MAX_COUNT
from .demand import Demand
from .keys import ProblemKeys
from .repair import is_filled
from .spec import Size, Spec, Subsystem

OF_PEAK = "fraction of the peak"  # the unit of a demand that differs between subsystems
LEVELS = "several levels of demand"


class CapacityReader:
    """Sizes the subsystems of one table.

    Attributes:
        demand: The problem's levels, or None if it has no demand.
    """

    def __init__(self, table: Table, keys: ProblemKeys) -> None:
        self.table, self.keys, self._is_key_used = table, keys, False
        self.demand = keys.demand or (Demand() if is_filled(table, DEMAND) else None)
        if keys.demand is not None and not is_filled(table, CAPACITY):
            raise InputError(f"{keys.place('demand')}: {_why_no_capacity(table, keys)}")

    def sized(self, sub: Subsystem, k_row: int | None, n_min: int | str | None) -> Subsystem:
        """Give a subsystem its demand, if it has one, and each type its k and its least count.

        Args:
            k_row: The row that gives it a k, if any does.
            n_min: Its fewest parts as the user gave them, perhaps in terms of N.
        """
        if self.demand is None or (found := self._capacities_and_peak(sub, k_row)) is None:
            return sub
        capacities, peak, unit = found
        demands, parts = tuple(peak * share for share in self.demand.shares), []
        for part, capacity in zip(sub.parts, capacities, strict=True):
            ks = tuple(min(math.ceil(demand / capacity), MAX_COUNT + 1) for demand in demands)
            least = max(min(filter(None, ks)), checks.parts_for(n_min or 1, ks[0]))
            parts.append(part._replace(size=Size(capacity, ks, least)))
        sub = replace(sub, parts=tuple(parts), demands=demands, unit=unit, n_min_as_given=n_min)
        sizes = [part.size for part in parts if part.size]
        best = min(sizes, key=lambda size: size.n_min)
        if best.n_min > (most := MAX_COUNT if sub.n_max_is_implied else sub.n_max):
            place = self.table.place(parts[sizes.index(best)].row, CAPACITY)
            raise InputError(f"{place}: {_why_too_small(sub, best, most)}")
        sub = replace(sub, k=min(size.ks[0] for size in sizes))
        sub = replace(sub, n_min=best.n_min if sub.role == CHOICE else sub.n_min)
        return replace(
            sub,
            n_max=sub.n_for_peak if sub.n_max_is_implied else sub.n_max,
            mixes_sizes=sub.mixing and (len(demands) > 1 or len(set(capacities)) > 1),
        )

    def warn_if_overruled(self) -> None:
        demand = self.keys.demand
        if demand is not None and not demand.levels[1:] and not self._is_key_used:
            place, source = self.keys.place("demand"), self.table.source
            warn_of_input(f"{place}: has no effect, since the column in {source} wins")

    def _capacities_and_peak(
        self, sub: Subsystem, k_row: int | None
    ) -> tuple[list[Fraction], Fraction, str | None] | None:
        """Return them in one unit, and that unit, or None if the subsystem has no demand."""
        table, rows = self.table, [part.row for part in sub.parts]
        capacities, peak = self._amounts(CAPACITY, rows), self._own_peak(rows)
        if peak is None and capacities and self.keys.demand is not None:
            peak, self._is_key_used = self.keys.demand.peak, True
        if peak is None:
            if capacities and k_row is None:
                raise InputError(
                    f"{table.place(rows[0], DEMAND)}: expected the demand on subsystem "
                    f"{sub.name!r}, whose parts have a capacity, or else its k"
                )
            return None
        if k_row is not None:
            raise InputError(
                f"{table.place(k_row, 'k')}: subsystem {sub.name!r} has both a k and a demand, "
                "from which k follows; give only one"
            )
        unit = peak.unit or next((own.unit for own in capacities.values() if own.unit), None)
        values = []
        for row in rows:
            if row not in capacities:
                place = table.place(row, CAPACITY)
                raise InputError(f"{place}: expected the part's capacity, got nothing")
            value, own = capacities[row].in_unit(unit), capacities[row]
            if value is None or (peak.unit is None and value != own.value):
                other = "the demand is" if peak.unit else "the demand has no unit and others are"
                place = table.place(row, CAPACITY)
                raise InputError(f"{place}: is in {own.unit}, but {other} in {unit}")
            values.append(value)
        return values, peak.value, unit

    def _own_peak(self, rows: list[int]) -> Amount | None:
        """Return the demand that the rows of a subsystem agree on, if any gives one."""
        peaks = list(self._amounts(DEMAND, rows).items())
        for row, other in peaks[1:]:
            if other.in_unit(peaks[0][1].unit) != peaks[0][1].value:
                raise InputError(
                    f"{self.table.place(row, DEMAND)}: differs from the demand in row "
                    f"{self.table.row_numbers[peaks[0][0]]}; a subsystem has one demand"
                )
        return peaks[0][1] if peaks else None

    def _amounts(self, column: str, rows: list[int]) -> dict[int, Amount]:
        """Check the filled cells of some rows. A cell with no unit has that of its header."""
        table, amounts = self.table, {}
        if column not in table.columns or column not in table.declared:
            return {}
        header, written = table.written[column]
        of_header = unit_in_header(header)
        for row in rows:
            if (cell := table.columns[column][row]) is not None:
                # A cell with no unit has had its separators read already.
                marks = (".",) if checks.AMOUNT.accepts(cell) else table.marks
                value, unit = amount_in(cell, checks.POSITIVE, table.place(row, column), marks)
                shown = written[row].suffix.strip() if isinstance(written[row], Formatted) else ""
                amounts[row] = Amount(value, unit or shown.strip("%") or of_header)
        return amounts


def common_peak(spec: Spec) -> tuple[Fraction, str | None]:
    """Return the peak and the unit that all subsystems share, or else 1 and OF_PEAK."""
    first, *others = (Amount(sub.demands[0], sub.unit) for sub in spec.subsystems if sub.demands)
    is_shared = all(
        other.in_unit(first.unit) == first.value and bool(other.unit) == bool(first.unit)
        for other in others
    )
    return first if is_shared else (Fraction(1), OF_PEAK)


def installed_capacity(sub: Subsystem, counts: Sequence[int]) -> Fraction:
    """Add up the capacities of some parts, given as a count of each type."""
    pairs = zip(sub.parts, counts, strict=True)
    return sum((n * part.size.capacity for part, n in pairs if n and part.size), Fraction(0))


def can_lose_a_part(sub: Subsystem, counts: Sequence[int]) -> bool:
    """Say whether some parts still meet the peak without the smallest of them."""
    pairs = zip(sub.parts, counts, strict=True)
    smallest = min(part.size.capacity for part, n in pairs if n and part.size)
    return installed_capacity(sub, counts) - smallest >= sub.demands[0]


def k_for(sub: Subsystem, counts: Sequence[int]) -> int:
    """Return the least k such that any k of some parts meet the peak, whichever they are.

    If all of them together fall short, further parts of their largest type are counted.
    """
    pairs = zip(sub.parts, counts, strict=True)
    used = sorted((part.size.capacity, n) for part, n in pairs if n and part.size)
    if not used:
        return sub.k
    k, lacking = 0, sub.demands[0]
    for capacity, n in used[:-1]:
        taken = min(n, max(math.ceil(lacking / capacity), 0))
        k, lacking = k + taken, lacking - taken * capacity
    return k + max(math.ceil(lacking / used[-1][0]), 0)


def demand_text(amount: Fraction | float, unit: str | None) -> str:
    return f"{amount_text(float(amount))} {unit or ''}".strip()


def _why_no_capacity(table: Table, keys: ProblemKeys) -> str:
    if CAPACITY in keys.resources_named:
        return (
            "needs the column capacity, which is a resource here since a limit or an objective "
            "names it; total it under another name, as in --resource 'installed=capacity * n'"
        )
    match = nearest(CAPACITY, [name for name in table.columns if name not in table.declared])
    hint = f"; is {match!r} meant as one?" if match and match != CAPACITY else ""
    return f"needs a column capacity in {table.source}, with what one working part gives{hint}"


def _why_too_small(sub: Subsystem, size: Size, most: int) -> str:
    demand = demand_text(min(filter(None, sub.demands)), sub.unit)
    if sub.role != CHOICE:
        return f"a fitted part or a spare must meet the demand of {demand} by itself"
    needed = f"over {MAX_COUNT:,}" if size.n_min > MAX_COUNT else size.n_min
    reason = f"for a demand of {demand}" if size.n_min in size.ks else "for its n_min"
    return (
        f"subsystem {sub.name!r} would need {needed} parts {reason}, even of this type, "
        f"which is above n_max = {most}"
    )


def why_only_availability(subsystems: Sequence[Subsystem], table: Table) -> str | None:
    """Refuse the reliability of repaired parts under several levels: it depends on their order."""
    for part in (part for sub in subsystems if sub.demands[1:] for part in sub.parts):
        if part.model.repair_policy(part.parameters):
            return (
                f"{table.place(part.row, 'type')}: the reliability of repaired parts is not "
                f"offered with {LEVELS}; ask for the availability"
            )
    return None


class DemandLevels(NamedTuple):
    """The levels of a demand as a `CaseSet`. A level of 0 needs no subsystem at all."""

    demand: Demand

    @property
    def weights(self) -> tuple[float, ...]:
        return self.demand.weights

    def subsystem_in(self, case: int, subsystem: Subsystem) -> Subsystem:
        return replace(subsystem, level=case, k=subsystem.k if self.demand.levels[case] else 0)
