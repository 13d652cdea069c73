"""What a solver returns. A design is an array with an option's number for each subsystem."""

from typing import NamedTuple

from fastrap_kernels._types import Indices, Ints


class Outcome(NamedTuple):
    """What a solver of one objective has so far, in terms of its knapsack's cost.

    Attributes:
        options: (s,) The best feasible design, if one is known.
        bound: No design costs less. It is infinite when it is proved that no design is feasible.
        evaluations, probes: The designs scored in full, and the moves scored by difference.
        trace: The evaluations so far and the cost, at each improvement.
    """

    options: Ints | None = None
    bound: float = 0.0
    evaluations: int = 0
    probes: int = 0
    trace: tuple[tuple[int, float], ...] = ()


class FrontOutcome(NamedTuple):
    """What a solver of fronts has found.

    Attributes:
        designs: (points, s) Feasible designs, none of which dominates another.
        is_complete: Whether they are proved to be the whole front.
        evaluations, probes: As in `Outcome`.
    """

    designs: Indices
    is_complete: bool = False
    evaluations: int = 0
    probes: int = 0
