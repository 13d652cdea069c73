import json
import tomllib

import pytest

import fastrap
from fastrap._examples import EXAMPLES, example_path
from tests.cases import AGHAEI_OPTIMUM, close, run

PARTS = str(example_path("aghaei").with_suffix(".csv"))


def test_a_parts_table_is_solved_with_its_keys_given_as_flags():
    flags = "--mission-time 100 --limit cost=130 --limit weight=170 --method ga --seed 1 --json"
    done = run(f"solve {flags} --strategy choose --switch 0.99 --n-max 6", PARTS)
    assert done.exit_code == 0
    assert json.loads(done.stdout)["reliability"] == close(AGHAEI_OPTIMUM)
    assert json.loads(run(f"solve {flags}", PARTS).stdout)["reliability"] == close(0.410473019177)


def test_every_flag_reaches_the_solver():
    keys = {"n_max": 5, "switch_model": "continuous", "objective": "cost", "min_reliability": 0.3}
    options = {"preset": "published", "seed": 4, "pop_size": 30, "generations": 7, "threads": 1}
    options |= {"crossover_rate": 0.5, "mutation_rate": 0.25, "time_limit": 100}
    flags = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in (keys | options).items())
    done = run(f"solve aghaei {flags} --local-search --limit cost=inf --json -q")
    problem = fastrap.load("aghaei", limits={"cost": None}, **keys)
    truth = fastrap.solve(problem, local_search=True, **options)
    assert json.loads(done.stdout) == truth.to_dict()


def test_the_parts_flag_replaces_the_parts_table():
    done = run("solve fyffe --mission-time 100 --json --parts", PARTS)
    assert json.loads(done.stdout)["reliability"] == close(0.410473019177)


def test_evaluate_takes_what_solve_prints(tmp_path):
    printed = run("solve aghaei --json").stdout
    (tmp_path / "design.json").write_text(json.dumps(json.loads(printed)["design"]))
    done = run("evaluate aghaei --json", str(tmp_path / "design.json"))
    assert (done.exit_code, json.loads(done.stdout)["reliability"]) == (0, close(AGHAEI_OPTIMUM))
    done = run("evaluate aghaei - --limit weight=169", stdin=printed)
    assert done.exit_code == 1
    assert "weight 170 (limit 169)" in done.stdout


def test_no_feasible_design_exits_with_1():
    done = run("solve aghaei --limit weight=100 --json")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (1, "infeasible")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve agaei", "agaei: no such file or example; did you mean 'aghaei'?"),
        ("solve no/such.toml", "no/such.toml: cannot read the file"),
        ("solve .", ".: cannot read the file"),
        ("solve aghaei --limit 130", "--limit 130: expected NAME=VALUE"),
        ("solve aghaei --limit cost=1 --limit cost=2", "--limit cost=2: the limit is given twice"),
        ("solve aghaei --limit cost=lots", "limits.cost: expected a number"),
        ("solve aghaei --pop-size 1000000000", "pop_size: a population of"),
        ("solve aghaei --n-max 2", "aghaei.csv, row 29, column k: k = 3 is above n_max = 2"),
        ("solve fyffe --strategy standby", "fyffe.csv, row 2, column reliability: standby needs"),
        ("evaluate aghaei -", "standard input: not valid JSON: the key 'a' is repeated"),
        ("examples fyfe", "did you mean 'fyffe'?"),
    ],
)
def test_bad_input_is_one_line_and_exits_with_2(line, message):
    done = run(line, stdin='{"a": 1, "a": 2}')
    assert (done.exit_code, done.stdout) == (2, "")
    (printed,) = done.stderr.splitlines()
    assert printed.startswith("error: ")
    assert message in printed


def test_a_warning_goes_to_standard_error():
    done = run("solve coit_liu --strategy choose --json -q")
    assert done.stderr.startswith("warning: strategy: has no effect")
    assert json.loads(done.stdout)["status"] == "optimal"


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_shown_and_solved(name):
    assert name in run("examples").stdout
    shown = run("examples", name).stdout
    assert f"==> {tomllib.loads(example_path(name).read_text())['parts']} <==" in shown
    command = "front" if fastrap.load(name).objectives[1:] else "solve"
    assert "optimal (proved" in run(command, name).stdout
