"""One objective within some limits, where the reliability of some parts is a decision."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastrap_kernels._types import Floats

from .._problem.spec import RRAP
from .._tables.knapsack import Knapsack, make_knapsack
from .._tables.outcome import Outcome
from .._tables.quantities import AdditiveQuantity
from .._tables.real_genes import split

# "Optimal" is proved to this gap in R, or to this share of a resource that depends on r.
PROVED_GAP = 1e-9
# For a very reliable system that would say little, so the gap is also at most this share of -log R.
PROVED_SHARE = 1e-5
# How far past its limit, relatively, a compiled total may seem to be and still be at it.
ROUNDING = 1e-14
_LAST_PLACE = 2.0**-52  # of a reliability. A limit on -log R includes one.


@dataclass(frozen=True, kw_only=True)
class RrapKnapsack(Knapsack):
    """The knapsack of whatever does not depend on r, with the caps on the rows that do.

    Attributes:
        system: The `RrapSystem`.
        goal: The row that is the cost, or None if that is the ``cost`` of the options.
        row_caps: (1 + v,) The most that -log R, and each use that depends on r, may be.
        aims: (1 + v,) The same, less what those allow for rounding.
    """

    system: Any
    goal: int | None
    row_caps: Floats
    aims: Floats

    def scores(
        self, designs: Floats, threads: int = 1, *, exactly: bool = True
    ) -> tuple[Floats, Floats, Floats]:
        """Return the violation, the cost and -log R of each of some designs."""
        rows = self.system.rows(designs, threads, exactly=exactly)[: self.row_caps.size]
        return self.scores_from(split(designs)[0], rows.T)

    def scores_from(self, options: NDArray[Any], rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Do as `scores`, given the (designs, s) options and the (designs, 1 + v) rows."""
        rows = np.minimum(rows, 1e200)
        totals = np.hstack([rows, self.uses[options].sum(axis=1)])
        caps = np.append(self.row_caps, self.caps)
        violation = (np.maximum(totals - caps, 0.0) / np.where(caps > 1e-100, caps, 1.0)).sum(
            axis=1
        )
        cost = self.cost[options].sum(axis=1) if self.goal is None else rows[:, self.goal]
        return violation, cost, rows[:, 0]

    def cost_of(self, options: NDArray[Any]) -> float:
        if self.goal is None:
            return super().cost_of(split(options)[0])
        return float(self.scores(options[np.newaxis])[1][0])

    def admits(self, options: NDArray[Any]) -> bool:
        return bool(self.scores(options[np.newaxis])[0][0] == 0)

    def tolerance(self, cost: float) -> float:
        """Return by how much a design must beat a cost for it not to count as optimal."""
        if self.goal is None:
            return 0.999 * self.step if self.step else PROVED_GAP * cost
        if self.goal == 0:
            return min(PROVED_GAP, PROVED_SHARE * cost) + 1e-290
        # The last place of a target near 1 may be worth more than the gap.
        return cost * (PROVED_GAP + min(16 * _LAST_PLACE / float(self.row_caps[0] or 1.0), 1e-4))

    def cutoff(self, options: NDArray[Any] | None) -> float:
        return (
            math.inf if options is None else (cost := self.cost_of(options)) - self.tolerance(cost)
        )

    def improved(self, outcome: Outcome, options: NDArray[Any] | None, by: str | None) -> Outcome:
        """Take only a design that the ordinary models, too, find within the problem's limits."""
        better = super().improved(outcome, options, by)
        return outcome if better is outcome or self.system.broken_by(options) else better

    def tighten_bound(self, outcome: Outcome) -> Outcome:
        """Keep the bound that was proved, which may be short of an optimal design's cost."""
        if self.goal is None or outcome.options is None:
            return super().tighten_bound(outcome)
        return outcome._replace(bound=min(max(outcome.bound, 0.0), self.cost_of(outcome.options)))

    def lower_bound(self) -> float:
        additive = Knapsack(self.start, self.cost, self.step, self.uses, self.caps)
        return additive.lower_bound()


def make_rrap_knapsack(system: Any, name: str, limits: Mapping[str, float]) -> RrapKnapsack:
    """Return the problem of minimising a quantity of an `RrapSystem` within some limits."""
    tables, rows = system.tables, system.varying
    fixed = {own: tables.limited(own, limit) for own, limit in limits.items() if own not in rows}
    no_cost = AdditiveQuantity(np.zeros(tables.start[-1]))
    additive = make_knapsack(tables, no_cost if name in rows else tables.quantities[name], fixed)
    caps = np.array([limits.get(own, math.inf) for own in rows])
    aims = caps * (1 - ROUNDING / 2)
    aims[0] = max(aims[0] - 2 * _LAST_PLACE, aims[0] / 2)
    return RrapKnapsack(
        **vars(replace(additive, form=RRAP)),
        system=system,
        goal=rows.index(name) if name in rows else None,
        row_caps=caps * (1 + ROUNDING),
        aims=aims,
    )
