"""The line between a running solver and whoever waits for it."""

import numpy as np

from fastrap_kernels._types import StopFlag

from .._tables.outcome import Outcome


class SolverMonitor:
    """The solver posts its best so far; the waiting thread raises the stop flag."""

    def __init__(self, stop: StopFlag | None = None, *, is_read: bool = True) -> None:
        self.is_read = is_read  # if not, only the final answer counts and posts may be left out
        self.stop = np.zeros(1, np.int64) if stop is None else stop
        self.outcome: Outcome | None = None
        self.may_stop = False  # whether a time limit applies yet
        self.fraction: float | None = None  # of the work done, where that is known

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    def post(self, outcome: Outcome, fraction: float | None = None) -> None:
        self.outcome = outcome
        self.report(fraction)

    def report(self, fraction: float | None) -> None:
        """A time limit starts to apply with the first report, when there is something to show."""
        self.fraction, self.may_stop = fraction, True

    def for_side_problem(self) -> "SolverMonitor":
        """A watch that stops with this one, but whose posts are not this problem's answers."""
        return SolverMonitor(self.stop)
