"""Runs a kernel as plain Python, where that is much quicker than compiling it.

A small problem takes a tenth of a second this way, and compiling its kernels takes several seconds.
The arithmetic is the same, so the result is too. Only kernels that are tested both ways use this.
"""

import copy
import functools
import time
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from . import _bits, _simd, _types

_MOST_ELEMENTS = 100_000  # in the arguments of one call
# The instructions that such kernels use. A vector is an array.
_INSTRUCTIONS: dict[Any, Callable[..., Any]] = {
    _bits.float_bits: lambda value: np.float64(value).view(np.uint64),
    _bits.is_raised: lambda flag: bool(flag[0]),
    _simd.largest: np.maximum.reduce,
    _simd.load: lambda array, at, width: array.ravel()[at : at + width],
    _simd.splat: lambda value, width: np.full(width, value),
    _simd.store: lambda array, at, vector: np.copyto(array.ravel()[at : at + len(vector)], vector),
    _types.int64: int,
}


class Interpreter:
    """Plain Python versions of kernels, and the time that they may still take.

    Attributes:
        seconds_left: When this is spent, kernels are compiled instead. By default it is 0, since a
            process that goes on to solve more would rather compile at once.
    """

    def __init__(self, seconds: float = 0.0) -> None:
        self.seconds_left, self._deadline = seconds, 0.0

    @functools.cache  # noqa: B019
    def _plain(self, function: FunctionType) -> Callable[..., Any]:
        """Return a copy of a function that calls plain versions of all that it calls."""
        names = dict(function.__globals__)
        for name in function.__code__.co_names:
            if hasattr(value := names.get(name), "py_func"):
                names[name] = self._plain(value.py_func)  # type: ignore[union-attr]
            elif callable(value):
                names[name] = _INSTRUCTIONS.get(value, value)
        plain = FunctionType(function.__code__, names)

        def in_time(*arguments: Any) -> Any:
            if time.monotonic() > self._deadline:
                raise TimeoutError
            return plain(*arguments)

        return in_time

    def run(self, function: FunctionType, arguments: tuple[Any, ...]) -> tuple[Any] | None:
        """Return a kernel's result in a tuple, or else None, with the arguments unchanged.

        It gives up if the arguments are large, if the time runs out, or if Python raises an error
        where compiled code would go on with an infinity.
        """
        arrays, began = _arrays_in(arguments), time.monotonic()
        if self.seconds_left <= 0 or sum(array.size for array in arrays) > _MOST_ELEMENTS:
            return None
        # It works on copies, and writes back only what it changed. To restore the arguments after
        # a failure instead would clear a stop flag that another thread had raised meanwhile.
        copies, before = copy.deepcopy(arguments), [array.tobytes() for array in arrays]
        self._deadline = began + self.seconds_left
        try:
            with np.errstate(all="ignore"):
                result = self._plain(function)(*copies)
        except Exception:  # The compiled kernel is the authority, whatever went wrong here.
            return None
        finally:
            self.seconds_left -= time.monotonic() - began
        for array, old, new in zip(arrays, before, _arrays_in(copies), strict=True):
            if new.tobytes() != old:
                array[...] = new
        return (_as_python(result),)


def _arrays_in(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return [array for own in value for array in _arrays_in(own)]
    return [value] if isinstance(value, np.ndarray) else []


def _as_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value


interpreter = Interpreter()
