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
from .._solvers.options import (
    FRONT_KINDS,
    SEARCH_METHODS,
    SOLVE_KINDS,
    Run,
    check_solvable,
    checked_front_run,
    checked_options,
    checked_run,
)
from .study import Case, Study

BUDGET = "evaluations"
_METHOD = checks.one_of("auto", "exact", "milp", *SEARCH_METHODS)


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
        return bool(self.options["method"] == "nsga2")

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The options of `solve` or `front`. A budget becomes the generations that it pays for."""
        options = dict(self.options)
        if (budget := options.pop(BUDGET, None)) is not None:
            from .._solvers.evolutionary.presets import front_preset_for, preset_for

            run = self._run(options)
            size = (front_preset_for(run.search) if self.is_front else preset_for(run)).pop_size
            if size > budget:
                raise InputError(f"{BUDGET}: {budget:,} do not pay for a population of {size:,}")
            options["generations"] = budget // size - 1
        return options

    @cached_property
    def run(self) -> Run:
        return self._run(self.resolved)

    def _run(self, options: Mapping[str, Any]) -> Run:
        return (checked_front_run if self.is_front else checked_run)(threads=1, **options)


def option_kinds(method: Any, prefix: str) -> dict[str, checks.Kind[Any]]:
    """Of an algorithm in a study. Seeds belong to the study, and each run has one thread."""
    kinds = FRONT_KINDS if _METHOD.check(method, f"{prefix}method") == "nsga2" else SOLVE_KINDS
    kinds = {name: kind for name, kind in kinds.items() if name not in ("seed", "threads")}
    return kinds | {BUDGET: checks.whole(2, 10**18)}


def checked_configuration(
    name: str, options: Mapping[str, Any], varied: Sequence[str], prefix: str, cases: Sequence[Case]
) -> Configuration:
    """``prefix`` is the place of the options, up to their own names."""
    kinds = option_kinds(options.get("method"), prefix)
    checked = checked_options({"method": options["method"], **options}, kinds, prefix)
    if BUDGET in checked and ("generations" in checked or checked["method"] not in SEARCH_METHODS):
        raise InputError(f"{prefix}{BUDGET}: is for a search, in place of generations")
    configuration = Configuration(name, checked, tuple(varied))
    for case in cases:
        try:
            spec, run = case.problem._spec, configuration.run
            front_objectives(spec) if configuration.is_front else check_solvable(spec, run)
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
    if len({configuration.is_front for configuration in configurations}) > 1:
        raise InputError(
            f"{study.place('algorithms')}: nsga2 finds fronts, so give it a study of its own"
        )
    return configurations
