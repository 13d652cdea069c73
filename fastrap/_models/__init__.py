"""The subsystem models, a file for each. See "Adding a subsystem model" in docs/architecture.md."""

import pkgutil

from .base import SubsystemModel

# A row of the parts table goes to the first model that reads it. A new model belongs at the top,
# since the later ones take any row that has a failure rate.
_REGISTERED = (
    "chosen_reliability:ChosenReliability",
    "beta_factor:BetaFactor",
    "weibull_location:WeibullLocation",
    "weibull:Weibull",
    "repair_each:RepairEach",
    "start_failure:StartFailure",
    "repair_when_down:RepairWhenDown",
    "warm_standby:WarmStandby",
    "erlang:Erlang",
    "exponential:Exponential",
    "fixed_reliability:FixedReliability",
    "fixed_availability:FixedAvailability",
)
MODELS: tuple[SubsystemModel, ...] = tuple(
    pkgutil.resolve_name(f"{__name__}.{name}")() for name in _REGISTERED
)
