"""Which options each subsystem has, and how genes name them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._types import Floats, Genes, Indices, Ints

from .._problem.spec import STRATEGIES, Spec


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


class Mixes(NamedTuple):
    """The options of a subsystem with mixing. Its count gene is 1, and its type names a mix."""

    counts: Ints  # (mixes, types)
    probabilities: Floats  # rows for R, 1 - R and -log R


@dataclass(frozen=True)
class OptionIndex:
    start: Ints  # the options of subsystem i are start[i]:start[i + 1]
    genes_of: Genes  # per option: count, type and strategy
    part_of: Ints  # per option: its part, or its subsystem's first, counted over all subsystems
    layout: Indices  # from genes to options: see fastrap_kernels.chromosomes
    mixes: dict[int, Mixes]

    @cached_property
    def subsystem_of(self) -> Indices:
        """The subsystem of each option."""
        return np.repeat(np.arange(self.start.size - 1, dtype=np.uint32), np.diff(self.start))

    def per_option(self, per_part: Floats) -> Floats:
        """The total of a quantity over each option's parts."""
        totals = per_part[self.part_of] * self.genes_of[:, 0]
        for column, (counts, _) in self.mixes.items():
            first, part = self.start[column], self.part_of[self.start[column]]
            own = per_part[part : part + counts.shape[1]]
            totals[first : first + len(counts)] = (counts * own).sum(axis=1)
        return totals


def list_options(spec: Spec, mixes: dict[int, Mixes]) -> OptionIndex:
    subsystems = spec.subsystems
    low = np.array([(s.n_min, 0, STRATEGIES.index(s.strategies[0])) for s in subsystems]).T
    sizes = np.array([subsystem.gene_sizes for subsystem in subsystems]).T
    first_part, is_pure = sizes[1].cumsum() - sizes[1], np.ones(len(subsystems), np.int64)
    for column, (counts, _) in mixes.items():
        low[0, column], sizes[:2, column], is_pure[column] = 1, (1, len(counts)), 0
    # The order of fill_options: the count runs fastest, then the strategy, then the type.
    strides = np.array([np.ones_like(sizes[0]), sizes[0] * sizes[2], sizes[0]])
    option_counts = sizes.prod(axis=0)
    start = np.concatenate([[0], option_counts.cumsum()])
    subsystem_of = np.repeat(np.arange(len(subsystems)), option_counts)
    within = np.arange(start[-1]) - start[subsystem_of]
    genes = low[:, subsystem_of] + within // strides[:, subsystem_of] % sizes[:, subsystem_of]
    part_of = first_part[subsystem_of] + genes[1] * is_pure[subsystem_of]
    genes_of = np.ascontiguousarray(genes.T, dtype=np.int16)
    return OptionIndex(start, genes_of, part_of, _layout(start, low, sizes, strides), mixes)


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
