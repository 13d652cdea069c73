"""Active parts that are known only by their probability of surviving the mission."""

from .._io import checks
from .base import (
    Column,
    Feature,
    Options,
    Parameters,
    Probabilities,
    Row,
    SubsystemModel,
    complement,
)
from .redundancy import k_out_of_n

_ALIASES = ("part_reliability", "component_reliability")
RELIABILITY = Column("reliability", checks.PROBABILITY, _ALIASES, "probability", is_life=True)


class FixedReliability(SubsystemModel):
    name = "a fixed reliability"
    columns = (RELIABILITY,)
    combines_with = frozenset({Feature.RELIABILITY, Feature.MIXING, Feature.POINT_AVAILABILITY})

    def read(self, row: Row) -> Parameters | None:
        reliability = row[RELIABILITY]
        return None if reliability is None else (reliability, complement(reliability))

    def reliability(self, options: Options) -> Probabilities:
        return k_out_of_n(options, options.parameters_by_part)

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        remedy = "needs a lifetime distribution; give the part a failure_rate or an mtbf"
        if feature is Feature.STANDBY:
            return f"standby {remedy}, or make its subsystem's strategy active"
        if feature is Feature.PROFIT:
            return f"the profit model {remedy}"
        if feature is Feature.TIME:
            return "a plot over time needs lifetimes, and some parts have only a reliability"
        return super().refusal(feature, parameters)
