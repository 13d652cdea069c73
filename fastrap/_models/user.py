"""A user's own model: a Python function from one option to its reliability."""

import functools
import itertools
import math
import numbers
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError
from .base import STRATEGIES, Feature, Options, Parameters, Row, SubsystemModel, complement
from .option import TIME, OptionFunction

# How far rounding may take a probability past 0 or 1, and R and 1 - R from a sum of 1.
_ROUNDING, _DISAGREEMENT = 1e-12, 1e-6


class UserModel(SubsystemModel):
    """It takes the place of all the built-in models, for every row of one problem."""

    name = "a model of your own"
    columns = ()
    combines_with = frozenset(
        {Feature.STANDBY, Feature.MIXED_STRATEGY, Feature.CONTINUOUS_SWITCH}
        | {Feature.RELIABILITY, Feature.SWITCH, Feature.TIME, Feature.PROFIT}
    )

    def __init__(self, function: OptionFunction) -> None:
        self.function = function

    def read(self, row: Row) -> Parameters:
        return row.number, row.strategy == "standby"

    def reliability(self, options: Options) -> Floats:
        row, offered = options.parameters.astype(np.int64).tolist()
        n, k, gene = options.n.tolist(), options.k.tolist(), options.strategy.tolist()
        switch = options.switch_by_part[0, options.part].tolist()
        each = zip(row, n, k, gene, switch, (STRATEGIES[at] for at in offered), strict=True)
        value = functools.partial(self.function.value, elapsed=options.elapsed)
        return np.array(list(itertools.starmap(value, each))).T

    def degraded(self, options: Options, needed: int, kind: str | None) -> Floats:
        return np.full((2, options.n.size), np.nan)

    def has_mttf(self, options: Options) -> bool:
        return False

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        """Allow other times than the mission's only if the function has been seen to use them."""
        if feature is not Feature.TIME:
            return super().refusal(feature, parameters)
        timeless = "a plot over time needs a model that reads option.time"
        return None if TIME in self.function.read else timeless


def checked_probabilities(value: Any) -> tuple[float, float]:
    """Return R and 1 - R from what a model returned, which is R or both."""
    is_pair = isinstance(value, tuple | list) or getattr(value, "shape", None) == (2,)
    given = [as_real(each) for each in (value if is_pair else [value])]
    found = reprlib.repr(tuple(given) if is_pair else given[0])
    if len(given) != 1 + is_pair or not all(
        isinstance(p, float) and -_ROUNDING <= p <= 1 + _ROUNDING for p in given
    ):
        raise InputError(f"expected a reliability from 0 to 1, or (R, 1 - R), got {found}")
    works, *fails = (min(max(p, 0.0), 1.0) for p in given)
    if fails and abs(works + fails[0] - 1) > _DISAGREEMENT:
        raise InputError(f"expected a reliability and an unreliability that sum to 1, got {found}")
    return works, fails[0] if fails else complement(works)


def as_real(value: Any) -> Any:
    """Convert a real number of any type to a float, and leave anything else as it is."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    is_real = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    try:
        return float(value) if is_real else value
    except OverflowError:
        return math.inf if value > 0 else -math.inf
