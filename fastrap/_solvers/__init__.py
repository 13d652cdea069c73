"""The solvers. See "Adding a solver" in docs/architecture.md."""

from . import auto
from .base import Solver
from .evolutionary import bbo, ga, nsga2
from .exact import milp, solver

# The method auto, given an option, means the first of these that takes it.
SOLVERS: tuple[type[Solver], ...] = (
    auto.Auto,
    solver.Exact,
    milp.Milp,
    ga.GA,
    bbo.BBO,
    nsga2.NSGA2,
)
