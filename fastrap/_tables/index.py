"""Numbers the options of all subsystems, and maps between those numbers and genes."""

import numpy as np

from fastrap_kernels import chromosomes
from fastrap_kernels._types import Flags, Floats, Genes, Indices, Ints

from .._models.base import STRATEGIES
from .._problem.spec import Spec


def padded(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


class OptionIndex:
    """The options of a problem. The count runs fastest, then the strategy, then the type.

    Attributes:
        s: The number of subsystems.
        start: (s + 1,) The options of subsystem i are ``start[i]:start[i + 1]``.
        subsystem_of: (options,).
        genes_of: (options, 3) The count, the type and the strategy.
        stands_for: (options,) None unless some genes give too few parts for a demand. Those stand
            for the option with the fewest parts that their type may have, or if that is above
            n_max for the same of the first type that is not. Any other stands for itself.
        coded_genes_of: (options, 3) The genes by the layout, where ``genes_of`` has those of
            ``stands_for``.
        part_of: (options,) The part's number in the catalogue; for a mix, its subsystem's first.
        layout: The map from genes to options: see `fastrap_kernels.chromosomes`.
        mixes: For each subsystem with mixing, the counts of its mixes, as (mixes, types). Its count
            gene is 1, and its type gene names a mix.
    """

    def __init__(self, spec: Spec, mixes: dict[int, Ints]) -> None:
        subsystems, s = spec.subsystems, len(spec.subsystems)
        low = np.array(
            [(sub.n_min, 0, STRATEGIES.index(sub.strategies[0])) for sub in subsystems]
        ).T
        sizes = np.array([subsystem.gene_sizes for subsystem in subsystems]).T
        first_part, is_pure = sizes[1].cumsum() - sizes[1], np.ones(s, np.int64)
        for column, counts in mixes.items():
            low[0, column], sizes[:2, column], is_pure[column] = 1, (1, len(counts)), 0
        strides = np.array([np.ones_like(sizes[0]), sizes[0] * sizes[2], sizes[0]])
        start = np.concatenate([[0], sizes.prod(axis=0).cumsum()])
        owner = np.repeat(np.arange(s), np.diff(start))
        within = np.arange(start[-1]) - start[owner]
        least, stride, size = np.array([low, strides, sizes]).repeat(np.diff(start), axis=2)
        genes = least + within // stride % size
        self.coded_genes_of: Genes = np.ascontiguousarray(genes.T, dtype=np.int16)
        self.stands_for: Ints | None = None
        if spec.demand is not None:
            raised = _with_enough_parts(spec, genes, owner, first_part, is_pure[owner] > 0)
            self.stands_for = start[owner] + ((raised - least) * stride).sum(0)
            genes = raised

        self.s, self.mixes, self.layout = s, mixes, _layout(start, low, sizes, strides)
        self.start: Ints = start
        self.subsystem_of: Indices = owner.astype(np.uint32)
        self.genes_of: Genes = np.ascontiguousarray(genes.T, dtype=np.int16)
        self.part_of: Ints = first_part[owner] + genes[1] * is_pure[owner]

    def per_option(self, per_part: Floats) -> Floats:
        """Total a quantity of shape (parts,) over the parts of each option."""
        totals = per_part[self.part_of] * self.genes_of[:, 0]
        for column, counts in self.mixes.items():
            first, part = self.start[column], self.part_of[self.start[column]]
            own = per_part[part : part + counts.shape[1]]
            totals[first : first + len(counts)] = (counts * own).sum(axis=1)
        return totals


def _with_enough_parts(
    spec: Spec, genes: Ints, owner: Ints, first_part: Ints, is_pure: Flags
) -> Ints:
    """Return the genes, as (3, options), of the option that each stands for."""
    parts = [(sub, part) for sub in spec.subsystems for part in sub.parts]
    least, most = np.array([(sub.n_min_of(part), sub.n_max) for sub, part in parts]).T
    usable = np.flatnonzero(least <= most)
    first, (count, kind, _), raised = first_part[owner[is_pure]], genes[:, is_pure], genes.copy()
    part = first + kind
    part = np.where(least[part] <= most[part], part, usable[np.searchsorted(usable, first)])
    raised[:2, is_pure] = np.maximum(count, least[part]), part - first
    return raised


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
