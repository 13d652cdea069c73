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

_FAILING = (
    "pfd",
    "pfd_avg",
    "failure_probability",
    "probability_of_failure",
    "probability_of_failure_on_demand",
)
UNRELIABILITY = Column("unreliability", checks.PROBABILITY, _FAILING, "probability", is_life=True)


def given_pair(row: Row, works: Column, fails: Column) -> Parameters | None:
    """Return a probability and its complement, from the column for either."""
    p, q = row[works], row[fails]
    if p is not None and q is not None and abs(complement(p) - q) > 0.005 * q:
        row.refuse(fails, f"{q:g} disagrees with the {works.name} of {p:g}")
    if q is not None:
        return complement(q), q
    return None if p is None else (p, complement(p))


class FixedReliability(SubsystemModel):
    name = "a fixed reliability"
    columns = (RELIABILITY, UNRELIABILITY)
    combines_with = frozenset({Feature.RELIABILITY, Feature.MIXING, Feature.POINT_AVAILABILITY})

    def read(self, row: Row) -> Parameters | None:
        return given_pair(row, RELIABILITY, UNRELIABILITY)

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
