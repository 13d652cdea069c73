"""Every option of every subsystem, with its chances of working and its use of each resource."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._types import Floats, Genes, Indices, Ints

from .._problem.spec import STRATEGIES, Spec
from .chances import chances_of
from .measure import Limited, Measure, loss_limit, resource_measure


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


@dataclass(frozen=True)
class Tables:
    spec: Spec
    start: Ints  # the options of subsystem i are start[i]:start[i + 1]
    genes_of: Genes  # per option: count, type and strategy
    part_of: Ints  # per option: its part, counted over all subsystems
    layout: Indices  # from genes to options: see fastrap_kernels.chromosomes
    chances: dict[str, Floats]  # of each: rows for p, 1 - p and the loss, -log p
    downtime: Floats | None  # per option: its unavailability by cause
    measures: dict[str, Measure]  # each resource, and the loss of each chance

    @property
    def loss(self) -> Floats:
        return self.measures[self.spec.chance].units

    @cached_property
    def owner(self) -> Indices:
        """The subsystem of each option."""
        return np.repeat(np.arange(self.start.size - 1, dtype=np.uint32), np.diff(self.start))

    @cached_property
    def limits(self) -> dict[str, float]:
        """The most of each limited measure."""
        floors = self.spec.floors
        return self.spec.limits | {name: loss_limit(least) for name, least in floors.items()}

    @cached_property
    def constraints(self) -> dict[str, Limited]:
        return {name: self.limited(name, limit) for name, limit in self.limits.items()}

    def limited(self, name: str, limit: float) -> Limited:
        return self.measures[name].limited(limit, self.start)

    def best_options(self, cost: Floats) -> Ints:
        """The option of each subsystem that costs the least."""
        return np.lexsort((cost, self.owner))[self.start[:-1]]

    def broken_by(self, options: Ints) -> list[str]:
        """The limited measures that a design has too much of."""
        return [name for name, c in self.constraints.items() if c.units[options].sum() > c.cap]


def build_tables(spec: Spec) -> Tables:
    subsystems = spec.subsystems
    low = np.array([(sub.k, 0, STRATEGIES.index(sub.strategies[0])) for sub in subsystems]).T
    sizes = np.array([(s.n_max - s.k + 1, len(s.parts), len(s.strategies)) for s in subsystems]).T
    # The order of fill_options: the count runs fastest, then the strategy, then the type.
    strides = np.array([np.ones_like(sizes[0]), sizes[0] * sizes[2], sizes[0]])
    option_counts = sizes.prod(axis=0)
    start = np.concatenate([[0], option_counts.cumsum()])
    owner = np.repeat(np.arange(len(subsystems)), option_counts)
    within = np.arange(start[-1]) - start[owner]
    genes = low[:, owner] + within // strides[:, owner] % sizes[:, owner]

    part_of_option = (sizes[1].cumsum() - sizes[1])[owner] + genes[1]
    uses = np.array([part.uses for sub in subsystems for part in sub.parts])
    measures = {
        name: resource_measure(uses[:, j], part_of_option, genes[0])
        for j, name in enumerate(spec.resources)
    }
    chances, downtime = chances_of(spec, part_of_option, genes[0])
    measures |= {name: Measure(rows[2]) for name, rows in chances.items()}
    genes_of = np.ascontiguousarray(genes.T, dtype=np.int16)
    layout = _layout(start, low, sizes, strides)
    return Tables(spec, start, genes_of, part_of_option, layout, chances, downtime, measures)


def _layout(start: Ints, low: Ints, sizes: Ints, strides: Ints) -> Indices:
    s = start.size - 1
    layout = np.zeros((chromosomes.LAYOUT_ROWS, padded(s, chromosomes.CHUNK)), np.uint32)
    layout[chromosomes.SPAN : chromosomes.SPAN + 3] = np.iinfo(np.uint32).max
    layout[chromosomes.START] = start[-1]
    layout[chromosomes.START, :s] = start[:-1]
    blocks = {chromosomes.LOW: low, chromosomes.SPAN: sizes - 1, chromosomes.STRIDE: strides}
    for row, block in blocks.items():
        layout[row : row + 3, :s] = block
    return layout
