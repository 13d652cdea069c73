"""A new model, solver, axis or kind of case is one file and one line, as the manual says."""

import itertools
import json
import math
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


def run_with(tmp_path, additions, program):
    """Run a program on a copy of the package, with a file and a line for each addition."""
    package = shutil.copytree(Path(fastrap.__file__).parent, tmp_path / "fastrap")
    for folder, code, entry in additions:
        (package / folder / "new.py").write_text(code)
        registry = package / ("_hooks.py" if folder == "_features" else f"{folder}/__init__.py")
        start = "_REGISTERED = (\n"
        registry.write_text(registry.read_text().replace(start, f'{start}    "{entry}",\n'))
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    return json.loads(
        subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)
    )


def test_one_file_and_one_line_add_a_model_and_a_solver(tmp_path):
    solver = blocks("docs/architecture.md", "python")[2]
    additions = ("_models", MODEL, "new:Uniform"), ("_solvers", solver, "new:RandomSearch")
    found = run_with(tmp_path, additions, PROGRAM)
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


ROWS = [
    {
        "subsystem": "A",
        "type": "x",
        "failure_rate": 0.004,
        "price": 2,
        "load_factor": "0.5, 0.8, 1",
    },
    {"subsystem": "A", "type": "y", "failure_rate": 0.002, "price": 3, "load_factor": [0.7, 1]},
    {"subsystem": "B", "type": "x", "failure_rate": 0.003, "price": 2, "load_factor": "0.6; 1"},
    {"subsystem": "C", "type": "x", "failure_rate": 0.005, "price": 1, "load_factor": 1},
]
LOADS = [(0.5, 0.8, 1), (0.7, 1), (0.6, 1), (1,)]
WITH_AXIS_AND_CASES = f"""
import json, numpy as np, fastrap, fastrap.pymoo
from pymoo.optimize import minimize

blocks = dict(S=dict(series=["A", "P"]), P=dict(parallel=["B", "C"]))
keys = dict(mission_time=100, n_max=3, limits=dict(cost=13.1), structure=dict(blocks=blocks))
problem = fastrap.Problem({ROWS}, **keys, resources=dict(cost="n * price / load_factor"))
problem = problem.replace(harsh_share=0.25)
best = fastrap.solve(problem)
files = ["best.json", "best.csv", "best.xlsx"]
[*map(best.save, files)], fastrap.report(problem, best, "best.html")
front, wrapper = fastrap.front(problem, "exact"), fastrap.pymoo.RedundancyProblem(problem)
front.save("front.csv")
answers = [best, *(fastrap.evaluate(problem, own) for own in (*files, front.chromosomes[0]))]
fastrap.solve(problem, "ga", seed=1, generations=2, checkpoint="c.npz")
answers += [fastrap.solve(problem, "ga", generations=30, checkpoint="c.npz")]
answers += [fastrap.solve(problem, "ga", start=best, generations=0)]
answers += [wrapper.result(minimize(wrapper, fastrap.pymoo.GA(), ("n_gen", 30), seed=1).X)]
answers += [fastrap.solve(problem, lambda t: t.evaluate(t.sample(9000)), evaluations=9000, seed=1)]
def refusal(cells, **keys):
    try:
        fastrap.Problem([dict(subsystem="A", **cells)], n_max=1, mission_time=1, **keys)
    except fastrap.InputError as error:
        return str(error)
own = fastrap.Problem({ROWS}, n_max=1, model=lambda o: 1 - o.part["load_factor"] / 2)
print(json.dumps(dict(
    own=[entry["load_factor"] for entry in fastrap.evaluate(own, fastrap.solve(own)).design],
    refusals=[
        refusal(dict(failure_rate=0.1, load_factor="1,2")),
        refusal(dict(reliability_min=0.5, reliability_max=0.9), harsh_share=0.5),
        refusal(dict(), model=lambda option: 0.5, harsh_share=0.5),
    ],
    answers=[[answer.reliability, answer.design] for answer in answers],
    text=str(best),
    upper=problem.upper.tolist(),
    scores=problem.evaluate_population([problem.lower, problem.upper]).reliability.tolist(),
)))
"""


def test_one_file_and_one_line_add_an_axis_and_a_kind_of_case(tmp_path):
    def reliability(design):
        def in_climate(factor):
            a, b, c = (
                (1 - math.exp(-100 * factor * row["failure_rate"] * load**2)) ** n
                for row, load, n in design
            )
            return (1 - a) * (1 - b * c)

        return 0.75 * in_climate(1) + 0.25 * in_climate(2)

    axis, cases = blocks("docs/architecture.md", "python")[3:]
    additions = ("_models", axis, "new:Derated"), ("_features", cases, "new")
    found = run_with(tmp_path, additions, WITH_AXIS_AND_CASES)

    options = [
        (r, load, n) for r, own in zip(ROWS, LOADS, strict=True) for load in own for n in (1, 2, 3)
    ]
    each = [[option for option in options if option[0]["subsystem"] == name] for name in "ABC"]
    designs = [
        design
        for design in itertools.product(*each)
        if sum(n * row["price"] / load for row, load, n in design) <= 13.1
    ]
    best = max(designs, key=reliability)
    for value, entries in found["answers"]:
        assert value == close(reliability(best))
        chosen = [(entry["units"], entry["load_factor"]) for entry in entries]
        assert chosen == [({row["type"]: n}, load) for row, load, n in best]
    assert found["upper"] == [[3, 3, 3], [1, 0, 0], [0, 0, 0], [2, 1, 0]]
    assert found["scores"] == [close(reliability([own[at] for own in each])) for at in (0, -1)]
    assert found["own"] == [0.5, 0.6, 1]
    words = "may be a number or a list", "not offered with several cases", "cannot vary by case"
    assert all(map(str.__contains__, found["refusals"], words))
    assert "Load factor" in found["text"]
    assert "The climate is the same" in found["text"]
