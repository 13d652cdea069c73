"""The decorators that compile and cache kernels, and a clock of the time spent compiling."""

import contextlib
import gc
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core import codegen, compiler, event

from ._cache import PackageCache

_F = TypeVar("_F", bound=Callable[..., Any])

# Without the runtime, arrays are passed with no reference counting, which would dominate hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _KernelLibrary(codegen.JITCodeLibrary):
    """A library that optimises a kernel and all that it calls, once and as a whole."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Being private lets a routine drop the many fields of its arguments that it ignores.
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _RoutineLibrary(codegen.JITCodeLibrary):
    """A library that only keeps a routine for linking. Numba's would make code that never runs."""

    @property
    def codegen(self) -> Any:
        # With no machine code there is no place for the environment, which no routine uses.
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _compiled(function: Callable[..., Any], library: type, **options: Any) -> Any:
    """Wrap a function in a Numba dispatcher that compiles it into a library of the given class."""

    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return numba.njit(pipeline_class=Pipeline, **_OPTIONS, **options)(function)


def kernel(function: _F) -> _F:
    """Compile, on first use, a function that Python calls."""
    dispatcher = _compiled(function, _KernelLibrary)
    # With no folder to write in, or no source to read, the kernel compiles in each process.
    with contextlib.suppress(RuntimeError, OSError, ValueError):
        dispatcher._cache = PackageCache(function)
    return cast(_F, dispatcher)


def routine(function: _F) -> _F:
    """Compile a function, or a kernel once more, for kernels alone to call."""
    plain = getattr(function, "py_func", function)
    return cast(_F, _compiled(plain, _RoutineLibrary, no_cpython_wrapper=True))


def inline(function: _F) -> _F:
    """Compile a function that only kernels may call, into each of its callers."""
    return cast(_F, _compiled(function, _RoutineLibrary, no_cpython_wrapper=True, forceinline=True))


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
