import csv
import json
import sqlite3
import statistics
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fastrap
from fastrap._examples import example_path
from fastrap._solvers.evolutionary.base import Evolutionary
from tests.cases import close, expected, run, timeless

SMALL = {"method": "ga", "preset": "published", "pop_size": [20, 60], "generations": 30}
STUDY = {"problems": "aghaei", "limits": {"weight": "170..171"}, "seeds": 8, "algorithms": [SMALL]}


@pytest.fixture(scope="module")
def done():
    return fastrap.sweep(STUDY | {"algorithms": [SMALL, {"method": "bbo", "evaluations": 1000}]})


def test_each_row_is_what_solve_gives(done):
    optima = {int(row["weight_limit"]): float(row["choose_optimum"]) for row in expected("aghaei")}
    assert len(done.rows) == len(done) == done.made == 2 * 3 * 8
    for row in done.rows:
        problem = fastrap.load("aghaei", limits={"weight": row["limit_weight"]})
        options = {name: row[name] for name in ("method", "preset", "pop_size", "seed")}
        options |= {"evaluations": row["budget"]} if row["budget"] else {"generations": 30}
        result = fastrap.solve(problem, **options)
        assert (row["evaluations"], row["probes"]) == (result.evaluations, result.probes)
        assert row["evaluations"] + row["probes"] == (row["budget"] or 31 * row["pop_size"])
        assert row["optimum"] == close(optima[row["limit_weight"]])
        assert row["gap"] == pytest.approx(
            1 - (result.reliability or 0) / row["optimum"], abs=1e-12
        )
        assert row["hit"] == (row["gap"] < 1e-10)
        if result.design:
            scored = fastrap.evaluate(problem, np.array(json.loads(row["chromosome"])))
            assert (scored.design, row["used_cost"]) == (result.design, result.resources["cost"])
        assert row["versions"].startswith(f"fastrap {fastrap.__version__}, numba")


def test_the_summary_and_the_rank_tests_match_direct_computation(done):
    frame = done.to_frame()
    own = frame[(frame.limit_weight == 170) & (frame.pop_size == 60)]
    values = own.value.dropna().tolist()
    direct = {
        "problem": "aghaei weight=170",
        "algorithm": "ga published pop_size=60",
        "runs": 8,
        "failed": 0,
        "found": len(values),
        "best": max(values),
        "worst": min(values),
        "mean": close(statistics.mean(values)),
        "deviation": close(statistics.stdev(values)),
        "hit_rate": own.hit.mean(),
        "mean_gap": close(own.gap.mean()),
        "seconds": close(own.seconds.mean()),
    }
    assert {key: done.summary[1][key] for key in direct} == direct
    gaps = [frame.gap[at : at + 8].round(10) for at in (0, 8, 16)]
    overall, *pairs = done.tests[:3]
    assert (overall["test"], overall["p_value"]) == (
        "Kruskal-Wallis",
        close(stats.kruskal(*gaps).pvalue),
    )
    raw = sorted(stats.mannwhitneyu(gaps[2], other).pvalue for other in gaps[:2])
    assert [pair["p_value"] for pair in pairs] == [
        close(2 * raw[0]),
        close(max(2 * raw[0], raw[1])),
    ]
    assert {pair["best"] for pair in pairs} == {"bbo"}
    assert [test["test"] for test in done.tests if not test["problem"]] == [
        "Friedman",
        "Wilcoxon",
        "Wilcoxon",
    ]


def test_a_sweep_takes_fronts_other_objectives_and_exact_methods():
    (row,) = fastrap.sweep({"problems": "profit", "seeds": [4], "algorithms": "nsga2"}).rows
    assert (row["nos"], row["hit"]) == (29, True)
    assert row["mid"] == fastrap.front(fastrap.load("profit")).metrics["mid"]
    least = {"problem": "aghaei", "objective": "cost", "name": "cheap"}
    study = {"problems": [least, "ziaee"], "limits": {"min_reliability": [0.4]}, "seeds": 1}
    rows = fastrap.sweep(
        study | {"algorithms": ["exact", {"method": "ga", "time_limit": 100}]}
    ).rows
    assert [(r["problem"], r["objective"], r["hit"]) for r in rows[1:3]] == [
        ("cheap", "cost", True),
        ("ziaee", "net_value", True),
    ]
    assert (
        rows[0]["value"]
        == fastrap.solve(fastrap.load("aghaei", objective="cost", min_reliability=0.4)).bound
    )


@pytest.mark.parametrize("workers", [1, 3, 5])
@pytest.mark.long
def test_rows_do_not_depend_on_the_number_of_workers(done, workers):
    assert timeless(fastrap.sweep(STUDY, workers=workers).rows) == timeless(
        [
            {k: v for k, v in row.items() if k != "budget"}
            for row in done.rows
            if row["method"] == "ga"
        ]
    )


def test_running_again_does_only_what_is_missing_and_nothing_stale_is_used(tmp_path):
    parts = tmp_path / "parts.csv"
    parts.write_text(example_path("aghaei").with_suffix(".csv").read_text())
    problem = {"problem": parts, "mission_time": 100, "n_max": 6, "limits": {"cost": 130}}
    study, database = STUDY | {"problems": [problem]}, tmp_path / "runs.sqlite"

    def made(**changes):
        return fastrap.sweep(study | changes, database=database).made

    first = fastrap.sweep(study, database=database)
    assert (first.made, fastrap.sweep(study, database=database).rows) == (32, first.rows)
    assert made(seeds=9) == 4
    assert made(problems=[problem | {"name": "renamed"}]) == 0
    assert made(algorithms=[SMALL | {"pop_size": [20, 61]}]) == 16
    assert made(algorithms=[SMALL | {"generations": 31}]) == 32
    assert made(problems=[problem | {"mission_time": 101}]) == 32
    parts.write_text(parts.read_text().replace("0.001054", "0.001055", 1))
    assert made() == 32
    whole = fastrap.sweep(database)
    assert (len(whole), whole.rows[:8]) == (148, first.rows[:8])
    assert len({(own["problem"], own["algorithm"]) for own in whole.summary}) == len(whole.summary)


def test_a_failed_run_is_recorded_and_the_others_continue(tmp_path, monkeypatch):
    run, database = Evolutionary.run, tmp_path / "runs.sqlite"

    def flaky(solver, task):
        if task.seed == 3 and solver.generations:
            raise MemoryError("no room")
        return run(solver, task)

    with monkeypatch.context() as patch:
        patch.setattr(Evolutionary, "run", flaky)
        done = fastrap.sweep(STUDY, database=database)
    assert [row["error"] for row in done.rows] == [
        None,
        None,
        "MemoryError: no room",
        *[None] * 5,
    ] * 4
    assert "4 failed" in str(done)
    assert fastrap.sweep(STUDY, database=database).made == 0
    assert fastrap.sweep(STUDY, database=database, retry_failed=True).made == 4
    assert timeless(fastrap.sweep(database).rows) == timeless(fastrap.sweep(STUDY).rows)


def test_the_sweep_command_writes_rows_and_reads_its_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        'problems = ["fyffe"]\nseeds = 3\n[[algorithms]]\nmethod = "ga"\n'
    )
    assert "3 runs, of which 3 are new" in run("sweep study.toml -o rows.csv --workers 1").stdout
    with Path("rows.csv").open(newline="") as stream:
        assert [row["hit"] for row in csv.DictReader(stream)] == ["True"] * 3
    assert len(json.loads(run("sweep study.sqlite --json").stdout)["rows"]) == 3


def test_a_foreign_or_newer_database_is_refused_and_unchanged(tmp_path):
    text, foreign, newer = (tmp_path / f"{name}.sqlite" for name in "abc")
    text.write_text("notes " * 200)
    fastrap.sweep(STUDY | {"seeds": 1}, database=newer)
    for path, statement in ((foreign, "CREATE TABLE mine (x)"), (newer, "PRAGMA user_version = 2")):
        connection = sqlite3.connect(path)
        connection.execute(statement)
        connection.close()
    for path, message in (
        (text, "not a database"),
        (foreign, "not one of fastrap's"),
        (newer, "needs a newer"),
    ):
        before = path.read_bytes()
        with pytest.raises(fastrap.InputError, match=message):
            fastrap.sweep(STUDY, database=path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "key seed: unknown key; did you mean 'seeds'"),
        ({"factors": {}}, "this is a study for fastrap tune"),
        ({"seeds": [1, 1]}, "key seeds: 1 is given twice"),
        ({"seeds": 0}, "key seeds: expected a whole number"),
        ({"seeds": 4_000_000}, "16,000,000 runs, where the most is"),
        ({"problems": []}, "key problems: expected from 1 to"),
        ({"problems": ["aghaei", "aghaei"]}, "give each a name"),
        ({"problems": ["agaei"]}, "key problems, entry 1: agaei: no such file or example"),
        (
            {"problems": ["sharifi"]},
            "algorithms, entry 1, for sharifi: objectives: the problem has 3",
        ),
        ({"limits": {"wieght": [1]}}, "key limits, for aghaei: .*did you mean 'weight'"),
        ({"algorithms": None}, "key algorithms, entry 1: expected a table with a method"),
        ({"algorithms": [{"pop_size": 5}]}, "entry 1, key method: expected auto,"),
        ({"algorithms": [SMALL | {"popsize": 5}]}, "key popsize: unknown option; did you mean"),
        ({"algorithms": [SMALL | {"pop_size": [5, 1]}]}, "entry 1, key pop_size: expected a whole"),
        ({"algorithms": [{"method": "exact", "evaluations": 99}]}, "is for a search that counts"),
        ({"algorithms": [SMALL | {"start": "best.json"}]}, "designs belong to one problem"),
        ({"algorithms": ["ga", {"method": "ga"}]}, "give each a name"),
        ({"algorithms": ["ga", "nsga2"]}, "give it a study of its own"),
    ],
)
def test_a_bad_study_is_named(changes, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.sweep(STUDY | changes)
