"""Gives a chromosome a last row for each axis.

In the option table, each choice of a type's values is a part of its own, which the type gene names.
Users see the type and the position of each value in its list as separate genes. A position past the
end of a type's list stands for its last value.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._problem.spec import Spec


class AxisGenes:
    """Converts between the chromosomes that users see and those of the option table.

    Attributes:
        most: (1 + axes, s) The greatest gene of the type and of each axis.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec, self.count = spec, len(spec.axes)
        # For each subsystem: the genes of each part, and the part of each combination of genes.
        self._genes_of, self._part_of = list[NDArray[Any]](), list[NDArray[Any]]()
        for sub in spec.subsystems:
            listed: dict[tuple[str, int], dict[Any, int]] = {}

            def position(name: str, row: int, value: Any, listed: Any = listed) -> int:
                own = listed.setdefault((name, row), {})
                return int(own.setdefault(value, len(own)))

            genes = np.array(
                [
                    [
                        position("", -1, p.name),
                        *(position(p.name, *v) for v in enumerate(p.settings)),
                    ]
                    for p in sub.parts
                ]
            )
            parts = np.zeros(genes.max(axis=0) + 1, np.int64)
            parts[tuple(genes.T)] = np.arange(len(genes))
            for axis in range(1, 1 + self.count):
                parts = np.maximum.accumulate(parts, axis=axis)
            self._genes_of.append(genes)
            self._part_of.append(parts)
        self._columns = [i for i, sub in enumerate(spec.subsystems) if not sub.mixing]
        self.most = np.array([genes.max(axis=0) for genes in self._genes_of]).T

    def unfolded(self, genes: NDArray[Any]) -> NDArray[Any]:
        """Convert the table's chromosomes, of shape (n, rows, s), to (n, rows + axes, s)."""
        whole = np.pad(genes, ((0, 0), (0, self.count), (0, 0)))
        for i in self._columns:
            own = self._genes_of[i][genes[:, 1, i].astype(np.int64)]
            whole[:, 1, i], whole[:, -self.count :, i] = own[:, 0], own[:, 1:]
        return whole

    def checked(self, given: ArrayLike) -> NDArray[Any]:
        """Return some chromosomes as an array, with their types and their axes checked."""
        whole, shape = np.asarray(given), (self.spec.gene_rows, len(self.spec.subsystems))
        if whole.shape[1:] != shape or whole.dtype.kind not in "fiu":
            expected = f"numbers in the shape (population, {shape[0]}, {shape[1]})"
            raise InputError(f"chromosomes: expected {expected}, got {whole.dtype} {whole.shape}")
        own = whole[:, [1, *range(-self.count, 0)]]
        is_valid = (own >= 0) & (own <= self.most) & (own == np.rint(own))
        is_valid[:, 0] |= [sub.mixing for sub in self.spec.subsystems]
        for row, gene, i in np.argwhere(~is_valid)[:1].tolist():
            raise InputError(
                f"chromosome {row}, subsystem {self.spec.subsystems[i].label!r} (column {i}): "
                f"expected a {('type', *self.spec.axes)[gene]} from 0 to {self.most[gene, i]}, "
                f"got {own[row, gene, i]}"
            )
        return whole

    def folded(self, given: ArrayLike) -> NDArray[Any]:
        """Invert `unfolded`."""
        whole = self.checked(given)
        genes = whole[:, : -self.count].astype(np.promote_types(whole.dtype, np.int16))
        own = whole[:, [1, *range(-self.count, 0)]].astype(np.int64)
        for i in self._columns:
            genes[:, 1, i] = self._part_of[i][tuple(own[..., i].T)]
        return genes
