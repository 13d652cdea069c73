"""Configurations: an algorithm with a value for each of its options."""

import collections
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .._errors import InputError
from .._io import checks
from .._problem.front_options import front_objectives
from .._problem.ranges import is_range
from .._sizes import MAX_LIMIT_VALUES, check_size
from .._solvers import SOLVERS
from .._solvers.base import FRONT, SOLVE, Option, Run
from .._solvers.evolutionary.base import Evolutionary
from .._solvers.options import (
    CODE,
    OWN_OPTIONS,
    check_solvable,
    checked_options,
    checked_run,
    function_of,
    options_for,
    own_options,
    with_built_in_method,
)
from .._solvers.user.algorithm import as_json, is_algorithm, is_for_fronts, name_of
from .._solvers.user.loading import loaded_method
from .study import Case, Study

BUDGET = "evaluations"
# In a stored key, this marks a budget that caps probes too. Without it, it set the generations.
CAPPED = "capped"
_METHOD = checks.one_of(*(solver.name for solver in SOLVERS))
_NOT_IN_A_STUDY = {
    "seed": "the key seeds sets it",
    "threads": "each run has one thread",
    "start": "designs belong to one problem, so give them to solve or front",
    "settings": "copy the lines of the settings file into the algorithm's table",
    "checkpoint": "the database resumes a study",
}


@dataclass(frozen=True)
class Configuration:
    """An algorithm with its options.

    Attributes:
        keywords: The options as `solve` or `front` takes them, with the method first.
        function: SOLVE or FRONT.
        varied: The options that distinguish it from other configurations of the same name.
    """

    name: str
    keywords: dict[str, Any]
    function: str
    varied: tuple[str, ...] = ()

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options as JSON values. A user's algorithm gives its name and its code's digest."""
        if (algorithm := self.algorithm) is None:
            return self.keywords
        parameters = {name: as_json(v) for name, v in self.keywords.items() if name != "method"}
        return {"method": algorithm.name, CODE: algorithm.digest, **parameters}

    @cached_property
    def key(self) -> str:
        """The text that identifies the configuration in the database."""
        options: Any = self.options | ({CAPPED: True} if BUDGET in self.options else {})
        if self.algorithm is not None and self.is_front:
            options[CODE] += " front"
        return json.dumps(options, sort_keys=True)

    @property
    def uncapped_key(self) -> str | None:
        """The key of like runs from a release in which a budget only set the generations."""
        options, solver = dict(self.options), self.run.solver
        if not isinstance(solver, Evolutionary):
            return None
        if BUDGET not in options and "generations" in options:
            options[BUDGET] = (options.pop("generations") + 1) * solver.pop_size
        return json.dumps(options, sort_keys=True) if BUDGET in options else None

    @property
    def labels(self) -> dict[str, Any]:
        varied = {column_of(name): self.options[name] for name in self.varied}
        return {"algorithm": self.name, **varied}

    @property
    def is_front(self) -> bool:
        return self.function == FRONT

    @property
    def algorithm(self) -> Any:
        """The user's `Algorithm`, or None if the method is built in."""
        return getattr(self.run.solver, "algorithm", None)

    @cached_property
    def run(self) -> Run:
        return checked_run(self.function, threads=1, **self.keywords)


def column_of(option: str) -> str:
    """Return an option's label. It must not be that of the algorithm itself, or of a run's gap."""
    return f"option_{option}" if option in ("algorithm", "gap") else option


def study_options(method: Any, prefix: str) -> dict[str, Option]:
    """Collect the options that a study may give a method, apart from a user's own parameters."""
    known = OWN_OPTIONS
    if not is_algorithm(method):
        known = options_for(function_of(_METHOD.check(method, f"{prefix}method")))
    return {name: own for name, own in known.items() if name not in _NOT_IN_A_STUDY}


def function_for(method: Any, cases: Sequence[Case], among_fronts: bool) -> str:
    """Return whether a study runs a method as SOLVE or as FRONT.

    A user's algorithm finds fronts if its rivals do, or if a problem has several objectives.
    """
    if not is_algorithm(method):
        return function_of(_METHOD.check(method, "method")) if _METHOD.accepts(method) else SOLVE
    several = any(case.problem.objectives[1:] for case in cases)
    return FRONT if among_fronts or several or is_for_fronts(method) else SOLVE


def checked_configuration(
    name: str,
    options: Mapping[str, Any],
    varied: Sequence[str],
    prefix: str,
    cases: Sequence[Case],
    among_fronts: bool = False,
) -> Configuration:
    """Check an algorithm's options, and that it can solve every case.

    ``prefix`` precedes an option's name in error messages.
    """
    options = with_built_in_method(options)
    method, known = options["method"], study_options(options["method"], prefix)
    for option in options.keys() & _NOT_IN_A_STUDY:
        raise InputError(f"{prefix}{option}: unknown option here; {_NOT_IN_A_STUDY[option]}")
    checked = {"method": method, **options}
    if is_algorithm(method):
        checked |= checked_options({n: v for n, v in options.items() if n in known}, known, prefix)
    else:
        checked = checked_options(checked, known, prefix)
        solver = next(solver for solver in SOLVERS if solver.name == checked["method"])
        if BUDGET in checked and BUDGET not in own_options(solver):
            raise InputError(f"{prefix}{BUDGET}: is for a search that counts them")
    function = function_for(method, cases, among_fronts)
    configuration = Configuration(name, checked, function, tuple(varied))
    try:
        run = configuration.run
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    for case in cases:
        try:
            spec = case.problem._spec
            check_solvable(spec, run, front_objectives(spec) if configuration.is_front else ())
        except InputError as error:
            place = prefix.removesuffix(", key ").rstrip(".")
            raise InputError(f"{place}, for {case.name}: {error}") from None
    return configuration


def option_values(study: Study, given: Any, key: str) -> list[Any]:
    """Return the values of an option that holds a list, a range or a single value."""
    values = study.values(given, key)
    is_whole = is_range(given) and all(value.is_integer() for value in values)
    return [int(value) for value in values] if is_whole else values


def swept_configurations(study: Study) -> list[Configuration]:
    """Return a configuration for each algorithm and each combination of its listed options."""
    given = study.values(study.keys.get("algorithms"), "algorithms")
    entries = [_Entry(study, entry, f"algorithms, entry {n}") for n, entry in enumerate(given, 1)]
    methods = (with_built_in_method({"method": m})["method"] for e in entries for m in e.methods)
    among_fronts = any(function_for(method, study.cases, False) == FRONT for method in methods)
    made = [(c, entry) for entry in entries for c in entry.configurations(among_fronts)]
    configurations = _told_apart(made)
    study.distinct([json.dumps(c.labels) for c in configurations], "algorithms (give each a name)")
    fronts = [c.options["method"] for c in configurations if c.is_front]
    if 0 < len(fronts) < len(configurations):
        raise InputError(
            f"{study.place('algorithms')}: {fronts[0]} finds fronts, so give it a study of its own"
        )
    return configurations


class _Entry:
    """An entry of ``algorithms``, with a list of values for each option."""

    def __init__(self, study: Study, entry: Any, key: str) -> None:
        if not isinstance(entry, Mapping | str) and not is_algorithm(entry):
            raise InputError(f"{study.place(key)}: expected a table with a method")
        options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
        self.prefix, self.cases, name = (
            study.place(f"{key}, key "),
            study.cases,
            options.pop("name", None),
        )
        self.name = None if name is None else checks.NAME.check(name, f"{self.prefix}name")
        options.setdefault("method", None)
        self.lists = {o: option_values(study, own, f"{key}, key {o}") for o, own in options.items()}
        count = math.prod(map(len, self.lists.values()))
        check_size(study.place(key), count, MAX_LIMIT_VALUES, "settings")
        place = f"{self.prefix}method"
        self.methods = [loaded_method(m, study.folder, place) for m in self.lists["method"]]
        self.lists["method"] = self.methods

    def configurations(self, among_fronts: bool) -> list[Configuration]:
        lists, found = self.lists, []
        varied = [o for o, values in lists.items() if values[1:] and (self.name or o != "method")]
        for values in itertools.product(*lists.values()):
            chosen = with_built_in_method(dict(zip(lists, values, strict=True)))
            words = (chosen.get(o) for o in ("method", "preset") if o not in varied)
            label = self.name or " ".join(
                name_of(w) if is_algorithm(w) else str(w) for w in words if w
            )
            found.append(
                checked_configuration(label, chosen, varied, self.prefix, self.cases, among_fronts)
            )
        return found


def _told_apart(made: Sequence[tuple[Configuration, _Entry]]) -> list[Configuration]:
    """Label unnamed entries of one name by the options in which they differ, or by a number."""
    configurations, alike = [c for c, _ in made], collections.defaultdict(list)
    for at, (configuration, entry) in enumerate(made):
        if entry.name is None:
            alike[configuration.name].append(at)
    for places in alike.values():
        group = [configurations[at] for at in places]
        if len({json.dumps(c.labels) for c in group}) == len(group):
            continue
        names = dict.fromkeys(name for c in group for name in c.options if name != CODE)
        differing = [n for n in names if len({json.dumps(c.options.get(n)) for c in group}) > 1]
        codes = list(dict.fromkeys(c.options.get(CODE) for c in group))
        for at, c in zip(places, group, strict=True):
            varied = dict.fromkeys([*c.varied, *(n for n in differing if n in c.options)])
            number = f" {codes.index(c.options.get(CODE)) + 1}" if codes[1:] else ""
            configurations[at] = replace(c, name=c.name + number, varied=tuple(varied))
    return configurations
