"""What was stored with a released version must open, whole, in this one."""

import json

import pytest

import fastrap
from tests import twins
from tests.cases import DATA, close

FORMATS = DATA / "formats"


def test_problem_format_1_and_result_format_1():
    problem = fastrap.load(FORMATS / "problem-1.toml")
    stored = json.loads((FORMATS / "result-1.json").read_text())
    result = fastrap.evaluate(problem, stored)
    pump = twins.subsystem(0.2, 1, 2, 4, "standby", 0.98, "per_demand")
    motor = twins.subsystem(1.0, 2, 1, 2, "standby", 0.995, "per_demand")
    assert result.reliability == close(pump * 0.99 * motor) == stored["reliability"]
    for key in ("design", "resources", "limits", "objective", "min_reliability", "weakest"):
        assert result.to_dict()[key] == stored[key]
    assert fastrap.solve(problem).design == stored["design"]


def test_results_keep_every_key_of_format_1():
    stored = json.loads((FORMATS / "result-1.json").read_text())
    fresh = fastrap.solve(fastrap.load(FORMATS / "problem-1.toml"), "ga", seed=1).to_dict()
    assert all(type(fresh[key]) is type(value) for key, value in stored.items())


def test_a_newer_format_is_refused(aghaei):
    with pytest.raises(fastrap.InputError, match="format 2 needs a newer fastrap"):
        fastrap.load("aghaei", format=2)
    with pytest.raises(fastrap.InputError, match="format 2 needs a newer fastrap"):
        fastrap.evaluate(aghaei, {"format": 2, "design": []})


def test_front_format_1():
    problem = fastrap.load("profit", n_max=2)
    stored = json.loads((FORMATS / "front-1.json").read_text())
    for record in stored["front"]:
        assert fastrap.evaluate(problem, record).profit == close(record["profit"], 1e-8)
    fresh = fastrap.front(problem, against=stored).to_dict()
    assert fresh["metrics"]["igd"] < 1e-8
    assert set(stored) <= set(fresh)
    assert set(stored["metrics"]) <= set(fresh["metrics"])


def test_limit_table_format_1(aghaei, tmp_path):
    stored = json.loads((FORMATS / "limits-1.json").read_text())
    table = fastrap.solve_limits(aghaei, stored["limit"], stored["values"])
    assert set(stored) <= set(table.to_dict())
    assert fastrap.evaluate(aghaei, stored["results"][1]).reliability == close(table[1].reliability)
    table.save(tmp_path / "table.csv")
    old, new = (
        path.read_text().splitlines() for path in (FORMATS / "limits-1.csv", tmp_path / "table.csv")
    )
    assert (new[:2], len(new)) == (old[:2], len(old))
