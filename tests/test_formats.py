"""What was stored with a released version must open, whole, in this one."""

import json
import shutil
import tomllib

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


def test_problem_format_1_with_formulas():
    problem = fastrap.load(FORMATS / "problem-1-formulas.toml")
    units = {"pump": {"small": 4}, "valve": {"plain": 2}, "motor": {"geared": 1}}
    result = fastrap.evaluate(problem, [{"subsystem": s, "units": u} for s, u in units.items()])
    assert result.resources == {"cost": 11 + 4 + 6, "weight": 13.6, "racks": 4}
    assert problem._fingerprint == "4fd04dba6b7f9f64da8d56853e4dc500"


def test_problem_and_result_format_1_of_a_maintained_system():
    problem = fastrap.load(FORMATS / "problem-1-maintained.toml")
    assert problem._fingerprint == "6f453ad827d7c4da93a5d4657b62d807"
    path = FORMATS / "result-1-maintained.json"
    stored, result = json.loads(path.read_text()), fastrap.read_result(path)
    assert result.to_dict() == stored
    assert result.proved_by == "dynamic programming"
    ratio = 24 / 8760
    pump, valve = 2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2), (10 / 1010) ** 3
    unavailability = fastrap.evaluate(problem, stored).unavailability
    assert unavailability == close(pump + valve - pump * valve) == stored["unavailability"]


def test_problem_and_result_format_1_with_a_demand():
    problem = fastrap.load(FORMATS / "problem-1-demand.toml")
    assert problem._fingerprint == "7ac33df3e24e102af5ee576414f4e047"
    path = FORMATS / "result-1-demand.json"
    stored, result = json.loads(path.read_text()), fastrap.read_result(path)
    assert result.to_dict() == stored
    assert "25% of the peak" in str(result)
    assert [entry["units"] for entry in stored["design"]] == [{"small": 3}, {"plain": 2}]
    peak, low = (0.9**3 + 3 * 0.9**2 * 0.1) * 0.99, (1 - 0.1**3) * 0.99
    fresh = fastrap.evaluate(problem, stored)
    assert fresh.availability == close(0.2 * peak + 0.8 * low) == stored["availability"]
    assert fresh.unserved_demand == close(stored["unserved_demand"])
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


def test_result_format_1_is_read_back():
    stored = json.loads((FORMATS / "result-1.json").read_text())
    assert fastrap.read_result(FORMATS / "result-1.json").to_dict() == stored


def test_study_and_database_format_1(tmp_path, caplog):
    """Its budget of 100 meant 9 generations of 10, and all its runs made probes beyond that."""
    database = shutil.copy(FORMATS / "study-1.sqlite", tmp_path)
    stored = json.loads((FORMATS / "sweep-1.json").read_text())["rows"]
    opened = fastrap.sweep(database).rows
    assert all(any(old.items() <= new.items() for new in opened) for old in stored)

    study = tomllib.loads((FORMATS / "study-1.toml").read_text())
    study["problems"][0], entry = FORMATS / study["problems"][0], study["algorithms"][0]
    entry["generations"] = entry.pop("evaluations") // 10 - 1
    resumed = fastrap.sweep(study | {"seeds": 3}, database=database)
    assert (resumed.made, len(resumed)) == (8, 24)
    kept = [row["seconds"] for row in resumed.rows if row["seed"] < 3]
    assert kept == [row["seconds"] for row in stored]

    capped = fastrap.sweep(FORMATS / "study-1.toml", database=database)
    assert "16 stored runs are kept but not reused" in caplog.text
    assert [row["evaluations"] + row["probes"] for row in capped.rows] == [100] * capped.made
    assert (capped.made, len(fastrap.sweep(database))) == (16, 40)


def test_tuning_and_settings_format_1(tmp_path):
    tuning = fastrap.tune(FORMATS / "tuning-1.toml", database=tmp_path / "runs.sqlite")
    assert set(json.loads((FORMATS / "tuning-1.json").read_text())) <= set(tuning.to_dict())
    problem = fastrap.load(FORMATS / "problem-1.toml")
    result = fastrap.solve(problem, settings=FORMATS / "settings-1.toml")
    assert (result.method, result.evaluations) == ("ga", 2000)


@pytest.mark.parametrize(("run", "method"), [(fastrap.solve, "ga"), (fastrap.front, "nsga2")])
def test_checkpoint_format_1(tmp_path, run, method):
    """Each holds 3 generations of 10, from seed 7."""
    checkpoint = shutil.copy(FORMATS / f"checkpoint-1-{method}.npz", tmp_path)
    problem = fastrap.load(
        FORMATS / "problem-1.toml", objectives=["reliability", "cost"][: 1 + (run is fastrap.front)]
    )
    for generations, evaluations in ((1, 40), (5, 60)):
        resumed = run(problem, method, pop_size=10, generations=generations, checkpoint=checkpoint)
        assert (resumed.seed, resumed.evaluations) == (7, evaluations)


def test_checkpoint_format_1_with_chosen_reliabilities(tmp_path):
    """Each holds 3 generations of 10, from seed 3, and had reached these values."""
    problem = fastrap.load(FORMATS / "problem-1-rrap.toml")
    ga, nsga = (
        {
            "pop_size": 10,
            "checkpoint": shutil.copy(FORMATS / f"checkpoint-1-rrap-{m}.npz", tmp_path),
        }
        for m in ("ga", "nsga2")
    )
    stored = [0.99201812, 0.94694464, 0.94545369, 0.93366, 0.47289259, 0.42]
    front = fastrap.front(problem, "nsga2", generations=2, archive=True, **nsga)
    assert front.values[:, 0] == pytest.approx(stored, abs=1e-8)
    for generations, evaluations in ((2, 30), (5, 60)):
        best = fastrap.solve(problem, "ga", generations=generations, **ga)
        front = fastrap.front(problem, "nsga2", generations=generations, archive=True, **nsga)
        assert (best.seed, best.evaluations, front.evaluations) == (3, evaluations, evaluations)
        assert best.reliability == close(0.9920181152045592) == front.values[0, 0]
