"""Every option of every subsystem, with its chances of working and its use of each resource."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Indices, Ints
from fastrap_kernels.systems import diagram

from .._problem.spec import Spec
from .index import OptionIndex, list_options
from .mixing import list_mixes
from .probabilities import probabilities_of
from .quantities import (
    ROUNDING,
    AdditiveQuantity,
    Constraint,
    design_totals,
    neg_log_limit,
    resource_quantity,
)


@dataclass(frozen=True)
class Tables(OptionIndex):
    spec: Spec
    probabilities: dict[str, Floats]  # of each: rows for p, 1 - p and the loss, -log p
    downtime: Floats | None  # per option: its unavailability by cause
    quantities: dict[str, AdditiveQuantity]  # each resource, and the loss of each chance

    @property
    def neg_log_r(self) -> Floats:
        return self.quantities[self.spec.probability].units

    @cached_property
    def diagrams(self) -> dict[str, diagram.Diagram]:
        """For each chance that does not add up, since the system is not a series."""
        if self.spec.structure is None:
            return {}
        gates = np.array(self.spec.structure.gates, np.uint32)
        return {
            name: diagram.Diagram(gates, rows[:2].T.copy())
            for name, rows in self.probabilities.items()
        }

    @property
    def registers(self) -> int:
        gates = 0 if self.spec.structure is None else len(self.spec.structure.gates)
        return diagram.FIRST_COLUMN + self.start.size - 1 + gates

    def totals(self, name: str, designs: Indices) -> Floats:
        """Each design's loss of a chance, or its use of a resource in the measure's units."""
        if name not in self.diagrams:
            return design_totals(self.quantities[name].units, designs[:, : self.start.size - 1])
        neg_logs, registers = np.empty(len(designs)), np.zeros((self.registers, 2, diagram.DESIGNS))
        diagram.neg_logs(self.diagrams[name], np.ascontiguousarray(designs), registers, neg_logs)
        return neg_logs

    def total(self, name: str, options: Ints) -> float:
        """Of one design, and for a resource in its own units."""
        if name not in self.diagrams:
            return self.quantities[name].total(options)
        return float(self.totals(name, options.astype(np.uint32)[np.newaxis])[0])

    def least_possible(self, name: str) -> float:
        """With no limits."""
        return self.total(name, self.best_options(self.quantities[name].units))

    @cached_property
    def limits(self) -> dict[str, float]:
        """The most of each limited measure."""
        minimums = self.spec.minimums
        return self.spec.limits | {name: neg_log_limit(least) for name, least in minimums.items()}

    @cached_property
    def constraints(self) -> dict[str, Constraint]:
        """The limits on what adds up."""
        return self.constraints_of(self.limits)

    def constraints_of(self, limits: Mapping[str, float]) -> dict[str, Constraint]:
        return {n: self.limited(n, limit) for n, limit in limits.items() if n not in self.diagrams}

    def neg_log_cap(self, limits: Mapping[str, float]) -> float:
        """The limit on the loss of a structure."""
        return min((limits.get(name, math.inf) for name in self.diagrams), default=math.inf) * (
            1 + ROUNDING
        )

    def limited(self, name: str, limit: float) -> Constraint:
        return self.quantities[name].limited(limit, self.start)

    def best_options(self, cost: Floats) -> Ints:
        """The option of each subsystem that costs the least."""
        return np.lexsort((cost, self.subsystem_of))[self.start[:-1]]

    def broken_by(self, options: Ints) -> list[str]:
        """The limited measures that a design has too much of."""
        broken = [name for name, c in self.constraints.items() if c.units[options].sum() > c.cap]
        cap, probability = self.neg_log_cap(self.limits), self.spec.probability
        return (
            [*broken, probability]
            if cap < math.inf and self.total(probability, options) > cap
            else broken
        )


def build_tables(spec: Spec) -> Tables:
    index = list_options(spec, list_mixes(spec))
    uses = np.array([part.uses for sub in spec.subsystems for part in sub.parts])
    quantities = {
        name: resource_quantity(uses[:, j], index.per_option)
        for j, name in enumerate(spec.resources)
    }
    probabilities, downtime = probabilities_of(spec, index)
    quantities |= {name: AdditiveQuantity(rows[2]) for name, rows in probabilities.items()}
    return Tables(
        **vars(index),
        spec=spec,
        probabilities=probabilities,
        downtime=downtime,
        quantities=quantities,
    )
