"""The axis of cases of the option table.

A *measure* is the weighted mean, over some cases, of the probability that the system works. A case
is a *condition*, which is one member of each of the problem's case sets, at one time.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastrap_kernels._types import Floats

from .._problem.catalogue import Catalogue
from .._problem.spec import CaseSet

AT_MISSION_END = np.ones(1)


class CaseTable(NamedTuple):
    """The options' probabilities in the cases of one measure.

    Attributes:
        rows: (3, options, cases) p, 1 - p and -log p, by condition and then by time.
        weights: (cases,) They add up to 1.
        times, time_weights: (times,) The times are in missions.
        scale: The measure's value is this times the mean.
    """

    rows: Floats
    weights: Floats
    times: Floats = AT_MISSION_END
    time_weights: Floats = AT_MISSION_END
    scale: float = 1.0


def conditions_of(
    parts: Catalogue, case_sets: Sequence[CaseSet]
) -> Iterator[tuple[float, Catalogue]]:
    """Yield the weight and the parts of each condition. The last case set changes fastest."""
    for cases in itertools.product(*(range(len(own.weights)) for own in case_sets)):
        subsystems, weight = parts.subsystems, 1.0
        for own, case in zip(case_sets, cases, strict=True):
            subsystems = tuple(own.subsystem_in(case, sub) for sub in subsystems)
            weight *= own.weights[case]
        yield weight, parts.varied(subsystems)
