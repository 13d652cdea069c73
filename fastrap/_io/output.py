"""Writes files atomically. Every output file but the database of runs is written here."""

import contextlib
import csv
import io
import json
import os
import secrets
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, MachineError

TABLE_SUFFIXES = (".csv", ".json")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
REPORT_SUFFIXES = (".html", ".htm")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def checked_target(
    name: str | os.PathLike[str], suffixes: Sequence[str], inputs: Collection[Path]
) -> Path:
    """Return an output path, after checking that it can be written and is not an input.

    Call this before the computation, so that a mistyped name does not waste it.
    """
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"path: expected the name of a file, got {type(name).__name__}")
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: expected a name that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this file is an input; choose another name")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"{path}: cannot write in the folder {path.parent}")
    return path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file that replaces ``path`` when complete, or is removed on an error."""
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise MachineError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, record: Any) -> None:
    with replacing(path) as stream:
        stream.write(json.dumps(record, allow_nan=False).encode() + b"\n")


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        csv.writer(text).writerows(map(_as_cell, row) for row in rows)
        text.detach()


def _as_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
