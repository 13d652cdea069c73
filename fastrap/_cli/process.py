"""The process's side of a command: its streams, its warnings and how it exits."""

import contextlib
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import typer

from .._errors import InputError, InputWarning
from .._report.blocks import printable
from .._threads import SOLVER_THREAD

NO_DESIGN, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Importing Numba makes about this many objects, none of them garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def _tell(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


@contextlib.contextmanager
def messages() -> Iterator[None]:
    """Turn bad input into one line and exit 2, and a warning into one line."""

    def show(message: Warning | str, *_: Any) -> None:
        _tell("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            _tell("error", error)
            raise typer.Exit(BAD_INPUT) from None


@contextlib.contextmanager
def own_process() -> Iterator[None]:
    """For a process that does nothing but run one command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # HiGHS can print even when told to be silent, so descriptor 1 becomes standard error.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stderr is not None:
        results = io.FileIO(os.dup(1), "w")
        os.dup2(2, 1)
        encoding = sys.stdout.encoding
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(results), encoding, "backslashreplace")
    try:
        yield
    except SystemExit as ending:
        if any(thread.name.startswith(SOLVER_THREAD) for thread in threading.enumerate()):
            # It is still compiling, or deep in HiGHS, and Python would wait for it.
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        gc.freeze()  # collecting Numba's objects on the way out would take a quarter of a second
        raise
