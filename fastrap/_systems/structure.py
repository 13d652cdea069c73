"""The structure function: how the subsystems' probabilities combine, in one case."""

from functools import cached_property

import numpy as np

from fastrap_kernels._types import Floats, Indices
from fastrap_kernels.systems import diagram
from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM, Diagram

from .._problem.spec import Spec
from .._tables.quantities import design_totals


class StructureFunction:
    """A series, a tree or a network. See `fastrap_kernels.systems.diagram` for gates and registers.

    An argument ``rows`` holds p, 1 - p and perhaps -log p of some options or subsystems.

    Attributes:
        gates: (gates, 3) With none, it is the series of all its s subsystems.
    """

    def __init__(self, gates: Indices, s: int) -> None:
        self.gates, self.s, self.registers = gates, s, FIRST_SUBSYSTEM + s + len(gates)

    @classmethod
    def of(cls, spec: Spec) -> "StructureFunction":
        gates = () if spec.structure is None else spec.structure.gates
        return cls(np.array(gates, np.uint32).reshape(-1, 3), len(spec.subsystems))

    @cached_property
    def is_series(self) -> bool:
        """Whether it is the series of all its subsystems, with or without gates to say so."""
        if not len(self.gates):
            return True
        columns = np.arange(FIRST_SUBSYSTEM, FIRST_SUBSYSTEM + self.s)
        return bool((self.gates[:, 2] == FAILS).all() and np.isin(columns, self.gates).all())

    @property
    def needed_gates(self) -> Indices:
        """The gates, or none for a series."""
        return self.gates[:0] if self.is_series else self.gates

    def diagram(self, rows: Floats) -> Diagram:
        return Diagram(self.gates, rows[:2].T.copy())

    def neg_logs(self, rows: Floats | Diagram, designs: Indices) -> Floats:
        """Return -log p of each design, given ``rows`` as (3, options), or their `diagram`."""
        if not isinstance(rows, Diagram) and not len(self.gates):
            return design_totals(rows[2], designs[:, : self.s])
        own = rows if isinstance(rows, Diagram) else self.diagram(rows)
        neg_logs, registers = np.empty(len(designs)), np.zeros((self.registers, 2, diagram.DESIGNS))
        diagram.neg_logs(own, np.ascontiguousarray(designs), registers, neg_logs)
        return neg_logs

    def by_case(self, rows: Floats) -> Floats:
        """Return one design's -log p in each case, given its ``rows`` as (3, s, cases)."""
        if not len(self.gates):
            return np.asarray(rows[2].sum(axis=0))
        designs = np.arange(rows[0].size, dtype=np.uint32).reshape(self.s, -1).T
        return self.neg_logs(rows[:2].reshape(2, -1), designs)

    def importance(self, rows: Floats) -> Floats:
        """Return the Birnbaum importances, given one design's ``rows`` as (2 or more, s, cases)."""
        if len(self.gates):
            slopes = self.registers_of(rows)[1, FIRST_SUBSYSTEM : FIRST_SUBSYSTEM + self.s]
            return np.asarray(np.maximum(slopes[:, 1] - slopes[:, 0], 0.0))
        before, after = np.ones((2, *rows.shape[1:]))
        rows[0, :-1].cumprod(axis=0, out=before[1:])
        rows[0, :0:-1].cumprod(axis=0, out=after[1:])
        return np.asarray(before * after[::-1])

    def registers_of(self, rows: Floats) -> Floats:
        """Return a design's registers and Q's derivatives in them, as (2, registers, 2, cases)."""
        both = np.zeros((rows.shape[2], 2, self.registers, 2))
        design = np.arange(self.s, dtype=np.uint32)[np.newaxis]
        for case, own in enumerate(both):
            diagram.evaluate_with_slopes(self.diagram(rows[..., case]), design, *own)
        return np.moveaxis(both, 0, -1)
