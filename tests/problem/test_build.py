import math
import re

import pytest

import fastrap
from tests import twins
from tests.cases import close, neg_log_of, small_case

TABLE = """subsystem,type,k,failure_rate,cost
A,a,2,0.001,3
A,b,2,0.002,2
B,a,1,0.003,1
"""
FILE = """parts = "parts.csv"
mission_time = 100
n_max = 4
strategy = "choose"
[limits]
cost = 12
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(table=TABLE, file=FILE, **keys):
        (tmp_path / "parts.csv").write_text(table)
        (tmp_path / "p.toml").write_text(file)
        return fastrap.load("p.toml", **keys)

    return load


def with_column(name, *cells):
    return "".join(f"{a},{b}\n" for a, b in zip(TABLE.split(), (name, *cells), strict=True))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("type", "typ"), "row 1: missing column type; is 'typ' meant"),
        (
            TABLE.replace("failure_", ""),
            "row 1: missing column availability, reliability, failure_rate, mtbf or",
        ),
        (TABLE.replace("0.002", "-0.002"), "row 3, column failure_rate: expected a finite number"),
        (TABLE.replace("0.002", "NaN"), "row 3, column failure_rate: expected a finite number"),
        (TABLE.replace("0.002", "inf"), "row 3, column failure_rate: expected a finite number"),
        (TABLE.replace("0.002", ""), "row 3, column failure_rate: expected the part's"),
        (TABLE.replace("3,1\n", "3,\n"), "row 4, column cost: expected a finite number"),
        (TABLE.replace("3,1\n", "3\n"), "row 4, column cost: expected a finite number"),
        (TABLE.replace("3,1\n", "3,-1\n"), "row 4, column cost: expected a finite number"),
        (TABLE.replace("B,a,1", "B,a,5"), "row 4, column k: k = 5 is above n_max = 4"),
        (TABLE.replace("B,a,1", "B,a,0"), "row 4, column k: expected a whole number from 1"),
        (TABLE.replace("B,a,1", "B,a,1.5"), "row 4, column k: expected a whole number from 1"),
        (TABLE.replace("b,2", "b,3"), "row 3, column k: 3 differs from the 2 in row 2"),
        (TABLE.replace("A,b", "A,a"), "row 3, column type: subsystem 'A' already has a type 'a'"),
        (TABLE.replace("A,a", ",a"), "row 2, column subsystem: expected a name"),
        (TABLE.replace("failure_rate", "reliability"), "row 2, column reliability: standby needs"),
        (
            with_column("mtbf", "", 400, ""),
            "row 3, column mtbf: 400 disagrees with the failure_rate",
        ),
        (with_column("shape", 1, 1.5, 1), "row 3, column shape: expected a whole number"),
        (with_column("switch", 1, 1, 99), "row 4, column switch: expected a probability"),
        (with_column("strategy", "", "", "stanby"), "row 4, column strategy: expected active,"),
        (with_column("role", "", "extra", ""), "row 3, column role: expected choice, fitted or"),
        (
            with_column("standby_rate", "", "", 1),
            "row 4, column standby_rate: a waiting part cannot",
        ),
        (
            with_column("weibull_shape", 2, 2, 2),
            "row 2, column weibull_shape: a Weibull life needs",
        ),
    ],
)
def test_a_bad_cell_is_named(load, table, message):
    with pytest.raises(fastrap.InputError, match="^" + re.escape(f"parts.csv, {message}")):
        load(table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "mission_time",
            "mision_time",
            "key mision_time: unknown key; did you mean 'mission_time'",
        ),
        ("mission_time = 100", "", "row 2, column failure_rate: a lifetime needs the key mission_"),
        ("= 100", "= nan", "p.toml, key mission_time: expected a finite number above 0"),
        ("= 100", "= true", "p.toml, key mission_time: expected a finite number above 0"),
        ("= 4", "= 5000", "p.toml, key n_max: expected a whole number from 1 to 1,000"),
        ("choose", "hot", "p.toml, key strategy: expected active, standby, choose or mixed"),
        ("cost", "cots", "key limits.cots: parts.csv has no column 'cots'; did you mean 'cost'"),
        ("cost", "switch", "key limits.switch: switch is not a resource"),
        ("cost", "reliability", "the limit on reliability is the key min_reliability"),
        ("= 12", "= -1", "p.toml, key limits.cost: expected a number, 0 or more"),
        ("= 12", "= nan", "p.toml, key limits.cost: expected a number, 0 or more"),
        ("= 12", "= 12\nCost = 13", "p.toml, key limits.Cost: the limit is given twice"),
        ("[limits]\ncost", "limits", "p.toml, key limits: expected a table"),
        ("[limits]", "[limits", "p.toml: not valid TOML"),
        ("parts.csv", "other.csv", "p.toml, key parts: there is no file other.csv"),
        ('parts = "parts.csv"', "", "p.toml, key parts: expected the path"),
        ("[limits]", "objective = 'mass'\n[limits]", "key objective: parts.csv has no column"),
        ("[limits]", "objective = 'availability'\n[limits]", "row 2, column repair_rate: expected"),
        ("[limits]", "mixing = true\n[limits]", "mixing is not offered with the strategy choose"),
        ("[limits]", "[structure]\npaths = []\n[limits]", "key structure.paths: expected a list"),
    ],
)
def test_a_bad_key_is_named(load, old, new, message):
    with pytest.raises(fastrap.InputError, match=re.escape(message)):
        load(file=FILE.replace(old, new))


def test_the_continuous_switch_is_refused_for_erlang_standby(load):
    table, keys = with_column("shape", 1, 2, 1), {"switch_model": "continuous", "switch": 0.9}
    with pytest.raises(fastrap.InputError, match="row 3, column shape: the continuous switch"):
        load(table, **keys)
    assert load(table, strategy="active", **keys).subsystems == ("A", "B")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (with_column("shap", 2, 2, 2), "column shap: ignored; did you mean 'shape'"),
        (with_column("maker", "x", "y", "z"), "column maker: ignored, since it holds text"),
        (with_column("mass", 1, "nan", 2), "row 3, column mass: not a number"),
        (with_column("mission_time", 1, 1, 1), "it is a key of the problem"),
    ],
)
def test_an_ignored_column_gives_a_warning(load, table, message):
    with pytest.warns(fastrap.InputWarning, match=message):
        problem = load(table)
    assert fastrap.solve(problem) == fastrap.solve(load())


def test_keywords_override_the_file_and_limits_merge(load):
    table = with_column("Floor Area", 1, 1, 1)
    problem = load(table, limits={"Floor Area": 5}, mixing=False)
    assert problem.limits == {"cost": 12, "Floor Area": 5}
    assert problem.replace(limits={"COST": 9, "floor_area": None}).limits == {"cost": 9}
    assert problem.limits == {"cost": 12, "Floor Area": 5}
    assert problem.replace(objective="Cost").objective == "cost"
    assert load(n_max=3).sample(200, seed=1)[:, 0].max() == 3


def test_columns_override_keys(load):
    X = load(with_column("n_max", 2, "", "")).sample(200, seed=1)
    assert X[:, 0].max(axis=0).tolist() == [2, 4]
    with pytest.warns(fastrap.InputWarning, match="strategy: has no effect"):
        problem = load(with_column("strategy", "standby", "", "active"), strategy="choose")
    assert (problem.sample(200, seed=1)[:, 2] == [1, 0]).all()


def test_mtbf_is_the_mean_life_whatever_the_shape():
    rows = [{"subsystem": 1, "type": 1, "mtbf": 400, "shape": 2}]
    result = fastrap.solve(fastrap.Problem(rows, mission_time=100, n_max=1))
    assert result.reliability == close(math.exp(-0.5) * 1.5)


def test_without_n_max_the_limits_bound_the_count():
    compared = 0
    for seed in range(150):
        rows, keys = small_case(seed)
        rows = [row for row in rows if row["subsystem"] in ("S0", "S1")]
        if not keys["limits"] or any(row[name] < 1 for row in rows for name in keys["limits"]):
            continue
        keys["limits"] = {name: min(limit, 14.0) for name, limit in keys["limits"].items()}
        truth = twins.best_design(rows, keys | {"n_max": 14})
        result = fastrap.solve(fastrap.Problem(rows, **keys | {"n_max": None}))
        assert (result.design and neg_log_of(result)) == (truth and close(truth.neg_log_r)), seed
        compared += truth is not None
    assert compared >= 10


def test_an_unbounded_count_is_refused(load):
    with pytest.raises(fastrap.InputError, match="more than 1,000 parts; set the key n_max"):
        load(n_max=None, limits={"cost": None})


def test_oversized_tables_are_refused_before_they_are_built():
    rows = [{"subsystem": i, "type": 1, "failure_rate": 1} for i in range(10_001)]
    with pytest.raises(fastrap.InputError, match="table cells"):
        fastrap.Problem(rows, mission_time=1, n_max=1000, strategy="choose")
