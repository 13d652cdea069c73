"""Bounds a formula from below over all counts from some n up, by interval arithmetic."""

import math
from collections.abc import Callable

import numpy as np

from fastrap_kernels.models.enclosures import least_value

from .._models.option import Option, OptionKey, PartCells
from .formula import Formula
from .program import Program


def least_from(formula: Formula, key: OptionKey, cells: PartCells) -> Callable[[int], float]:
    """Return a function of n: what the key's part uses at least, at that count or any above."""
    over_counts = _least(formula, Option(key, cells), "n")

    def least(n: int) -> float:
        from_n, above_n = over_counts(n), over_counts(n * (1 + 1e-12))
        if above_n <= from_n * (1 + 1e-10):
            return from_n
        # The formula may jump at n, as floor(0.1 * n) does at 10, where floats cannot tell the
        # side. A program in which n is no variable takes its value there in decimal.
        return min(above_n, _least(formula, Option(key._replace(n=n), cells), None)(n))

    return least


def _least(formula: Formula, option: Option, variable: str | None) -> Callable[[float], float]:
    """Return a function that bounds the formula, for any r, from a value of the variable up."""
    program = Program(1, variable)
    if option._range:
        low, high = option._range
        radius = (high - low) / 2 + 2 * math.ulp(high)
        program.variables["r"] = program.constant((low + high) / 2, radius)
    formulas = program.finished([program.formula(formula.tree, [option])])
    registers = np.empty((len(formulas.program), 4))
    return lambda start: min(max(least_value(formulas, float(start), registers), 0.0), 1e300)
