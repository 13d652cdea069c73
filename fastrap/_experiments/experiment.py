"""The designed experiment of a tuning study: its factors, its design and its response."""

import inspect
import numbers
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError, InputWarning, suggestion
from .._io import checks
from .._sizes import MAX_LIMIT_VALUES, MAX_RUNS, check_size
from .._solvers import SOLVERS
from .._solvers.base import FRONT
from .._solvers.options import with_built_in_method
from .._solvers.user.algorithm import as_json, is_algorithm, parameters_of
from .._solvers.user.loading import loaded_method
from .configuration import (
    BUDGET,
    Configuration,
    checked_configuration,
    function_for,
    option_values,
    study_options,
)
from .rows import Row
from .study import Study
from .surface import surface_design
from .taguchi import orthogonal_array

KEYS = ("design", "response", "confirm", "algorithm", "factors")
_DESIGN = checks.one_of("taguchi", "central_composite", "box_behnken")
_SEARCH = checks.one_of(*(solver.name for solver in SOLVERS if solver.is_search))
_MAX_SURFACE_FACTORS = 6


class Response(NamedTuple):
    """A quantity that tuning optimises.

    Attributes:
        of: Returns the response of a run, or None if the run has none.
        kind: ``smaller``, ``larger`` or ``fraction``. See `taguchi.signal_to_noise`.
        has_units: Whether it is divided by each problem's mean before problems are pooled.
        of_fronts: Whether only a method that finds fronts has it.
    """

    of: Callable[[Row], Any]
    kind: str
    has_units: bool = True
    of_fronts: bool = False


def _mid_per_diversity(row: Row) -> Any:
    return row["mid"] / row["diversity"] if row.get("diversity") else None


RESPONSES = {
    "gap": Response(lambda row: row.get("gap"), "smaller", has_units=False),
    "hit_rate": Response(lambda row: row.get("hit"), "fraction", has_units=False),
    "hypervolume": Response(lambda row: row.get("hypervolume"), "larger", of_fronts=True),
    "mid": Response(lambda row: row.get("mid"), "smaller", of_fronts=True),
    "mid_per_diversity": Response(_mid_per_diversity, "smaller", of_fronts=True),
    "time": Response(lambda row: row.get("seconds"), "smaller"),
}


class Experiment:
    """The checked keys of a tuning study.

    Attributes:
        fixed: The options that every trial shares.
        default: The configuration with only those options, which the tuned one is compared with.
        confirm: The number of fresh seeds for that comparison.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.fixed = study, dict(study.table("algorithm"))
        keys, place = study.keys, study.place("algorithm.method")
        self.fixed["method"] = loaded_method(self.fixed.get("method"), study.folder, place)
        self.fixed = with_built_in_method(self.fixed)
        method = self.fixed["method"]
        method = method if is_algorithm(method) else _SEARCH.check(method, place)
        self.design = _DESIGN.check(keys.get("design"), study.place("design"))
        default = "hypervolume" if function_for(method, study.cases, False) == FRONT else "gap"
        self.response = checks.one_of(*RESPONSES).check(
            keys.get("response", default), study.place("response")
        )
        self._of_fronts = RESPONSES[self.response].of_fronts
        if self._of_fronts and function_for(method, study.cases, True) != FRONT:
            raise InputError(f"{study.place('response')}: {self.response} needs the method nsga2")
        confirm = keys.get("confirm", max(len(study.seeds), 10))
        self.confirm = checks.whole(2, MAX_RUNS).check(confirm, study.place("confirm"))
        kinds = {name: own.kind for name, own in study_options(method, "").items()}
        needed = []
        if is_algorithm(method):
            defaults = parameters_of(method)[0]
            kinds |= {
                n: self._own_kind(n, defaults) for n in study.table("factors") if n not in kinds
            }
            needed = [name for name, value in defaults.items() if value is inspect.Parameter.empty]
        self._integers = [name for name, kind in kinds.items() if kind.is_whole]
        self.factors = self._factors(kinds)
        self.names = list(self.factors)
        # A factor for which the algorithm has no default is compared at its first level.
        default_options = self.fixed | {n: self.factors[n][0] for n in needed if n in self.factors}
        prefix = study.place("algorithm.")
        self.default = checked_configuration(
            "default", default_options, (), prefix, study.cases, self._of_fronts
        )
        has_budget = BUDGET in self.fixed or is_algorithm(method)
        if "pop_size" in self.factors and not has_budget and self.response != "time":
            hint = f"with no budget of {BUDGET} in [algorithm], the largest population tends to win"
            warnings.warn(f"{study.place('factors.pop_size')}: {hint}", InputWarning, stacklevel=2)

    def _own_kind(self, name: str, defaults: Mapping[str, Any]) -> checks.Kind[Any]:
        """Return the kind of a user's parameter. A response surface needs numbers."""
        if self.design == "taguchi":
            return checks.Kind("a value", Any)
        bounds = option_values(self.study, self.study.table("factors")[name], f"factors.{name}")
        is_whole = all(isinstance(bound, numbers.Integral) for bound in bounds)
        if is_whole and not isinstance(defaults.get(name), float):
            return checks.whole(-(10**15), 10**15)
        return checks.number("a finite number")

    def _factors(self, kinds: Mapping[str, checks.Kind[Any]]) -> dict[str, list[Any]]:
        """Return the checked levels of each factor, or its two bounds for a response surface."""
        study, factors = self.study, {}
        for name, given in study.table("factors").items():
            key = f"factors.{name}"
            place = study.place(key)
            if name not in kinds:
                raise InputError(f"{place}: unknown option; {suggestion(name, kinds)}")
            if name in self.fixed:
                raise InputError(f"{place}: is fixed in [algorithm]")
            levels = [kinds[name].check(value, place) for value in option_values(study, given, key)]
            study.distinct(
                [v if isinstance(v, str | int | float) else str(as_json(v)) for v in levels], key
            )
            factors[name] = levels
            if self.design == "taguchi":
                if len(levels) < 2:
                    raise InputError(f"{place}: expected two or more levels")
            elif (
                len(levels) != 2
                or isinstance(levels[0], str | bool)
                or levels[1] - levels[0] <= (name in self._integers)
            ):
                raise InputError(f"{place}: expected [least, greatest], with a number between")
        least = {"taguchi": 1, "central_composite": 2, "box_behnken": 3}[self.design]
        most = len(kinds) if self.design == "taguchi" else _MAX_SURFACE_FACTORS
        place = study.place("factors")
        if not least <= len(factors) <= most:
            raise InputError(f"{place}: expected {least} to {most} factors, got {len(factors)}")
        combinations = int(np.prod([float(len(levels)) for levels in factors.values()]))
        check_size(place, combinations, 100 * MAX_LIMIT_VALUES, "combinations")
        return factors

    def trials(self) -> tuple[str, Any, list[dict[str, Any]]]:
        """Return the design's name, its matrix, and the factor values of each trial.

        The matrix has shape (trials, factors). It holds level indices for Taguchi's method, and
        coded values for a response surface.
        """
        if self.design == "taguchi":
            name, array = orthogonal_array([len(levels) for levels in self.factors.values()])
            return name, array, [self.at_levels(row) for row in array.tolist()]
        trials = [self.decoded(point) for point in surface_design(self.design, len(self.factors))]
        # Rounding can move an integer factor's centre, so the fit uses the values that were run.
        return self.design.replace("_", " "), np.array([self.coded(t) for t in trials]), trials

    def configuration(self, name: str, factors: Mapping[str, Any]) -> Configuration:
        options, prefix = self.fixed | dict(factors), self.study.place("factors.")
        return checked_configuration(
            name, options, self.names, prefix, self.study.cases, self._of_fronts
        )

    def at_levels(self, levels: Sequence[int]) -> dict[str, Any]:
        """Return the value of each factor, given the index of its level."""
        return {name: self.factors[name][at] for name, at in zip(self.names, levels, strict=True)}

    def decoded(self, point: Floats) -> dict[str, Any]:
        """Return the factor values at a coded point, rounded to an integer or to six digits."""
        values = {}
        for (name, (low, high)), coded in zip(self.factors.items(), point.tolist(), strict=True):
            value = low + (high - low) * (coded + 1) / 2
            if name in self._integers:
                values[name] = round(value)
            else:
                values[name] = min(max(float(f"{value:.6g}"), low), high)
        return values

    def coded(self, values: Mapping[str, Any]) -> list[float]:
        """Scale factor values so that each factor's bounds are -1 and 1."""
        return [2 * (values[n] - low) / (high - low) - 1 for n, (low, high) in self.factors.items()]

    @property
    def steps(self) -> list[float]:
        """The spacing of each integer factor's coded values, and 0 for a continuous factor."""
        return [2 / (high - low) * (n in self._integers) for n, (low, high) in self.factors.items()]
