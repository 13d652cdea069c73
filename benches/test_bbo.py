"""Whole runs of BBO on the repairable example, at the published population and generations."""

import json
import os
import statistics
import subprocess
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fastrap

from .peers import LookUp

GROUP, POP_SIZE, GENERATIONS = "BBO at population 46, per evaluation", 46, 50
EVALUATIONS = POP_SIZE * (GENERATIONS + 1)
ROUNDS = 7


def test_against_mealpy(record, tmp_path):
    """The sides take turns. mealpy times itself, so that starting its process does not count."""
    if not (python := os.environ.get("MEALPY_PYTHON")):
        pytest.skip("MEALPY_PYTHON names no Python that has mealpy")
    problem = fastrap.load("repairable")
    look_up, path = LookUp(problem), tmp_path / "tables.npz"
    np.savez(path, **{name: getattr(look_up, name) for name in ("tables", "low", "high", "limits")})
    command = [python, Path(__file__).with_name("mealpy_bbo.py"), path, POP_SIZE, GENERATIONS]
    options = {"pop_size": POP_SIZE, "generations": GENERATIONS, "local_search": False, "seed": 1}
    times = {}
    for _ in range(ROUNDS):
        for preset in ("published", "default"):
            solve = partial(fastrap.solve, problem, "bbo", preset=preset, **options)
            assert solve().evaluations == EVALUATIONS
            seconds = statistics.median(timeit.repeat(solve, "gc.enable()", number=1, repeat=100))
            times.setdefault(f"fastrap.solve, {preset}", []).append(seconds / EVALUATIONS)
        answer = json.loads(subprocess.check_output(map(str, command)))
        times.setdefault(f"mealpy {answer['version']}", []).append(answer["seconds"])
    for name, seconds in times.items():
        record(GROUP, name, statistics.median(seconds))
    scores = problem.evaluate_population([answer["chromosome"]])
    assert answer["fitness"] == pytest.approx(10 * scores.violation[0] - scores.log_availability[0])
