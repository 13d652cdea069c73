"""Chromosomes with a fourth row, r, and the designs that they stand for.

Such a design is a float array of shape (2, s): the option of each subsystem, and its r.
"""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fastrap_kernels import chromosomes
from fastrap_kernels._types import Flags, Floats, Ints

from .._errors import InputError
from . import population
from .curves import OptionCurves

_GENES = ("count", "type", "strategy", "part reliability")


def split(designs: Floats) -> tuple[Ints, Floats]:
    """Return the options and the reliabilities of one design or of several, as new arrays."""
    return designs[..., 0, :].astype(np.int64, order="C"), designs[..., 1, :].copy()


def joined(options: Ints, r: Floats) -> Floats:
    return np.stack([options, r], axis=-2)


class RealGenes:
    """The encoding of one problem. A gene r is clipped to the range of the type that is chosen.

    Attributes:
        lower, upper: (4, s) The least and the greatest chromosome.
        strides: (4, s) An option's number is the last row, plus the others times the first genes.
    """

    def __init__(self, curves: OptionCurves) -> None:
        self.curves, tables = curves, curves.tables
        (low, high), first = population.gene_ranges(tables), tables.start[:-1]
        self.lower = np.vstack([low, np.minimum.reduceat(curves.low, first)])
        self.upper = np.vstack([high, np.maximum.reduceat(curves.high, first)])
        strides = tables.layout[chromosomes.STRIDE : chromosomes.START, : tables.s].astype(np.int64)
        self.strides = np.vstack([strides, first - (strides * low).sum(axis=0)]).astype(np.float64)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw chromosomes with every gene uniform over its range."""
        population.check_memory("size", size, self.lower.nbytes)
        genes = rng.random((size, *self.lower.shape))
        genes *= self.upper - self.lower + [[1], [1], [1], [0]]
        genes += self.lower
        np.floor(genes[:, :3], out=genes[:, :3])
        np.minimum(genes, self.upper, out=genes)
        return genes

    def as_population(self, given: ArrayLike) -> Floats:
        """Return ``given`` as a contiguous array of floats. The ranges are not checked."""
        expected = f"shape (population, 4, {self.lower.shape[1]})"
        try:
            array = np.asarray(given)
        except ValueError:
            raise InputError(f"chromosomes: expected an array of {expected}") from None
        if array.shape[1:] != self.lower.shape:
            raise InputError(
                f"chromosomes: expected {expected}, got {array.shape}; the fourth row has the "
                "reliability of each subsystem's parts"
            )
        if array.dtype.kind not in "fiu":
            raise InputError(f"chromosomes: expected numbers, got an array of {array.dtype}")
        genes = np.ascontiguousarray(array, np.float64)
        if array.dtype.kind == "f" and array.itemsize < 8:  # which rounds the ends of the ranges
            r, (low, high) = genes[:, 3], (end[3] for end in (self.lower, self.upper))
            is_within = (low.astype(array.dtype) <= r) & (r <= high.astype(array.dtype))
            genes[:, 3] = np.where(is_within, r.clip(low, high), r)
        return genes

    def pack(self, given: ArrayLike) -> Floats:
        """Check some chromosomes, and convert them to designs."""
        genes = self.as_population(given)
        if not self._is_valid(genes).all():
            self.refuse(genes)
        options = ((genes[:, :3] * self.strides[:3]).sum(axis=1) + self.strides[3]).astype(np.int64)
        return joined(
            options, genes[:, 3].clip(self.curves.low[options], self.curves.high[options])
        )

    def refuse(self, genes: Floats) -> NoReturn:
        """Raise an InputError that names the first invalid gene."""
        row, gene, column = np.unravel_index(self._is_valid(genes).argmin(), genes.shape)
        label = self.curves.tables.spec.subsystems[column].label
        low, high, found = (
            f"{own[gene, column]:.17g}" if gene < 3 else own[gene, column]
            for own in (self.lower, self.upper, genes[row])
        )
        raise InputError(
            f"chromosome {row}, subsystem {label!r} (column {column}): "
            f"expected a {_GENES[gene]} from {low} to {high}, got {found}"
        )

    def _is_valid(self, genes: Floats) -> Flags:
        is_valid = (self.lower <= genes) & (genes <= self.upper)
        is_valid[:, :3] &= genes[:, :3] == np.floor(genes[:, :3])
        return is_valid
