"""Every cell of the table in docs/models.md: a model beside another, or beside a method."""

import re
from pathlib import Path

import numpy as np
import pytest

import fastrap
from tests.cases import close, every_chromosome

TEXT = (Path(__file__).parents[1] / "docs/models.md").read_text()
LINES = re.search(r"## What combines\n.*?((?:\|[^\n]*\n)+)", TEXT, re.DOTALL)[1].splitlines()
HEADER, _, *BODY = ([cell.strip() for cell in line.strip("|").split("|")] for line in LINES)
CELLS = [
    (row[0], name, cell) for row in BODY for name, cell in zip(HEADER[1:], row[1:], strict=True)
]

# What each row and each column asks for: cells of every part, and keys.
RATE = {"failure_rate": 0.002}
ASKS = {
    "Given reliability": ({"failure_rate": None, "reliability": 0.8}, {}),
    "Exponential, active": ({}, {}),
    "Erlang": ({"shape": 2}, {}),
    "Weibull": ({"failure_rate": None, "weibull_shape": 1.5, "weibull_scale": 300}, {}),
    "Cold standby": ({}, {"strategy": "standby", "switch": 0.95}),
    "Warm standby": ({"standby_rate": 1e-4}, {"strategy": "standby", "switch": 0.95}),
    "Mixed strategy": ({}, {"strategy": "mixed", "switch": 0.95}),
    "Mixing": ({}, {"mixing": True}),
    "Repair": ({"repair_rate": 0.05}, {}),
    "Tree, spares": (
        {},
        {"structure": {"blocks": {"S": {"series": ["A", "P"]}, "P": {"parallel": ["B", "C"]}}}},
    ),
    "Network": ({}, {"structure": {"paths": [["A", "B"], ["B", "C"], ["A", "C"]]}}),
    "Profit": ({}, {"objective": "profit", "profit": {"revenue_rate": 1}}),
    "Net value": ({}, {"objective": "net_value", "reliability_value": 100}),
}
METHODS = {"`milp`": ["milp"], "`exact`, `ga`, `bbo`": ["exact", "ga", "bbo"], "Fronts": ["front"]}


def check(model, other):
    cells, keys = (a | b for a, b in zip(ASKS[model], ASKS.get(other, ({}, {})), strict=True))
    if {model, other} == {"Warm standby", "Mixed strategy"}:
        keys["strategy"] = "mixed"
    rows = []
    for name in "ABC":
        for cost in (1, 2):
            row = {"subsystem": name, "type": cost, "cost": cost + ord(name) % 3} | RATE | cells
            for column, power in {
                "failure_rate": -1,
                "reliability": 0.2,
                "weibull_scale": 1,
            }.items():
                row[column] = row.get(column) and row[column] * cost**power
            rows.append(row)
    if "repair_rate" in cells:
        keys.setdefault("objective", "availability")
    problem = fastrap.Problem(rows, mission_time=100, n_max=3, limits={"cost": 14}, **keys)
    scores = problem.evaluate_population(every_chromosome(problem))
    values = getattr(scores, problem.objective)
    for method in METHODS.get(other, ["exact"]):
        if method != "front":
            result = fastrap.solve(problem, method, seed=1)
            assert result._value(problem.objective) == close(values[scores.feasible].max())
            assert fastrap.evaluate(problem, result).resources == result.resources
            continue
        several = problem.replace(objectives=[problem.objective, "cost"])
        for front in (
            fastrap.front(several, "exact"),
            fastrap.front(several, generations=50, seed=1),
        ):
            for value, cost in front.values:
                assert value == close(values[scores.resources["cost"] <= cost].max())
            assert front.values[0, 0] == close(np.max(values[scores.feasible]))


@pytest.mark.parametrize(("model", "other", "cell"), [c for c in CELLS if c[2] in ("yes", "no")])
def test_each_cell(model, other, cell):
    if cell == "yes":
        check(model, other)
    else:
        with pytest.raises(fastrap.InputError, match=r"not offered with|needs a lifetime law"):
            check(model, other)


def test_the_table_is_whole():
    assert [row[0] for row in BODY] == list(ASKS)
    assert {cell for _, _, cell in CELLS} == {"yes", "no", "-"}
