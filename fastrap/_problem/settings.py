"""The keys of a problem: those of its file, with the caller's laid over them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._errors import InputError, suggestion
from .._files.table import normalised
from . import checks
from .spec import RELIABILITY, SWITCH_MODELS

FORMAT = 1
_KINDS: dict[str, checks.Kind[Any]] = {
    "mission_time": checks.POSITIVE,
    "n_max": checks.COUNT,
    "strategy": checks.STRATEGY,
    "switch": checks.PROBABILITY,
    "switch_model": checks.one_of(*SWITCH_MODELS),
    "objective": checks.NAME,
    "min_reliability": checks.PROBABILITY,
}
KEYS = ("parts", "format", "limits", *_KINDS)
# Models that fastrap does not offer. They are refused by name, since ignoring one would answer
# another question than the one asked.
_OTHER_MODELS = {
    "mixing": "mixing part types in a subsystem",
    "structure": "a structure other than subsystems in series",
    "objectives": "more than one objective",
    "availability": "the availability of repairable systems",
    "profit": "the profit model",
    "net_value": "the net value model",
    "reliability_value": "the net value model",
}


@dataclass(frozen=True)
class Settings:
    mission_time: float | None = None
    n_max: int | None = None
    strategy: str = "active"
    switch: float = 1.0
    switch_model: str = "bound"
    objective: str = RELIABILITY
    min_reliability: float | None = None
    limits: dict[str, float] = field(default_factory=dict)
    # The file that each key came from, or None for the caller.
    sources: dict[str, str | None] = field(default_factory=dict)

    def place(self, key: str) -> str:
        return _place(key, self.sources.get(key))

    def updated(self, keys: Mapping[str, Any], source: str | None = None) -> "Settings":
        """With ``keys`` checked and laid over these. None restores a default, or lifts a limit."""
        changes: dict[str, Any] = {}
        limits, sources = dict(self.limits), dict(self.sources)
        for key, value in keys.items():
            place = _place(key, source)
            if key == "limits":
                _merge_limits(limits, sources, value, source)
            elif key in _KINDS:
                default = getattr(Settings, key)
                changes[key] = default if value is None else _KINDS[key].check(value, place)
                sources[key] = source
            elif key == "format":
                check_format(value, FORMAT, place)
            elif key not in _OTHER_MODELS:
                raise InputError(f"{place}: unknown key; {suggestion(key, KEYS)}")
            elif value is not False and value is not None:
                refuse_model(key, place)
        return replace(self, limits=limits, sources=sources, **changes)


def check_format(value: Any, newest: int, place: str) -> None:
    if checks.whole(1, 1_000_000).check(value, place) > newest:
        raise InputError(f"{place}: format {value} needs a newer fastrap; this one reads {newest}")


def refuse_model(name: str, place: str) -> None:
    """Raise if ``name`` asks for a model that is not offered."""
    if name in _OTHER_MODELS:
        raise InputError(f"{place}: {_OTHER_MODELS[name]} is not supported")


def _place(key: str, source: str | None) -> str:
    return key if source is None else f"{source}, key {key}"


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
        limits[name] = math.inf if value is None else checks.LIMIT.check(value, place)
        sources[f"limits.{name}"] = source
