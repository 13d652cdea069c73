"""Active parts with a three-parameter Weibull life, which cannot fail before its location."""

import numpy as np

from .._io import checks
from .base import Column, Feature, Options, Parameters, Probabilities, Row
from .redundancy import k_out_of_n
from .weibull import Weibull

_ALIASES = ("weibull_threshold", "failure_free_time", "failure_free_life", "failure_free_period")
LOCATION = Column("weibull_location", checks.AMOUNT, _ALIASES, "time", default=0.0)


class WeibullLocation(Weibull):
    name = "a Weibull life with a location"
    columns = (LOCATION, *Weibull.columns)
    combines_with = Weibull.combines_with - {Feature.STANDBY, Feature.SWITCH}

    def read(self, row: Row) -> Parameters | None:
        own = super().read(row) if row[LOCATION] else None
        return own and (*own, row[LOCATION])

    def reliability(self, options: Options) -> Probabilities:
        shape, scale, location = options.parameters_by_part
        with np.errstate(over="ignore"):
            hazard = (np.maximum(options.time - location, 0.0) / scale) ** shape
        return k_out_of_n(options, np.array([np.exp(-hazard), -np.expm1(-hazard)]))

    def has_mttf(self, options: Options) -> bool:
        """Leave it out, since the rule of integration needs a curve with no corner."""
        return False

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float:
        own = super().failure_frequency(parameters[:2], damage_model)
        return own / (1 + own * parameters[2])
