"""Active parts that are never repaired, with a common cause that takes a share B of their hazard.

With r the reliability of one part, R is r^B times the binomial tail of r^(1 - B).
"""

from dataclasses import replace

import numpy as np

from fastrap_kernels._types import Floats

from .base import Feature, Options, Parameters, Row, SubsystemModel
from .erlang import SHAPE, Erlang
from .exponential import failure_rate
from .fixed_reliability import FixedReliability
from .maintenance import COMMON_FRACTION
from .redundancy import k_out_of_n
from .weibull import Weibull

# Each has two parameters. An exponential life is the Erlang one of shape 1.
_LIVES = (Erlang(), Weibull(), FixedReliability())
_ONLY_BY_CHAIN = {Feature.STANDBY, Feature.REPAIR, Feature.STEADY_AVAILABILITY}


class BetaFactor(SubsystemModel):
    """Its parameters are B, the life's position in _LIVES, and that life's own."""

    name = "a common cause of active parts"
    columns = (COMMON_FRACTION, *(column for life in _LIVES for column in life.columns))
    combines_with = Erlang.combines_with - {Feature.STANDBY, Feature.SWITCH, Feature.MIXING}

    def read(self, row: Row) -> Parameters | None:
        if not row[COMMON_FRACTION]:
            return None
        for number, life in enumerate(_LIVES):
            if (own := life.read(row)) is not None:
                return row[COMMON_FRACTION], number, *own
        if _ONLY_BY_CHAIN.isdisjoint(row.features) and (rate := failure_rate(row)) is not None:
            return row[COMMON_FRACTION], 0, rate, row[SHAPE]
        return None

    def reliability(self, options: Options) -> Floats:
        common, lives = options.parameters_by_part[:2]
        log_r = np.empty(common.size)
        for number in np.unique(lives).astype(np.int64):
            ones = np.ones_like(parts := np.flatnonzero(lives == number))
            own = options.parameters_by_part[2:, parts]
            alone = replace(options, n=ones, k=ones, strategy=0 * ones, parameters_by_part=own)
            alone.part, alone.switch_by_part = np.arange(parts.size), alone.switch_by_part[:, parts]
            works, fails = _LIVES[number].reliability(alone)
            with np.errstate(divide="ignore", invalid="ignore"):
                log_r[parts] = np.maximum(
                    np.where(fails < 0.5, np.log1p(-fails), np.log(works)), -1e300
                )
        alone_log, shared_log = (1 - common) * log_r, (common * log_r)[options.part]
        works, fails = k_out_of_n(options, np.array([np.exp(alone_log), -np.expm1(alone_log)]))
        spared = np.exp(shared_log)
        return np.array([spared * works, spared * fails - np.expm1(shared_log)])

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        life = _LIVES[int(parameters[1])]
        return life.refusal(feature, parameters[2:]) or super().refusal(feature, parameters)

    def has_mttf(self, options: Options) -> bool:
        lives = np.unique(options.parameters[1]).astype(np.int64)
        return all(Feature.TIME in _LIVES[number].combines_with for number in lives)

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float | None:
        return _LIVES[int(parameters[1])].failure_frequency(parameters[2:], damage_model)
