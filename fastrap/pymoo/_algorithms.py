"""Our searches, as pymoo Algorithms."""

from pymoo.util.display.multi import MultiObjectiveOutput

from .._solvers.evolutionary import bbo, ga, nsga2
from ._base import ArrayAlgorithm


class GA(ArrayAlgorithm):
    """The GA of `fastrap.solve`, with its options, and its design for the same seed.

    With no termination it stops where `fastrap.solve` does. pymoo counts the first population as a
    generation, so ``("n_gen", g + 1)`` matches ``generations=g``. Other keywords go to pymoo's
    ``Algorithm``.
    """

    _SOLVER = ga.GA


class BBO(ArrayAlgorithm):
    """The biogeography-based optimisation of `fastrap.solve`. Otherwise it is as `GA`."""

    _SOLVER = bbo.BBO


class NSGA2(ArrayAlgorithm):
    """The NSGA-II of `fastrap.front`, with its options, and its designs for the same seed.

    Terminations and other keywords are as for `GA`. ``archive=True`` is our archive, whose designs
    are then ``opt``; an archive of pymoo's own may be given in its place.
    """

    _SOLVER, _OUTPUT = nsga2.NSGA2, MultiObjectiveOutput
