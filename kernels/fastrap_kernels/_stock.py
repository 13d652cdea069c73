"""Decides whether the kernels are compiled by stock Numba, with none of its private parts.

They then give the same results, but compile and run more slowly. The environment variable
FASTRAP_STOCK_NUMBA=1 asks for that.
"""

import contextlib
import os
import pkgutil
from typing import Any, NamedTuple

import numba
import numpy as np

NEWEST_TESTED = (0, 68)  # A later version must pass a trial too.
# The private names that `_compiler`, `_cache`, `_records` and `short_kernel` use or override.
_PRIVATE = {
    "caching:FunctionCache": "_load_overload load_overload save_overload cache_path",
    "codegen:JITCodeLibrary": "_optimize_functions _optimize_final_module _finalize_final_module",
    "compiler:CompilerBase": "define_pipelines compile_extra",
    "compiler:DefaultPassBuilder": "define_nopython_pipeline",
    "compiler_machinery": "FunctionPass register_pass",
    "cpu:CPUTargetOptions": "_nrt no_cfunc_wrapper no_cpython_wrapper forceinline",
    "dispatcher:Dispatcher": "_compile_for_args",
    "serialize": "dumps",
    "typed_passes": "NoPythonSupportedFeatureValidation",
    "typing.templates": "AttributeTemplate infer_getattr",
    "untyped_passes": "IRProcessing",
}
# The attributes that some private methods must set.
_SET_BY = {
    "caching:Cache.__init__": "_cache_file _impl",
    "codegen:CPUCodegen._init": "_tm_features _data_layout",
    "dispatcher:Dispatcher.__init__": "_cache",
}


def _has_private_parts() -> bool:
    def part(owner: str) -> Any:
        return pkgutil.resolve_name(f"numba.core.{owner}")

    return all(
        hasattr(part(owner), name) for owner, names in _PRIVATE.items() for name in names.split()
    ) and all({*names.split()} <= {*part(of).__code__.co_names} for of, names in _SET_BY.items())


class _Trial(NamedTuple):
    values: Any
    at: int


def _trial_routine(trial: _Trial) -> Any:
    return max(trial.values[trial.at], 0.5)


def _trial_kernel(trial: _Trial) -> Any:
    return _trial_routine(trial) + trial.values[0]


def _passes_trial() -> bool:
    """Compile, or load from the cache, a small kernel that needs each private part."""
    global _trial_routine
    from ._cache import PackageCache
    from ._compiler import KernelLibrary, RoutineLibrary, dispatcher
    from ._records import register_record

    register_record(_Trial)
    _trial_routine = dispatcher(_trial_routine, RoutineLibrary, no_cpython_wrapper=True)
    compiled = dispatcher(_trial_kernel, KernelLibrary)
    with contextlib.suppress(RuntimeError, OSError, ValueError):
        compiled._cache = PackageCache(_trial_kernel)
    return bool(compiled(_Trial(np.array([1.0, 2.0, 4.0]), 2)) == 5.0)


def _is_stock() -> bool:
    if os.environ.get("FASTRAP_STOCK_NUMBA") == "1":
        return True
    try:
        is_tested = numba.version_info.short <= NEWEST_TESTED
        return not (_has_private_parts() and (is_tested or _passes_trial()))
    except Exception:  # A change in Numba may show itself in any way.
        return True


IS_STOCK = _is_stock()
