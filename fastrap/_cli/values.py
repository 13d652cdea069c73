"""Flags whose values have a grammar: NAME=VALUE, MODULE:NAME, and ranges such as 159..191."""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._problem.ranges import expanded, is_range
from .._problem.spec import MINIMUM_KEYS
from .._solvers.base import FRONT, SOLVE
from .._solvers.options import checked_options, options_for
from .._solvers.user.algorithm import is_algorithm
from .._solvers.user.loading import loaded_method

_EXAMPLES = {"limit": "cost=130", "profit": "revenue_rate=2", "reference": "cost=340"}
_EXAMPLES["demand"] = "800=30, a level and its weight"
_EXAMPLES["parameter"] = "batch=50"
_EXAMPLES["resource"] = "'cost=fixed + price * n'"


def pairs(flag: str, given: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given:
        name, equals, value = text.partition("=") if flag == "resource" else text.rpartition("=")
        if not equals or (flag == "resource" and (name[-1:] in "<>!" or value[:1] == "=")):
            raise InputError(f"--{flag} {text}: expected NAME=VALUE, such as {_EXAMPLES[flag]}")
        if name in found:
            raise InputError(f"--{flag} {text}: the {flag} is given twice")
        found[name] = value
    return found


def problem_keys(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `load` for the flags that were given."""
    keys = dict(flags)
    keys["limits"] = pairs("limit", keys.pop("limit", []))
    if "resource" in keys:
        keys["resources"] = pairs("resource", keys.pop("resource"))
    if "profit" in keys:
        keys["profit"] = pairs("profit", keys["profit"])
    if "demand" in keys:
        keys["demand"] = _demand(keys["demand"])
    if "objectives" in keys:
        keys["objectives"] = ",".join(keys["objectives"])
    return keys


def _demand(given: list[str]) -> Any:
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    weights = pairs("demand", given)
    return {"levels": list(weights), "weights": list(weights.values())}


def solver_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `solve` or `front`, with the algorithm that MODULE:NAME names."""
    method = loaded_method(flags.get("method"), Path(), "--method")
    flags = dict(flags)
    parameters = pairs("parameter", flags.pop("parameter", []))
    if not is_algorithm(method):
        if parameters:
            raise InputError("--parameter: is only for your own algorithm (--method MODULE:NAME)")
        return flags
    flags = {name: _literal(text) for name, text in parameters.items()} | flags
    # Its parameters have no declared kinds, so the text of a flag is converted here.
    known = options_for(SOLVE) | options_for(FRONT)
    given = checked_options({n: v for n, v in flags.items() if n in known and n != "method"}, known)
    return {**flags, **given, "method": method}


def _literal(text: str) -> Any:
    """Read a value as a study file would have it, or else as text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def take_range(keys: dict[str, Any]) -> tuple[str, Iterator[float]] | None:
    """Find the limit given as FIRST..LAST or FIRST..LAST:STEP, and leave it its last value."""
    given = [(keys["limits"], name, f"--limit {name}=") for name in keys["limits"]]
    given += [(keys, key, f"--{key.replace('_', '-')} ") for key in MINIMUM_KEYS]
    ranges = [entry for entry in given if is_range(entry[0].get(entry[1]))]
    if not ranges:
        return None
    holder, name, flag = ranges[-1]
    place = flag + holder[name]
    if ranges[1:]:
        raise InputError(f"{place}: only one limit can be a range")
    values = expanded(holder[name], place)
    holder[name] = holder[name].partition(":")[0].partition("..")[2]
    return name, values
