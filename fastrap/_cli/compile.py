"""Fills the cache of compiled kernels, by solving small problems with every method."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._api.evaluate import evaluate
from .._api.front import front
from .._api.solve import solve
from .._errors import InputError, InputWarning, MachineError
from .._instance import Problem, load
from .._solvers import SOLVERS
from .._solvers.auto import Auto
from .._solvers.base import FRONT, SOLVE, Run, Task, options_of
from .._solvers.monitor import SolverMonitor

_SECONDS = 2.0  # for each run, compilation aside
_SHORT = {"evaluations": 20_000, "pop_size": 4}  # for a search
_GENE_TYPES = (np.int8, np.int16, np.int32, np.int64)
_RESOURCES = {"cost": 14, "weight": 20}


def _small(cells: dict[str, object] | None = None, **keys: object) -> Problem:
    """Make a problem of four subsystems with two types each. ``cells`` are added to every part."""
    rows = [
        {
            "subsystem": str(i),
            "type": j,
            "failure_rate": 0.001 * (i + j),
            "cost": 3 - j,
            "weight": 1 + j,
        }
        | (cells or {})
        for i in range(1, 5)
        for j in (1, 2)
    ]
    return Problem(rows, **{"mission_time": 100, "n_max": 3, "limits": _RESOURCES} | keys)


def _with_tiers() -> Problem:
    """Make a problem that chooses reliabilities, with a price that jumps."""
    return load("rrap_bridge", n_max=3, resources={"volume": "v * n ** 2 * (2 if r > 0.9 else 1)"})


def every_kind() -> dict[str, Callable[[], Problem]]:
    """Name a problem for each model and each form of problem that has kernels of its own."""
    blocks = {"system": {"series": ["1", "2", "either"]}, "either": {"parallel": ["3", "4"]}}
    paths = [["1", "2"], ["2", "3"], ["3", "4"]]
    return {
        "series systems": partial(load, "aghaei"),
        "warm standby": partial(_small, {"standby_rate": 1e-4}, strategy="standby"),
        "mixed types": partial(_small, mixing=True),
        "repair when down": partial(load, "repairable"),
        "repair when down, in the long run": partial(load, "repairable", availability="steady"),
        "repair of each part": partial(load, "pump_station"),
        "profit": partial(load, "profit"),
        "levels of demand": partial(load, "capacity_4", mixing=True, n_max=5),
        "trees": partial(_small, structure={"blocks": blocks}),
        "networks": partial(_small, structure={"paths": paths}),
        "trees with cases": partial(_small, structure={"blocks": blocks}, objective="mttf"),
        "chosen reliabilities": _with_tiers,
    }


def _score_once(task: Any) -> None:
    """Stand for an algorithm of the user's own."""
    task.evaluate(np.array([task.lower, task.upper]))


def _rehearse(problem: Problem) -> None:
    from .._solvers.portfolio import rehearse

    rehearse(Task(problem, Run(Auto(), {}, threads=1), SolverMonitor()))


def _runs(problem: Problem) -> Iterator[Callable[[], object]]:
    """Yield a short run of every method, for one objective and for a front."""
    spec = problem._spec
    three = list(dict.fromkeys([*spec.objectives, spec.probability, *spec.resources]))[:3]
    singles = [problem.replace(objective=name) for name in spec.objectives]
    for solver in SOLVERS:
        options: dict[str, Any] = {"time_limit": _SECONDS, "progress": False}
        options |= _SHORT if _SHORT.keys() <= options_of(solver).keys() else {}
        if solver.does(SOLVE):
            yield from (partial(solve, own, solver.name, **options) for own in singles)
        if solver.does(FRONT) and len(three) > 1:
            own = problem if len(spec.objectives) > 1 else problem.replace(objectives=three)
            yield partial(front, own, solver.name, **options)
    yield from (partial(_rehearse, own) for own in singles)
    single = singles[0]
    yield partial(solve, single, _score_once, evaluations=2, progress=False)
    chromosomes = single.sample(2, 1)
    yield partial(evaluate, single, chromosomes[0])
    for dtype in () if spec.chooses_reliability else _GENE_TYPES:
        yield partial(single.evaluate_population, chromosomes.astype(dtype))


def compile_for(problem: Problem) -> None:
    """Compile all that a problem can need. A method that refuses it needs nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        for run in _runs(problem):
            with contextlib.suppress(InputError):
                run()


def compile_all(problems: dict[str, Callable[[], Problem]]) -> None:
    """Compile for some named problems, or with none for every kind, and print what was done."""
    from fastrap_kernels._jit import cache_folder, compile_clock

    if (folder := cache_folder()) is None:
        raise MachineError("no folder can hold the compiled kernels; set NUMBA_CACHE_DIR to one")
    for name, problem in [(name, make()) for name, make in (problems or every_kind()).items()]:
        before = compile_clock.seconds()
        compile_for(problem)
        seconds = compile_clock.seconds() - before
        print(f"{name}: {f'{seconds:.1f} s' if seconds else 'already compiled'}", flush=True)
    print(f"The kernels are under {folder}", flush=True)
