"""Turns an entry of a study's ``problems`` into the problems that it stands for."""

import inspect
import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .._benchmarks.generate import generate
from .._benchmarks.suites import check_stay_apart, members
from .._errors import InputError, suggestion
from .._examples import EXAMPLES, SUITES, example_path, suite_member, unknown_name
from .._instance import Problem, load
from .._io import checks
from .._problem.ranges import is_range

_ARGUMENTS = inspect.signature(generate).parameters
Named = tuple[str, Problem]


class Entry:
    """A file, an example, a suite, a `Problem` or generated instances, with the keys beside it."""

    def __init__(self, given: Any, number: int, place: str, folder: Path) -> None:
        self._number, self._place, self._folder = number, place, folder
        self._keys = dict(given) if isinstance(given, Mapping) else {"problem": given}
        self._source, self._recipe, name, group = (
            self._keys.pop(key, None) for key in ("problem", "generate", "name", "group")
        )
        if self._recipe is not None and self._source is not None:
            raise InputError(f"{place}: give problem or generate, not both")
        if self._recipe is None and not isinstance(self._source, Problem | str | os.PathLike):
            raise InputError(
                f"{place}: expected a file or an example's name, a suite's name, "
                "a table with one under problem, or a table with generate"
            )
        self._name = None if name is None else checks.NAME.check(name, f"{place}, key name")
        self.group = None if group is None else checks.NAME.check(group, f"{place}, key group")
        if isinstance(self._keys.get("parts"), str):
            self._keys["parts"] = folder / self._keys["parts"]

    def check_swept(self, limits: Iterable[str], place: str) -> None:
        """Refuse swept limits that would make the members of a suite the same."""
        if self._is_bundled(SUITES):
            check_stay_apart(self._source, limits, place)

    def problems(self, values: Callable[[Any, str], list[Any]]) -> Iterator[Named]:
        """Yield each problem with its name. ``values`` expands a key of this entry to a list."""
        seeds = None if self._recipe is None else self._listed_seeds(values)
        try:
            if self._recipe is not None:
                yield from self._generated(seeds)
            elif self._is_bundled(SUITES):
                yield from members(self._source, self._name or self._source, self._keys).items()
            elif isinstance(self._source, Problem):
                yield self._name or f"problem {self._number}", self._with_keys(self._source)
            elif self._is_bundled([self._source]) and (member := suite_member(self._source)):
                problem = load(example_path(member[0]), **member[1])
                yield self._name or self._source, self._with_keys(problem)
            else:
                problem = load(self._file(), **self._keys)
                yield self._name or checks.NAME.check(Path(self._source).stem, "name"), problem
        except InputError as error:
            raise InputError(f"{self._place}: {error}") from None

    def _is_bundled(self, names: Container[str]) -> bool:
        """Say whether the source is one of the names, with no such file beside the study."""
        source = self._source
        return isinstance(source, str) and source in names and not (self._folder / source).is_file()

    def _file(self) -> Path:
        if self._is_bundled(EXAMPLES):
            return example_path(self._source)
        path: Path = self._folder / self._source
        is_name = isinstance(self._source, str) and self._source.isidentifier()
        if is_name and not os.path.lexists(path):
            raise unknown_name(self._source)
        return path

    def _with_keys(self, problem: Problem) -> Problem:
        return problem.replace(**self._keys) if self._keys else problem

    def _listed_seeds(self, values: Callable[[Any, str], list[Any]]) -> list[int] | None:
        """Check the keys of ``generate``, and return its seeds if it has a list or a range."""
        place = f"{self._place}, key generate"
        if not isinstance(self._recipe, Mapping):
            raise InputError(f"{place}: expected a table, such as {{ size = 50, seed = 1 }}")
        for key in self._recipe:
            if key not in _ARGUMENTS:
                raise InputError(f"{place}.{key}: unknown key; {suggestion(key, _ARGUMENTS)}")
        if "size" not in self._recipe:
            raise InputError(f"{place}: the key size is missing")
        given = self._recipe.get("seed")
        if not is_range(given) and (isinstance(given, str) or not isinstance(given, Iterable)):
            return None
        return [checks.SEED.check(s, f"{place}.seed") for s in values(given, "generate.seed")]

    def _generated(self, seeds: list[int] | None) -> Iterator[Named]:
        """Yield the instances. Without a name, each is named after the arguments that are given."""
        recipe: dict[str, Any] = {"seed": _ARGUMENTS["seed"].default, **self._recipe}
        words = (f"{key}_{recipe[key]}" for key in _ARGUMENTS if key in recipe and key != "seed")
        stem = self._name or "_".join(words)
        for seed in seeds or [recipe["seed"]]:
            recipe["seed"] = seed
            try:
                problem = generate(**recipe)
            except InputError as error:
                raise InputError(f"generate: {error}") from None
            name = stem if self._name and not seeds else f"{stem}_seed_{seed}"
            yield name, self._with_keys(problem)
