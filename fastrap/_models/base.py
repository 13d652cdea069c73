"""The protocol of a subsystem model, and what a model is given.

A model's file is imported before any input is read. It therefore imports its kernels inside its
methods, which keeps help and error messages from waiting for Numba.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from fastrap_kernels._types import Flags, Floats, Ints

from .._errors import InputError
from .._io import checks

# A strategy's position here is its gene. Gene g of "mixed", from 2 up, has k + g - 1 parts running.
STRATEGIES = ("active", "standby", "mixed")
ACTIVE, STANDBY = 0, 1
EACH, WHEN_DOWN = POLICIES = ("each", "when_down")  # of repair
DOWNTIME_CAUSES = ("open", "short", "common")

Parameters = tuple[float, ...]
Probabilities = Sequence[Floats] | Floats


class Feature(Enum):
    """Something that a problem may ask of a model. The value is its name in a refusal."""

    RELIABILITY = "reliability"  # which a problem needs unless it is about availability alone
    STANDBY = "standby"  # options in which only k parts run
    MIXED_STRATEGY = "the mixed strategy"  # options in which any number from k to n run
    SWITCH = "an imperfect switch"
    CONTINUOUS_SWITCH = "the continuous switch model"
    MIXING = "mixing"  # for independent active parts; the model is asked about one at a time
    TIME = "a plot over time"  # the result depends on `Options.time`, so a mission is required
    PROFIT = "profit"  # which integrates R over time
    REPAIR = "repair of each part"  # asked of a part with a repair time, under the policy each
    POINT_AVAILABILITY = "point availability"
    MEAN_AVAILABILITY = "mean availability"  # which integrates the point availability
    STEADY_AVAILABILITY = "steady availability"

    __hash__ = object.__hash__  # Enum's own is slow, and every part is checked for each feature.


AVAILABILITY_FEATURES = {
    "point": Feature.POINT_AVAILABILITY,
    "mean": Feature.MEAN_AVAILABILITY,
    "steady": Feature.STEADY_AVAILABILITY,
}


class Column(NamedTuple):
    """A column of the parts table. Models that share one must share its declaration.

    Attributes:
        name: Its header, in lower case with underscores.
        kind: What a cell may hold, from `_io.checks`: AMOUNT, POSITIVE, PROBABILITY, COUNT, or
            one made by ``number``, ``whole`` or ``one_of``.
        aliases: Other headers that mean the same.
        unit: What its header may give a unit of. A value reaches the model per hour, in hours or
            as a fraction. A word is never read as a number.
        default: The value of an empty cell. Any other value is refused in a row whose model does
            not declare the column.
        is_life: Whether it says how a part fails. Every row needs such a column.
        per_subsystem: Whether one row gives the value for its whole subsystem.
        only_with: A feature without which the column is ignored.
        is_axis: Whether a cell may list several values, as in "6 mo, 1 y", of which a design then
            chooses one. The model, and any formula, is given each in turn.
    """

    name: str
    kind: checks.Kind[Any]
    aliases: tuple[str, ...] = ()
    unit: Literal["rate", "time", "probability", "word", ""] = ""
    default: Any = None
    is_life: bool = False
    per_subsystem: bool = False
    only_with: Feature | None = None
    is_axis: bool = False


@dataclass(slots=True)
class Row:
    """A row of the parts table. ``row[column]`` is a checked cell, or else the column's default.

    Attributes:
        number: Its position in the table, from 0.
        strategy: That of its subsystem: ``active``, ``standby``, ``choose`` or ``mixed``.
        n_max: That of its subsystem, or None if it is to follow from the limits.
        repair: The policy that applies to it: EACH or WHEN_DOWN.
        features: What the problem and the row's subsystem ask of the part.
    """

    number: int
    strategy: str
    n_max: int | None
    repair: str
    features: Sequence[Feature]
    _cells: Mapping[str, Sequence[Any]]
    _place: Callable[[int, str], str]

    def __getitem__(self, column: Column) -> Any:
        value = self._cells[column.name][self.number]
        is_ignored = value is None or (column.only_with and column.only_with not in self.features)
        return column.default if is_ignored else value

    def is_empty(self, column: Column) -> bool:
        return self._cells[column.name][self.number] is None

    def is_used(self, column: Column) -> bool:
        """Say whether any row fills a column, so that an empty cell here may be an oversight."""
        return any(cell is not None for cell in self._cells[column.name])

    def refuse(self, column: Column, problem: str) -> NoReturn:
        """Raise an InputError that names the file, this row and the column."""
        raise InputError(f"{self._place(self.number, column.name)}: {problem}")


@dataclass
class Options:
    """A batch of options of one model. An option is a type of part, a count and a strategy.

    Attributes:
        part: (options,) The position of each option's part in the two arrays by part. The options
            of one part are adjacent.
        n: (options,) The count of parts, which is at least k.
        k: (options,) How many parts must work.
        strategy: (options,) ACTIVE, STANDBY, or a higher gene of the mixed strategy.
        parameters_by_part: (parameters, parts) What `SubsystemModel.read` returned.
        switch_by_part: (2, parts) The probabilities that the switch lasts the mission, and not.
        switch_model: ``bound``, ``continuous`` or ``per_demand``.
        mission_time: 0 if the problem has none.
        elapsed: The time that is asked about, in missions. It is above 0, and may be above 1.
    """

    part: Ints
    n: Ints
    k: Ints
    strategy: Ints
    parameters_by_part: Floats
    switch_by_part: Floats
    switch_model: str
    mission_time: float
    elapsed: float = 1.0

    @property
    def parameters(self) -> Floats:
        """(parameters, options) The parameters of each option's part."""
        return self.parameters_by_part.take(self.part, axis=1)

    @property
    def running(self) -> Ints:
        """(options,) How many parts run at the start. The others wait."""
        standby = np.minimum(self.k + self.strategy - 1, self.n)
        return np.where(self.strategy == ACTIVE, self.n, standby)

    @property
    def time(self) -> float:
        return self.mission_time * self.elapsed

    def exposure(self, rates: Floats) -> Floats:
        """Multiply rates by the time."""
        return rates * self.mission_time * self.elapsed

    def aged_switch(self) -> Floats:
        """Return ``switch_by_part`` at the time. A switch that is always on has a constant rate."""
        if self.elapsed == 1 or self._log_switch is None:
            return self.switch_by_part
        log_works = self.elapsed * self._log_switch
        return np.array([np.exp(log_works), -np.expm1(log_works)])

    @functools.cached_property
    def _log_switch(self) -> Floats | None:
        """(parts,) The logarithm of each switch's reliability, or None if no switch ages."""
        if self.switch_model == "per_demand" or not self.switch_by_part[1].any():
            return None
        with np.errstate(divide="ignore"):
            return np.asarray(np.log1p(-self.switch_by_part[1]))

    def after(self, elapsed: float) -> "Options":
        """Return the same options at another time, in missions."""
        if elapsed == self.elapsed:
            return self
        other = object.__new__(Options)  # `replace` is much slower, and drops what is cached.
        vars(other).update(vars(self), elapsed=elapsed, _log_switch=self._log_switch)
        return other

    def where(self, chosen: Flags) -> "Options":
        """Return the options for which a mask of shape (options,) is true."""
        part, n, k, strategy = (a[chosen] for a in (self.part, self.n, self.k, self.strategy))
        return replace(self, part=part, n=n, k=k, strategy=strategy)


class SubsystemModel(ABC):
    """How the reliability of a subsystem follows from its part, its count and its strategy.

    Attributes:
        name: What refusals and the manual call it, as in "mixing is not offered with <name>".
        columns: Every column that it reads. A refusal points to the first one that is filled.
        combines_with: The features that it supports. Any other is refused by name. With TIME and
            any kind of availability it must give point availability too, which the plots draw.
    """

    name: str
    columns: tuple[Column, ...]
    combines_with: frozenset[Feature]

    @abstractmethod
    def read(self, row: Row) -> Parameters | None:
        """Return the numbers that describe the row's part, or None to leave it to later models."""

    def reliability(self, options: Options) -> Probabilities:
        """Return R and 1 - R at ``options.time``, each of shape (options,).

        Only the smaller of the two is kept, so each need be precise only where it is the smaller.
        """
        raise NotImplementedError

    def availability(self, options: Options, kind: str) -> Probabilities:
        """Return A and 1 - A at the time if ``kind`` is point, or in the long run if it is steady.

        A row for each of DOWNTIME_CAUSES may follow, to split 1 - A. This default suits parts that
        are never repaired.
        """
        return self.reliability(options)

    def degraded(self, options: Options, needed: int, kind: str | None) -> Floats:
        """Return the probabilities that at least ``needed`` parts work, and not, as (2, options).

        ``needed`` is below k, and ``kind`` is a kind of availability or None. This gives the
        capacity that is left in an outage, and is NaN where the model does not say. The default
        suits active parts that fail and are repaired in the same way whatever k is.
        """
        rows, is_active = np.full((2, options.n.size), np.nan), options.running == options.n
        if is_active.any():
            own = options.where(is_active)
            own = replace(own, k=np.full_like(own.k, needed), strategy=0 * own.strategy)
            rows[:, is_active] = (self.availability(own, kind) if kind else self.reliability(own))[
                :2
            ]
        return rows

    def repair_policy(self, parameters: Parameters) -> str | None:
        """Return the policy under which a part is repaired, or None if it never is."""
        return None

    def outage_frequency(self, options: Options) -> Floats | None:
        """Return each option's outages per unit of time in the long run, if they are known."""
        return None

    def has_mttf(self, options: Options) -> bool:
        """Say whether R may be integrated over all time. A switch's bound holds for one mission."""
        is_imperfect = (options.switch_by_part[1, options.part] > 0) & (options.running < options.n)
        is_bound = options.switch_model == "bound" and bool(is_imperfect.any())
        return Feature.TIME in self.combines_with and not is_bound

    def failure_frequency(self, parameters: Parameters, damage_model: str) -> float | None:
        """Return 1 over a part's mean life, for profit. None refuses a ``damage_cost``."""
        return None

    def refusal(self, feature: Feature, parameters: Parameters) -> str | None:
        """Say why a part cannot have a feature, or return None if it can."""
        if feature in self.combines_with:
            return None
        return f"{feature.value} is not offered with {self.name}{_HINTS.get(feature, '')}"


_HINTS = {
    Feature.SWITCH: "; start_failure gives the probability that a spare fails to start",
    Feature.CONTINUOUS_SWITCH: "; use bound or per_demand",
    Feature.REPAIR: "; a repaired part needs a failure_rate or an mtbf, and no shape",
}


def strategy_of(n: int, k: int, gene: int) -> tuple[str, int]:
    """Return the name of a strategy gene, and how many parts run. If all do, it is active."""
    running = n if gene == ACTIVE else min(k + gene - 1, n)
    return STRATEGIES[ACTIVE if running == n else min(gene, 2)], running


@functools.lru_cache(4096)
def complement(probability: float) -> float:
    """Return 1 - p for the decimal that was typed. In floats 1 - 0.999999999 has 7 good digits."""
    return float(1 - Decimal(repr(probability)))
