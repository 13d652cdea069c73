"""The pymoo interface: a problem for any pymoo algorithm, and fastrap's operators and searches.

>>> from pymoo.optimize import minimize
>>> import fastrap
>>> from fastrap.pymoo import GA, RedundancyProblem
>>> wrapper = RedundancyProblem(fastrap.load("aghaei"))
>>> found = minimize(wrapper, GA(), seed=1)
>>> round(wrapper.result(found.X).reliability, 6)
0.450455
"""

from ._algorithms import BBO, GA, NSGA2
from ._habitats import Elitism, Migration, SpeciesMutation
from ._operators import (
    GeneMutation,
    GreedyRepair,
    GuidedMutation,
    MaxMinCrossover,
    MaxMinMutation,
    OnePointCrossover,
    RandomSampling,
    TwoPointCrossover,
    UniformCrossover,
)
from ._problem import RedundancyProblem

__all__ = [
    "BBO",
    "GA",
    "NSGA2",
    "Elitism",
    "GeneMutation",
    "GreedyRepair",
    "GuidedMutation",
    "MaxMinCrossover",
    "MaxMinMutation",
    "Migration",
    "OnePointCrossover",
    "RandomSampling",
    "RedundancyProblem",
    "SpeciesMutation",
    "TwoPointCrossover",
    "UniformCrossover",
]
