"""Several objectives, where the reliability of some parts is a decision."""

from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

from .._problem.spec import RRAP
from .._tables.dominance import nondominated
from .._tables.real_genes import split


class RrapTradeoff:
    """Stands for a `Tradeoff`, whose table could not hold a continuum of options.

    Attributes:
        rows: (objectives,) The row of the `RrapSystem` that each objective is.
    """

    def __init__(self, system: Any, objectives: tuple[str, ...]) -> None:
        self.system, self.objectives, self.form = system, objectives, RRAP
        self.rows = np.array([system.names.index(name) for name in objectives])

    def scores(self, designs: Floats, threads: int = 1) -> tuple[Floats, Floats]:
        """Return each design's violation, and all its rows as (designs, names)."""
        rows, limited = self.system.rows(designs, threads).T, self.system.feasibility
        violation = limited.scores_from(split(designs)[0], rows[:, : limited.row_caps.size])[0]
        return violation, np.minimum(rows, 1e200)

    def best_of(self, designs: Floats) -> Floats:
        """Return the feasible non-dominated designs, keeping the most reliable at each point."""
        violation, rows = self.scores(designs)
        feasible = np.flatnonzero(violation == 0)
        feasible = feasible[np.argsort(rows[feasible, 0], kind="stable")]
        return designs[feasible[nondominated(rows[feasible][:, self.rows])]]
