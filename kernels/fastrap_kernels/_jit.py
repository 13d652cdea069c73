"""The decorators that compile and cache kernels, and a clock of the time spent compiling."""

import contextlib
import gc
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ._interpreter import Interpreter, interpreter
from ._stock import IS_STOCK

if not IS_STOCK:
    from ._cache import PackageCache
    from ._compiler import KernelLibrary, RoutineLibrary, dispatcher
    from ._records import register_record

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T", bound=type)


def _stock(function: _F, **options: bool) -> _F:
    return cast(_F, numba.njit(nogil=True, error_model="numpy", **options)(function))


def kernel(function: _F) -> _F:
    """Compile, on first use, a function that Python calls."""
    compiled: Any = _stock(function) if IS_STOCK else dispatcher(function, KernelLibrary)
    # With no folder to write in, or no source to read, the kernel compiles in each process.
    with contextlib.suppress(RuntimeError, OSError, ValueError):
        if IS_STOCK:
            return _stock(function, cache=True)
        compiled._cache = PackageCache(function)
    return cast(_F, compiled)


def cache_folder() -> Path | None:
    """Return the folder under which kernels are cached, or None if there is none to write in."""
    probe: Any = kernel(cache_folder)
    own = probe.stats.cache_path
    return own and Path(own).parent


def by_reference(cls: _T) -> _T:
    """Pass a NamedTuple by reference. Kernels can read its fields, but not make or unpack it."""
    if not IS_STOCK:
        register_record(cls)
    return cls


def short_kernel(function: _F, interpreter: Interpreter = interpreter) -> _F:
    """Do as `kernel` does, but until it is in the cache, let the `interpreter` try each call."""
    compiled: Any = kernel(function)
    if IS_STOCK:
        return cast(_F, compiled)
    compile_for = compiled._compile_for_args

    def call(*arguments: Any) -> Any:
        result = interpreter.run(compiled.py_func, arguments)
        return result[0] if result else compile_for(*arguments)(*arguments)

    def find(*arguments: Any) -> Any:
        cache = compiled._cache
        if interpreter.seconds_left <= 0 or (isinstance(cache, PackageCache) and cache.is_filled()):
            return compile_for(*arguments)
        return call

    # Numba calls this only for arguments whose types it has no code for, and calls what it returns.
    compiled._compile_for_args = find
    return cast(_F, compiled)


def input_kernel(function: _F) -> _F:
    """Make a `short_kernel` that any process may interpret, so that reading a problem is quick."""
    return short_kernel(function, Interpreter(seconds=1.0))


def routine(function: _F) -> _F:
    """Compile a function, or a kernel once more, for kernels alone to call."""
    plain = getattr(function, "py_func", function)
    if IS_STOCK:
        return _stock(plain)
    return cast(_F, dispatcher(plain, RoutineLibrary, no_cpython_wrapper=True))


def inline(function: _F) -> _F:
    """Compile a function that only kernels may call, into each of its callers."""
    if IS_STOCK:
        return _stock(function)
    return cast(_F, dispatcher(function, RoutineLibrary, no_cpython_wrapper=True, forceinline=True))


class _CompileClock(event.Listener):
    """A total of the time spent compiling. Numba sends these events under its global lock."""

    def __init__(self) -> None:
        self._depth, self._collecting = 0, False
        # One tuple, so that a reader on another thread never sees half an update.
        self._state: tuple[float, float | None] = 0.0, None
        self._callbacks: list[Callable[[], None]] = []

    @contextlib.contextmanager
    def calling(self, callback: Callable[[], None] | None) -> Iterator[None]:
        """Call ``callback`` whenever a compilation starts inside this block."""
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
            # Numba makes millions of objects, and collecting them as it goes takes a fifth longer.
            self._collecting = gc.isenabled()
            gc.disable()
            for callback in tuple(self._callbacks):
                callback()

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = (self.seconds(), None)
            if self._collecting:
                gc.enable()

    def seconds(self) -> float:
        """Return the seconds spent compiling, including any compilation that is under way."""
        finished, since = self._state
        return finished if since is None else finished + time.monotonic() - since


compile_clock = _CompileClock()
event.register("numba:compile", compile_clock)
# This one also counts the time that kernels take to load from the cache.
loading_clock = _CompileClock()
event.register("numba:compiler_lock", loading_clock)
