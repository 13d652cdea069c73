"""Manages a command's standard streams, warnings and exit status."""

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
# Importing Numba creates about this many objects, none of them garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def _print_message(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


@contextlib.contextmanager
def messages() -> Iterator[None]:
    """Print each warning as one line. Print an InputError likewise, and exit with BAD_INPUT."""

    def show(message: Warning | str, *_: Any) -> None:
        _print_message("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except InputError as error:
            _print_message("error", error)
            raise typer.Exit(BAD_INPUT) from None


@contextlib.contextmanager
def own_process() -> Iterator[None]:
    """Set up the garbage collector, standard output and exit of a process that runs one command."""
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
            # A solver thread is still compiling or inside HiGHS, and Python would wait for it.
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        gc.freeze()  # Collecting Numba's objects at exit would take a quarter of a second.
        raise
