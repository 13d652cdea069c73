"""Turns a command's warnings and errors into lines on standard error and an exit status."""

import contextlib
import gc
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

import typer

from .._errors import InputError, InputWarning, MachineError, MachineWarning
from .._report.blocks import printable
from .._threads import SOLVER_THREAD
from . import streams

NO_DESIGN, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130
# Importing Numba creates about this many objects, none of them garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000
# A problem that takes longer than this without compiling is worth compiling for.
_INTERPRETED_SECONDS = 0.5


def _print_message(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


def _report(error: Exception) -> int:
    """Print an error as one line, and return its exit status."""
    if os.environ.get("FASTRAP_TRACEBACK"):
        traceback.print_exception(error)
    detail = f": {error}" if str(error) else ""
    if isinstance(error, MemoryError):
        _print_message("error", f"out of memory{detail}")
    elif isinstance(error, InputError):
        _print_message("error", error)
        return FAILED if isinstance(error, MachineError) else BAD_INPUT
    else:
        hint = "FASTRAP_TRACEBACK=1 shows where"
        _print_message("error", f"unexpected {type(error).__name__}{detail} ({hint})")
    return FAILED


@contextlib.contextmanager
def messages() -> Iterator[None]:
    """Print each warning or error once, as one line, and exit with the status that it calls for."""
    has_failed, shown = False, set[str]()

    def show(message: Warning | str, *_: Any) -> None:
        nonlocal has_failed
        is_failure = isinstance(message, MachineWarning)
        has_failed |= is_failure
        if str(message) not in shown:
            shown.add(str(message))
            _print_message("error" if is_failure else "warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("always", MachineWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        except typer.Exit:
            if not has_failed:
                raise
        # Typer would exit with 1 for the last two. `own_process` reports all others.
        except (InputError, MemoryError, EOFError, BrokenPipeError) as error:
            raise typer.Exit(_report(error)) from None
    if has_failed:
        raise typer.Exit(FAILED)


@contextlib.contextmanager
def interpreting() -> Iterator[None]:
    """Let a command's one answer come from interpreted kernels, if they are not yet compiled."""
    from fastrap_kernels._interpreter import interpreter

    interpreter.seconds_left = _INTERPRETED_SECONDS
    try:
        yield
    finally:
        interpreter.seconds_left = 0.0


@contextlib.contextmanager
def own_process() -> Iterator[None]:
    """Set up the garbage collector, the streams and the exit of a process that runs one command."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    results, status = None, 0
    try:
        results = streams.take_over()
        try:
            yield
        except SystemExit as ending:
            status = ending.code if isinstance(ending.code, int) else FAILED if ending.code else 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        status = _report(error)
    if results is not None and results.has_lost:
        status = _report(MachineError(f"cannot write to standard output: {results.failure}"))
    if any(thread.name.startswith(SOLVER_THREAD) for thread in threading.enumerate()):
        # A solver thread is still compiling or inside HiGHS, and Python would wait for it.
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()  # Collecting Numba's objects at exit would take a quarter of a second.
    sys.exit(status)
