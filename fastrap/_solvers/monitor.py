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
        has_gap: Whether `post` asks for a stop once an outcome's gap is small enough.
        threads: How many threads a proof may use.
        fraction: The fraction of the work that is done, if it is known.
    """

    def __init__(self, stop: StopFlag | None = None, *, is_read: bool = True) -> None:
        self.is_read = is_read
        self.stop = np.zeros(1, np.int64) if stop is None else stop
        self.outcome: Outcome | None = None
        self.may_stop, self.has_gap, self.threads = False, False, 1
        self.fraction: float | None = None

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    def post(self, outcome: Outcome, fraction: float | None = None) -> None:
        self.outcome = outcome
        self.report(fraction)

    def share(self, outcome: Outcome, work: float = 0.0) -> Outcome:
        """Post the outcome of a proof, and return it with any better design from elsewhere.

        ``work`` is what the proof has done since its last call, in about nanoseconds.
        """
        self.post(outcome)
        return outcome

    def report(self, fraction: float | None) -> None:
        """Record progress. The time limit applies from the first report on."""
        self.fraction, self.may_stop = fraction, True

    def for_side_problem(self) -> "SolverMonitor":
        """Return a monitor for an auxiliary problem. It shares the stop flag, but not the posts."""
        side = SolverMonitor(self.stop)
        side.threads = self.threads
        return side
