"""Whole runs of BBO on the repairable example, at the published population and generations."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fastrap

from .peers import LookUp

GROUP, POP_SIZE, GENERATIONS = "BBO at population 46, per evaluation", 46, 50


@pytest.fixture(scope="module")
def repairable():
    return fastrap.load("repairable")


@pytest.mark.parametrize("preset", ["published", "default"])
def test_fastrap(timed, repairable, preset):
    options = {"pop_size": POP_SIZE, "generations": GENERATIONS, "local_search": False, "seed": 1}
    result = timed(
        GROUP,
        f"fastrap.solve, {preset}",
        lambda: fastrap.solve(repairable, "bbo", preset=preset, **options),
        items=POP_SIZE * (GENERATIONS + 1),
        rounds=100,
    )
    assert result.evaluations == POP_SIZE * (GENERATIONS + 1)


def test_mealpy(record, repairable, tmp_path):
    if not (python := os.environ.get("MEALPY_PYTHON")):
        pytest.skip("MEALPY_PYTHON names no Python that has mealpy")
    look_up, path = LookUp(repairable), tmp_path / "tables.npz"
    np.savez(path, **{name: getattr(look_up, name) for name in ("tables", "low", "high", "limits")})
    command = [python, Path(__file__).with_name("mealpy_bbo.py"), path, POP_SIZE, GENERATIONS]
    answer = json.loads(subprocess.check_output(map(str, command)))
    record(GROUP, f"mealpy {answer['version']}", answer["seconds"])
    scores = repairable.evaluate_population([answer["chromosome"]])
    assert answer["fitness"] == pytest.approx(10 * scores.violation[0] - scores.log_availability[0])
