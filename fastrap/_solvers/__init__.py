"""The solvers. See "Adding a solver" in docs/architecture.md."""

import pkgutil

from .base import Solver

# The method auto, given an option, means the first of these that takes it.
_REGISTERED = (
    "auto:Auto",
    "exact.solver:Exact",
    "exact.milp:Milp",
    "evolutionary.ga:GA",
    "evolutionary.bbo:BBO",
    "evolutionary.nsga2:NSGA2",
)
SOLVERS: tuple[type[Solver], ...] = tuple(
    pkgutil.resolve_name(f"{__name__}.{name}") for name in _REGISTERED
)
