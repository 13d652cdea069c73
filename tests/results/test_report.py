import json
from decimal import ROUND_FLOOR

import pytest

import fastrap
from fastrap._numbers import reliability_text

PARTS = {
    "subsystem": ["pump", "弁\x1b[2J"],
    "type": ["[red]", "v"],
    "reliability": [0.9, 0.8],
    "cost": [2, 5],
    "mass": [0.1, 0.2],
}
PROBLEM = fastrap.Problem(PARTS, n_max=3, limits={"cost": 10})


def test_the_text_report_has_the_expected_layout():
    assert str(fastrap.solve(PROBLEM)).split("\n") == [
        "Subsystem  Type   Count  k  Strategy  Reliability  Unreliability  Importance  Criticality",
        "pump       [red]      2  1  active    0.990000         1.000e-02      0.8000         3.8%",
        "弁\\x1b[2J  v          1  1  none      0.800000         2.000e-01"
        "      0.9900        95.2%",
        "",
        "Resource  Used  Limit  Share",
        "cost         9     10  90.0%",
        "mass       0.4      -      -",
        "",
        "Reliability    0.792000",
        "Unreliability  0.208",
        "Weakest        subsystem 弁\\x1b[2J",
        "Status         optimal (proved most reliable)",
        "Method         auto: found and proved by dynamic programming",
    ]


def test_a_search_shows_its_bound_and_its_evaluation_count(aghaei):
    report = str(fastrap.solve(aghaei, seed=1, generations=100))
    assert "feasible (not proved optimal)" in report
    assert "reliability at most 0.45" in report
    assert "seed 1, 10,100 evaluations, " in report


def test_a_resource_objective_is_recorded_under_its_own_name():
    result = fastrap.solve(PROBLEM.replace(objective="mass", min_reliability=0.75))
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (record["format"], record["mass"], record["bound"]) == (1, 0.4, 0.4)
    assert "optimal (proved least mass)" in str(result)


def test_a_resource_cannot_overwrite_a_key_of_the_record():
    problem = fastrap.Problem(PARTS | {"status": [1, 1]}, n_max=2, objective="status")
    assert fastrap.solve(problem).to_dict()["status"] == "optimal"


def test_the_record_is_a_copy():
    result = fastrap.solve(PROBLEM)
    result.to_dict()["design"][0]["units"].clear()
    assert result.design[0]["units"] == {"[red]": 2}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0.000000"),
        (1.0, "1.000000"),
        (0.4504554725, "0.450455"),
        (0.99999998766, "0.9999999877"),
        (1.2345678e-200, "1.23457e-200"),
    ],
)
def test_reliabilities_show_the_digits_that_matter(value, text):
    assert reliability_text(value) == text
    assert float(reliability_text(value, ROUND_FLOOR)) <= value
