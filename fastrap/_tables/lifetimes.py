"""The reliability of every option, at any moment of the mission."""

import numpy as np

from fastrap_kernels import subsystem
from fastrap_kernels._types import Floats

from .._problem.spec import STRATEGIES, Erlang, Given, Spec
from .measure import complement

_SWITCH_MODELS = {
    "bound": subsystem.BOUND,
    "continuous": subsystem.CONTINUOUS,
    "per_demand": subsystem.PER_DEMAND,
}


class Lifetimes:
    def __init__(self, spec: Spec) -> None:
        self._parts, self._switch_model = _parts(spec), _SWITCH_MODELS[spec.switch_model]
        self._options = sum(sub.option_count for sub in spec.subsystems)

    def at(self, share: float) -> Floats:
        """R, 1 - R and -log R of each option, after a share of the mission above 0."""
        parts = self._parts if share == 1.0 else self._aged(share)
        results = np.empty((3, self._options))
        scratch = np.empty((subsystem.SCRATCH_ROWS, (parts.n_max - parts.k).max() + 1))
        subsystem.fill_options(parts, self._switch_model, scratch, results)
        return results

    def _aged(self, share: float) -> subsystem.Parts:
        parts = self._parts._replace(exposure=self._parts.exposure * share)
        if self._switch_model == subsystem.PER_DEMAND:
            return parts
        with np.errstate(divide="ignore"):
            log_works = share * np.log1p(-parts.switch_fails)
        return parts._replace(switch_works=np.exp(log_works), switch_fails=-np.expm1(log_works))


def _parts(spec: Spec) -> subsystem.Parts:
    def life_columns(life: Given | Erlang) -> tuple[int, float, float, float]:
        if isinstance(life, Given):
            return 0, 0.0, life.reliability, complement(life.reliability)
        assert spec.mission_time is not None
        return life.shape, life.rate * spec.mission_time, 0.0, 0.0

    rows = []
    for sub in spec.subsystems:
        switch = (sub.switch, complement(sub.switch))
        offered = [strategy in sub.strategies for strategy in STRATEGIES]
        rows += [(sub.k, sub.n_max, *life_columns(p.life), *switch, *offered) for p in sub.parts]
    return subsystem.Parts(*map(np.array, zip(*rows, strict=True)))
