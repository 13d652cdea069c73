"""A system whose chromosomes have a row for each axis. The solvers' designs are the same."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels._types import Floats, Ints

from .._tables.axes import AxisGenes
from .base import System
from .rrap import RrapSystem
from .scores import PopulationScores, S


class SystemWithAxes(System):
    @cached_property
    def axis_genes(self) -> AxisGenes:
        return AxisGenes(self.spec)

    def score(self, chromosomes: ArrayLike, threads: int | None, kind: type[S]) -> S:
        return super().score(self.axis_genes.folded(chromosomes), threads, kind)

    def excesses(self, chromosomes: NDArray[Any], scores: PopulationScores) -> Floats:
        genes = super().as_population(self.axis_genes.folded(chromosomes))
        return super().excesses(genes, scores)

    def locate(self, chromosome: ArrayLike) -> tuple[System, Ints]:
        return super().locate(self.axis_genes.folded(np.asarray(chromosome)[np.newaxis])[0])

    def gene_ranges(self) -> tuple[NDArray[Any], NDArray[Any]]:
        lower, upper = self.axis_genes.unfolded(np.array(super().gene_ranges()))
        upper[-self.axis_genes.count :] = self.axis_genes.most[1:]
        return lower, upper

    def sample(self, size: int, seed: int, threads: int) -> NDArray[Any]:
        return self.axis_genes.unfolded(super().sample(size, seed, threads))

    def as_population(self, chromosomes: ArrayLike) -> NDArray[Any]:
        whole = self.axis_genes.checked(chromosomes)
        return whole.astype(super().as_population(whole[:, : -self.axis_genes.count]).dtype)

    def pack(self, chromosomes: ArrayLike) -> NDArray[Any]:
        return super().pack(self.axis_genes.folded(chromosomes))

    def from_table(self, genes: NDArray[Any]) -> NDArray[Any]:
        return self.axis_genes.unfolded(genes)


class RrapSystemWithAxes(SystemWithAxes, RrapSystem):
    pass
