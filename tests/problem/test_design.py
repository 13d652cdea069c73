import re

import numpy as np
import pytest

import fastrap
from tests.cases import close

PARTS = [
    {"subsystem": "A", "type": "a", "k": 2, "failure_rate": 0.1, "cost": 3},
    {"subsystem": "A", "type": "b", "failure_rate": 0.2, "cost": 2},
    {"subsystem": 7, "type": 1, "failure_rate": 0.3, "cost": 1, "strategy": "standby"},
]
PROBLEM = fastrap.Problem(PARTS, mission_time=1, n_max=4, strategy="choose", limits={"cost": 9})
A = {"subsystem": "A", "strategy": "active", "units": {"b": 3}}
SEVEN = {"subsystem": "7", "strategy": "standby", "units": {"1": 2}}


def test_every_form_of_a_design_gives_the_same_result():
    result = fastrap.evaluate(PROBLEM, [A, SEVEN])
    r = np.exp(-0.2)
    assert result.reliability == close((3 * r**2 - 2 * r**3) * np.exp(-0.3) * 1.3)
    assert (result.status, result.design, result.weakest) == ("feasible", [A, SEVEN], "A")
    terse = [{"subsystem": 7, "units": {1: 2}}, A | {"units": {"a": 0, "b": 3}}]
    for form in (result, result.to_dict(), terse, np.array([[3, 2], [1, 0], [0, 1]])):
        assert fastrap.evaluate(PROBLEM, form) == result


@pytest.mark.parametrize("strategy", ["none", "active", "standby", None])
def test_with_no_spare_the_strategy_is_none(strategy):
    result = fastrap.evaluate(PROBLEM, [A, SEVEN | {"units": {"1": 1}, "strategy": strategy}])
    assert result.design[1]["strategy"] == "none"


def test_a_design_over_a_limit_is_scored_and_called_infeasible():
    design = [A | {"units": {"b": 30}}, SEVEN]
    result = fastrap.evaluate(PROBLEM.replace(n_max=None, min_reliability=0.99), design)
    assert (result.status, result.resources) == ("infeasible", {"cost": 62})
    assert "cost 62 (limit 9) and reliability 0.963063 (min_reliability is 0.99)" in result.message


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (5, "design: expected a result, or a list"),
        ({"design": None}, "design: the result holds no design"),
        ([A], "design: subsystem '7' has no entry"),
        ([A, A], "entry 2: subsystem 'A' is given twice"),
        ([A, 7], "entry 2: expected a mapping"),
        ([A | {"subsystem": "Z"}], "entry 1: unknown subsystem 'Z'"),
        ([A | {"unit": 1}], "entry 1, key unit: unknown key; did you mean 'units'"),
        ([A | {"units": 3}], "key units: expected a type and its count"),
        ([A | {"units": {"c": 3}}], "key units: unknown type 'c'"),
        ([A | {"units": {"a": 1}}], "a count of 1 is below k = 2"),
        ([A | {"units": {"a": 5}}], "a count of 5 is above n_max = 4"),
        ([A | {"units": {"a": 2.5}}], "key units: expected a whole number"),
        (
            [A | {"units": {"a": 1, "b": 1}}],
            "mixing part types in a subsystem needs the key mixing",
        ),
        (
            [A | {"strategy": None}],
            "key strategy: expected active, standby, mixed or none, got nothing",
        ),
        ([A | {"strategy": "none"}], "key strategy: expected active or standby, got 'none'"),
        ([SEVEN | {"strategy": "active"}], "key strategy: expected standby, got 'active'"),
        (np.ones((2, 3)), "expected a chromosome of shape (3, 2)"),
    ],
)
def test_a_bad_design_is_named(design, message):
    with pytest.raises(fastrap.InputError, match=re.escape(message)):
        fastrap.evaluate(PROBLEM, design)
