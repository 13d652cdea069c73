"""Parts whose life is a whole number of exponential stages: active or on cold standby."""

from .._io import checks
from .base import Column, Feature, Options, Parameters, Probabilities, Row, SubsystemModel
from .exponential import LIFE_COLUMNS, failure_rate
from .redundancy import erlang_k_out_of_n

SHAPE = Column("shape", checks.SHAPE, ("erlang_shape",), default=1)


class Erlang(SubsystemModel):
    name = "an Erlang life"
    columns = (SHAPE, *LIFE_COLUMNS)
    combines_with = frozenset(
        {Feature.RELIABILITY, Feature.STANDBY, Feature.SWITCH, Feature.MIXING}
        | {Feature.TIME, Feature.PROFIT, Feature.POINT_AVAILABILITY, Feature.MEAN_AVAILABILITY}
    )

    def read(self, row: Row) -> Parameters | None:
        if (shape := row[SHAPE]) == 1:
            return None
        if (rate := failure_rate(row, shape)) is None:
            row.refuse(SHAPE, "a shape needs a failure_rate or an mtbf")
        return rate, shape

    def reliability(self, options: Options) -> Probabilities:
        return erlang_k_out_of_n(options, *options.parameters_by_part)

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float:
        """Divide the rate by the shape. The profit paper, as published, multiplies by it."""
        rate, shape = parameters
        return rate * shape if damage_model == "published" else rate / shape
