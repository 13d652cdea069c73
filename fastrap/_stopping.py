"""Lets the long steps of building tables see the stop flag of the solve that they are part of."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np

from fastrap_kernels._types import StopFlag

_flag: ContextVar[StopFlag | None] = ContextVar("stop", default=None)


class StoppedError(Exception):
    """A step gave up because of the flag."""


@contextlib.contextmanager
def stoppable_by(flag: StopFlag) -> Iterator[None]:
    """Make a flag that of this thread, and end the block quietly at a `StoppedError`."""
    token = _flag.set(flag)
    try:
        with contextlib.suppress(StoppedError):
            yield
    finally:
        _flag.reset(token)


def stop_flag() -> StopFlag:
    """Return this thread's flag. Outside a solve it is one that is never raised."""
    flag = _flag.get()
    return np.zeros(1, np.int64) if flag is None else flag
