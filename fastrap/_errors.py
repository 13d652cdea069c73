"""The package's exceptions and warnings, and suggestions for misspelt names."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

_WARNED: ContextVar[set[str] | None] = ContextVar("warned", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message names the place and what is wrong there."""


class UnknownOptionError(InputError, TypeError):
    """Also a TypeError, which is what Python raises for an unknown keyword."""


class InputWarning(UserWarning):
    """Input that has no effect, such as a column that nothing reads."""


class MachineError(InputError):
    """A failure of a disk, a database or a cluster. Callers catch it as an `InputError`."""


class MachineWarning(UserWarning):
    """A failure of the machine that still leaves an answer."""


class TooLargeError(Exception):
    """An exact front that would exceed the size or the work allowed."""


@contextlib.contextmanager
def warning_once(warned: set[str]) -> Iterator[None]:
    """Make `warn_of_input` skip the messages in ``warned``, and add the others to it."""
    token = _WARNED.set(warned)
    try:
        yield
    finally:
        _WARNED.reset(token)


def warn_of_input(message: str) -> None:
    warned = _WARNED.get()
    if warned is None or message not in warned:
        warnings.warn(message, InputWarning, stacklevel=3)
    if warned is not None:
        warned.add(message)


def nearest(name: object, known: Iterable[str]) -> str | None:
    """Return the known name that is most like ``name``, or None if none is close."""
    matches = difflib.get_close_matches(str(name).lower(), list(known), n=1, cutoff=0.75)
    return matches[0] if matches else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the closest match, or the choices."""
    choices = list(known)
    if match := nearest(name, choices):
        return f"did you mean {match!r}?"
    if not choices:
        return "there are none"
    return f"the choices are {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}"
