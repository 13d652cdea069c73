import json

import pytest

import fastrap
from tests.cases import AGHAEI_OPTIMUM, close, run


def test_front_prints_a_summary_and_writes_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("front profit -o exact.json --plot exact.png")
    assert done.exit_code == 0
    assert "compromise           0.994670  164.2726" in done.stdout
    assert (tmp_path / "exact.png").read_bytes().startswith(b"\x89PNG")
    done = run("front profit --method nsga2 --seed 1 --against exact.json --json")
    assert json.loads(done.stdout)["metrics"]["igd"] < 1e-15


def test_every_flag_reaches_the_search():
    options = {"preset": "seeded", "seed": 4, "pop_size": 30, "generations": 7, "threads": 1}
    options |= {"selection": "roulette", "crowding": "volume", "compromise": "raw"}
    flags = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in options.items())
    flags += " --archive --eliminate-duplicates --reference cost=50 --profit damage_cost=1"
    done = run(f"front profit --objectives profit,cost --objective weight {flags} --json")
    names = ["profit", "cost", "weight"]
    problem = fastrap.load("profit", objectives=names, profit={"damage_cost": 1})
    options |= {"archive": True, "eliminate_duplicates": True, "reference": {"cost": 50}}
    assert json.loads(done.stdout) == fastrap.front(problem, **options).to_dict()


def test_a_range_of_a_limit_gives_a_result_for_each_value(tmp_path):
    done = run("solve aghaei --limit weight=159..191 --json -o", str(tmp_path / "table.csv"))
    table = json.loads(done.stdout)
    assert table["values"] == list(range(159, 192))
    assert table["results"][11]["reliability"] == close(AGHAEI_OPTIMUM)
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 34
    done = run("solve aghaei --objective cost --min-reliability 0.5..0.2:0.1 --json")
    assert json.loads(done.stdout)["values"] == [0.5, 0.4, 0.3, 0.2]
    assert (
        "170     0.450455   118     170  optimal"
        in run("solve aghaei --limit weight=169..170").stdout
    )


@pytest.mark.parametrize(
    "line", ["front aghaei --limit weight=9", "solve aghaei --limit weight=8..9"]
)
def test_no_feasible_design_exits_with_1(line):
    done = run(line)
    assert (done.exit_code, "infeasible" in done.stdout) == (1, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve sharifi", "objectives: the problem has 3; use front"),
        ("solve ziaee --method milp", "milp is not offered with a structure"),
        ("solve aghaei --objective profit", "objective: profit needs the table profit"),
        ("solve aghaei --profit revenu_rate=1", "profit.revenu_rate: unknown key; did you mean"),
        ("solve aghaei --profit damage_cost=1", "profit: the key revenue_rate is missing"),
        (
            "solve fyffe --profit revenue_rate=1",
            "row 2, column reliability: the profit model needs",
        ),
        ("solve aghaei --limit weight=1..x", "--limit weight=1..x: expected a range"),
        ("solve aghaei --limit weight=1..2:0", "expected a range"),
        ("solve aghaei --limit weight=1..inf", "expected a range"),
        ("solve aghaei --limit weight=1..1e9", "expected from 1 to 10,000 values"),
        ("solve aghaei --limit weight=1..2 --limit cost=1..2", "only one limit can be a range"),
        ("solve aghaei --min-reliability 0.1..0.4", "the step is longer than the range"),
        ("front aghaei --objectives cost,Cost", "objectives: 'Cost' is given twice"),
        ("front aghaei --objectives reliability,cots", "did you mean 'cost'"),
        ("front aghaei --method ga", "method: expected auto, exact or nsga2"),
        ("front aghaei --reference mass=1", "reference.mass: not an objective"),
        ("front aghaei -o front.txt", "front.txt: expected a name that ends in .csv or .json"),
        ("front aghaei -o no/such.csv", "there is no folder"),
        ("front profit --objectives profit,cost,weight,reliability --plot a.png", "2 or 3"),
        ("front aghaei --pop-size 1000000000", "pop_size: a population of"),
    ],
)
def test_bad_input_is_named_and_exits_with_2(line, message):
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
