"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

_F = TypeVar("_F", bound=Callable[..., Any])

# Without the runtime, arrays are passed with no reference counting, which would dominate hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@functools.cache
def _package_digest() -> bytes:
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


class _PackageCache(caching.FunctionCache):
    """Numba's cache, made stale by an edit to any kernel: its own misses callees in other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _package_digest()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs a recompilation, not the answer
            super().save_overload(signature, compiled)


def kernel(function: _F) -> _F:
    """Compile, on first use, a function that Python calls."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # raised when no cache folder is writable
        dispatcher._cache = _PackageCache(function)
    return cast(_F, dispatcher)


def routine(function: _F) -> _F:
    """Compile a function that only kernels may call."""
    return cast(_F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: _F) -> _F:
    """Compile a function that only kernels may call, into each of its callers."""
    return cast(_F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


class _CompileClock(event.Listener):
    """Time spent compiling. Numba sends these events under its global lock."""

    def __init__(self) -> None:
        self._depth = 0
        # One tuple, so that a reader on another thread never sees half an update.
        self._state: tuple[float, float | None] = (0.0, None)
        self._callbacks: list[Callable[[], None]] = []

    @contextlib.contextmanager
    def calling(self, callback: Callable[[], None] | None) -> Iterator[None]:
        """Inside this block, ``callback`` is called whenever a compilation starts."""
        if callback:
            self._callbacks.append(callback)
        try:
            yield
        finally:
            if callback:
                self._callbacks.remove(callback)

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._state = (self.seconds(), time.monotonic())
            for callback in tuple(self._callbacks):
                callback()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (self.seconds(), None)

    def seconds(self) -> float:
        finished, since = self._state
        return finished if since is None else finished + time.monotonic() - since


compile_clock = _CompileClock()
event.register("numba:compile", compile_clock)
