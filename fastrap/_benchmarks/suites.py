"""Loads the members of a named suite."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import InputError, suggestion
from .._examples import EXAMPLES, SUITES, example_path
from .._instance import Problem, load
from .._io.names import normalised


def suite(name: str) -> dict[str, Problem]:
    """Return the problems of a standard suite, by their names.

    The command ``fastrap examples`` lists the suites, and docs/instances.md describes them.

    Raises:
        InputError: If there is no such suite.
    """
    if not isinstance(name, str):
        raise InputError(f"name: expected a suite's name, got {type(name).__name__}")
    if name in EXAMPLES:
        raise InputError(f"{name}: a single example, not a suite; use fastrap.load")
    if name not in SUITES:
        raise InputError(f"{name}: no such suite; {suggestion(name, SUITES)}")
    return members(name, name, {})


def members(name: str, stem: str, keys: Mapping[str, Any]) -> dict[str, Problem]:
    """Return a suite's problems with ``keys`` laid over each, by names that start with ``stem``."""
    chosen = SUITES[name]
    if isinstance(limits := keys.get("limits"), Mapping):
        check_stay_apart(name, limits, "limits")
    listed = chosen.members(stem)
    for key in (key for key in next(iter(listed.values()))[1] if key in keys and key != "limits"):
        raise InputError(
            f"{key}: would overwrite a key that tells the members of {name} apart; to choose it, "
            f"list the example {chosen.example} instead"
        )
    example = functools.cache(lambda own: load(example_path(own), **{**chosen.keys, **keys}))
    return {
        member: example(own).replace(**changes) if changes else example(own)
        for member, (own, changes) in listed.items()
    }


def check_stay_apart(name: str, limits: Iterable[Any], place: str) -> None:
    """Refuse limits that would overwrite the one in which a suite's members differ."""
    chosen = SUITES[name]
    for limit in limits:
        if normalised(str(limit)) == chosen.limit:
            raise InputError(
                f"{place}.{limit}: would overwrite the limit that tells the members of {name} "
                f"apart; to choose that limit, list the example {chosen.example} instead"
            )
