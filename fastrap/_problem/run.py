"""The options of one solve, checked."""

import warnings
from dataclasses import dataclass, fields
from typing import Any

from .._errors import InputWarning
from . import checks

METHODS = ("auto", "exact", "milp", "ga")
PRESETS = ("default", "published")
_KINDS: dict[str, checks.Kind[Any]] = {
    "method": checks.one_of(*METHODS),
    "seed": checks.SEED,
    "time_limit": checks.POSITIVE,
    "threads": checks.THREADS,
    "preset": checks.one_of(*PRESETS),
    "pop_size": checks.whole(2, 10**9),
    "generations": checks.whole(0, 10**15),
    "local_search": checks.BOOLEAN,
    "crossover_rate": checks.PROBABILITY,
    "mutation_rate": checks.PROBABILITY,
}


@dataclass(frozen=True)
class SearchOptions:
    """None leaves a choice to the preset."""

    preset: str | None = None
    pop_size: int | None = None
    generations: int | None = None
    local_search: bool | None = None
    crossover_rate: float | None = None
    mutation_rate: float | None = None


@dataclass(frozen=True)
class Run:
    search: SearchOptions
    method: str = "auto"
    seed: int | None = None
    time_limit: float | None = None
    threads: int | None = None


def checked_run(**options: Any) -> Run:
    given = {
        name: _KINDS[name].check(value, name)
        for name, value in options.items()
        if value is not None
    }
    search = {f.name: given.pop(f.name) for f in fields(SearchOptions) if f.name in given}
    if search and given.get("method", "auto") == "auto":
        given["method"] = "ga"
    elif search and given["method"] != "ga":
        message = f"{', '.join(search)}: has no effect on method {given['method']}"
        warnings.warn(message, InputWarning, stacklevel=3)
    return Run(SearchOptions(**search), **given)
