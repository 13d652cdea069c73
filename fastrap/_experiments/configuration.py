"""Configurations: an algorithm with a value for each of its options."""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._errors import InputError
from .._io import checks
from .._problem.front_options import front_objectives
from .._sizes import MAX_LIMIT_VALUES, check_size
from .._solvers import SOLVERS
from .._solvers.base import FRONT, Option, Run
from .._solvers.options import (
    check_solvable,
    checked_options,
    checked_run,
    function_of,
    options_for,
)
from .study import Case, Study

BUDGET = "evaluations"
_METHOD = checks.one_of(*(solver.name for solver in SOLVERS))


@dataclass(frozen=True)
class Configuration:
    """An algorithm with its options.

    Attributes:
        options: The options as given, with the method first. They may include a budget.
        varied: The options that distinguish it from other configurations of the same name.
    """

    name: str
    options: dict[str, Any]
    varied: tuple[str, ...] = ()

    @cached_property
    def key(self) -> str:
        """The text that identifies the configuration in the database."""
        return json.dumps(self.options, sort_keys=True)

    @property
    def labels(self) -> dict[str, Any]:
        return {"algorithm": self.name, **{name: self.options[name] for name in self.varied}}

    @property
    def is_front(self) -> bool:
        return function_of(self.options["method"]) == FRONT

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The options for `solve` or `front`, with a budget converted to generations."""
        options = dict(self.options)
        if (budget := options.pop(BUDGET, None)) is not None:
            implied = self._run(options).solver.options_for_budget(budget)
            if implied is None or implied.keys() & options:
                instead = f", in place of {' and '.join(implied)}" if implied else ""
                raise InputError(f"{BUDGET}: is for a search that counts them{instead}")
            options |= implied
        return options

    @cached_property
    def run(self) -> Run:
        return self._run(self.resolved)

    def _run(self, options: Mapping[str, Any]) -> Run:
        return checked_run(function_of(options["method"]), threads=1, **options)


def study_options(method: Any, prefix: str) -> dict[str, Option]:
    """Collect the options that a study may give a method.

    They exclude ``seed``, which the study sets, and ``threads``, since each run has one thread.
    """
    known = options_for(function_of(_METHOD.check(method, f"{prefix}method")))
    known = {name: own for name, own in known.items() if name not in ("seed", "threads")}
    return known | {BUDGET: Option(checks.whole(2, 10**18), "The budget of evaluations.")}


def checked_configuration(
    name: str, options: Mapping[str, Any], varied: Sequence[str], prefix: str, cases: Sequence[Case]
) -> Configuration:
    """Check an algorithm's options, and that it can solve every case.

    ``prefix`` precedes an option's name in error messages.
    """
    known = study_options(options.get("method"), prefix)
    checked = checked_options({"method": options["method"], **options}, known, prefix)
    configuration = Configuration(name, checked, tuple(varied))
    for case in cases:
        try:
            spec, run = case.problem._spec, configuration.run
            check_solvable(spec, run, front_objectives(spec) if configuration.is_front else ())
        except InputError as error:
            place = prefix.removesuffix(", key ").rstrip(".")
            raise InputError(f"{place}, for {case.name}: {error}") from None
    return configuration


def swept_configurations(study: Study) -> list[Configuration]:
    """Return a configuration for each algorithm and each combination of its listed options."""
    configurations = []
    for number, entry in enumerate(study.values(study.keys.get("algorithms"), "algorithms"), 1):
        key = f"algorithms, entry {number}"
        if not isinstance(entry, Mapping | str):
            raise InputError(f"{study.place(key)}: expected a table with a method")
        options = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
        name = options.pop("name", None)
        name = None if name is None else checks.NAME.check(name, study.place(f"{key}, key name"))
        options.setdefault("method", None)
        lists = {o: study.values(given, f"{key}, key {o}") for o, given in options.items()}
        count = math.prod(map(len, lists.values()))
        check_size(study.place(key), count, MAX_LIMIT_VALUES, "settings")
        prefix = study.place(f"{key}, key ")
        varied = [o for o, values in lists.items() if values[1:] and (name or o != "method")]
        for values in itertools.product(*lists.values()):
            chosen = dict(zip(lists, values, strict=True))
            words = (chosen.get(o) for o in ("method", "preset") if o not in varied)
            label = name or " ".join(str(word) for word in words if word)
            configurations.append(checked_configuration(label, chosen, varied, prefix, study.cases))
    study.distinct([json.dumps(c.labels) for c in configurations], "algorithms (give each a name)")
    fronts = [c.options["method"] for c in configurations if c.is_front]
    if 0 < len(fronts) < len(configurations):
        raise InputError(
            f"{study.place('algorithms')}: {fronts[0]} finds fronts, so give it a study of its own"
        )
    return configurations
