"""The package's exceptions and warnings, and suggestions for misspelt names."""

import difflib
from collections.abc import Iterable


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
