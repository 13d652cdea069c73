"""`Problem` and `load`. Neither imports Numba until something is computed."""

import os
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, warning_once
from ._examples import EXAMPLES, SUITES, example_path, suite_member, unknown_name
from ._io import checks
from ._io.text import read_toml
from ._parts.reader import read_table
from ._parts.table import Table
from ._problem.build import build_spec
from ._problem.identity import fingerprint
from ._problem.keys import READING_KEYS, ProblemKeys
from ._problem.rows import understood_rows
from ._problem.spec import UPTIME, Spec
from ._systems.scores import PopulationScores
from ._threads import thread_count

if TYPE_CHECKING:
    from ._systems.base import System

_SAMPLE_SIZE = checks.whole(0, 10**12)


class Problem:
    """A system, its catalogue of parts and its limits: checked when made, and never changed.

    Args:
        parts: The parts table: the path of a CSV or xlsx file, a DataFrame, a list of rows as
            dictionaries, or a dictionary of columns.
        **keys: The keys of a problem file: ``mission_time``, ``n_max``, ``strategy``, ``switch``,
            ``limits`` and the others of docs/input.md. Two of them may hold Python functions, as
            docs/own-models.md describes. ``model`` maps an option to its reliability, and
            ``resources`` maps names to formulas or to functions of an option.

    Raises:
        InputError: If the input is wrong. The message names the place.
    """

    __slots__ = ("_built", "_keys", "_spec", "_table", "_warned")

    def __init__(self, parts: Any, **keys: Any) -> None:
        how = _take_reading_keys(keys, "")
        self._keys = ProblemKeys().updated(keys)
        self._table = read_table(parts, **how)
        self._warned: set[str] = set()  # shared with the problems that `replace` makes
        self._spec = _spec_of(self._table, self._keys, self._warned)
        self._built: System | None = None

    def _with_spec(self, spec: Spec) -> "Problem":
        return self if spec is self._spec else _problem(self._table, self._keys, spec)

    @property
    def _fingerprint(self) -> str:
        spec, curves = self._spec, None
        if spec.model and spec.profit:
            curves = self._system.tables.cases(UPTIME).rows[2].clip(max=1e3)
        elif spec.model and spec.has_cases(measure := spec.measures[-1]):
            curves = self._system.tables.cases(measure).rows[2]
        return fingerprint(self._table, self._keys, spec, curves)

    @property
    def _system(self) -> "System":
        if self._built is None:
            if self._spec.needs_n_max and not self._spec.holds_optimum:
                raise InputError(self._spec.needs_n_max)
            from ._systems.kinds import build_system

            self._built = build_system(self._spec)
        return self._built

    @property
    def subsystems(self) -> tuple[str, ...]:
        """The names of the subsystems, in the order of a chromosome's columns. A spare has one."""
        return tuple(subsystem.label for subsystem in self._spec.subsystems)

    @property
    def parts(self) -> list[dict[str, Any]]:
        """The parts table as it was understood: a new dictionary for each row, in the same order.

        The keys are the columns' own names, and always include ``subsystem``, ``type`` and ``k``.
        Units are converted, an empty cell is None, and what a subsystem's rows share is in each.
        ``k`` is None where it follows from a demand.
        """
        return understood_rows(self._table, self._keys, self._spec)

    @property
    def lower(self) -> NDArray[Any]:
        """The least value of each gene, as a chromosome. See `sample` for its shape."""
        return self._system.gene_ranges()[0]

    @property
    def upper(self) -> NDArray[Any]:
        """The greatest value of each gene. Every chromosome from `lower` to this is a design."""
        return self._system.gene_ranges()[1]

    @property
    def limits(self) -> dict[str, float]:
        """The limit on each limited resource."""
        return dict(self._spec.limits)

    @property
    def objective(self) -> str:
        """The name of what is maximised, or of the resource to minimise. The first, of several."""
        return self._spec.objective

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of all the objectives."""
        return self._spec.objectives

    def mixes(self, subsystem: str) -> list[dict[str, int]]:
        """List the mixes that a mixing subsystem's type gene counts through, as {type: count}.

        They run from the least to the most reliable, and leave out any that another dominates.
        """
        name = checks.NAME.check(subsystem, "subsystem")
        column = self._spec.columns_of.get(name, [-1])[0]
        if column < 0 or not self._spec.subsystems[column].mixing:
            raise InputError(f"subsystem: {name!r} is not a subsystem with mixing")
        parts, counts = self._spec.subsystems[column].parts, self._system.tables.mixes[column]
        return [
            {p.name: n for p, n in zip(parts, row, strict=True) if n} for row in counts.tolist()
        ]

    def replace(self, **keys: Any) -> "Problem":
        """Return the same parts under other keys. Limits and formulas merge. None lifts one."""
        if key := next((key for key in READING_KEYS if key in keys), None):
            raise InputError(f"{key}: cannot be replaced; make a new Problem")
        return _problem(self._table, self._keys.updated(keys), None, self._warned)

    def sample(
        self, size: int, seed: int | None = None, *, threads: int | None = None
    ) -> NDArray[Any]:
        """Draw random chromosomes, with every gene uniform over its range. Limits play no part.

        Returns:
            An array of shape (size, 3, s). Its rows are the count, the type (from 0, in the order
            of the table) and the strategy (0 active, 1 standby). It is int8 where that is enough.
            If reliabilities are chosen, it is of floats and has a fourth row, r.
        """
        size = _SAMPLE_SIZE.check(size, "size")
        seed = secrets.randbits(64) if seed is None else checks.SEED.check(seed, "seed")
        return self._system.sample(size, seed, _threads(threads))

    def evaluate_population(
        self, chromosomes: ArrayLike, *, threads: int | None = None
    ) -> PopulationScores:
        """Score an array of shape (population, 3 or 4, s), laid out as by `sample`, in O(s) each.

        Raises:
            InputError: If a gene is out of range. The message names the first.
        """
        if threads is not None:
            threads = checks.THREADS.check(threads, "threads")
        return (self._built or self._system).score(chromosomes, threads, PopulationScores)

    def __repr__(self) -> str:
        size = len(self._spec.subsystems)
        objectives = f"objectives={list(self.objectives)}" if self.objectives[1:] else None
        objectives = objectives or f"objective={self.objective!r}"
        return f"<Problem of {size} subsystems: {objectives}, limits={self.limits}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Problem":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _problem, (self._table, self._keys, self._spec)


def load(path: str | os.PathLike[str], **keys: Any) -> Problem:
    """Read a problem file (``.toml``), a bare parts table, or a bundled problem by its name.

    Keywords are the keys of a problem file, and override it. Limits merge, and None lifts one.

    Raises:
        InputError: If the input is wrong. The message names the file, the row and the column.
    """
    return _problem(*read_input(path, keys))


def load_for_design(path: str, keys: dict[str, Any]) -> Problem:
    """Load a problem only to evaluate a design, for which the counts need no bound."""
    table, given = read_input(path, keys)
    return _problem(table, given, build_spec(table, given))


def read_input(path: str | os.PathLike[str], keys: dict[str, Any]) -> tuple[Table, ProblemKeys]:
    """Read the table and the keys of `load`, without checking them against each other."""
    member = suite_member(path) if isinstance(path, str) else None
    member = None if member and Path(path).is_file() else member
    file, given = example_path(member[0]) if member else _locate(path), ProblemKeys()
    parts, how = keys.pop("parts", None), _take_reading_keys(keys, "")
    if file.name.lower().endswith((".toml", ".toml.txt")):  # Notepad likes to add .txt
        stored = read_toml(file)
        own_parts, own_how = stored.pop("parts", None), _take_reading_keys(stored, f"{file}, key ")
        given = ProblemKeys(file=file.absolute()).updated(stored, str(file))
        if parts is None:
            parts, how = _parts_file(file, own_parts), own_how | how
    given = (given.updated(member[1]) if member else given).updated(keys)
    return read_table(file if parts is None else parts, **how), given


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        found = type(problem).__name__
        raise InputError(f"problem: expected a Problem, got {found}; use fastrap.load")


def _take_reading_keys(keys: dict[str, Any], prefix: str) -> dict[str, str]:
    given = {key: keys.pop(key, None) for key in READING_KEYS[1:]}
    return {k: checks.NAME.check(v, prefix + k) for k, v in given.items() if v is not None}


def _locate(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected a file or an example's name, got {type(path).__name__}")
    name = os.fspath(path)
    if name in EXAMPLES and not Path(name).is_file():
        return example_path(name)
    if name in SUITES and not Path(name).is_file():
        raise InputError(
            f"{name} is {SUITES[name].description}; list it among the problems of a study, "
            f"or call fastrap.suite({name!r})"
        )
    if name.isidentifier() and not os.path.lexists(name):
        raise unknown_name(name)
    return Path(name)


def _parts_file(problem_file: Path, name: Any) -> Path:
    place = f"{problem_file}, key parts"
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(
            f'{place}: expected the path of the parts table, as in parts = "data/parts.csv"'
        )
    if not os.path.lexists(path := problem_file.parent / name):
        path = problem_file.parent / name.replace("\\", "/")
    if not os.path.lexists(path):
        raise InputError(f"{place}: there is no file {path}")
    return path


def _threads(requested: int | None) -> int:
    return thread_count(None if requested is None else checks.THREADS.check(requested, "threads"))


def _spec_of(table: Table, keys: ProblemKeys, warned: set[str]) -> Spec:
    """Check a problem. One with no limits and no n_max is allowed, to evaluate designs on."""
    with warning_once(warned):
        spec = build_spec(table, keys)
    if (
        spec.needs_n_max
        and spec.minimums
        and spec.objectives == (spec.objective,)
        and not spec.is_maximised(spec.objective)
    ):
        from ._systems.counts import with_counts_for_optimum

        spec = with_counts_for_optimum(spec)
    if spec.needs_n_max and keys.limits and not spec.holds_optimum:
        raise InputError(spec.needs_n_max)
    return spec


def _problem(
    table: Table, given: ProblemKeys, spec: Spec | None = None, warned: set[str] | None = None
) -> Problem:
    problem = Problem.__new__(Problem)
    problem._table, problem._keys, problem._built = table, given, None
    problem._warned = set() if warned is None else warned
    problem._spec = spec or _spec_of(table, given, problem._warned)
    return problem
