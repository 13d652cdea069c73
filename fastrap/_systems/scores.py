"""The scores of a whole population."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class PopulationScores:
    """The scores of a population: arrays with an element for each chromosome.

    Attributes:
        log_reliability: log R of the system. ``reliability`` and ``unreliability`` are computed
            from it when they are first read.
        resources: The total use of each resource.
        violation: The sum over the limits of excess / limit, with ``min_reliability`` as a limit on
            -log R. It is exactly 0 for a feasible design.
        log_availability: log A of a repairable system, and otherwise None.
        profit, uptime, net_value, mttf: Each is None unless the problem defines it.
    """

    log_reliability: NDArray[np.float64]
    resources: dict[str, NDArray[np.float64]]
    violation: NDArray[np.float64]
    profit: NDArray[np.float64] | None = None
    uptime: NDArray[np.float64] | None = None
    log_availability: NDArray[np.float64] | None = None
    net_value: NDArray[np.float64] | None = None
    mttf: NDArray[np.float64] | None = None

    @cached_property
    def reliability(self) -> NDArray[np.float64]:
        return np.exp(self.log_reliability)

    @cached_property
    def unreliability(self) -> NDArray[np.float64]:
        """1 - R, with its full relative precision however small it is."""
        return 0.0 - np.expm1(self.log_reliability)

    @cached_property
    def availability(self) -> NDArray[np.float64] | None:
        return None if self.log_availability is None else np.exp(self.log_availability)

    @cached_property
    def unavailability(self) -> NDArray[np.float64] | None:
        return None if self.log_availability is None else 0.0 - np.expm1(self.log_availability)

    @cached_property
    def feasible(self) -> NDArray[np.bool_]:
        return np.equal(self.violation, 0.0)


S = TypeVar("S", bound=PopulationScores)
