"""Parts with a Weibull life: active or on cold standby."""

import math

import numpy as np

from fastrap_kernels._types import Floats

from .._io import checks
from .base import STANDBY, Column, Options, Parameters, Probabilities, Row, SubsystemModel
from .erlang import Erlang
from .redundancy import k_out_of_n

SHAPE = Column("weibull_shape", checks.POSITIVE)
SCALE = Column("weibull_scale", checks.POSITIVE, unit="time", is_life=True)


class Weibull(SubsystemModel):
    name = "a Weibull life"
    columns: tuple[Column, ...] = (SHAPE, SCALE)
    combines_with = Erlang.combines_with

    def read(self, row: Row) -> Parameters | None:
        if (row[SHAPE] is None) != (row[SCALE] is None):
            row.refuse(SHAPE, "a Weibull life needs a shape and a weibull_scale")
        return None if row[SHAPE] is None else (row[SHAPE], row[SCALE])

    def reliability(self, options: Options) -> Probabilities:
        hazards = _hazards(options.parameters_by_part, options.time)
        part = np.array([[math.exp(-h) for h in hazards], [-math.expm1(-h) for h in hazards]])
        return k_out_of_n(options, part, _renewals(options.where(options.strategy == STANDBY)))

    def has_mttf(self, options: Options) -> bool:
        """Leave out standby, where each later time would need the renewal equation solved again."""
        return bool((options.running == options.n).all())

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float:
        shape, scale = parameters
        return math.exp(-math.lgamma(1 + 1 / shape)) / scale


def _hazards(parameters: Floats, time: float) -> tuple[float, ...]:
    """Return the cumulative hazard, (time / scale)^shape, of each column of (2, parts)."""
    logs = (shape * math.log(time / scale or 5e-324) for shape, scale in parameters.T.tolist())
    return tuple(math.exp(min(log, 700.0)) for log in logs)


def _renewals(standby: Options) -> Floats:
    """Return the ``renewals`` of `k_out_of_n`. Parts of one shape share a table for the mission."""
    spares, shapes = standby.n - standby.k, standby.parameters[0]
    renewals = np.zeros((standby.switch_by_part.shape[1], spares.max(initial=0) + 1, 2))
    missions = max(standby.elapsed, 1.0)
    for shape in dict.fromkeys(shapes.tolist()):
        from .renewal import renewal_table  # SciPy's splines are slow to load

        parts = np.unique(standby.part[shapes == shape])
        hazards = _hazards(standby.parameters_by_part[:, parts], standby.mission_time * missions)
        table = renewal_table(shape, int(spares[shapes == shape].max()), hazards)
        at_most, more = table.tails(np.array(hazards) * (standby.elapsed / missions) ** shape)
        # Each probability is the difference of the smaller tails.
        exactly = np.where(
            more < 0.5, -np.diff(more, axis=0, prepend=1.0), np.diff(at_most, axis=0, prepend=0.0)
        )
        renewals[parts, : len(more)] = np.transpose([np.maximum(exactly, 0.0), more])
    return renewals
