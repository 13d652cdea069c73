"""Active, independent parts that are known only by the share of the time that they work."""

from .._io import checks
from .base import (
    AVAILABILITY_FEATURES,
    EACH,
    Column,
    Feature,
    Options,
    Parameters,
    Probabilities,
    Row,
    SubsystemModel,
)
from .fixed_reliability import given_pair
from .redundancy import k_out_of_n

_ALIASES = ("part_availability", "component_availability")
AVAILABILITY = Column("availability", checks.PROBABILITY, _ALIASES, "probability", is_life=True)

UNAVAILABILITY = Column("unavailability", checks.PROBABILITY, (), "probability", is_life=True)


class FixedAvailability(SubsystemModel):
    name = "a fixed availability"
    columns = (AVAILABILITY, UNAVAILABILITY)
    combines_with = frozenset({Feature.MIXING, *AVAILABILITY_FEATURES.values()})

    def read(self, row: Row) -> Parameters | None:
        return given_pair(row, AVAILABILITY, UNAVAILABILITY)

    def availability(self, options: Options, kind: str) -> Probabilities:
        return k_out_of_n(options, options.parameters_by_part)

    def repair_policy(self, parameters: Parameters) -> str:
        """Parts can be independent only if each is repaired by itself."""
        return EACH
