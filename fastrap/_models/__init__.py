"""The subsystem models, a file for each. See "Adding a subsystem model" in docs/architecture.md."""

from . import erlang, exponential, fixed_reliability, repair_when_down, warm_standby, weibull
from .base import SubsystemModel

# A row of the parts table goes to the first model that reads it, so special cases come first.
MODELS: tuple[SubsystemModel, ...] = (
    weibull.Weibull(),
    repair_when_down.RepairWhenDown(),
    warm_standby.WarmStandby(),
    erlang.Erlang(),
    exponential.Exponential(),
    fixed_reliability.FixedReliability(),
)
