"""The options of one solve or one front, checked."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from .._errors import InputError, InputWarning, suggestion
from .._io import checks
from .._io.output import checked_target
from .._io.text import read_toml
from .._problem.keys import check_format
from .._problem.spec import Spec

SETTINGS_FORMAT = 1
_COMMON_KINDS: dict[str, checks.Kind[Any]] = {
    "seed": checks.SEED,
    "time_limit": checks.POSITIVE,
    "threads": checks.THREADS,
    "pop_size": checks.whole(2, 10**9),
    "generations": checks.whole(0, 10**15),
    "local_search": checks.BOOLEAN,
    "crossover_rate": checks.PROBABILITY,
    "mutation_rate": checks.PROBABILITY,
}
SOLVE_KINDS: dict[str, checks.Kind[Any]] = _COMMON_KINDS | {
    "method": checks.one_of("auto", "exact", "milp", "ga", "bbo"),
    "immigration": checks.POSITIVE,
    "emigration": checks.POSITIVE,
    "elites": checks.whole(0, 10**9),
    "preset": checks.one_of("default", "published"),
}
FRONT_KINDS: dict[str, checks.Kind[Any]] = _COMMON_KINDS | {
    "method": checks.one_of("auto", "exact", "nsga2"),
    "preset": checks.one_of("default", "published", "seeded", "memetic"),
    "selection": checks.one_of("tournament", "roulette"),
    "crowding": checks.one_of("volume", "distance"),
    "eliminate_duplicates": checks.BOOLEAN,
    "archive": checks.BOOLEAN,
}
SEARCH_METHODS = ("ga", "bbo", "nsga2")
_OF_BBO = ("immigration", "emigration", "elites")
_IDLE = {"ga": _OF_BBO, "bbo": ("crossover_rate",), "nsga2": ()}


@dataclass(frozen=True)
class SearchOptions:
    """None leaves a choice to the preset."""

    preset: str | None = None
    pop_size: int | None = None
    generations: int | None = None
    local_search: bool | None = None
    crossover_rate: float | None = None
    mutation_rate: float | None = None
    selection: str | None = None
    crowding: str | None = None
    eliminate_duplicates: bool | None = None
    archive: bool | None = None
    immigration: float | None = None
    emigration: float | None = None
    elites: int | None = None

    def overrides(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if v is not None and k != "preset"}


@dataclass(frozen=True)
class Run:
    search: SearchOptions
    method: str = "auto"
    seed: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    checkpoint: Path | None = None


def checked_run(**options: Any) -> Run:
    return _checked(options, SOLVE_KINDS)


def checked_front_run(**options: Any) -> Run:
    return _checked(options, FRONT_KINDS)


def check_solvable(spec: Spec, run: Run) -> None:
    if len(spec.objectives) > 1:
        raise InputError(
            f"objectives: the problem has {len(spec.objectives)}; use front for their trade-off, "
            f"or choose one with the key objective (--objective {spec.objective})"
        )
    if run.method == "milp" and (spec.is_profit(spec.objective) or spec.structure is not None):
        model = "profit" if spec.structure is None else "a structure, spares or net_value"
        raise InputError(f"method: milp is not offered with {model}; use exact, ga or bbo")


def checked_options(
    options: Mapping[str, Any], kinds: Mapping[str, checks.Kind[Any]], prefix: str = ""
) -> dict[str, Any]:
    for name in options:
        if name not in kinds:
            raise InputError(f"{prefix}{name}: unknown option; {suggestion(name, kinds)}")
    given = {name: value for name, value in options.items() if value is not None}
    return {name: kinds[name].check(value, prefix + name) for name, value in given.items()}


def _stored_options(name: Any, kinds: Mapping[str, checks.Kind[Any]]) -> dict[str, Any]:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"settings: expected the name of a file, got {type(name).__name__}")
    stored, prefix = read_toml(Path(name)), f"{os.fspath(name)}, key "
    check_format(stored.pop("format", SETTINGS_FORMAT), SETTINGS_FORMAT, f"{prefix}format")
    return checked_options({"method": stored.pop("method", None)} | stored, kinds, prefix)


def _checked(options: dict[str, Any], kinds: Mapping[str, checks.Kind[Any]]) -> Run:
    settings, checkpoint = options.pop("settings", None), options.pop("checkpoint", None)
    given = checked_options(options, kinds)
    if given.get("method") == "auto":
        del given["method"]
    if settings is not None:
        given = _stored_options(settings, kinds) | given
    search = {f.name: given.pop(f.name) for f in fields(SearchOptions) if f.name in given}
    method = given.setdefault("method", "auto")
    if method == "auto" and (search or checkpoint is not None):
        method = "nsga2" if kinds is FRONT_KINDS else "bbo" if search.keys() & _OF_BBO else "ga"
    if idle := [name for name in search if name in _IDLE.get(method, search)]:
        message = f"{', '.join(idle)}: has no effect on method {method}"
        warnings.warn(message, InputWarning, stacklevel=4)
        search = {name: value for name, value in search.items() if name not in idle}
    if checkpoint is not None:
        if method not in SEARCH_METHODS:
            raise InputError(f"checkpoint: is not offered with method {method}")
        given["checkpoint"] = checked_target(checkpoint, (".npz",), ())
    return Run(SearchOptions(**search), **given | {"method": method})
