"""The SQLite database that stores runs.

Each batch is written in one transaction, so a killed process, a full disk or a second writer cannot
damage stored runs. A run is identified by its problem's fingerprint, its options and its seed.
"""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io.checks import check_format

FORMAT = 1
_APPLICATION_ID = 0x66726170  # "frap"
_BUSY_SECONDS = 120.0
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


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


class Store:
    """An open database of runs and optima. With no path, it is held in memory."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        with self._as_input_error():
            name = ":memory:" if path is None else path.absolute()
            self._db = sqlite3.connect(name, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            self._open()
        except InputError:
            self.close()
            raise

    def _open(self) -> None:
        """Create the tables if the database is empty, and check that it is one of fastrap's."""
        with self._as_input_error():
            if self._is_empty():
                with self._transaction():
                    # Another process may have created them before the lock was taken.
                    for statement in _TABLES if self._is_empty() else ():
                        self._db.execute(statement)
            if self._db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
                raise InputError(
                    f"{self.path}: this database is not one of fastrap's; name another"
                )
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
        check_format(version, FORMAT, str(self.path))

    def close(self) -> None:
        self._db.close()

    def _is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is None

    @contextlib.contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(
                f"{self.path}: cannot use the database: {error}; runs stored before are safe"
            ) from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    def add_runs(self, runs: Iterable[tuple[str, str, int, str, Record]]) -> None:
        """Store runs given as (problem, options, seed, labels, record).

        A run that is already stored is replaced only if it had failed.
        """
        rows = [
            (problem, options, str(seed), record["status"] == "failed", labels, json.dumps(record))
            for problem, options, seed, labels, record in runs
        ]
        with self._as_input_error(), self._transaction():
            self._db.executemany(_ADD_RUN, rows)

    def add_optimum(self, problem: str, record: Record) -> None:
        with self._as_input_error(), self._transaction():
            self._db.execute(
                "INSERT OR IGNORE INTO optima VALUES (?, ?)", (problem, json.dumps(record))
            )

    def optima(self) -> dict[str, Record]:
        with self._as_input_error():
            return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM optima")}

    def runs_of(self, problem: str, options: str) -> dict[int, Record]:
        """Return the stored records of one configuration on one problem, by seed."""
        query = "SELECT seed, record FROM runs WHERE problem = ? AND options = ?"
        with self._as_input_error():
            rows = self._db.execute(query, (problem, options)).fetchall()
        return {int(seed): json.loads(text) for seed, text in rows}

    def all_runs(self) -> list[tuple[str, str, int, str, Record]]:
        """Return every run in the form that `add_runs` takes, in the order of storing."""
        query = "SELECT problem, options, seed, labels, record FROM runs ORDER BY rowid"
        with self._as_input_error():
            rows = self._db.execute(query).fetchall()
        return [
            (problem, options, int(seed), labels, json.loads(text))
            for problem, options, seed, labels, text in rows
        ]
