"""The 0-1 program of Aghaei et al. on HiGHS, with a binary variable for each option.

HiGHS works to absolute tolerances, which prove nothing where -log R is tiny and may accept a design
just over a limit. So the objective is scaled, and each design is checked exactly.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fastrap_kernels._types import Floats, Ints

from ..._tables.outcome import Outcome
from ..monitor import SolverMonitor

if TYPE_CHECKING:
    from highspy import Highs

    from ..._tables.knapsack import Knapsack, ReducedKnapsack

# HiGHS prunes to within 1e-6, which at this size of objective is 1e-12 of it.
_SCALED_OBJECTIVE = 1e6
_LARGEST_COEFFICIENT = 1e9
_NAME = "HiGHS"
_WELL_SCALED = 10.0
_LARGEST_SLACK = 1e4
_CLEAR_OF_TOLERANCE = 1e-4
_OPTIONS = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}


def solve_milp(knapsack: Knapsack, monitor: SolverMonitor, known: Outcome | None = None) -> Outcome:
    """Solve a knapsack with HiGHS, starting from what another solver found if that is ``known``."""
    reduced = knapsack.reduced
    if reduced is None:
        return Outcome(bound=math.inf)
    program = _Program(knapsack, monitor, known or Outcome(None, reduced.lower_bound))
    while not knapsack.is_decided(program.outcome) and not monitor.stopped:
        if not program.run(reduced):
            break
    return program.outcome


class _Program:
    """The 0-1 program, which is solved again until it is well scaled and its answer feasible.

    Attributes:
        excluded: The infeasible designs that HiGHS accepted. Each gets a no-good cut.
    """

    def __init__(self, knapsack: Knapsack, monitor: SolverMonitor, outcome: Outcome) -> None:
        self.knapsack, self.monitor, self.outcome = knapsack, monitor, outcome
        self.excluded: list[Ints] = []
        monitor.post(outcome)

    def run(self, reduced: ReducedKnapsack) -> bool:
        """Solve once, and say whether solving again could add anything."""
        from highspy import HighsModelStatus

        knapsack, best = self.knapsack, self.outcome.options
        if best is not None:
            # The cutoff is just above the best design's cost, to keep it as a starting point.
            reduced = reduced.within(knapsack.cost_of(best) * (1 + 1e-9))
        expected = self._expected_cost(reduced)
        cost_scale = _cost_scale(expected, knapsack.step)
        highs = self._model(reduced, cost_scale)

        def on_solution(event: Any) -> None:
            self._offer(_design(reduced, event.data_out.mip_solution))

        def on_progress(event: Any) -> None:
            if self.monitor.has_gap:
                self._raise_bound((event.data_out.mip_dual_bound - 1e-3) / cost_scale)
                self.monitor.post(self.outcome)
            event.interrupt(self.monitor.stopped)

        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_progress)
        highs.run()

        status = highs.getModelStatus()
        if status == HighsModelStatus.kInfeasible and best is None:
            self._raise_bound(math.inf)
        if status == HighsModelStatus.kInterrupt:
            self._raise_bound((highs.getInfo().mip_dual_bound - 1e-3) / cost_scale)
        if status != HighsModelStatus.kOptimal:
            return False
        design = _design(reduced, highs.getSolution().col_value)
        if not self._offer(design):
            self.excluded.append(design)
            return True
        cost = knapsack.cost_of(design)
        if expected / _WELL_SCALED <= cost <= expected * _WELL_SCALED:
            self._raise_bound(cost)
            return False
        return self._expected_cost(reduced) != expected

    def _expected_cost(self, reduced: ReducedKnapsack) -> float:
        """Estimate the optimal cost, to which the objective is scaled."""
        if self.outcome.options is not None:
            return self.knapsack.cost_of(self.outcome.options)
        return reduced.lower_bound if reduced.lower_bound > 0 else self.knapsack.max_cost or 1.0

    def _offer(self, design: Ints) -> bool:
        """Keep a design if it is the best so far, and say whether it is feasible."""
        knapsack, best = self.knapsack, self.outcome.options
        if not knapsack.admits(design):
            return False
        if best is None or knapsack.cost_of(design) < knapsack.cost_of(best):
            self.outcome = self.outcome._replace(options=design, found_by=_NAME)
            self.monitor.post(self.outcome)
        return True

    def _raise_bound(self, bound: float) -> None:
        if bound > self.outcome.bound:
            self.outcome = self.outcome._replace(bound=bound, bounded_by=_NAME)

    def _model(self, reduced: ReducedKnapsack, cost_scale: float) -> Highs:
        from highspy import Highs

        highs = Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        n, s = reduced.options.size, reduced.start.size - 1
        columns, ones = np.arange(n, dtype=np.int32), np.ones(n)
        highs.addVars(n, np.zeros(n), ones)
        highs.changeColsIntegrality(n, columns, np.ones(n, np.uint8))
        # Capping only relaxes the program. A design with a capped cost fails the test of scale.
        costs = np.minimum(reduced.table[:, 0], _LARGEST_COEFFICIENT / cost_scale) * cost_scale
        highs.changeColsCost(n, columns, costs)
        firsts = reduced.start[:-1].astype(np.int32)
        highs.addRows(s, np.ones(s), np.ones(s), n, firsts, columns, ones)
        for uses, slack in zip(reduced.table[:, 1:].T, reduced.slack, strict=True):
            add_row(highs, *_relaxed_row(uses, slack))
        for design in self.excluded:
            add_row(highs, _indicator(reduced, design), s - 1)
        if self.outcome.options is not None:
            highs.setSolution(n, columns, _indicator(reduced, self.outcome.options))
        return highs


def _cost_scale(size: float, step: float) -> float:
    """Return the objective's scale. Integer costs stay integer, so HiGHS can round its bound."""
    if step and size / step <= _SCALED_OBJECTIVE:
        return 1.0 / step
    return _SCALED_OBJECTIVE / max(size, 1e-300)


def _relaxed_row(uses: Floats, slack: float) -> tuple[Floats, float]:
    """Scale a constraint for HiGHS, and relax it so that no number in it is near a tolerance.

    With such numbers, presolve can cut off the optimum. An infeasible design that the relaxed row
    admits is excluded afterwards.
    """
    if slack <= _LARGEST_SLACK:
        return uses, slack
    scaled = uses * (_LARGEST_SLACK / slack)
    return np.where(scaled < _CLEAR_OF_TOLERANCE, 0.0, scaled), _LARGEST_SLACK + _CLEAR_OF_TOLERANCE


def add_row(highs: Highs, coefficients: Floats, most: float) -> None:
    used = np.flatnonzero(coefficients).astype(np.int32)
    highs.addRow(-math.inf, most, used.size, used, coefficients[used])


def _indicator(reduced: ReducedKnapsack, design: Ints) -> Floats:
    return np.isin(reduced.options, design).astype(np.float64)


def _design(reduced: ReducedKnapsack, solution: Any) -> Ints:
    return reduced.options[np.asarray(solution) > 0.5]
