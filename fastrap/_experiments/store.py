"""The SQLite database that stores runs.

Each batch is written in one transaction, so a killed process, a full disk or a second writer cannot
damage stored runs. A run is identified by its problem's fingerprint, its options and its seed.
"""

import contextlib
import json
import logging
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError, MachineError
from .._io.checks import check_format

FORMAT = 1
_APPLICATION_ID = 0x66726170  # "frap"
_BUSY_SECONDS = 120.0
# SQLite cannot be interrupted while it waits for a lock, so it waits only this long at a time.
_POLL_SECONDS = 0.1
_QUIET_SECONDS = 2.0
_MACHINE_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_NOMEM)
_TABLES = (
    "CREATE TABLE optima (problem TEXT PRIMARY KEY, record TEXT NOT NULL)",
    """CREATE TABLE runs (problem TEXT NOT NULL, options TEXT NOT NULL, seed TEXT NOT NULL,
    failed INTEGER NOT NULL, labels TEXT NOT NULL, record TEXT NOT NULL,
    UNIQUE (problem, options, seed))""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)
_ADD_RUN = """INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (problem, options, seed)
DO UPDATE SET failed = excluded.failed, record = excluded.record WHERE failed"""

Record = dict[str, Any]
_T = TypeVar("_T")
_log = logging.getLogger(__name__)


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


class Store:
    """An open database of runs and optima. With no path, it is held in memory.

    Attributes:
        patience: The seconds to wait for another program's lock.
    """

    def __init__(self, path: Path | None) -> None:
        self.path, self.patience = path, _BUSY_SECONDS
        name = ":memory:" if path is None else path.absolute()
        self._db = self._attempt(
            lambda: sqlite3.connect(name, timeout=_POLL_SECONDS, isolation_level=None)
        )
        try:
            check_format(self._attempt(self._open), FORMAT, str(path))
        except BaseException:
            self.close()
            raise

    def _open(self) -> Any:
        """Create the tables if there are none, check whose they are, and return their format."""
        if self._is_empty():
            with self._transaction():
                # Another process may have created them before the lock was taken.
                for statement in _TABLES if self._is_empty() else ():
                    self._db.execute(statement)
        if self._db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise InputError(f"{self.path}: this database is not one of fastrap's; name another")
        return self._db.execute("PRAGMA user_version").fetchone()[0]

    def close(self) -> None:
        self._db.close()

    def _is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is None

    def _attempt(self, operation: Callable[[], _T]) -> _T:
        """Repeat an operation while the database is locked, and turn an error into a message."""
        began, has_said = time.monotonic(), False
        while True:
            try:
                return operation()
            except sqlite3.Error as error:
                code = getattr(error, "sqlite_errorcode", 0) & 0xFF
                is_locked, waited = code == sqlite3.SQLITE_BUSY, time.monotonic() - began
                if not is_locked or waited >= self.patience:
                    kind = MachineError if is_locked or code in _MACHINE_CODES else InputError
                    raise kind(
                        f"{self.path}: cannot use the database: {error}; "
                        "runs stored before are safe"
                    ) from None
            if waited >= _QUIET_SECONDS and not has_said:
                has_said = True
                _log.warning(
                    "Waiting up to %.0f s for another program to unlock %s; Ctrl-C stops.",
                    self.patience,
                    self.path,
                )
            time.sleep(_POLL_SECONDS / 10)  # SQLite does not wait where it could deadlock.

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def _write(self, statement: str, rows: list[Any]) -> None:
        def write() -> None:
            with self._transaction():
                self._db.executemany(statement, rows)

        self._attempt(write)

    def _read(self, query: str, *values: str) -> list[Any]:
        return self._attempt(lambda: self._db.execute(query, values).fetchall())

    def add_runs(self, runs: Iterable[tuple[str, str, int, str, Record]]) -> None:
        """Store runs given as (problem, options, seed, labels, record).

        A run that is already stored is replaced only if it had failed.
        """
        rows = [
            (problem, options, str(seed), record["status"] == "failed", labels, json.dumps(record))
            for problem, options, seed, labels, record in runs
        ]
        self._write(_ADD_RUN, rows)

    def add_optimum(self, problem: str, record: Record) -> None:
        self._write("INSERT OR IGNORE INTO optima VALUES (?, ?)", [(problem, json.dumps(record))])

    def optima(self) -> dict[str, Record]:
        return {key: json.loads(text) for key, text in self._read("SELECT * FROM optima")}

    def runs_of(self, problem: str, options: str) -> dict[int, Record]:
        """Return the stored records of one configuration on one problem, by seed."""
        query = "SELECT seed, record FROM runs WHERE problem = ? AND options = ?"
        rows = self._read(query, problem, options)
        return {int(seed): json.loads(text) for seed, text in rows}

    def all_runs(self) -> list[tuple[str, str, int, str, Record]]:
        """Return every run in the form that `add_runs` takes, in the order of storing."""
        query = "SELECT problem, options, seed, labels, record FROM runs ORDER BY rowid"
        rows = self._read(query)
        return [
            (problem, options, int(seed), labels, json.loads(text))
            for problem, options, seed, labels, text in rows
        ]
