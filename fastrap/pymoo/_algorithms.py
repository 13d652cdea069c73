"""fastrap's searches as pymoo Algorithms."""

from pymoo.util.display.multi import MultiObjectiveOutput

from .._solvers.evolutionary import bbo, ga, nsga2
from ._base import ArrayAlgorithm


class GA(ArrayAlgorithm):
    """The GA of `fastrap.solve`. It takes the same options, and a seed gives the same design.

    With no termination it stops where `fastrap.solve` does. pymoo counts the first population as a
    generation, so ``("n_gen", g + 1)`` matches ``generations=g``. The budget ``evaluations``
    holds under any termination. ``sampling`` takes rows of ``X`` or a ``Population`` in place of
    ``start``. Other keywords go to pymoo's ``Algorithm``.
    """

    _SOLVER = ga.GA


class BBO(ArrayAlgorithm):
    """The biogeography-based optimisation of `fastrap.solve`. It is used like `GA`."""

    _SOLVER = bbo.BBO


class NSGA2(ArrayAlgorithm):
    """The NSGA-II of `fastrap.front`. It takes the same options, and a seed gives the same designs.

    Terminations and other keywords are as for `GA`. ``archive=True`` selects fastrap's archive,
    whose designs are then ``opt``. One of pymoo's archives may be given in its place.
    """

    _SOLVER, _OUTPUT = nsga2.NSGA2, MultiObjectiveOutput
