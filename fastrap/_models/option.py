"""Calls a user's function, or a formula, on one option at a time, and remembers its values."""

import functools
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from .._errors import InputError, suggestion
from .._io.cells import Unclear
from .._io.names import normalised
from .base import strategy_of

# What a function may read, besides columns. No normalised header starts with a space.
TIME, PART_RELIABILITY = " time", " reliability"


def exact_reliability(r: float) -> Decimal:
    """Return the value of a chosen r: as typed if it has up to 12 decimals, and else the float's.

    Near 1 the two differ enough for a steep cost to show it.
    """
    return Decimal(repr(r)) if round(r, 12) == r else Decimal(r)


class PartCells(NamedTuple):
    """The parts table as functions see it.

    Attributes:
        columns: The cells of each column. A number is an int or a float, and an empty cell is None.
        other_names: The column that a header as written, or without its unit, stands for, and the
            factor by which its unit was converted.
        labels: What an error calls each row.
        ranges: The least and the greatest r of each row whose r is a decision.
    """

    columns: Mapping[str, Sequence[Any]] = {}
    other_names: Mapping[str, tuple[str, Decimal]] = {}
    labels: Sequence[str] = ()
    ranges: Mapping[int, tuple[float, float]] = {}

    def find(self, name: object) -> tuple[str, Decimal | None] | None:
        """Return the column of that name, and the factor to undo if the name gives a unit."""
        name = normalised(str(name))
        return (name, None) if name in self.columns else self.other_names.get(name)


class PartRow(Mapping[str, Any]):
    """A row of the parts table. An empty cell is None, and counts as absent for `get` and `in`."""

    __slots__ = ("_cells", "_read", "_row")

    def __init__(self, cells: PartCells, row: int, read: set[str]) -> None:
        self._cells, self._row, self._read = cells, row, read

    def __getitem__(self, name: str) -> Any:
        if (found := self._cells.find(name)) is None:
            raise _NoColumnError(name, self)
        column, scale = found
        self._read.add(column)
        cell = self._cells.columns[column][self._row]
        if isinstance(cell, Unclear):
            raise InputError(f"column {column}: {cell.complaint}")
        if scale in (None, 1) or not isinstance(cell, int | float):
            return cell
        return float(Decimal(repr(cell)) / (scale or 1))

    def get(self, name: str, default: Any = None) -> Any:
        cell = self[name] if self._cells.find(name) else None
        return default if cell is None else cell

    def __contains__(self, name: object) -> bool:
        return self.get(str(name)) is not None

    def __iter__(self) -> Iterator[str]:
        columns = self._cells.columns.items()
        return (n for n, cells in columns if cells[self._row] is not None and n != PART_RELIABILITY)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr({name: self._cells.columns[name][self._row] for name in self})


class _NoColumnError(KeyError):
    def __str__(self) -> str:
        name, row = self.args
        return f"the parts table has no column {name!r}; {suggestion(name, row)}"


class OptionKey(NamedTuple):
    """All that the value of a function may depend on, given the parts table."""

    row: int
    n: int
    k: int
    strategy: str
    running: int
    switch: float
    time: float | None
    r: float | None = None  # in place of the row's own


class Option:
    """One way to build a subsystem, as a user's function receives it.

    Attributes:
        n: The count of parts. With mixing, a resource's function gets the count of each type.
        k: How many parts must work.
        strategy: ``active``, ``standby`` or ``mixed``. With no spare part it is ``active``, unless
            the subsystem offers only ``standby``.
        running: How many parts run at the start.
        switch: The reliability of the standby switch, as it was given.
        time: The time that is asked about, or None if the problem has no mission time.
        part: The part's row of the table, as a mapping.
        r: The reliability of one part, for a resource of a problem that chooses reliabilities.
    """

    __slots__ = ("_r", "_read", "_time", "k", "n", "part", "running", "strategy", "switch")

    def __init__(self, key: OptionKey, cells: PartCells) -> None:
        row, self.n, self.k, self.strategy, self.running, self.switch, self._time, self._r = key
        self._read: set[str] = set()
        self.part = PartRow(cells, row, self._read)

    @property
    def time(self) -> float | None:
        self._read.add(TIME)
        return self._time

    @property
    def r(self) -> float:
        if (column := self.part._cells.columns.get(PART_RELIABILITY)) is None:
            raise InputError(
                "option.r is offered only to a resource, with the columns reliability_min and "
                "reliability_max and no model of your own"
            )
        self._read.add(PART_RELIABILITY)
        return float(column[self.part._row]) if self._r is None else self._r

    @property
    def _range(self) -> tuple[float, float] | None:
        """The least and the greatest r, if it is a decision."""
        return self.part._cells.ranges.get(self.part._row)

    def __repr__(self) -> str:
        genes = f"n={self.n}, k={self.k}, strategy={self.strategy!r}"
        return f"Option({genes}, time={self._time}, part={self.part})"


@dataclass(eq=False)
class OptionFunction:
    """A function of an `Option`, with its values at the mission time.

    A problem that `replace` makes shares those values, so the function is not asked twice.

    Attributes:
        place: What an error calls the function.
        check: Converts what the function returns, or raises an InputError that says what is wrong.
        read: The columns, and TIME, that the function has read for this problem.
    """

    function: Callable[[Option], Any]
    place: str
    check: Callable[[Any], Any]
    cells: PartCells = field(default_factory=PartCells)
    mission_time: float | None = None
    read: set[str] = field(default_factory=set)
    known: dict[OptionKey, tuple[Any, frozenset[str]]] = field(default_factory=dict)

    @property
    def description(self) -> str:
        """A formula's text, or a function's name."""
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return str(getattr(self.function, "text", f"the Python function {name}"))

    def for_problem(self, cells: PartCells, mission_time: float | None) -> "OptionFunction":
        known = {} if PART_RELIABILITY in cells.columns else self.known
        return replace(self, cells=cells, mission_time=mission_time, read=set(), known=known)

    def value(
        self, row: int, n: int, k: int, gene: int, switch: float, offered: str, elapsed: float = 1.0
    ) -> Any:
        """Return the checked value for an option, after so many missions.

        Args:
            gene: The strategy gene.
            offered: The first strategy that the subsystem offers.
        """
        key = self.key_of(row, n, k, gene, switch, offered, elapsed)
        if (found := self.known.get(key)) is None:
            found = self._call(key)
            if elapsed == 1:
                self.known[key] = found
        self.read |= found[1]
        return found[0]

    def key_of(
        self, row: int, n: int, k: int, gene: int, switch: float, offered: str, elapsed: float = 1.0
    ) -> OptionKey:
        """Describe an option, from the arguments of `value`."""
        strategy, running = strategy_of(n, k, gene) if n > k else (offered, n)
        time = self.mission_time and self.mission_time * elapsed
        return OptionKey(row, n, k, strategy, running, switch, time)

    def value_at(self, key: OptionKey) -> Any:
        """Return the checked value for a key with an r of its own, and do not remember it."""
        return self._call(key)[0]

    def _call(self, key: OptionKey) -> tuple[Any, frozenset[str]]:
        option = Option(key, self.cells)
        try:
            return self.check(self.function(option)), _shared(frozenset(option._read))
        except Exception as error:
            where = [self.place, self.cells.labels[key.row], f"count {key.n}"]
            where += [key.strategy] * (key.strategy != "active")
            where += [f"time {key.time or 0:g}"] * (key.time != self.mission_time)
            if option._range and PART_RELIABILITY in option._read:
                where.append(f"r = {option.r}")
            is_ours = isinstance(error, InputError | _NoColumnError)
            what = str(error) if is_ours else f"raised {type(error).__name__}: {error}"
            raise InputError(f"{', '.join(where)}: {what}{self._hint(key, option)}") from error

    def _hint(self, key: OptionKey, option: Option) -> str:
        if TIME in option._read and key.time is None:
            return "; option.time is None without the key mission_time"
        empty = sorted(c for c in option._read - {TIME} if self.cells.columns[c][key.row] is None)
        return f"; the part's {empty[0]} is empty" if empty else ""

    def __getstate__(self) -> dict[str, Any]:
        """Pickle lambdas too. Another process unpickles the function only if it must call it."""
        if getattr(self.function, "pickles_itself", False):
            return self.__dict__
        import cloudpickle

        try:
            function = functools.partial(_call_pickled, cloudpickle.dumps(self.function))
        except Exception as error:
            function = functools.partial(_refuse_call, str(error))
        return self.__dict__ | {"function": function}


@functools.lru_cache(256)
def _shared(read: frozenset[str]) -> frozenset[str]:
    """Return one object for equal sets, since most options read the same columns."""
    return read


_unpickled = functools.lru_cache(16)(pickle.loads)


def _call_pickled(function: bytes, option: Option) -> Any:
    return _unpickled(function)(option)


def _refuse_call(reason: str, option: Option) -> Any:
    raise InputError(f"the function could not be sent to this process: {reason}")
