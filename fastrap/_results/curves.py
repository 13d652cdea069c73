"""Computes one design, or one subsystem of it, at other times than the mission's end."""

from collections.abc import Sequence

import numpy as np

from fastrap_kernels._types import Floats, Ints
from fastrap_kernels.models import k_out_of_n

from .._models.base import ACTIVE, STANDBY
from .._problem.catalogue import Catalogue
from .._problem.spec import AVAILABILITY, RELIABILITY, Spec, Subsystem
from .._systems.base import System


def system_curves(system: System, design: Ints, times: Floats) -> dict[str, Floats]:
    """Return -log of each probability at each time. Availability is that of the moment."""
    elapsed, at = (
        (times / (system.spec.mission_time or 1)).tolist(),
        system.over_time(design),
    )
    return {
        name: np.array([at(share, kind) for share in elapsed])
        for name, kind in ((RELIABILITY, None), (AVAILABILITY, "point"))
        if system.spec.is_probability(name)
    }


def strategy_neg_logs(spec: Spec, sub: Subsystem, genes: Sequence[int], time: float) -> Floats:
    """Return -log R of a subsystem's count and type if they are active, and if on standby."""
    catalogue, rows = Catalogue([sub], spec.mission_time, spec.switch_model), np.empty((3, 2))
    part, n, k = (
        np.full(2, value) for value in (genes[1], genes[0], sub.k_of(sub.parts[genes[1]]))
    )
    both = catalogue.batches(part, n, k, np.array([ACTIVE, STANDBY]))
    k_out_of_n.complete(both.probabilities(None, time / (spec.mission_time or 1)), rows)
    return np.asarray(rows[2])
