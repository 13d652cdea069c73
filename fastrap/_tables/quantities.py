"""Quantities that add up over subsystems, and what it means for one to be within a limit.

A limited quantity is held as whole numbers of a small unit. Those add exactly, in any order, so
that every solver and kernel agrees on which designs are feasible.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints

from .._models.base import complement

_MOST_DECIMALS = 9
_EXACT_BITS = 52
_CELLS_AT_ONCE = 2**16
# How far past a limit a sum of arbitrary floats may seem to be, relatively, and still be at it.
ROUNDING = 1e-12
# From this -log p on, p is 0 as a float.
NEG_LOG_OF_ZERO = math.log(2) - math.log(math.ulp(0.0)) + 1e-9


def greatest_total(values: Floats, start: Ints) -> Any:
    """Return the most that any design totals, of one quantity or of each column of a table."""
    return np.maximum.reduceat(values, start[:-1]).sum(axis=0)


def design_totals(values: Floats, designs: Indices) -> Floats:
    """Return the total of each design, of one quantity or of each column of a table."""
    totals = np.empty((len(designs), *values.shape[1:]))
    rows = max(_CELLS_AT_ONCE // (designs.shape[1] * values[0].size), 1)
    for first in range(0, len(designs), rows):
        block = designs[first : first + rows].T.astype(np.intp, order="C")
        values.take(block, axis=0).sum(axis=0, out=totals[first : first + rows])
    return totals


class Constraint(NamedTuple):
    units: Floats  # per option; whole
    divisor: float  # units / divisor is the quantity
    cap: float  # in units


@dataclass(frozen=True)
class AdditiveQuantity:
    units: Floats  # per option
    divisor: float = 1.0
    step: float = 0.0  # every total of units is a multiple of this; 0 for arbitrary floats

    def total(self, options: Ints) -> float:
        return math.fsum(self.units[options].tolist()) / self.divisor

    def limited(self, limit: float, start: Ints) -> Constraint:
        limit *= self.divisor
        most = float(greatest_total(self.units, start))
        if self.step and min(limit, most) < 2**_EXACT_BITS:
            cap = min(limit + min(limit * ROUNDING, 0.25), most)
            return Constraint(self.units, self.divisor, cap)
        limit = min(limit, most) * (1 + ROUNDING)
        size = limit or float(self.units.min(initial=1.0, where=self.units > 0))
        scale = 2.0 ** min(_EXACT_BITS - math.frexp(size)[1], 1000)
        with np.errstate(over="ignore"):
            units = np.floor(np.minimum(self.units * scale, 1e150))
        return Constraint(units, self.divisor * scale, limit * scale)


def resource_quantity(uses: Floats, per_option: Callable[[Floats], Floats]) -> AdditiveQuantity:
    """Add some uses up into each option's, in decimal where they allow it, so 3 x 0.1 is 0.3."""
    for decimals in range(_MOST_DECIMALS + 1):
        divisor = 10.0**decimals
        whole = np.rint(uses * divisor)
        if np.array_equal(whole / divisor, uses):
            step = np.gcd.reduce(whole.astype(np.int64)) if whole.max() < 2**_EXACT_BITS else 1
            return AdditiveQuantity(per_option(whole), divisor, float(max(step, 1)))
    return AdditiveQuantity(per_option(uses))


def neg_log_limit(min_reliability: float) -> float:
    """Return the most -log R that meets a reliability, or rounds to it when stored as a float."""
    if not min_reliability:
        return math.inf
    if min_reliability < 0.5:
        return -math.log(min_reliability) + 2.0**-52
    return -math.log1p(-complement(min_reliability)) + (2.0**-52 if min_reliability < 1 else 0.0)
