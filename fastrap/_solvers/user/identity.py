"""Identifies an algorithm by its code and by the values that the code reads, never by an address.

The user's own functions and classes are followed through their globals, closures and defaults.
Those of installed libraries count only by name.
"""

import collections
import contextlib
import dis
import functools
import hashlib
import itertools
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))
_ALWAYS_LIBRARIES = ("builtins", "fastrap", "fastrap_kernels", "pymoo")
# A variable that the code only calls these on is a log of its own, and not an input.
_LOGGING_METHODS = ("append", "extend", "add")
_LOG_TYPES = (list, set, collections.deque)
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")
_CLASS_BOOKKEEPING = {"__dict__", "__doc__", "__module__", "__weakref__", "__firstlineno__"}
_CLASS_BOOKKEEPING |= {"__slotnames__", "_abc_impl"}


class Identity:
    """The digest of some values.

    Attributes:
        modules: The names of the user's modules that the values come from.
    """

    def __init__(self, *values: Any) -> None:
        self.modules: set[str] = set()
        self._hash = hashlib.sha256()
        self._seen: dict[Any, tuple[int, Any]] = {}
        # An algorithm is followed through its own package, even if that is installed.
        self._packages = {_package(getattr(value, "__module__", None)) for value in values[:1]}
        for value in values:
            self._add(value)

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()[:16]

    def _write(self, *words: Any) -> None:
        self._hash.update(repr(words).encode())

    def _is_own(self, name: str | None) -> bool:
        if _package(name) in _ALWAYS_LIBRARIES:
            return False
        if not _is_installed(name):
            self.modules.add(str(name))
            return True
        return _package(name) in self._packages - sys.stdlib_module_names

    def _is_repeat(self, value: Any, key: Any) -> bool:
        """Say whether a value was added before, and if so write its number in its place."""
        if key in self._seen:
            self._write("again", self._seen[key][0])
            return True
        self._seen[key] = len(self._seen), value  # Holding the value keeps its id from reuse.
        return False

    def _add(self, value: Any, names: tuple[str, ...] = ()) -> None:
        """Add a value. Of a module, only the attributes in ``names`` count."""
        if type(value) in _PLAIN:
            self._write(value)
        elif type(value) is tuple:
            self._write("tuple", len(value))
            for item in value:
                self._add(item)
        elif isinstance(value, set | frozenset):
            self._write("set", sorted(Identity(None, item).digest for item in value))
        elif isinstance(value, types.CodeType):
            self._write(value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
            self._add(value.co_consts)
        elif isinstance(value, types.ModuleType):
            if not self._is_repeat(value, (id(value), names)):
                self._add_module(value, names)
        elif not self._is_repeat(value, id(value)):
            self._add_object(value)

    def _add_module(self, module: types.ModuleType, names: tuple[str, ...]) -> None:
        self._write("module", module.__name__)
        if self._is_own(module.__name__):
            for name in filter(vars(module).__contains__, names):
                self._add(vars(module)[name], names)

    def _add_object(self, value: Any) -> None:
        if isinstance(value, types.FunctionType):
            self._add_function(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif type(value) in (list, dict, types.MappingProxyType):
            self._add(tuple(value if type(value) is list else value.items()))
        elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            self._write(value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, property):
            self._add((value.fget, value.fset))
        elif (inner := _wrapped(value)) is not None:
            self._add(inner)
        else:
            self._add((type(value), _state(value)))

    def _add_function(self, function: types.FunctionType) -> None:
        code, is_own = function.__code__, self._is_own(function.__globals__.get("__name__"))
        logs = _logs(code) if is_own else set()
        if is_own:
            self._add((code, function.__defaults__, function.__kwdefaults__))
        else:
            self._write(function.__module__, function.__qualname__)
        names = tuple(dict.fromkeys(name for own in _codes(code) for name in own.co_names))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The variable has no value yet.
                self._add_variable(cell.cell_contents, name in logs, names)
        for name in _globals_read(code) if is_own else ():
            if name in function.__globals__:
                self._add_variable(function.__globals__[name], name in logs, names)

    def _add_variable(self, value: Any, is_log: bool, names: tuple[str, ...]) -> None:
        if not (is_log and isinstance(value, _LOG_TYPES)):
            self._add(value, names)

    def _add_class(self, kind: type) -> None:
        if not self._is_own(kind.__module__):
            self._write(kind.__module__, kind.__qualname__)
            return
        members = (item for item in vars(kind).items() if item[0] not in _CLASS_BOOKKEEPING)
        self._add((kind.__name__, kind.__bases__, tuple(members)))


def _package(module: str | None) -> str:
    return str(module).partition(".")[0]


def _is_installed(name: str | None) -> bool:
    """Say whether a module is part of Python or of an installed library."""
    file = getattr(sys.modules.get(str(name)), "__file__", None)
    if file is None:
        return _package(name) in sys.stdlib_module_names and name in sys.modules
    return is_library_file(file)


def is_library_file(file: str) -> bool:
    path = Path(file)
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or path.is_relative_to(sysconfig.get_path("stdlib"))


def _wrapped(value: Any) -> Any:
    """Return the function inside a compiled or cached function, or a static or class method."""
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    own = getattr(value, "__dict__", {})
    return own.get("py_func", own.get("__wrapped__")) if callable(value) else None


def _state(value: Any) -> Any:
    """Return what pickle would store of an object, or failing that its attributes."""
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return getattr(value, "__dict__", None)
    if isinstance(reduced, str):
        return reduced
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object and those nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _loads(code: types.CodeType) -> Iterator[tuple[dis.Instruction, dis.Instruction]]:
    """Yield each instruction that loads an outer variable, with the instruction after it."""
    for own in _codes(code):
        for step, following in itertools.pairwise(dis.get_instructions(own)):
            if step.opname in _LOADS:
                yield step, following


def _globals_read(code: types.CodeType) -> list[str]:
    return list(dict.fromkeys(s.argval for s, _ in _loads(code) if s.opname != "LOAD_DEREF"))


def _logs(code: types.CodeType) -> set[str]:
    """Return the outer variables that the code only adds to."""
    logged, read = set[str](), set[str]()
    for step, following in _loads(code):
        is_method = following.opname in ("LOAD_METHOD", "LOAD_ATTR")
        (logged if is_method and following.argval in _LOGGING_METHODS else read).add(step.argval)
    return logged - read
