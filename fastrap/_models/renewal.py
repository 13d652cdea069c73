"""How often a Weibull part that is replaced at each failure has failed by some time.

With u = (t / scale)^shape, the sum of x lives has a cumulative hazard H_x(u) for which
log(H_x / u^x) is smooth in log(1 + u): analytic at 0, and straight far out. Each is a spline, found
from the one before by a tanh-sinh rule, which is at ease with the singular ends of the convolution.
All sums are of logarithms, so that both tails keep their relative precision. Grid and rule are
refined together until the answers stand still.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import logsumexp

from fastrap_kernels._types import Floats

from .._errors import InputError

_TOLERANCE = 2e-9
_FIRST_KNOTS, _REFINEMENTS, _GROWTH = 16, 9, 1.6
_MOST_POINTS = 3e8
_DEAD = 750.0  # a cumulative hazard that nothing survives, in floats


@functools.lru_cache(256)
def renewal_table(shape: float, spares: int, hazards: tuple[float, ...]) -> "Renewal":
    """Fit a table once, since integrating the uptime asks for it at many times."""
    return Renewal(shape, spares, np.array(hazards))


class Renewal:
    """For up to ``spares`` replacements, at values of u up to the greatest of ``checked``."""

    def __init__(self, shape: float, spares: int, checked: Floats) -> None:
        self._reach = math.exp(min(math.log(_DEAD) + max(shape, 1) * math.log(spares + 1), 700))
        self._reach = max(min(float(checked.max()), self._reach), 1e-3)
        self._splines: list[Any] = []
        checked = np.concatenate([checked, checked / 2, checked / 8])
        before, knots = None, _FIRST_KNOTS
        for _ in range(_REFINEMENTS):
            if 6 * knots**2 * spares > _MOST_POINTS:
                break
            self._fit(shape, spares, knots)
            with np.errstate(divide="ignore"):
                now = np.log(np.maximum(self.tails(checked), 1e-280))
            if before is not None and (np.abs(now - before) <= _TOLERANCE * _slack(now)).all():
                return
            before, knots = now, int(knots * _GROWTH)
        raise InputError(
            f"weibull_shape: cold standby cannot be computed to 1e-8 for the shape {shape:g} with "
            f"{spares} spares at this mission time; lower n_max"
        )

    def tails(self, u: Floats) -> Floats:
        """P(X <= x) and P(X > x) for the failures X, as (2, spares + 1, values of u)."""
        with np.errstate(divide="ignore"):
            log_u = np.log(np.minimum(u, self._reach))
        hazards = np.exp([self._log_hazard(x, log_u) for x in range(len(self._splines) + 1)])
        hazards[0] = u
        return np.array([np.exp(-hazards), -np.expm1(-hazards)])

    def _log_hazard(self, replacements: int, log_u: Floats) -> Floats:
        if not replacements:
            return log_u
        smooth = self._splines[replacements - 1](np.log1p(np.exp(log_u)))
        return np.asarray(smooth + (replacements + 1) * log_u)

    def _fit(self, shape: float, spares: int, knots: int) -> None:
        # Denser toward the ends, where a spline has no neighbours to lean on.
        even = (np.arange(knots) + 0.5) / knots
        grid = (
            math.log1p(self._reach)
            * 1.001
            * (1 - np.cos(np.pi * (0.05 + 0.9 * even)) / np.cos(0.05 * np.pi))
            / 2
        )
        grid *= math.log1p(self._reach) / grid[-1]
        log_u = np.log(np.expm1(grid))[:, np.newaxis]
        ends = (-math.asinh(15 / min(shape, 1) + log_u.max() / shape / 3), math.asinh(13))
        steps, spacing = np.linspace(*ends, 3 * knots, retstep=True)
        # The share of the time that the first life takes, and the share that it leaves.
        log_share = -np.logaddexp(0, -np.pi * np.sinh(steps))
        log_rest = -np.logaddexp(0, np.pi * np.sinh(steps))
        first = log_u + shape * log_share
        log_weights = (
            first - np.exp(first) + log_rest + np.log(shape * np.pi * np.cosh(steps) * spacing)
        )
        self._splines = []
        for x in range(spares):
            log_hazard = self._log_hazard(x, log_u + shape * log_rest)
            hazard = np.exp(np.minimum(log_hazard, 700))
            log_ended = np.where(log_hazard < -40, log_hazard, np.log(-np.expm1(-hazard) + 1e-300))
            log_ended = np.minimum(logsumexp(log_weights + log_ended, axis=1), 0)
            log_alive = np.logaddexp(-np.exp(log_u[:, 0]), logsumexp(log_weights - hazard, axis=1))
            ended = np.exp(log_ended)
            hazard = np.where(ended < 0.5, -np.log1p(-np.minimum(ended, 0.5)), -log_alive)
            log_hazard = np.where(log_ended < -40, log_ended, np.log(np.maximum(hazard, 1e-300)))
            self._splines.append(make_interp_spline(grid, log_hazard - (x + 2) * log_u[:, 0], k=7))


def _slack(log_probabilities: Floats) -> Floats:
    """Hold a probability far out in a tail to a relative precision of its logarithm."""
    return np.maximum(-log_probabilities / 4, 1.0)
