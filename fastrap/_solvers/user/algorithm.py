"""A user's algorithm with values for its parameters: checked, named, and sent to workers."""

import contextlib
import functools
import inspect
import math
import numbers
import pickle
import sys
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import InputError, UnknownOptionError, suggestion
from .identity import Identity
from .task import SearchTask

_PICKLING = threading.Lock()
# A function that has a parameter of one of these names gets the run's value for it.
_RUN_FACTS = ("seed", "evaluations")


def is_algorithm(method: Any) -> bool:
    """Say whether the value of ``method`` is a function, or a pymoo algorithm or its class."""
    return callable(method) or is_pymoo(method)


def is_pymoo(method: Any) -> bool:
    return "pymoo.core.algorithm" in _base_modules(method)


def _base_modules(method: Any) -> list[str]:
    """List the modules of the classes that an object, or a class, derives from."""
    if isinstance(method, functools.partial):
        return _base_modules(method.func)
    return [
        base.__module__ for base in (method if isinstance(method, type) else type(method)).__mro__
    ]


def is_for_fronts(method: Any) -> bool:
    """Say whether it is one of pymoo's algorithms for several objectives."""
    return any(module.startswith("pymoo.algorithms.moo") for module in _base_modules(method))


def name_of(value: Any) -> str:
    if isinstance(value, functools.partial):
        return name_of(value.func)
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")


def as_json(value: Any) -> Any:
    """Return a parameter's value for JSON. Any other object gives its name and its digest."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (list, tuple):
        return [as_json(item) for item in value]
    if type(value) is dict and all(type(key) is str for key in value):
        return {key: as_json(item) for key, item in value.items()}
    return f"{name_of(value)} {Identity(None, value).digest[:12]}"


def is_plain(value: Any) -> bool:
    """Say whether a value is written the same in JSON and TOML, and reads back as it was."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, str | int | np.integer) or (
        isinstance(value, float) and math.isfinite(value)
    )


def parameters_of(method: Any) -> tuple[dict[str, Any], bool]:
    """Map an algorithm's parameters to their defaults, and say whether it may take others too.

    Those of a pymoo algorithm that is already made are its numeric attributes.
    """
    if not callable(method):
        attributes = vars(method).items()
        found = {n: v for n, v in attributes if isinstance(v, numbers.Real) and n[0] != "_"}
        return {n: v for n, v in found.items() if not isinstance(v, bool)}, False
    try:
        parameters = list(inspect.signature(method).parameters.values())
    except (TypeError, ValueError):
        return {}, True
    if not is_pymoo(method):
        if not parameters or parameters[0].kind > inspect.Parameter.VAR_POSITIONAL:
            raise InputError(f"method: {name_of(method)} must take the task as its first argument")
        del parameters[0]
    named = (p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return {p.name: p.default for p in named}, any(p.kind == p.VAR_KEYWORD for p in parameters)


class Algorithm:
    """A function or a pymoo algorithm, with the values of its parameters.

    Raises:
        InputError: If a parameter is unknown or missing.
    """

    def __init__(self, method: Any, parameters: Mapping[str, Any]) -> None:
        self.method, self.parameters, self.name = method, dict(parameters), name_of(method)
        if inspect.isgeneratorfunction(method) or inspect.iscoroutinefunction(method):
            raise InputError(f"method: {self.name} must call task.evaluate, not yield or await")
        self._defaults, takes_others = parameters_of(method)
        for name in (name for name in parameters if name not in self._defaults):
            if not takes_others or (is_pymoo(method) and not self._has_effect(name)):
                hint = suggestion(name, [*self._defaults, "evaluations"])
                if not callable(method):
                    hint = f"give the class {self.name} as the method to set its arguments"
                raise UnknownOptionError(f"{name}: not a parameter of {self.name}; {hint}")
        for name, default in self._defaults.items():
            if default is inspect.Parameter.empty and name not in (*parameters, *_RUN_FACTS):
                raise InputError(f"{name}: {self.name} needs a value for this parameter")

    def _has_effect(self, name: str) -> bool:
        """Say whether a pymoo class reads a keyword. They ignore those that they do not know."""
        others = {n: value for n, value in self.parameters.items() if n != name}
        try:
            made = self.method(**others), self.method(**others, **{name: 123.456})
        except Exception:
            return True
        return Identity(None, made[0]).digest != Identity(None, made[1]).digest

    @functools.cached_property
    def digest(self) -> str:
        """Identifies the code, and the values that it reads. The parameters are no part of it."""
        return Identity(self.method).digest

    def __call__(self, task: SearchTask) -> None:
        facts = dict(zip(_RUN_FACTS, (task.seed, task.remaining), strict=True))
        if is_pymoo(self.method):
            from .pymoo_run import run_pymoo

            run_pymoo(self.method, self.parameters, task)
        else:
            self.method(
                task, **{n: v for n, v in facts.items() if n in self._defaults}, **self.parameters
            )

    @functools.cached_property
    def pickled(self) -> bytes | Exception:
        """The bytes that go to another process, or the reason that there are none.

        The user's own modules go by value, since a worker may lack their files or have newer ones.
        """
        import cloudpickle

        content = self.method, self.parameters
        names = Identity(*content).modules - cloudpickle.list_registry_pickle_by_value()
        with _PICKLING, contextlib.ExitStack() as stack:
            for module in filter(None, map(sys.modules.get, names - {"__main__"})):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                return bytes(cloudpickle.dumps(content))
            except Exception as error:
                return error

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self.pickled, Exception):
            raise self.pickled
        return _Received, (self.name, self.pickled)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Algorithm":
        return self


class _Received:
    """An algorithm in a worker. It is unpickled when it is run, so that a failure is a run's."""

    def __init__(self, name: str, pickled: bytes) -> None:
        self.name, self.pickled = name, pickled

    def __call__(self, task: SearchTask) -> None:
        _unpickled(self.pickled)(task)


@functools.lru_cache(16)
def _unpickled(pickled: bytes) -> Algorithm:
    return Algorithm(*pickle.loads(pickled))
