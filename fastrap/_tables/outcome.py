"""What a solver returns. A design is an array with an option's number for each subsystem."""

from typing import Any, NamedTuple

from fastrap_kernels._types import Indices, Ints


class Outcome(NamedTuple):
    """The result so far of a solver of one objective, in terms of its knapsack's cost.

    Attributes:
        options: (s,) The best feasible design, if one is known.
        bound: A lower bound on the cost. It is infinite if the problem is proved infeasible.
        evaluations, probes: The numbers of designs scored in full, and of moves scored by their
            differences.
        trace: At each improvement: the position that a result's history shows, the evaluations plus
            probes so far, and the cost.
        found_by, bounded_by: The algorithms that gave the design and the bound, in a solver that
            has several.
        system: The `System` whose options these are, if it is not the problem's own.
    """

    options: Ints | None = None
    bound: float = 0.0
    evaluations: int = 0
    probes: int = 0
    trace: tuple[tuple[int, int, float], ...] = ()
    found_by: str | None = None
    bounded_by: str | None = None
    system: Any = None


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
