"""Sets up the standard streams, so that a full or closed one cannot break off a command."""

import io
import os
import sys
from typing import Any


class Sink(io.FileIO):
    """A file that discards what it cannot write.

    Attributes:
        failure: Why it cannot be written, if it cannot.
        has_lost: Whether anything was discarded.
    """

    failure: str | None = None
    has_lost = False

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error.strerror
        self.has_lost = True
        return len(data)


def take_over() -> Sink | None:
    """Replace the standard streams, and return the file under the new standard output.

    Return None if the caller has put a stream of its own there, which is then left as it is.
    """
    # The next file to be opened would take a closed stream's number, and get what libraries print.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    if sys.stdin is None:
        sys.stdin = io.TextIOWrapper(io.BytesIO())
    is_own = sys.stderr is sys.__stderr__
    if sys.stderr is None or (is_own and not os.isatty(2)):
        sys.stderr = _as_text(Sink(2, "w", closefd=False), sys.stderr, line_buffering=True)
    if not isinstance(sys.stdout, io.TextIOWrapper | None):
        return None
    # HiGHS can print even when told to be silent, so descriptor 1 becomes standard error.
    results = Sink(os.dup(1), "w")
    os.dup2(2, 1)
    if sys.stdout is None:
        results.failure = "it is closed"
    sys.stdout = _as_text(results, sys.stdout, line_buffering=False)
    return results


def _as_text(sink: Sink, old: Any, line_buffering: bool) -> io.TextIOWrapper:
    encoding = getattr(old, "encoding", "utf-8")
    return io.TextIOWrapper(
        io.BufferedWriter(sink), encoding, "backslashreplace", line_buffering=line_buffering
    )
