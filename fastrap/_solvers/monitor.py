"""The state that a running solver shares with the thread that waits for it."""

import numpy as np

from fastrap_kernels._types import StopFlag

from .._tables.outcome import Outcome


class SolverMonitor:
    """Carries a solver's best outcome so far to the waiting thread, and a stop request back.

    Attributes:
        is_read: Whether anyone reads the posts. If not, a solver may leave them out.
        stop: (1,) The flag that the waiting thread sets, and that the kernels poll.
        outcome: The last outcome that was posted.
        may_stop: Whether the time limit applies yet.
        fraction: The fraction of the work that is done, if it is known.
    """

    def __init__(self, stop: StopFlag | None = None, *, is_read: bool = True) -> None:
        self.is_read = is_read
        self.stop = np.zeros(1, np.int64) if stop is None else stop
        self.outcome: Outcome | None = None
        self.may_stop = False
        self.fraction: float | None = None

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    def post(self, outcome: Outcome, fraction: float | None = None) -> None:
        self.outcome = outcome
        self.report(fraction)

    def report(self, fraction: float | None) -> None:
        """Record progress. The time limit applies from the first report on."""
        self.fraction, self.may_stop = fraction, True

    def for_side_problem(self) -> "SolverMonitor":
        """Return a monitor for an auxiliary problem. It shares the stop flag, but not the posts."""
        return SolverMonitor(self.stop)
