"""A series, a tree or a network in which the reliability r of some parts is a decision.

Its designs have the shape (2, s): see `_tables.real_genes`. Its option table holds each option at
its least r, which serves for whatever does not depend on r. One design is described by the ordinary
system that has its reliabilities, so that every figure of a result comes from the usual models.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels._types import Floats, Genes, Ints
from fastrap_kernels.systems import rrap as kernels
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM

from .._errors import InputError
from .._problem.part_reliability import for_design
from .._problem.spec import Spec
from .._tables.curves import OptionCurves
from .._tables.jumps import Jumps
from .._tables.knapsack import Knapsack
from .._tables.population import options_of
from .._tables.real_genes import RealGenes, split
from .._tables.segments import Segments
from .._threads import run_slices, thread_count
from .base import System
from .objectives import Objective, Resource
from .rrap_knapsack import ROUNDING, RrapKnapsack, make_rrap_knapsack
from .rrap_tradeoff import RrapTradeoff
from .scores import S

_GENES_PER_SLICE = 100_000


class RrapSystem(System):
    """The system. A design's *rows* are -log R, and then its use of each resource in ``names``.

    Attributes:
        varying: The probability, and the resources that depend on r.
        names: Those, and then the other resources.
        gates: (gates, 3) The structure. A series has none.
    """

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.option_curves = OptionCurves(self.tables)
        self.genes = RealGenes(self.option_curves)
        self.varying = [spec.probability, *self.option_curves.names]
        self.names = list(dict.fromkeys([*self.varying, *spec.resources]))
        self.gates = self.structure.needed_gates
        self._last_discrete: tuple[bytes, tuple[System, Ints]] | None = None

    @cached_property
    def jumps(self) -> Jumps:
        return Jumps(self.option_curves)

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.option_curves, self.jumps)

    @cached_property
    def modules(self) -> Ints:
        """The registers of the independent blocks whose series is the system."""
        first_gate, gates = FIRST_SUBSYSTEM + self.tables.s, self.gates.tolist()
        if not gates:
            return np.arange(FIRST_SUBSYSTEM, first_gate)
        found, waiting = [], [first_gate + len(gates) - 1]
        while waiting:
            register = waiting.pop()
            if register >= first_gate and gates[register - first_gate][2] == FAILS:
                waiting += gates[register - first_gate][:2]
            else:
                found.append(register)
        return np.array(found, np.int64)

    def discrete(self, design: NDArray[Any]) -> tuple[System, Ints]:
        if (last := self._last_discrete) is not None and last[0] == design.tobytes():
            return last[1]
        genes = self.tables.genes_of[split(design)[0]]
        subsystems, chosen = list(self.spec.subsystems), {}
        for column, (sub, r) in enumerate(zip(self.spec.subsystems, design[1], strict=True)):
            if sub.mixing:
                mix = tuple(self.tables.mixes[column][genes[column, 1]].tolist())
                subsystems[column], genes[column, 1] = replace(sub, only_mix=mix), 0
            elif (row := sub.parts[genes[column, 1]].row) in self.spec.ranges:
                chosen[row] = float(r)
        spec = for_design(replace(self.spec, subsystems=tuple(subsystems)), genes.tolist(), chosen)
        system = System(spec)
        located = system, options_of(system.tables, genes.T)
        self._last_discrete = design.tobytes(), located
        return located

    def locate(self, chromosome: ArrayLike) -> tuple[System, Ints]:
        if (shape := np.shape(chromosome)) != self.genes.lower.shape:
            expected = self.genes.lower.shape
            raise InputError(f"design: expected a chromosome of shape {expected}, got {shape}")
        return self.discrete(self.genes.pack(np.asarray(chromosome)[np.newaxis])[0])

    def gene_ranges(self) -> tuple[Floats, Floats]:
        return self.genes.lower.copy(), self.genes.upper.copy()

    def sample(self, size: int, seed: int, threads: int) -> Floats:
        return self.genes.sample(size, np.random.default_rng(seed))

    def as_population(self, chromosomes: ArrayLike) -> Floats:
        return self.genes.as_population(chromosomes)

    def pack(self, chromosomes: ArrayLike) -> Floats:
        return self.genes.pack(chromosomes)

    def _genes_of(self, designs: NDArray[Any], genes_of: Genes) -> Floats:
        whole = super()._genes_of(designs[:, 0].astype(np.int64), genes_of)
        return np.concatenate(
            [whole, designs[:, 1:]], axis=1, out=np.empty((len(designs), 4, self.tables.s))
        )

    def design_from(self, packed: NDArray[Any]) -> Floats:
        return packed.copy()

    def rows(self, designs: Floats, threads: int | None = 1, *, exactly: bool = True) -> Floats:
        """Return the rows of some designs, as (names, designs).

        Unless ``exactly``, a spline stands in for each Python function.
        """
        rows = self._scored(self._genes_of(designs, self.tables.genes_of), threads, exactly)[:-1]
        rows[0] = 0.0 - rows[0]
        return rows

    def totals(self, name: str, designs: NDArray[Any]) -> Floats:
        if name not in self.varying:
            return super().totals(name, split(designs)[0].astype(np.uint32))
        return np.asarray(self.rows(designs)[self.names.index(name)])

    def total(self, name: str, design: NDArray[Any]) -> float:
        """Return a quantity for one design. Options alone, of shape (s,), have their least r."""
        if design.ndim == 1:
            return super().total(name, design)
        system, options = self.discrete(design)
        return system.total(name, options)

    def broken_by(self, design: NDArray[Any]) -> list[str]:
        if design.ndim == 1:
            return super().broken_by(design)
        system, options = self.discrete(design)
        return system.broken_by(options)

    def objective(self, name: str) -> Objective:
        if name in self.option_curves.names:
            return _VaryingResource(self, name)
        return super().objective(name)

    def knapsack_for(self, name: str, limits: Mapping[str, float]) -> RrapKnapsack:
        return make_rrap_knapsack(self, name, limits)

    @cached_property
    def feasibility(self) -> Knapsack:
        return self.knapsack_for(self.spec.probability, self.tables.limits)

    def tradeoff(self, objectives: tuple[str, ...]) -> Any:
        return self.derived(objectives, lambda: RrapTradeoff(self, objectives))

    def score(self, chromosomes: ArrayLike, threads: int | None, kind: type[S]) -> S:
        log_reliability, *uses, violation = self._scored(
            self.genes.as_population(chromosomes), threads
        )
        by_name = dict(zip(self.names[1:], uses, strict=True))
        return kind(
            log_reliability, {name: by_name[name] for name in self.spec.resources}, violation
        )

    def excesses(self, chromosomes: Any, scores: Any) -> Floats:
        caps, weights, divisors = self._scoring.terms
        rows = [self.names.index(name) for name in self.tables.limits]
        totals = np.array([scores.log_reliability, *map(scores.resources.get, self.names[1:])])
        excesses: Floats = (totals.T * divisors - caps)[:, rows] * weights[rows]
        # A total that is exactly at its limit must not pass it by being divided and multiplied.
        return np.where(scores.feasible[:, np.newaxis], np.minimum(excesses, 0.0), excesses)

    @cached_property
    def _scoring(self) -> kernels.Scoring:
        limits, uses, terms = self.tables.limits, [], []
        for row, name in enumerate(self.names):
            cap, divisor = limits.get(name, math.inf) * (1 + ROUNDING), 1.0 if row else -1.0
            if row > len(self.option_curves.names):
                own = self.tables.quantities[name]
                units, divisor, cap = self.constraints.get(name, (own.units, own.divisor, math.inf))
                uses.append(units)
            terms.append((cap, 1 / cap if cap > 1e-100 else 1.0, divisor))
        ends = np.column_stack([self.option_curves.low, self.option_curves.high])
        first = self.tables.start[:-1]
        differ = np.minimum.reduceat(ends, first) < np.maximum.reduceat(ends, first)
        return kernels.Scoring(
            self.genes.lower,
            self.genes.upper,
            self.genes.strides,
            ends,
            np.asarray(differ.any(axis=1)),
            kernels.new_table(np.array(uses).reshape(-1, len(ends))),
            self.gates,
            np.array(terms).T.copy(),
        )

    def _scored(self, genes: Floats, threads: int | None, exactly: bool = True) -> Floats:
        """Return log R, the uses and the violation of some chromosomes, a row for each of those."""
        scoring, out = self._scoring, np.empty((len(self.names) + 1, len(genes)))
        curves = self.option_curves.compiled if exactly else self.option_curves.approximate

        def fill(_: int, first: int, end: int) -> None:
            block = kernels.new_block(curves, scoring)
            if not kernels.score(curves, scoring, genes, block, out, first, end):
                self.genes.refuse(genes[:end])

        step = max(_GENES_PER_SLICE // self.tables.s, 1)
        run_slices(fill, len(genes), step, thread_count(threads) if len(genes) > step else 1)
        varying = out[1 : 1 + len(self.option_curves.names)]
        is_stale = self.jumps.are_possible and self.jumps.correct(
            *split(self.genes.pack(genes)), varying
        )
        if is_stale or (exactly and self.option_curves.functions) or not np.isfinite(varying.sum()):
            self._complete(self.genes.pack(genes), varying, exactly)
            caps, weights, divisors = scoring.terms[:, :, np.newaxis]
            excesses = out[:-1] * divisors - caps
            out[-1] = (np.where(excesses > 1e-15 * caps, excesses, 0.0) * weights).sum(axis=0)
        return out

    def _complete(self, designs: Floats, varying: Floats, exactly: bool) -> None:
        """Add the Python functions, and redo in decimal what failed, which may raise an error."""
        options, r = split(designs)
        for j in self.option_curves.functions if exactly else ():
            varying[j] += self.option_curves.function_totals(j, options, r)
        for j, at in np.argwhere(~np.isfinite(varying)).tolist():
            points = zip(options[at].tolist(), r[at].tolist(), strict=True)
            varying[j, at] = math.fsum(self.option_curves.use(j, *point) for point in points)


class _VaryingResource(Resource):
    """The total use of a resource that depends on r. Its cost is its value."""

    system: RrapSystem

    def scores(self, designs: NDArray[Any]) -> tuple[Floats, Floats]:
        totals = self.system.totals(self.name, designs)
        return totals, totals

    def value_of(self, cost: float) -> float:
        return cost

    def extent(self) -> tuple[float, float]:
        if self.name in self.system.spec.limits:
            return 0.0, self.system.spec.limits[self.name]
        segments = self.system.segments
        uses = segments.values[1 + self.system.names.index(self.name)].max(axis=1)
        return 0.0, float(np.maximum.reduceat(uses, segments.start[:-1]).sum())
