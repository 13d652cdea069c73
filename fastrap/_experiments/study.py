"""Reads the problems, limits and seeds of a study from a file or a dictionary."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from .._errors import InputError, suggestion
from .._examples import STUDIES, example_path
from .._instance import Problem
from .._io import checks
from .._io.text import read_toml
from .._numbers import amount_text, tidy
from .._problem.ranges import expanded, is_range
from .._problem.spec import AVAILABILITY, MINIMUM_KEYS
from .._sizes import MAX_LIMIT_VALUES, MAX_RUNS, check_size
from .entries import Entry

FORMAT = 1
_SHARED_KEYS = ("format", "problems", "limits", "seeds", "optimum")


@dataclass(frozen=True)
class Case:
    """A problem under one choice of the swept limits."""

    name: str
    limits: dict[str, float]
    group: str | None
    problem: Problem

    @cached_property
    def key(self) -> str:
        """The problem's fingerprint, which identifies the case in the database.

        Runs that are stored under the bare fingerprint of a mean availability combined the
        subsystems' means, and so are not reused.
        """
        spec = self.problem._spec
        is_integrated = spec.is_over_time(AVAILABILITY) and len(spec.subsystems) > 1
        return self.problem._fingerprint + (" integrated" if is_integrated else "")

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The columns that name the case in a row of results."""
        limits = {n if n in MINIMUM_KEYS else f"limit_{n}": v for n, v in self.limits.items()}
        return {"problem": self.name, **limits}


def title_of(labels: Mapping[str, Any]) -> str:
    """Return the first label's value, followed by ``key=value`` for each other label."""
    name, *others = labels.items()
    shown = (
        f"{key.removeprefix('limit_')}={amount_text(value) if isinstance(value, float) else value}"
        for key, value in others
        if value is not None
    )
    return " ".join([str(name[1]), *shown])


class Study:
    """The checked keys that sweeps and tunings share. ``own_keys`` names the others allowed."""

    def __init__(self, given: Any, own_keys: tuple[str, ...]) -> None:
        self.file = None if isinstance(given, Mapping) else _locate(given)
        self.keys: Mapping[str, Any] = given if self.file is None else read_toml(self.file)
        known = _SHARED_KEYS + own_keys
        for key in self.keys:
            if key not in known:
                other = {"factors": "fastrap tune", "algorithms": "fastrap sweep"}.get(key)
                hint = f"this is a study for {other}" if other else suggestion(key, known)
                raise InputError(f"{self.place(key)}: unknown key; {hint}")
        checks.check_format(self.keys.get("format", FORMAT), FORMAT, self.place("format"))
        optimum = self.keys.get("optimum", True)
        self.wants_optimum = checks.BOOLEAN.check(optimum, self.place("optimum"))
        self.seeds, self.cases = self._seeds(), self._cases()

    def place(self, key: str) -> str:
        """Return the location of a key, for error messages."""
        return f"study, key {key}" if self.file is None else f"{self.file}, key {key}"

    @property
    def folder(self) -> Path:
        """The folder in which the files and modules that the study names are looked for."""
        return Path() if self.file is None else self.file.parent

    @property
    def database(self) -> Path | None:
        """The default database: beside the file, or in the current folder for a bundled study."""
        if self.file is None:
            return None
        beside = self.file.with_suffix(".sqlite")
        return Path(beside.name) if self.file == example_path(self.file.stem) else beside

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files that the study reads, which no output may overwrite."""
        files = (file for case in self.cases for file in case.problem._spec.files)
        return tuple(dict.fromkeys([*([self.file] if self.file else []), *files]))

    def table(self, key: str) -> Mapping[str, Any]:
        if not isinstance(table := self.keys.get(key, {}), Mapping):
            raise InputError(f"{self.place(key)}: expected a table")
        return table

    def values(self, given: Any, key: str, most: int = MAX_LIMIT_VALUES) -> list[Any]:
        """Return the values of a key that holds a list, a range or a single value."""
        if is_range(given):
            given = expanded(given, self.place(key))
        elif isinstance(given, str | Mapping | os.PathLike) or not isinstance(given, Iterable):
            given = [given]
        values = list(itertools.islice(given, most + 1))
        if not 1 <= len(values) <= most:
            raise InputError(f"{self.place(key)}: expected from 1 to {most:,} values")
        return values

    def distinct(self, values: list[Any], key: str) -> list[Any]:
        """Return the values unchanged, or raise an InputError if one is repeated."""
        if len(set(values)) < len(values):
            repeated = next(value for at, value in enumerate(values) if value in values[:at])
            raise InputError(f"{self.place(key)}: {repeated!r} is given twice")
        return values

    def _seeds(self) -> list[int]:
        """Return the seeds that are listed, or 1 to n if the key is a single number n."""
        given, place = self.keys.get("seeds", 10), self.place("seeds")
        if not is_range(given) and (isinstance(given, str) or not isinstance(given, Iterable)):
            return list(range(1, checks.whole(1, MAX_RUNS).check(given, place) + 1))
        seeds = [checks.SEED.check(seed, place) for seed in self.values(given, "seeds", MAX_RUNS)]
        return self.distinct(seeds, "seeds")

    def _cases(self) -> list[Case]:
        """Return a case for each problem and each combination of the swept limits."""
        if "problems" not in self.keys:
            raise InputError(f"{self.place('problems')}: expected a list of problems, got nothing")
        swept = {}
        for name, given in self.table("limits").items():
            key = f"limits.{name}"
            kind = checks.PROBABILITY if name in MINIMUM_KEYS else checks.AMOUNT
            values = [tidy(kind.check(value, self.place(key))) for value in self.values(given, key)]
            swept[name] = self.distinct(values, key)
        problems = self._problems(swept)
        self.distinct([name for name, _, _ in problems], "problems (give each a name)")
        cases = []
        combinations = itertools.product(*swept.values())
        for (name, group, problem), chosen in itertools.product(problems, combinations):
            limits = dict(zip(swept, chosen, strict=True))
            keys: dict[str, Any] = {n: value for n, value in limits.items() if n in MINIMUM_KEYS}
            keys["limits"] = {n: value for n, value in limits.items() if n not in MINIMUM_KEYS}
            try:
                limited = problem.replace(**keys) if limits else problem
            except InputError as error:
                raise InputError(f"{self.place('limits')}, for {name}: {error}") from None
            cases.append(Case(name, limits, group, limited))
        return cases

    def _problems(self, swept: dict[str, list[Any]]) -> list[tuple[str, str | None, Problem]]:
        """Load the entries of ``problems``, and return each problem with its name and its group."""
        entries = self.values(self.keys["problems"], "problems")
        each = math.prod(map(len, swept.values()))
        check_size(self.place("limits"), len(entries) * each, MAX_LIMIT_VALUES, "problems")
        problems: list[tuple[str, str | None, Problem]] = []
        for number, given in enumerate(entries, 1):
            key = f"problems, entry {number}"
            entry = Entry(given, number, self.place(key), self.folder)
            entry.check_swept(swept, self.place("limits"))
            for name, problem in entry.problems(partial(self._entry_values, key)):
                problems.append((name, entry.group, problem))
                check_size(self.place(key), len(problems) * each, MAX_LIMIT_VALUES, "problems")
        return problems

    def _entry_values(self, entry: str, given: Any, key: str) -> list[Any]:
        return self.values(given, f"{entry}, key {key}")


def _locate(given: Any) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"study: expected a file or a dictionary, got {type(given).__name__}")
    if given in STUDIES and not Path(given).is_file():
        return example_path(str(given))
    return Path(given)
