"""Scores a whole population."""

import functools
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats, Genes
from fastrap_kernels.chromosomes import Columns
from fastrap_kernels.systems.cases import combine_totals

from .._problem.spec import PROFIT, UPTIME
from .._tables import population
from .._threads import run_slices, thread_count
from .objectives import EARNINGS
from .quantities import Quantities
from .scores import PopulationScores, S

# A series is scored from its totals of -log p in each case, or with more cases by products.
_MOST_TOTALLED = 12
_BATCH, _SLICE = 128, 32_768  # designs


class Scorer:
    """Scores populations of one system.

    One pass over the genes totals everything that is a sum. Each other measure takes another pass.
    """

    def __init__(self, system: Quantities) -> None:
        self.system, spec, quantities = system, system.spec, system.tables.quantities
        measures = [system.measure(name) for name in spec.probabilities]
        self._totalled = [own for own in measures if not own.is_single and own.structure.is_series]
        if sum(own.weights.size for own in self._totalled) > _MOST_TOTALLED:
            self._totalled = []
        self._others = [system.measure(name) for name in spec.measures]
        self._others = [own for own in self._others if not (own.is_sum or own in self._totalled)]
        # Each log p, each resource, each limited -log p, the outlay, and -log p in each case.
        columns = [(quantities[name].units, -1.0, np.inf) for name in spec.probabilities]
        for name in spec.resources:
            unlimited = quantities[name].units, quantities[name].divisor, np.inf
            columns.append(system.constraints.get(name, unlimited))
        columns += [c for name, c in system.constraints.items() if spec.is_probability(name)]
        self._profit = EARNINGS[PROFIT](system) if spec.profit else None
        self._outlay_at, further = len(columns), [self._profit.outlay] if self._profit else []
        further += [column for own in self._totalled for column in own.rows[2].T]
        columns += [(units, 1.0, np.inf) for units in further]
        units, divisors, caps = map(list, zip(*columns, strict=True))
        self._columns = population.lay_out(units, caps, divisors)
        names = [(f"log_{name}", False) for name in spec.probabilities]
        names += [(name, True) for name in spec.resources]
        self._fields = [(at, *name) for at, name in enumerate(names)]

    def score(self, genes: Genes, threads: int | None, kind: type[S]) -> S:
        spec, tables = self.system.spec, self.system.tables
        totals = population.totals(tables, self._columns, genes, threads)
        if self._totalled:
            combine = functools.partial(self._combine_totals, totals)
            run_slices(combine, len(genes), _SLICE, thread_count(threads))
        # A frozen dataclass's constructor would take as long as scoring a hundred chromosomes.
        scores, totals = object.__new__(kind), totals.T
        fields, resources = scores.__dict__, dict[str, Floats]()
        fields["resources"], fields["violation"] = resources, totals[self._columns.used]
        for at, name, is_resource in self._fields:
            (resources if is_resource else fields)[name] = totals[at]
        if "log_reliability" not in fields:
            fields["log_reliability"] = np.broadcast_to(np.nan, len(genes))
        for measure in self._others:
            if spec.is_probability(name := measure.name):
                neg_logs = np.empty(len(genes))
                population.map_designs(tables, genes, measure.neg_logs, neg_logs, threads)
                if (cap := self.system.caps.get(name)) is not None:
                    fields["violation"] += np.maximum(neg_logs - cap, 0.0) / (cap or 1)
                fields[f"log_{name}"] = 0.0 - neg_logs
                continue
            means = np.empty((2, len(genes)))
            population.map_designs(tables, genes, measure.means, means, threads)
            fields[name] = measure.table.scale * means[0]
            if name == UPTIME and self._profit:
                fields[PROFIT] = self._profit.values(means, totals[self._outlay_at])
        if spec.reliability_value is not None:
            benefit = spec.reliability_value * np.exp(fields["log_reliability"])
            fields["net_value"] = benefit - resources[spec.life_cost]
        return scores

    def _combine_totals(self, totals: Floats, _: int, begin: int, end: int) -> None:
        used = self._columns.used
        first = used - sum(own.weights.size for own in self._totalled)
        for own in self._totalled:
            columns = np.array([first, self.system.spec.probabilities.index(own.name), used])
            cap, first = self.system.caps.get(own.name, math.inf), first + own.weights.size
            combine_totals(totals[begin:end], own.weights, columns, cap, np.empty((5, _BATCH)))

    @cached_property
    def _limit_columns(self) -> Columns:
        limited, tables = list(self.system.constraints.values()), self.system.tables
        units = [tables.neg_log_reliability, *(c.units for c in limited)]
        return population.lay_out(units, [np.inf, *(c.cap for c in limited)])

    def excesses(self, chromosomes: NDArray[Any], scores: PopulationScores) -> Floats:
        columns, limited = self._limit_columns, slice(1, self._limit_columns.used)
        totals = population.totals(self.system.tables, columns, chromosomes, None)
        excesses = [(totals[:, limited] - columns.caps[limited]) * columns.weights[limited]]
        for name, cap in self.system.caps.items():
            most = 2 * self.system.worst_neg_log(name)
            excesses.append((np.minimum(-getattr(scores, f"log_{name}"), most) - cap) / (cap or 1))
        return np.column_stack(excesses) if excesses[1:] else excesses[0]
