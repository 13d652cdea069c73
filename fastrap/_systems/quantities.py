"""The quantities of a design, by a structure and by measures over cases, and the limits on them."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints

from .._problem.spec import SERIES, CaseSet, Spec
from .._tables.knapsack import finite_neg_log
from .._tables.options import Tables
from .._tables.quantities import (
    ROUNDING,
    Constraint,
    design_totals,
    greatest_total,
)
from .measure import Measure, mean_neg_log
from .structure import StructureFunction

T = TypeVar("T")


class Quantities:
    """A problem's option table, and the rule by which a design's options give its quantities.

    A *quantity* is a resource, or -log p of a measure. A design is an array of shape (s,), and
    several are (designs, s or more).

    Attributes:
        simple_form: The form of a problem that has one measure of one case.
    """

    def __init__(self, spec: Spec, mixes: dict[int, Ints] | None = None) -> None:
        self.spec, self.structure = spec, StructureFunction.of(spec)
        combine = None if self.structure.is_series else self.structure.neg_logs
        self.tables = Tables(spec, mixes, combine)
        self.simple_form = SERIES if spec.structure is None else spec.structure.kind
        self._derived: dict[Hashable, Any] = {}

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the result of ``make``, which is called only once for each key."""
        if key not in self._derived:
            self._derived[key] = make()
        made: T = self._derived[key]
        return made

    def measure(self, name: str) -> Measure:
        parts = self.structure, self.tables.start
        return self.derived((Measure, name), lambda: Measure(name, self.tables.cases(name), *parts))

    def totals(self, name: str, designs: Indices) -> Floats:
        """Return a quantity for each design. A resource is in the units of its table."""
        if name not in self.spec.resources:
            return self.measure(name).neg_logs(designs)
        return design_totals(self.tables.quantities[name].units, designs[:, : self.tables.s])

    def total(self, name: str, design: Ints) -> float:
        """Return a quantity for one design. A resource is in the user's units."""
        if name not in self.spec.resources:
            return self.measure(name).neg_log(design)
        return self.tables.quantities[name].total(design)

    def over_time(self, design: Ints) -> Callable[[float, str | None], float]:
        """Return a design's -log p as a function of the time in missions, and of the kind of p."""
        at, weights = self.tables.over_time(design), self.tables.weights
        return lambda *when: mean_neg_log(self.structure.by_case(at(*when)), weights)

    def neg_logs_by_case(self, name: str, design: Ints, case_set: CaseSet) -> list[float]:
        """Return a design's -log p of a measure in each case of one set, averaged over the rest."""
        measure, sets = self.measure(name), self.spec.case_sets
        shape, at = (
            [*(len(own.weights) for own in sets), -1],
            [own is case_set for own in sets].index(True),
        )
        neg_logs, weights = (
            np.moveaxis(own.reshape(shape), at, 0).reshape(shape[at], -1)
            for own in (self.structure.by_case(measure.rows[:, design]), measure.weights)
        )
        return [mean_neg_log(own, weights.sum(axis=0)) for own in neg_logs]

    def split_limits(
        self, limits: Mapping[str, float]
    ) -> tuple[dict[str, Constraint], dict[str, float]]:
        """Return the constraints on the quantities that are sums, and the caps on the others."""
        sums = [n for n in limits if n in self.spec.resources or self.measure(n).is_sum]
        caps = {name: limit * (1 + ROUNDING) for name, limit in limits.items() if name not in sums}
        return {name: self.tables.limited(name, limits[name]) for name in sums}, caps

    @cached_property
    def _own_limits(self) -> tuple[dict[str, Constraint], dict[str, float]]:
        return self.split_limits(self.tables.limits)

    @cached_property
    def constraints(self) -> dict[str, Constraint]:
        return self._own_limits[0]

    @cached_property
    def caps(self) -> dict[str, float]:
        return {name: cap for name, cap in self._own_limits[1].items() if cap < math.inf}

    def broken_by(self, design: Ints) -> list[str]:
        """List the quantities whose limits a design violates."""
        broken = [name for name, c in self.constraints.items() if c.units[design].sum() > c.cap]
        return broken + [name for name, cap in self.caps.items() if self.total(name, design) > cap]

    def worst_neg_log(self, name: str) -> float:
        """Return a -log of a probability that only a design that surely fails exceeds."""
        neg_logs = finite_neg_log(self.tables.quantities[name].units, self.tables.start)
        return float(greatest_total(neg_logs, self.tables.start))
