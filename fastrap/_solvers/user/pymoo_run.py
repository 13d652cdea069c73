"""Runs a pymoo algorithm on a `SearchTask`."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from .pymoo_view import ProblemView
from .task import SearchTask

# A run ends after this many generations in a row that evaluate nothing.
_IDLE_GENERATIONS = 1000


def run_pymoo(method: Any, parameters: Mapping[str, Any], task: SearchTask) -> None:
    """Make or copy the algorithm, and advance it until the task or the algorithm ends the run."""
    # pymoo's classes share their default operators, and some of those keep state.
    algorithm = copy.deepcopy(method(**parameters) if callable(method) else method)
    if not callable(method):
        if "pop_size" in parameters and vars(method).get("n_offsprings") == method.pop_size:
            algorithm.n_offsprings = parameters["pop_size"]
        vars(algorithm).update(parameters)
    view = ProblemView(task._task.problem, task.objectives, task)
    # Some algorithms pass the seed on to a library that takes only 1 to 2**31.
    seed = task.seed if 0 < task.seed < 2**31 else int(task.rng.integers(1, 2**31))
    algorithm.setup(view, termination=("n_eval", task.remaining), seed=seed)
    idle = 0
    while algorithm.has_next() and idle < _IDLE_GENERATIONS and not task._stop[0]:
        before = task.remaining
        with np.errstate(all="ignore"):
            algorithm.next()
        idle = idle + 1 if task.remaining == before else 0
