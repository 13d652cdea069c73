import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import fastrap
from tests.cases import close, timeless
from tests.own.enumeration import Case, binomial

ROWS = [
    {"subsystem": "pump", "type": "small", "q": 0.2, "cost": 1},
    {"subsystem": "pump", "type": "large", "q": 0.1, "cost": 2},
    {"subsystem": "valve", "type": "plain", "q": 0.3, "cost": 1},
]


def parallel(option):
    return 1 - option.part["q"] ** option.n


def problem_with(model, rows=ROWS, **keys):
    return fastrap.Problem(rows, model=model, **{"n_max": 3, "limits": {"cost": 6}} | keys)


def test_a_model_that_restates_a_built_in_one_gives_its_optimum():
    own, built_in = fastrap.load("fyffe", model=binomial), fastrap.load("fyffe")
    assert fastrap.solve(own).reliability == close(fastrap.solve(built_in).reliability)
    assert fastrap.solve(own.replace(model=None)).design == fastrap.solve(built_in).design


def test_it_is_called_once_for_each_option_whatever_follows():
    asked = []
    problem = problem_with(lambda o: asked.append((o.part["type"], o.n)) or parallel(o))
    assert sorted(asked) == sorted((row["type"], n) for row in ROWS for n in (1, 2, 3))
    for method in ("exact", "milp", "ga", "bbo"):
        fastrap.evaluate(problem, fastrap.solve(problem, method))
    fastrap.front(problem)
    fastrap.solve_limits(problem, "cost", [4, 5])
    problem.evaluate_population(problem.sample(100))
    assert len(asked) == 9


def test_the_option_describes_the_strategy():
    def seen(strategy):
        found, row = set(), {"subsystem": "A", "type": "x", "k": 2, "switch": 0.9}

        def model(o):
            found.add((o.n, o.strategy, o.running))
            return 0.5 if (o.k, o.switch, o.time) == (2, 0.9, 7) else None

        fastrap.solve(
            fastrap.Problem([row], model=model, n_max=4, strategy=strategy, mission_time=7)
        )
        return found

    active = {(n, "active", n) for n in (2, 3, 4)}
    standby = {(n, "standby", 2) for n in (3, 4)}
    assert seen("active") == active
    assert seen("standby") == standby | {(2, "standby", 2)}
    assert seen("choose") == active | standby
    assert seen("mixed") == active | standby | {(4, "mixed", 3)}


def test_a_pair_keeps_the_small_tail():
    rows = [{"subsystem": "A", "type": "x", "cost": 1}]
    problem = problem_with(lambda o: (1 - 1e-10**o.n, np.float64(1e-10**o.n)), rows)
    assert fastrap.solve(problem).unreliability == close(1e-30)


def test_columns_that_it_reads_are_no_resources_unless_they_are_limited():
    assert list(fastrap.solve(problem_with(parallel)).resources) == ["cost"]
    assert list(fastrap.solve(problem_with(parallel, limits={"q": 1})).resources) == ["q", "cost"]
    rows = [row | {"grade": "high", "shape": 1.5, "repair_rate": 1} for row in ROWS]
    with pytest.warns(fastrap.InputWarning) as caught:
        problem_with(parallel, rows)
    assert len(caught) == 3
    names = ("grade", "shape", "repair_rate")
    result = fastrap.solve(problem_with(lambda o: all(map(o.part.get, names)) * parallel(o), rows))
    assert (list(result.resources), result.availability) == (["cost"], None)


def test_the_row_answers_to_headers_as_written_and_holds_numbers(tmp_path):
    (tmp_path / "parts.csv").write_text(
        "Subsystem;Type;Lambda (FIT);Test Interval (h);Vendor;Note\nA;01;250;0,5;Acme;\n"
    )
    seen = []

    def model(option):
        part = option.part
        seen.extend([part["failure_rate"], part["Lambda (FIT)"], part["lambda"], part["type"]])
        seen.extend(
            [part["Test Interval (h)"], part["test_interval"], part["vendor"], part["note"]]
        )
        seen.extend([part.get("note", 3), part.get("absent"), "note" in part, "vendor" in part])
        return 0.5

    fastrap.load(tmp_path / "parts.csv", model=model, n_max=1)
    assert seen == [2.5e-7, 250, 250, "01", 0.5, 0.5, "Acme", None, 3, None, False, True]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda o: math.nan, "expected a reliability from 0 to 1, .* got nan"),
        (lambda o: 1.001, "got 1.001"),
        (lambda o: -0.1, "got -0.1"),
        (lambda o: None, "got None"),
        (lambda o: "0.9", "got '0.9'"),
        (lambda o: True, "got True"),
        (lambda o: 1j, "got 1j"),
        (lambda o: 10**400, "got inf"),
        (lambda o: (0.9, 0.05, 0.05), r"got \(0.9, 0.05, 0.05\)"),
        (lambda o: (0.9, 0.9), "sum to 1"),
        (lambda o: 1 / 0, "raised ZeroDivisionError"),
        (lambda o: o.part["cots"], "no column 'cots'; did you mean 'cost'"),
        (lambda o: o.time * 2, "option.time is None without the key mission_time"),
    ],
)
def test_a_bad_answer_names_the_subsystem_the_type_and_the_count(answer, message):
    def model(option):
        return (
            answer(option) if (option.part["type"], option.n) == ("large", 2) else parallel(option)
        )

    with pytest.raises(
        fastrap.InputError, match=f"subsystem 'pump', type 'large', count 2: .*{message}"
    ):
        problem_with(model)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mixing": True}, "mixing is not offered with a model of your own"),
        ({"availability": "steady"}, "availability is not offered with a model of your own"),
        ({"profit": {"revenue_rate": 1, "damage_cost": 1}}, "damage_cost is not offered"),
        ({"profit": {"revenue_rate": 1}, "mission_time": 1}, "a model that reads option.time"),
    ],
)
def test_what_it_cannot_answer_is_refused_by_name(keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        problem_with(parallel, **keys)


def test_a_file_cannot_name_a_model(tmp_path):
    (tmp_path / "p.toml").write_text('parts = "p.csv"\nmodel = "os.system"')
    with pytest.raises(fastrap.InputError, match="key model: expected a Python function"):
        fastrap.load(tmp_path / "p.toml")


def test_the_report_plots_over_time_only_what_the_model_can_give(tmp_path):
    def page(problem):
        fastrap.report(problem, fastrap.solve(problem), tmp_path / "page.html")
        return (tmp_path / "page.html").read_text()

    case = Case(1)
    text = page(fastrap.Problem(case.rows, **case.keys))
    for words in ('alt="Over time"', 'alt="Active against standby"', "load_sharing", "ceil(n / 2)"):
        assert words in text
    assert "Over time" not in page(problem_with(parallel, mission_time=1))
    text = page(problem_with(lambda o: {1: parallel(o)}[o.time], mission_time=1))
    assert "could not be drawn: model, subsystem" in text


def test_a_problem_with_any_function_can_be_pickled():
    lock = threading.Lock()
    for model in (lambda o: parallel(o), lambda o: lock and parallel(o)):
        problem = problem_with(model, resources={"size": "sqrt(n)", "bulk": lambda o: o.n})
        copy = pickle.loads(pickle.dumps(problem))
        assert fastrap.solve(copy) == fastrap.solve(problem)
    with pytest.raises(fastrap.InputError, match="could not be sent to this process"):
        copy.replace(n_max=4)


@pytest.mark.long
def test_a_sweep_on_processes_gives_the_rows_of_one_on_threads():
    case = Case(1, size=2)
    keys = case.keys | {"model": lambda o: case.model(o), "profit": {"revenue_rate": 1}}
    study = {"problems": [fastrap.Problem(case.rows, objective="profit", **keys)], "seeds": 2}
    study["algorithms"] = [{"method": "ga", "generations": 3}]
    rows = [timeless(fastrap.sweep(study, workers=workers).rows) for workers in (1, 5)]
    assert rows[0] == rows[1]
    assert [row["status"] for row in rows[0]] == ["feasible"] * 2


SWEEP = """
import sys, fastrap
from tests.own.test_model import ROWS
scale, size = map(float, sys.argv[2:])
problem = fastrap.Problem(
    ROWS, n_max=3, model=lambda o: 1 - (scale * o.part["q"]) ** o.n,
    resources={"size": lambda o: size * o.n}, limits={"cost": 6},
)
study = {"problems": [problem], "seeds": 2, "algorithms": ["exact"]}
print(fastrap.sweep(study, database=sys.argv[1]).made)
"""


@pytest.mark.long
def test_stored_runs_are_shared_across_processes_by_equal_functions_only(tmp_path, pytestconfig):
    def made(*numbers):
        command = [sys.executable, "-c", SWEEP, tmp_path / "runs.sqlite", *numbers]
        return int(subprocess.check_output(command, cwd=pytestconfig.rootpath))

    assert [made(*pair) for pair in (("1", "1"), ("1", "1"), ("0.999999999", "1"), ("1", "2"))] == [
        2,
        0,
        2,
        2,
    ]


def test_functions_that_differ_at_one_option_or_before_the_missions_end_are_told_apart(tmp_path):
    def shaped(power):
        return lambda o: math.exp(-o.part["q"] * o.time**power / o.n)

    keys = {"mission_time": 1, "profit": {"revenue_rate": 9}, "objective": "profit"}
    problems = [problem_with(shaped(power), **keys) for power in (1, 2)]
    problems += [problem_with(parallel), problem_with(lambda o: parallel(o) - 1e-15 * (o.n == 3))]
    assert len({problem._fingerprint for problem in problems}) == 4
    assert problem_with(shaped(1), **keys)._fingerprint == problems[0]._fingerprint
    fastrap.solve(problems[2], "ga", generations=2, checkpoint=tmp_path / "run.npz")
    with pytest.raises(fastrap.InputError, match="another problem"):
        fastrap.solve(problems[3], "ga", checkpoint=tmp_path / "run.npz")
