"""Every option of every subsystem, with its chances of working and its use of each resource."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels import diagram
from fastrap_kernels._types import Floats, Indices, Ints

from .._problem.spec import Spec
from .chances import chances_of
from .listing import Listing, list_options
from .measure import ROUNDING, Limited, Measure, design_totals, loss_limit, resource_measure
from .mixing import list_mixes


@dataclass(frozen=True)
class Tables(Listing):
    spec: Spec
    chances: dict[str, Floats]  # of each: rows for p, 1 - p and the loss, -log p
    downtime: Floats | None  # per option: its unavailability by cause
    measures: dict[str, Measure]  # each resource, and the loss of each chance

    @property
    def loss(self) -> Floats:
        return self.measures[self.spec.chance].units

    @cached_property
    def diagrams(self) -> dict[str, diagram.Diagram]:
        """For each chance that does not add up, since the system is not a series."""
        if self.spec.structure is None:
            return {}
        gates = np.array(self.spec.structure.gates, np.uint32)
        return {
            name: diagram.Diagram(gates, rows[:2].T.copy()) for name, rows in self.chances.items()
        }

    @property
    def registers(self) -> int:
        gates = 0 if self.spec.structure is None else len(self.spec.structure.gates)
        return diagram.FIRST_COLUMN + self.start.size - 1 + gates

    def totals(self, name: str, designs: Indices) -> Floats:
        """Each design's loss of a chance, or its use of a resource in the measure's units."""
        if name not in self.diagrams:
            return design_totals(self.measures[name].units, designs[:, : self.start.size - 1])
        losses, registers = np.empty(len(designs)), np.zeros((self.registers, 2, diagram.DESIGNS))
        diagram.losses(self.diagrams[name], np.ascontiguousarray(designs), registers, losses)
        return losses

    def total(self, name: str, options: Ints) -> float:
        """Of one design, and for a resource in its own units."""
        if name not in self.diagrams:
            return self.measures[name].total(options)
        return float(self.totals(name, options.astype(np.uint32)[np.newaxis])[0])

    def least_possible(self, name: str) -> float:
        """With no limits."""
        return self.total(name, self.best_options(self.measures[name].units))

    @cached_property
    def limits(self) -> dict[str, float]:
        """The most of each limited measure."""
        floors = self.spec.floors
        return self.spec.limits | {name: loss_limit(least) for name, least in floors.items()}

    @cached_property
    def constraints(self) -> dict[str, Limited]:
        """The limits on what adds up."""
        return self.constraints_of(self.limits)

    def constraints_of(self, limits: Mapping[str, float]) -> dict[str, Limited]:
        return {n: self.limited(n, limit) for n, limit in limits.items() if n not in self.diagrams}

    def loss_cap(self, limits: Mapping[str, float]) -> float:
        """The limit on the loss of a structure."""
        return min((limits.get(name, math.inf) for name in self.diagrams), default=math.inf) * (
            1 + ROUNDING
        )

    def limited(self, name: str, limit: float) -> Limited:
        return self.measures[name].limited(limit, self.start)

    def best_options(self, cost: Floats) -> Ints:
        """The option of each subsystem that costs the least."""
        return np.lexsort((cost, self.owner))[self.start[:-1]]

    def broken_by(self, options: Ints) -> list[str]:
        """The limited measures that a design has too much of."""
        broken = [name for name, c in self.constraints.items() if c.units[options].sum() > c.cap]
        cap, chance = self.loss_cap(self.limits), self.spec.chance
        return [*broken, chance] if cap < math.inf and self.total(chance, options) > cap else broken


def build_tables(spec: Spec) -> Tables:
    listing = list_options(spec, list_mixes(spec))
    uses = np.array([part.uses for sub in spec.subsystems for part in sub.parts])
    measures = {
        name: resource_measure(uses[:, j], listing.per_option)
        for j, name in enumerate(spec.resources)
    }
    chances, downtime = chances_of(spec, listing)
    measures |= {name: Measure(rows[2]) for name, rows in chances.items()}
    return Tables(**vars(listing), spec=spec, chances=chances, downtime=downtime, measures=measures)
