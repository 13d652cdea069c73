"""Extends the option table to options whose reliability r is a decision, as functions of r."""

from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import curves as kernels
from fastrap_kernels.models.k_out_of_n import SWITCH_MODELS

from .._formulas.formula import Formula
from .._formulas.program import Program
from .._models.base import ACTIVE, complement
from .._models.option import Option, OptionFunction, OptionKey
from .._problem.part_reliability import single_reliabilities
from .._sizes import MAX_CALLS, check_size
from .options import Tables

_SPLINE_KNOTS = 257


def logit(r: Floats) -> Floats:
    """Do as `curves.logit` of the kernels, for an array."""
    return np.log((r + kernels.SHIFT) / (1 - r + kernels.SHIFT))


def from_logit(x: Floats) -> Floats:
    smaller = (1 + 2 * kernels.SHIFT) / (1 + np.exp(np.abs(x))) - kernels.SHIFT
    return np.asarray(np.where(x > 0, 1 - smaller, smaller))


def spaced(low: Floats, high: Floats, count: int) -> Floats:
    """Return (ranges, count) values of r from end to end of each range, even in the logit."""
    r = from_logit(np.linspace(logit(low), logit(high), count, axis=1))
    r[:, 0], r[:, -1] = low, high
    return np.ascontiguousarray(np.clip(r, low[:, np.newaxis], high[:, np.newaxis]))


class OptionCurves:
    """Each option's probabilities and uses at any r.

    Attributes:
        names: The v resources that depend on r.
        functions: The position among those of each that is a Python function, with the function.
        is_open: (options,) Whether the option's r is a decision.
        low, high: (options,) The range of r. An ordinary option has only its part's own.
        compiled: The curves as the kernels take them, with 0 in place of a Python function.
    """

    def __init__(self, tables: Tables) -> None:
        self.tables, spec = tables, tables.spec
        self._formulas = list(spec.formulas_of_r.values())
        self.names = list(spec.formulas_of_r)
        self.functions = {
            j: own for j, own in enumerate(self._formulas) if not isinstance(own.function, Formula)
        }
        rows = np.array([part.row for _, part in tables.catalogue.parts])
        ends, is_open = np.empty((rows.size, 2)), np.zeros(rows.size, np.bool_)
        if len(spec.ranges) < rows.size:
            ends.T[:] = single_reliabilities(spec.subsystems, spec.mission_time, spec.switch_model)
        ends[list(spec.ranges)], is_open[list(spec.ranges)] = list(spec.ranges.values()), True
        self._rows = rows[tables.part_of]
        self.low, self.high = ends[self._rows].T.copy()
        self.is_open = is_open[self._rows] & (tables.genes_of[:, 0] > 0)
        self.compiled = self._compile(with_splines=False)

    @cached_property
    def approximate(self) -> kernels.Curves:
        """The curves with a spline in place of each Python function, to steer a search."""
        return self._compile(with_splines=True) if self.functions else self.compiled

    def values(self, options: Ints, r: Floats, *, with_splines: bool = True) -> Floats:
        """Return R, 1 - R and the compiled uses at some points, as (2 + v, points).

        Raises:
            InputError: If a formula is undefined or negative at one.
        """
        curves = self.approximate if with_splines else self.compiled
        out = np.empty((2 + len(self.names), r.size))
        kernels.evaluate(curves, options, r, r.size, kernels.new_registers(curves), out)
        is_wrong = ~((out[2:] >= 0) & (out[2:] < np.inf))
        for j, point in np.argwhere(is_wrong).tolist():  # Rounding alone may be the cause.
            out[2 + j, point] = self.use(j, int(options[point]), float(r[point]))
        return out

    def use(self, j: int, option: int, r: float) -> float:
        """Return one option's use of resource j by the user's own formula or function."""
        return float(self.compiled.base[j, option]) + self._value(j, option, r)

    def function_totals(self, j: int, options: Ints, r: Floats) -> Floats:
        """Total a Python function over each of some designs, given as two (designs, s) arrays."""
        points = zip(options.ravel().tolist(), r.ravel().tolist(), strict=True)
        values = np.fromiter((self._value(j, *point) for point in points), np.float64, r.size)
        return np.asarray(values.reshape(r.shape).sum(axis=1))

    def _value(self, j: int, option: int, r: float) -> float:
        if (key := self._keys[option]) is None:
            return 0.0
        return float(self._formulas[j].value_at(OptionKey(*key[:-1], r)))

    @cached_property
    def _keys(self) -> list[OptionKey | None]:
        """How formulas see each option whose r is a decision."""
        tables, keys = self.tables, list[OptionKey | None]()
        each = self._rows, tables.genes_of, tables.subsystem_of, self.is_open
        for row, (n, kind, gene), i, is_open in zip(*(own.tolist() for own in each), strict=True):
            sub = tables.spec.subsystems[i]
            genes = (
                row,
                n,
                sub.k_of(sub.parts[kind]) if is_open else sub.k,
                gene,
                sub.switch,
                sub.strategies[0],
            )
            keys.append(self._formulas[0].key_of(*genes) if is_open else None)
        return keys

    def _compile(self, *, with_splines: bool) -> kernels.Curves:
        tables, size = self.tables, self.is_open.size
        program, outputs, splines = Program(size, "r"), [], list[Floats]()
        for j, own in enumerate(self._formulas):
            if isinstance(own.function, Formula):
                options = [key and Option(key, own.cells) for key in self._keys]
                outputs.append(program.formula(own.function.tree, options))
            elif with_splines:
                first, span = logit(self.low), logit(self.high) - logit(self.low)
                density = np.divide(_SPLINE_KNOTS - 1, span, out=np.zeros(size), where=span > 0)
                scale = program.constant(first), program.constant(density)
                outputs.append(program.emit(kernels.SPLINE, len(splines), *scale))
                splines.append(self._spline(j, own))
            else:
                outputs.append(program.constant(0.0))
        n, subsystem = tables.genes_of[:, 0].astype(np.int64), tables.subsystem_of.astype(np.int64)
        k = tables.catalogue.k[tables.part_of]
        waits = (tables.genes_of[:, 2] != ACTIVE) & (n > k)
        kind = np.where(waits, kernels.STANDBY, kernels.ACTIVE) * self.is_open
        base = np.array([self._base(name) for name in self.names]).reshape(-1, size)
        return kernels.Curves(
            *program.finished(outputs),
            np.array(splines).reshape(-1, size, _SPLINE_KNOTS, 2),
            base,
            np.asarray(base[:, self.is_open].any(axis=1)),
            kind,
            n,
            k,
            1.0 * n * ((kind == kernels.ACTIVE) & (k == 1) & (n <= kernels.MOST_PARALLEL)),
            subsystem,
            self._switches(int((n - k)[kind == kernels.STANDBY].max(initial=0))),
            tables.probabilities[tables.spec.probability][:2].copy(),
        )

    def _base(self, name: str) -> Floats:
        quantity, per_part = self.tables.quantities[name], self.tables.spec.resources[name].per_part
        linear = np.array(per_part)[self._rows] * self.tables.genes_of[:, 0]
        return np.where(self.is_open, linear, quantity.units / quantity.divisor)

    def _switches(self, most_spares: int) -> Floats:
        spec = self.tables.spec
        survival = np.zeros((len(spec.subsystems), 2, most_spares + 1))
        survival[:, 0, 0] = 1.0
        if most_spares:
            switch = np.array([(sub.switch, complement(sub.switch)) for sub in spec.subsystems])
            kernels.switch_survival(SWITCH_MODELS[spec.switch_model], switch.T.copy(), survival)
        return survival

    def _spline(self, j: int, function: OptionFunction) -> Floats:
        """Tabulate a function as (options, knots, 2), with slopes limited as by Hyman (1983)."""
        from scipy.interpolate import CubicSpline

        calls = int(self.is_open.sum()) * _SPLINE_KNOTS
        check_size(function.place, calls, MAX_CALLS, "values of a function of r (lower n_max)")
        r = spaced(self.low, self.high, _SPLINE_KNOTS).reshape(-1, 1)
        options = np.arange(self.low.size).repeat(_SPLINE_KNOTS).reshape(-1, 1)
        values = self.function_totals(j, options, r).reshape(-1, _SPLINE_KNOTS)
        knots = np.arange(_SPLINE_KNOTS)
        rises = np.pad(np.abs(np.diff(values)), ((0, 0), (1, 1)), "edge")
        most = 3 * np.minimum(rises[:, 1:], rises[:, :-1])
        slopes = np.clip(CubicSpline(knots, values, axis=1)(knots, 1), -most, most)
        return np.stack([values, slopes], axis=2)
