"""What a tuning study asks: its factors, its design and its response."""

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
from .._solvers.options import function_of
from .configuration import BUDGET, Configuration, checked_configuration, study_options
from .rows import Row
from .study import Study
from .surface import surface_design
from .taguchi import orthogonal_array

KEYS = ("design", "response", "confirm", "algorithm", "factors")
_DESIGN = checks.one_of("taguchi", "central_composite", "box_behnken")
_SEARCH = checks.one_of(*(solver.name for solver in SOLVERS if solver.is_search))
_MOST_SURFACE_FACTORS = 6


class Response(NamedTuple):
    of: Callable[[Row], Any]  # None where a run has none
    kind: str  # smaller, larger or fraction: see `taguchi.signal_to_noise`
    has_units: bool = True  # so that it is taken relative to each problem's mean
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
    def __init__(self, study: Study) -> None:
        self.study, self.fixed = study, dict(study.table("algorithm"))
        keys, method = study.keys, self.fixed.get("method")
        method = _SEARCH.check(method, study.place("algorithm.method"))
        self.design = _DESIGN.check(keys.get("design"), study.place("design"))
        default = "hypervolume" if function_of(method) == FRONT else "gap"
        self.response = checks.one_of(*RESPONSES).check(
            keys.get("response", default), study.place("response")
        )
        if RESPONSES[self.response].of_fronts and function_of(method) != FRONT:
            raise InputError(f"{study.place('response')}: {self.response} needs the method nsga2")
        confirm = keys.get("confirm", max(len(study.seeds), 10))
        self.confirm = checks.whole(2, MAX_RUNS).check(confirm, study.place("confirm"))
        self.default = checked_configuration(
            "default", self.fixed, (), study.place("algorithm."), study.cases
        )
        kinds = {name: own.kind for name, own in study_options(method, "").items()}
        self._whole = [name for name, kind in kinds.items() if kind.is_whole]
        self.factors = self._factors(kinds)
        self.names = list(self.factors)
        if "pop_size" in self.factors and BUDGET not in self.fixed and self.response != "time":
            hint = f"with no budget of {BUDGET} in [algorithm], the largest population tends to win"
            warnings.warn(f"{study.place('factors.pop_size')}: {hint}", InputWarning, stacklevel=2)

    def _factors(self, kinds: Mapping[str, checks.Kind[Any]]) -> dict[str, list[Any]]:
        """The levels of each, or for a surface its two bounds."""
        study, factors = self.study, {}
        for name, given in study.table("factors").items():
            key = f"factors.{name}"
            if name not in kinds or name in self.fixed:
                problem = (
                    "is fixed in [algorithm]"
                    if name in kinds
                    else f"unknown option; {suggestion(name, kinds)}"
                )
                raise InputError(f"{study.place(key)}: {problem}")
            levels = [
                kinds[name].check(value, study.place(key)) for value in study.values(given, key)
            ]
            factors[name] = study.distinct(levels, key)
            if self.design == "taguchi":
                if len(levels) < 2:
                    raise InputError(f"{study.place(key)}: expected two or more levels")
            elif (
                len(levels) != 2
                or isinstance(levels[0], str | bool)
                or levels[1] - levels[0] <= (name in self._whole)
            ):
                raise InputError(
                    f"{study.place(key)}: expected [least, greatest], with a number between"
                )
        least = {"taguchi": 1, "central_composite": 2, "box_behnken": 3}[self.design]
        most = len(kinds) if self.design == "taguchi" else _MOST_SURFACE_FACTORS
        if not least <= len(factors) <= most:
            raise InputError(
                f"{study.place('factors')}: expected {least} to {most} factors, got {len(factors)}"
            )
        check_size(
            study.place("factors"),
            int(np.prod([*map(float, map(len, factors.values()))])),
            100 * MAX_LIMIT_VALUES,
            "combinations",
        )
        return factors

    def trials(self) -> tuple[str, Any, list[dict[str, Any]]]:
        """The design's name, its array of levels or of coded values, and each trial's factors."""
        if self.design == "taguchi":
            name, array = orthogonal_array([len(levels) for levels in self.factors.values()])
            return name, array, [self.at_levels(row) for row in array.tolist()]
        trials = [self.decoded(point) for point in surface_design(self.design, len(self.factors))]
        # Rounding moves a whole factor's centre, so the fit uses where the runs really were.
        return self.design.replace("_", " "), np.array([self.coded(t) for t in trials]), trials

    def configuration(self, name: str, factors: Mapping[str, Any]) -> Configuration:
        place = self.study.place("factors.")
        return checked_configuration(
            name, self.fixed | dict(factors), self.names, place, self.study.cases
        )

    def at_levels(self, levels: Sequence[int]) -> dict[str, Any]:
        return {name: self.factors[name][at] for name, at in zip(self.names, levels, strict=True)}

    def decoded(self, point: Floats) -> dict[str, Any]:
        values = {}
        for (name, (low, high)), coded in zip(self.factors.items(), point.tolist(), strict=True):
            value = low + (high - low) * (coded + 1) / 2
            values[name] = (
                round(value) if name in self._whole else min(max(float(f"{value:.6g}"), low), high)
            )
        return values

    def coded(self, values: Mapping[str, Any]) -> list[float]:
        return [2 * (values[n] - low) / (high - low) - 1 for n, (low, high) in self.factors.items()]

    @property
    def steps(self) -> list[float]:
        """Between the coded values of each whole factor, and 0 for the others."""
        return [
            2 / (high - low) * (name in self._whole) for name, (low, high) in self.factors.items()
        ]
