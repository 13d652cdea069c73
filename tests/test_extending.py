"""A new model or solver is one file and one line, as docs/architecture.md says."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import fastrap
from tests.cases import close
from tests.test_docs import ROOT, blocks

MODEL = """
import numpy as np

from .._io import checks
from .base import Column, Feature, SubsystemModel
from .redundancy import k_out_of_n

LONGEST = Column("longest_life", checks.POSITIVE, ("max_life",), "time", is_life=True)


class Uniform(SubsystemModel):
    name = "a uniform life"
    columns = (LONGEST,)
    combines_with = frozenset({Feature.RELIABILITY, Feature.MIXING, Feature.TIME, Feature.PROFIT})

    def read(self, row):
        return None if row[LONGEST] is None else (row[LONGEST],)

    def reliability(self, options):
        fails = np.minimum(options.time / options.parameters_by_part[0], 1)
        return k_out_of_n(options, np.array([1 - fails, fails]))
"""
PROGRAM = """
import json, warnings, fastrap
from typer.testing import CliRunner
from fastrap._cli.app import app

rows = [{"subsystem": "A", "type": "x", "Max life (h)": 400, "cost": 1}]
problem = fastrap.Problem(rows, mission_time=100, limits={"cost": 2})
profit = problem.replace(objective="profit", profit={"revenue_rate": 1})
try:
    problem.replace(strategy="standby")
except fastrap.InputError as error:
    refusal = str(error)
study = {"problems": [problem], "seeds": 2, "algorithms": [{"method": "random", "draws": [5, 9]}]}
old = [{"subsystem": "A", "type": "x", "reliability": 0.9, "Max life": 2}]
old = fastrap.Problem(old, limits={"max_life": 5})
print(json.dumps({
    "reliability": fastrap.solve(problem, "random", draws=50).reliability,
    "uptime": fastrap.solve(profit).uptime,
    "refusal": refusal,
    "evaluations": [row["evaluations"] for row in fastrap.sweep(study).rows],
    "command": CliRunner().invoke(app, "solve fyffe --draws 7 --json").stdout,
    "old": [old._fingerprint, fastrap.solve(old).resources],
}))
"""


def test_the_architecture_page_quotes_the_source_as_it_is():
    quoted = [block.partition("\n") for block in blocks("docs/architecture.md", "python")[:2]]
    for path, _, code in quoted:
        assert code in (ROOT / path.removeprefix("# ")).read_text("utf-8"), path


def test_one_file_and_one_line_add_a_model_and_a_solver(tmp_path):
    package = shutil.copytree(Path(fastrap.__file__).parent, tmp_path / "fastrap")
    solver = blocks("docs/architecture.md", "python")[2]
    for folder, code, name in (
        ("_models", MODEL, "Uniform"),
        ("_solvers", solver, "RandomSearch"),
    ):
        (package / folder / "new.py").write_text(code)
        registry = package / folder / "__init__.py"
        start = "_REGISTERED = (\n"
        registry.write_text(registry.read_text().replace(start, f'{start}    "new:{name}",\n'))
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    found = json.loads(
        subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=env)
    )

    assert found["reliability"] == close(1 - 0.25**2)
    assert found["uptime"] == close(100 - 100**3 / (3 * 400**2))
    assert "column Max life (h): standby is not offered with a uniform life" in found["refusal"]
    assert found["evaluations"] == [5, 5, 9, 9]
    assert json.loads(found["command"]).items() >= {"method": "random", "evaluations": 7}.items()
    old = [{"subsystem": "A", "type": "x", "reliability": 0.9, "Max life": 2}]
    assert found["old"] == [
        fastrap.Problem(old, limits={"max_life": 5})._fingerprint,
        {"max_life": 4},
    ]
