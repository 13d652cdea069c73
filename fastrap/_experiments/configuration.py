"""An algorithm with a value for each of its parameters."""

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
    name: str
    options: dict[str, Any]  # as they were given: the method first, and perhaps a budget
    varied: tuple[str, ...] = ()  # the options that tell it from others of its name

    @cached_property
    def key(self) -> str:
        return json.dumps(self.options, sort_keys=True)

    @property
    def labels(self) -> dict[str, Any]:
        return {"algorithm": self.name, **{name: self.options[name] for name in self.varied}}

    @property
    def is_front(self) -> bool:
        return function_of(self.options["method"]) == FRONT

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The options of `solve` or `front`. A budget becomes the generations that it pays for."""
        options = dict(self.options)
        if (budget := options.pop(BUDGET, None)) is not None:
            spending = self._run(options).solver.options_for_budget(budget)
            if spending is None or spending.keys() & options:
                instead = f", in place of {' and '.join(spending)}" if spending else ""
                raise InputError(f"{BUDGET}: is for a search that counts them{instead}")
            options |= spending
        return options

    @cached_property
    def run(self) -> Run:
        return self._run(self.resolved)

    def _run(self, options: Mapping[str, Any]) -> Run:
        return checked_run(function_of(options["method"]), threads=1, **options)


def study_options(method: Any, prefix: str) -> dict[str, Option]:
    """Collect the options of an algorithm. Seeds belong to the study, and a run has one thread."""
    known = options_for(function_of(_METHOD.check(method, f"{prefix}method")))
    known = {name: own for name, own in known.items() if name not in ("seed", "threads")}
    return known | {BUDGET: Option(checks.whole(2, 10**18), "The budget of evaluations.")}


def checked_configuration(
    name: str, options: Mapping[str, Any], varied: Sequence[str], prefix: str, cases: Sequence[Case]
) -> Configuration:
    """``prefix`` is the place of the options, up to their own names."""
    known = study_options(options.get("method"), prefix)
    checked = checked_options({"method": options["method"], **options}, known, prefix)
    configuration = Configuration(name, checked, tuple(varied))
    for case in cases:
        try:
            spec, run = case.problem._spec, configuration.run
            check_solvable(spec, run, front_objectives(spec) if configuration.is_front else ())
        except InputError as error:
            raise InputError(
                f"{prefix.removesuffix(', key ').rstrip('.')}, for {case.name}: {error}"
            ) from None
    return configuration


def swept_configurations(study: Study) -> list[Configuration]:
    """Each algorithm of a sweep, with every combination of the options that it gives as lists."""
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
        check_size(
            study.place(key), math.prod(map(len, lists.values())), MAX_LIMIT_VALUES, "settings"
        )
        varied = [o for o, values in lists.items() if values[1:] and (name or o != "method")]
        for values in itertools.product(*lists.values()):
            chosen = dict(zip(lists, values, strict=True))
            plain = (chosen.get(o) for o in ("method", "preset") if o not in varied)
            own_name = name or " ".join(str(word) for word in plain if word)
            configurations.append(
                checked_configuration(
                    own_name, chosen, varied, study.place(f"{key}, key "), study.cases
                )
            )
    study.distinct([json.dumps(s.labels) for s in configurations], "algorithms (give each a name)")
    fronts = [own.options["method"] for own in configurations if own.is_front]
    if 0 < len(fronts) < len(configurations):
        raise InputError(
            f"{study.place('algorithms')}: {fronts[0]} finds fronts, so give it a study of its own"
        )
    return configurations
