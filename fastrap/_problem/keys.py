"""The keys of a problem: those of its file, with the caller's laid over them."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from .._errors import InputError, suggestion
from .._formulas.formula import Formula, checked_amount
from .._hooks import hooks
from .._io import checks
from .._io.cells import decimal_marks, number_in
from .._io.names import normalised
from .._io.units import HOURS_A_YEAR
from .._models.base import POLICIES
from .._models.option import OptionFunction
from .._models.user import checked_probabilities
from .._sizes import MAX_LIMITS, MAX_OBJECTIVES, check_size
from .demand import Demand, checked_demand
from .layout import Layout, checked_layout
from .spec import (
    AVAILABILITIES,
    AVAILABILITY,
    DAMAGE_MODELS,
    MINIMUM_KEYS,
    MTTF,
    RELIABILITY,
    SWITCH_MODELS,
    ProfitTerms,
)

FORMAT = 1
_KINDS: dict[str, checks.Kind[Any]] = {
    "mission_time": checks.POSITIVE,
    "n_max": checks.COUNT,
    "n_min": checks.N_MIN,
    "repair": checks.one_of(*POLICIES),
    "strategy": checks.STRATEGY,
    "switch": checks.PROBABILITY,
    "switch_model": checks.one_of(*SWITCH_MODELS),
    "mixing": checks.YES_OR_NO,
    "reliability_value": checks.AMOUNT,
    "min_reliability": checks.PROBABILITY,
    "min_availability": checks.PROBABILITY,
    "availability": checks.one_of(*AVAILABILITIES),
}
_PROFIT_KINDS: dict[str, checks.Kind[Any]] = {
    "revenue_rate": checks.AMOUNT,
    "downtime_penalty": checks.AMOUNT,
    "damage_cost": checks.AMOUNT,
    "damage_model": checks.one_of(*DAMAGE_MODELS),
}
# These say how the parts table is read, and are no part of the problem.
READING_KEYS = ("parts", "sheet", "encoding")
# A column may have one of these names without being taken for a misplaced key.
LATER_KEYS = ("model", "resources", "repair", "n_min", "demand", "max_downtime")
KEYS = (
    *READING_KEYS,
    "format",
    "limits",
    "objective",
    "objectives",
    "profit",
    "structure",
    *_KINDS,
    "model",
    "resources",
    "demand",
    "max_downtime",
)


@dataclass(frozen=True)
class ProblemKeys:
    mission_time: float | None = None
    time_unit: str | None = None  # "h" if the mission time had a unit
    n_max: int | None = None
    n_min: int | str | None = None
    repair: str | None = None
    strategy: str = "active"
    switch: float = 1.0
    switch_model: str = "bound"
    mixing: bool = False
    structure: Layout | None = None
    reliability_value: float | None = None
    availability: str | None = None
    given_objectives: tuple[str, ...] = ()
    min_reliability: float | None = None
    min_availability: float | None = None
    limits: dict[str, float] = field(default_factory=dict)
    profit: ProfitTerms | None = None
    model: OptionFunction | None = None
    resources: dict[str, OptionFunction] = field(default_factory=dict)  # by normalised name
    demand: Demand | None = None
    others: dict[str, Any] = field(default_factory=dict)  # those that features declare
    file: Path | None = None
    # The file that each key came from, or None for the caller.
    sources: dict[str, str | None] = field(default_factory=dict)

    def place(self, key: str) -> str:
        return _place(key, self.sources.get(key))

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.given_objectives or (AVAILABILITY if self.availability else RELIABILITY,)

    @property
    def minimums(self) -> dict[str, float]:
        return {
            probability: least
            for key, probability in MINIMUM_KEYS.items()
            if (least := getattr(self, key))
        }

    @property
    def resources_named(self) -> set[str]:
        """The normalised names of the limits, the objectives and the formulas."""
        return set(map(normalised, (*self.limits, *self.given_objectives, *self.resources)))

    @property
    def needs_mission(self) -> bool:
        """Whether anything is asked for at the end of a mission, as the objective mttf is not."""
        asked = {*map(normalised, self.objectives)}.difference(self.resources)
        others = self.minimums or self.profit or self.reliability_value or self.availability
        return MTTF not in asked or RELIABILITY in asked or bool(others)

    @property
    def objective_key(self) -> str:
        return "objectives" if "objectives" in self.sources else "objective"

    def updated(self, keys: Mapping[str, Any], source: str | None = None) -> "ProblemKeys":
        """Check ``keys`` and lay them over these. None restores a default, or lifts a limit."""
        changes: dict[str, Any] = {}
        limits, sources = dict(self.limits), dict(self.sources)
        for key, value in keys.items():
            place = _place(key, source)
            if key == "limits":
                _merge_limits(limits, sources, value, source)
            elif key in ("objective", "objectives"):
                other = "objective" if key == "objectives" else "objectives"
                if keys.get(other) is None:
                    changes["given_objectives"] = _objectives(key, value, place)
                    sources.pop(other, None)
                elif value is not None:
                    raise InputError(f"{place}: give objective or objectives, not both")
            elif key == "profit":
                changes[key] = _profit_terms(self.profit, value, source)
            elif key == "model":
                changes[key] = None if value is None else _model(value, place)
            elif key == "resources":
                changes[key] = _formulas(self.resources, value, source)
            elif key == "demand":
                changes[key] = None if value is None else checked_demand(value, place, KEYS)
            elif key == "max_downtime":
                if value is not None and keys.get("min_availability") is not None:
                    raise InputError(f"{place}: give max_downtime or min_availability, not both")
                if value is not None or "min_availability" not in keys:
                    changes["min_availability"] = _availability_for(value, place)
                    sources["min_availability"] = source
            elif key == "mission_time":
                hours, has_unit = (None, False) if value is None else checks.duration(value, place)
                changes |= {key: hours, "time_unit": "h" if has_unit else None}
            elif key == "min_availability" and value is None and keys.get("max_downtime"):
                continue
            elif key in _KINDS:
                value = None if value is False and key == "availability" else value
                default = getattr(ProblemKeys, key)
                changes[key] = default if value is None else _KINDS[key].check(value, place)
            elif key == "format":
                checks.check_format(value, FORMAT, place)
            elif key == "structure":
                changes[key] = None if value is None else checked_layout(value, place)
            elif kind := _kinds_of_features().get(key):
                others = changes.setdefault("others", dict(self.others))
                others.pop(key, None)
                others |= {} if value is None else {key: kind.check(value, place)}
            else:
                raise InputError(f"{place}: unknown key; {_hint(key)}")
            if value is not None or key in _KINDS:
                sources[key] = source
        return replace(self, limits=limits, sources=sources, **changes)


def _availability_for(downtime: Any, place: str) -> float | None:
    """Convert a downtime in each year, such as "2 h" or "30 min/year", to an availability."""
    if downtime is None:
        return None
    if isinstance(downtime, str):
        downtime = re.sub(r"(?i)\s*(?:/|\bper\b|\ba\b)\s*(?:a|y|yr|year)\s*$", "", downtime)
    if (hours := checks.duration(downtime, place)[0]) > HOURS_A_YEAR:
        raise InputError(f"{place}: expected the downtime in one year, got {hours:,g} h")
    return 1 - hours / HOURS_A_YEAR


def _place(key: str, source: str | None) -> str:
    return key if source is None else f"{source}, key {key}"


def _kinds_of_features() -> dict[str, checks.Kind[Any]]:
    return {key: kind for kinds in hooks("KEYS") for key, kind in kinds.items()}


def _hint(key: str) -> str:
    known = [*KEYS, *_kinds_of_features()]
    return "it belongs in the table profit" if key in _PROFIT_KINDS else suggestion(key, known)


def _objectives(key: str, value: Any, place: str) -> tuple[str, ...]:
    if value is None:
        return ()
    if key == "objective":
        if isinstance(value, list | tuple):
            raise InputError(f"{place}: expected one name; a list goes under the key objectives")
        return (checks.NAME.check(value, place),)
    given = value.split(",") if isinstance(value, str) else value
    if isinstance(given, Mapping | set) or not isinstance(given, Iterable):
        raise InputError(f'{place}: expected a list of names, such as ["reliability", "cost"]')
    names = tuple(checks.NAME.check(name, place) for name in given)
    if not 1 <= len(names) <= MAX_OBJECTIVES:
        raise InputError(f"{place}: expected 1 to {MAX_OBJECTIVES} names, got {len(names)}")
    for position, name in enumerate(names):
        if normalised(name) in map(normalised, names[:position]):
            raise InputError(f"{place}: {name!r} is given twice")
    return names


def _profit_terms(known: ProfitTerms | None, given: Any, source: str | None) -> ProfitTerms | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError(f"{_place('profit', source)}: expected a table with a revenue_rate")
    terms = {}
    for key, value in given.items():
        place = _place(f"profit.{key}", source)
        if key not in _PROFIT_KINDS:
            misplaced = "in a problem file it belongs above [profit]"
            hint = misplaced if key in KEYS else suggestion(key, _PROFIT_KINDS)
            raise InputError(f"{place}: unknown key; {hint}")
        terms[key] = _PROFIT_KINDS[key].check(value, place)
    if known is None and "revenue_rate" not in terms:
        raise InputError(f"{_place('profit', source)}: the key revenue_rate is missing")
    return ProfitTerms(**terms) if known is None else replace(known, **terms)


def _model(given: Any, place: str) -> OptionFunction:
    if not callable(given):
        raise InputError(
            f"{place}: expected a Python function of an option, as in Problem(parts, model=f), "
            f"got {type(given).__name__}"
        )
    return OptionFunction(given, place, checked_probabilities)


def _formulas(
    known: dict[str, OptionFunction], given: Any, source: str | None
) -> dict[str, OptionFunction]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'{_place("resources", source)}: expected a table of name = "formula"')
    formulas, seen = dict(known), set()
    for raw_name, value in (given or {}).items():
        name = checks.NAME.check(raw_name, _place("resources", source))
        column, place = normalised(name), _place(f"resources.{name}", source)
        if column in seen:
            raise InputError(f"{place}: the formula is given twice")
        seen.add(column)
        if isinstance(value, str) and (column not in KEYS or source is None):
            formula = Formula(value, place)
            formulas[column] = OptionFunction(formula, formula.place, checked_amount)
        elif callable(value):
            formulas[column] = OptionFunction(value, place, checked_amount)
        elif value is None:
            formulas.pop(column, None)
        elif column in KEYS:
            raise InputError(f"{place}: not a resource; it belongs above [resources]")
        else:
            raise InputError(
                f'{place}: expected a formula, such as "fixed + price * n", or a function, '
                f"got {type(value).__name__}; a limit belongs under [limits]"
            )
    check_size(_place("resources", source), len(formulas), MAX_LIMITS, "formulas")
    return formulas


def _merge_limits(
    limits: dict[str, float], sources: dict[str, str | None], given: Any, source: str | None
) -> None:
    if given is None:
        return
    if not isinstance(given, Mapping):
        raise InputError(f"{_place('limits', source)}: expected a table of resource = limit")
    seen: set[str] = set()
    for raw_name, value in given.items():
        name = checks.NAME.check(raw_name, _place("limits", source))
        column, place = normalised(name), _place(f"limits.{name}", source)
        if column in seen:
            raise InputError(f"{place}: the limit is given twice")
        seen.add(column)
        name = next((known for known in limits if normalised(known) == column), name)
        # A lifted limit stays as infinity, so that its name is still checked.
        if isinstance(value, str):  # such as "$50,000"
            value = number_in(value.strip(), decimal_marks([value]), Decimal(1), False) or value
        limits[name] = math.inf if value is None else checks.LIMIT.check(value, place)
        sources[f"limits.{name}"] = source
