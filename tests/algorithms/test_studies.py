"""A user's algorithm in sweeps and tunings."""

import json
import sys
import threading

import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE

import fastrap
from tests.cases import run, timeless

LOOSE = {"problem": "aghaei", "limits": {"cost": 180, "weight": 330}}
MODULE = """
from pathlib import Path
from steps import BATCH

Path(__file__).with_name("ran").touch()

def search(task, size=1):
    while True:
        task.evaluate(task.sample(BATCH * size)[::2])
"""
STUDY = """
problems = [{ problem = "aghaei", limits = { cost = 180, weight = 330 } }]
seeds = 2
algorithms = [{ method = "mine:search", size = "1..2", evaluations = 90 }]
"""


def climb(task, batch=10, rate=0.1):
    best, least = task.lower, float("inf")
    while True:
        X = task.sample(batch)
        X += (best - X) * (task.rng.random(X.shape) > rate)
        scores = task.evaluate(X)
        fitness = scores.objective + 10 * scores.violation
        if fitness.min() < least:
            best, least = X[fitness.argmin()], fitness.min()


def study(*algorithms, **keys):
    return {"problems": [LOOSE], "seeds": 3, "algorithms": list(algorithms), **keys}


def test_rows_keep_to_the_budget_on_any_workers():
    distributed = pytest.importorskip("distributed")
    entries = [
        {"name": "mine", "method": climb, "batch": [7, 50]},
        {"method": lambda task: climb(task, rate=0.3)},
        {"method": DE(pop_size=10)},
        {"method": ["ga", "bbo"], "preset": ["default", "published", "blackbox"]},
    ]
    given = study(*(entry | {"evaluations": 123} for entry in entries))
    alone = fastrap.sweep(given, workers=1)
    assert {row["evaluations"] + row["probes"] for row in alone.rows} == {123}
    uninformed = [entry["algorithm"] for entry in alone.summary if not entry["informed"]]
    assert uninformed == [
        *("mine batch=7", "mine batch=50", "lambda", "DE"),
        *("ga preset=blackbox", "bbo preset=blackbox"),
    ]
    assert timeless(fastrap.sweep(given, workers=2).rows) == timeless(alone.rows)
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
    ) as client:
        assert timeless(fastrap.sweep(given, client=client).rows) == timeless(alone.rows)
    problem = fastrap.load("aghaei", limits=LOOSE["limits"])
    direct = fastrap.solve(problem, climb, batch=7, evaluations=123, seed=1)
    assert alone.rows[0]["value"] == pytest.approx(direct.reliability, rel=1e-12)


def test_the_history_of_every_search_counts_its_probes():
    done = fastrap.sweep(study({"method": "ga", "generations": 0}, seeds=1), workers=1)
    record = done._groups[0].records[1]
    assert record["history"] == [[100 + record["probes"], pytest.approx(record["cost"])]]


def test_a_function_that_raises_or_exits_is_a_failed_row():
    def faulty(task):
        task.evaluate(task.sample(50))
        return (None, lambda: 1 / 0, sys.exit, list)[task.seed]()

    rows = fastrap.sweep(study(faulty), workers=1).rows
    assert [row["status"] for row in rows] == ["failed", "failed", "feasible"]
    assert rows[0]["error"] == "ZeroDivisionError: division by zero"


def test_a_function_that_cannot_be_pickled_runs_here(caplog):
    lock = threading.Lock()
    done = fastrap.sweep(study(lambda task: lock.locked() or task.problem.limits), workers=2)
    assert [(row["status"], row["informed"]) for row in done.rows] == [("unknown", True)] * 3
    assert "lambda cannot be sent to another process" in caplog.text


def test_a_study_file_names_a_module_beside_it_and_sees_edits(tmp_path):
    for name, text in {"mine.py": MODULE, "steps.py": "BATCH = 10", "study.toml": STUDY}.items():
        (tmp_path / name).write_text(text)

    def made():
        done = fastrap.sweep(tmp_path / "study.toml", workers=1)
        assert [(row["size"], row["evaluations"]) for row in done.rows[::2]] == [(1, 90), (2, 90)]
        return done.made

    assert (made(), made()) == (4, 0)
    (tmp_path / "steps.py").write_text("BATCH = 12")
    assert made() == 4
    (tmp_path / "mine.py").write_text(MODULE.replace("::2", "::3"))
    assert (made(), made()) == (4, 0)
    assert not {"mine", "steps"} & set(sys.modules)

    (tmp_path / "ran").unlink()
    stored = fastrap.sweep(tmp_path / "study.sqlite")
    assert (len(stored), len({row["code_digest"] for row in stored.rows})) == (12, 3)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("absent:search", "there is no file .*absent.py"),
        ("mine:serch", "mine has no 'serch'; did you mean 'search'"),
        ("broken:search", "importing broken raised ModuleNotFoundError: No module named 'lost'"),
        ("code/mine:search", 'expected "module:name"'),
        ("mine:BATCH", "expected auto"),
    ],
)
def test_a_wrong_name_is_explained(tmp_path, method, message):
    files = {"mine.py": MODULE, "steps.py": "BATCH = 1", "broken.py": "import lost"}
    for name, text in (files | {"study.toml": STUDY.replace("mine:search", method)}).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(fastrap.InputError, match=f"entry 1, key method: {message}"):
        fastrap.sweep(tmp_path / "study.toml")


def test_unnamed_entries_of_one_method_get_names_of_their_own():
    entries = [{"method": "ga", "pop_size": size, "generations": 1} for size in (4, 6)]
    entries += [{"method": "ga", "evaluations": 9}, lambda task: 1, lambda task: 2]
    done = fastrap.sweep(study(*entries, seeds=1), workers=1)
    assert [entry["algorithm"] for entry in done.summary] == [
        *("ga pop_size=4 generations=1", "ga pop_size=6 generations=1", "ga evaluations=9"),
        *("lambda 1", "lambda 2"),
    ]


def test_a_parameter_may_be_any_object_and_have_any_name():
    def search(task, value, gap):
        task.evaluate(value(task.sample(gap)))

    done = fastrap.sweep(
        study({"method": search, "value": [abs, lambda X: X], "gap": 99}), workers=1
    )
    rows = json.loads(json.dumps(done.to_dict()))["rows"]
    assert [row["option_value"].split()[0] for row in rows[::3]] == ["abs", "lambda"]
    assert all(row["option_gap"] == row["evaluations"] == 99 > row["gap"] for row in rows)


def test_beside_nsga2_a_function_finds_fronts(tmp_path):
    entries = [{"method": method, "evaluations": 150} for method in (climb, NSGA2(10), "nsga2")]
    database = tmp_path / "runs.sqlite"
    fastrap.sweep(study(entries[0], optimum=False), workers=1, database=database)
    done = fastrap.sweep(study(*entries, optimum=False), workers=1, database=database)
    assert {(r["objective"], r["evaluations"] + r["probes"]) for r in done.rows} == {
        ("hypervolume", 150)
    }
    assert min(row["value"] for row in done.rows) > 0


@pytest.mark.parametrize(
    ("design", "factors"),
    [
        ("taguchi", {"rate": [0.1, 1.0], "batch": [5, 20]}),
        ("central_composite", {"rate": [0.1, 1], "batch": [5, 20]}),
    ],
)
def test_a_function_is_tuned_and_its_settings_run_no_code(tmp_path, design, factors):
    keys = {
        "design": design,
        "algorithm": {"method": climb, "evaluations": 400},
        "factors": factors,
    }
    tuning = fastrap.tune({"problems": ["aghaei"], "seeds": 3, "confirm": 2, **keys}, workers=1)
    # At a rate of 1 it is a random search, which finds nothing feasible.
    assert (tuning.chosen["rate"] < 0.5, type(tuning.chosen["batch"])) == (True, int)
    tuning.save(settings := tmp_path / "tuned.toml")
    tuning.save(tmp_path / "tuned.json")
    problem = fastrap.load("aghaei")
    tuned = fastrap.solve(problem, **tuning.setting, seed=1)
    assert fastrap.solve(problem, climb, settings=settings, seed=1) == tuned
    with pytest.raises(fastrap.InputError, match="are for climb, an algorithm of your own"):
        fastrap.solve(problem, settings=settings)


def test_tune_takes_a_budget_below_the_default_population():
    keys = {"algorithm": {"method": "ga", "evaluations": 50}, "factors": {"pop_size": [5, 10]}}
    tuning = fastrap.tune({"problems": ["aghaei"], "seeds": 2, "design": "taguchi", **keys})
    assert tuning.setting["evaluations"] == 50


def test_the_command_line_takes_a_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "def search(task, pop_size): task.evaluate(task.sample(pop_size))"
    )
    done = run(
        "solve aghaei --limit cost=inf --limit weight=999 --method mine:search --pop-size 7 --json"
    )
    assert json.loads(done.stdout).items() >= {"method": "search", "evaluations": 7}.items()


def test_the_command_line_gives_parameters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "yours.py").write_text(
        "def search(task, size, word): task.evaluate(task.sample(size + len(word)))"
    )
    done = run("solve aghaei --method yours:search --parameter size=4 --parameter word=abc --json")
    assert json.loads(done.stdout)["evaluations"] == 7
    assert "is only for your own algorithm" in run("solve aghaei --parameter size=4").stderr
