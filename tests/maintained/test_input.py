"""Repair policies, n_min and units, as people write them, and what older tables still mean."""

import math
import warnings

import pytest

import fastrap
from tests.cases import close, run

PART = {"subsystem": "A", "type": "x", "cost": 1}
PUMP = {"mtbf": 8760, "mttr": 24}


def solved(cells, **keys):
    return fastrap.solve(fastrap.Problem([PART | cells], **{"n_max": 2} | keys))


def test_a_repair_rate_with_no_policy_keeps_its_meaning_and_warns():
    cells = {"mtbf": 8760, "repair_rate": 1 / 24}
    with pytest.warns(fastrap.InputWarning, match='repair = "each".*repair = "when_down"'):
        silent = fastrap.Problem([PART | cells], n_max=2)
    stated = silent.replace(repair="when_down")
    assert fastrap.solve(silent).unavailability == close(24 / (24 + 1.5 * 8760))
    assert silent._fingerprint == stated._fingerprint != stated.replace(repair="each")._fingerprint
    for each in (
        solved(cells, repair="each"),
        solved(cells | {"repair": "each"}),
        solved(cells | PUMP),
    ):
        assert (each.unavailability, each.repair_policy) == (close((24 / 8784) ** 2), "each")
    assert (
        len(
            {
                fastrap.Problem([PART | PUMP], n_max=2, repair=r)._fingerprint
                for r in (None, "when_down")
            }
        )
        == 2
    )


def test_each_subsystem_may_have_its_own_policy_and_the_answer_names_them():
    rows = [PART | PUMP | {"subsystem": name} for name in "ABC"] + [
        PART | {"subsystem": "D", "mtbf": 1e6}
    ]
    rows[2]["repair"] = "when down"
    result = fastrap.solve(fastrap.Problem(rows, n_max=2, mission_time="1 y"))
    assert [entry["repair_policy"] for entry in result.subsystems] == [
        "each",
        "each",
        "when_down",
        None,
    ]
    assert result.repair_policy == "both"
    for words in ("each part as it fails (each)", "except C: only once", "except D: none"):
        assert words in str(result)


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"mttr": 0}, {}, "row 1, column mttr: expected a finite number above 0"),
        ({"mttr": "3 moons"}, {}, "column mttr: unknown unit 'moons'"),
        ({"MTTR (moons)": 1, "mttr": None}, {}, r"column MTTR \(moons\): unknown unit"),
        ({"crews": 0}, {}, "column crews: expected a whole number"),
        ({"common_fraction": 1.5}, {}, "column common_fraction: expected a probability"),
        ({"start_failure": -1}, {}, "column start_failure: expected a probability"),
        ({"repair": "sometimes"}, {}, "column repair: expected each or when_down"),
        ({"repair_rate": 0.5}, {}, "column mttr: 24 disagrees with the repair_rate"),
        ({"short_rate": 1}, {}, 'column short_rate: .* belongs to repair = "when_down"'),
        ({"common_fraction": 0.1}, {"repair": "when_down"}, "not offered with"),
        ({"shape": 2}, {}, "repair of each part is not offered with an Erlang life"),
        ({"mtbf": None, "reliability": 0.9}, {}, "not offered with a fixed reliability"),
        ({"mtbf": None, "availability": 0}, {}, "column mttr: a part that is never available"),
        (
            {},
            {"strategy": "standby", "switch": 0.9},
            "imperfect switch is not offered .* start_failure",
        ),
        ({}, {"strategy": "mixed"}, "the mixed strategy is not offered with repair of each part"),
        ({}, {"strategy": "standby", "repair": "when_down"}, 'standby; repair = "each" is'),
        ({}, {"min_reliability": 0.9}, "mission_time: reliability needs this key"),
        (
            {"mttr": None},
            {"repair": "each", "availability": "steady"},
            "has no repair; give it an mttr",
        ),
        (
            {},
            {"n_min": "2N+1"},
            "n_min: subsystem 'A' would need 3 parts, which is above n_max = 2",
        ),
        ({"n_min": "N-1"}, {}, "column n_min: expected a whole number .* such as N[+]1 or 2N"),
        ({}, {"min_availability": "20 nines"}, "min_availability: expected a probability"),
        ({}, {"mission_time": "2 fortnights"}, "mission_time: unknown unit 'fortnights'"),
        ({}, {"mission_time": "-2 y"}, "mission_time: expected a finite number above 0"),
        ({"mtbf": "1 y"}, {"mission_time": 15}, 'is it in hours, .* column mtbf.* "15 y"'),
        ({"mtbf": "8,760 h"}, {}, "may be a decimal or 8760"),
        (
            {"mtbf": 1e3, "mttr": 1e3, "crews": 1},
            {"mission_time": 1e5, "n_max": 1000},
            "take too long",
        ),
    ],
)
def test_bad_input_is_named(cells, keys, message):
    cells = {name: cell for name, cell in (PUMP | cells).items() if cell is not None}
    with pytest.raises(fastrap.InputError, match=message):
        solved(cells, **keys)


@pytest.mark.parametrize("cells", [{"crews": 1}, {"common_fraction": 0.1}])
def test_parts_that_depend_on_each_other_cannot_be_mixed(cells):
    rows = [PART | PUMP | cells | {"type": name} for name in "xy"]
    with pytest.raises(
        fastrap.InputError, match=f"column {next(iter(cells))}: mixing is not offered"
    ):
        fastrap.Problem(rows, mixing=True, n_max=2)


@pytest.mark.parametrize(
    ("n_min", "count"),
    [
        (1, 3),
        (5, 5),
        ("5", 5),
        (5.0, 5),
        ("N", 3),
        ("N+1", 4),
        ("n + 2", 5),
        ("2N", 6),
        ("2N+1", 7),
        ("2(N+1)", 8),
    ],
)
def test_n_min_is_a_count_or_a_formula_of_k(n_min, count):
    cells, keys = {"k": 3, "reliability": 0.9}, {"objective": "cost", "n_max": 9}
    for result in (solved(cells, n_min=n_min, **keys), solved(cells | {"n_min": n_min}, **keys)):
        assert result.resources == {"cost": count}
    tight = fastrap.Problem([PART | cells], n_min=n_min, limits={"cost": 2})
    assert fastrap.solve(tight).remedies == [{"cost": count}]
    short = [{"subsystem": "A", "units": {"x": count - 1}}]
    if count == cells["k"]:
        with pytest.raises(fastrap.InputError, match="a count of 2 is below k"):
            fastrap.evaluate(tight, short)
    else:
        assert f"A has {count - 1} (n_min {count})" in fastrap.evaluate(tight, short).message


@pytest.mark.parametrize(
    "cells",
    [
        {"MTBF (years)": 0.5},
        {"MTBF [months]": 6},
        {"mtbf_years": 0.5},
        {"MTTF, days": 182.5},
        {"MTBF in hours": 4380},
        {"mtbf": "0.5 y"},
        {"mtbf": "0,5 years"},
        {"mtbf": "4380h"},
        {"MTBF (years)": "4380 h"},
        {"mtbf": "2.628e5 min"},
        {"Failure rate (per year)": 2},
        {"failure rate (1/yr)": 2},
        {"lambda (failures/year)": 2},
        {"failure_rate_per_year": 2},
        {"Failure rate (yr^-1)": 2},
        {"failure rate (%/year)": 200},
        {"failure rate (per 100 years)": 200},
        {"failure rate (per 1000 h)": 2 / 8.76},
        {"failure rate (/1,000 hours)": 2 / 8.76},
        {"failure rate (per 10^6 h)": 2000 / 8.76},
        {"failure_rate": "2/y"},
        {"failure_rate": "2 per year"},
        {"failure_rate": f"{2e6 / 8.76} FIT"},
    ],
)
def test_a_life_may_be_in_any_unit(cells):
    for time in ("3 months", "0.25y", "2190 h", "91.25 days"):
        result = solved(cells, n_max=1, mission_time=time)
        assert (result.reliability, result.mission_time) == (close(math.exp(-0.5)), 2190)


@pytest.mark.parametrize(
    "cells",
    [{"MTTR (min)": 90}, {"mttr_min": 90}, {"mttr": "5400 s"}, {"Repair rate (per day)": 16}],
)
def test_a_repair_may_be_in_any_unit(cells):
    result = solved({"MTBF (h)": 148.5} | cells, n_max=1, repair="each", mission_time=1e4)
    assert result.unavailability == close(0.01)


def test_an_availability_with_a_repair_time_gives_the_outages_too():
    result = solved({"availability": "99.9%", "MTTR (h)": 2}, n_max=1)
    assert (result.unavailability, result.outages_per_year) == (close(0.001), close(4.38))


def test_a_redundant_structure_with_repair_is_by_default_judged_by_its_availability():
    rows = [PART | PUMP | {"subsystem": name} for name in "AB"]
    problem = fastrap.Problem(rows, n_max=1, mission_time="1 y")
    tree = problem.replace(structure={"blocks": {"S": {"parallel": ["A", "B"]}}})
    assert (problem.objective, tree.objective) == ("reliability", "availability")
    assert "chosen by that bound" in str(fastrap.solve(tree.replace(objective="reliability")))


def test_the_answer_names_cells_that_are_easily_misunderstood():
    rows = [
        PART | PUMP | {"start_failure": 0.1, "common_fraction": 0.1},
        PART | PUMP | {"type": "y"},
    ]
    text = str(fastrap.solve(fastrap.Problem(rows, n_max=2)))
    assert "An empty common_fraction is 0, which favours type y of A." in text
    assert "start_failure (nothing is on standby)" in text
    assert "get time and mtbf by the hour" in str(
        solved({"MTBF (y)": 1, "mttr": 1}, resources={"x": "mtbf"})
    )


def test_a_bare_number_keeps_its_meaning_and_the_answer_says_where_hours_were_assumed():
    bare, in_hours = (solved({"mtbf": 20}, n_max=1, mission_time=time) for time in (10, "10 h"))
    assert bare.reliability == in_hours.reliability == close(math.exp(-0.5))
    assert (bare.time_unit, bare.assumptions) == (None, None)
    assert "time is in hours for mtbf" in str(in_hours)
    assert "15 years" in run("solve pump_station --mission-time 15y").stdout


def test_a_bare_rate_beside_a_scaled_one_draws_a_warning_that_names_it():
    keys = {"mission_time": 8760, "limits": {"cost": 2}}
    with pytest.warns(fastrap.InputWarning, match=r"column common_rate: has no unit.*\(FPMH\)"):
        assert solved({"Lambda (FPMH)": 10, "common_rate": 0.5}, **keys).reliability == close(
            0.916127, 1e-6
        )
    both = solved({"Lambda (FPMH)": 10, "common_rate (FPMH)": 0.5, "short_rate": 0}, **keys)
    assert both.reliability == close(0.988966, 1e-6)


@pytest.mark.parametrize("target", ["99.9%", "3 nines", "three nines", "3nines", "3 9s", "0.999"])
def test_a_target_may_be_a_percentage_or_nines(target):
    assert solved(PUMP, min_availability=target).min_availability == 0.999


@pytest.mark.parametrize(
    "name", ["mttr", "MTTR (min)", "crews", "n_min", "repair", "availability", "start_failure"]
)
def test_a_column_that_a_limit_names_stays_a_resource(name):
    limit = name.partition(" ")[0]
    result = solved({"mtbf": 100, name: 3}, n_max=5, mission_time=10, limits={limit: 7})
    assert (result.resources[limit], result.availability) == (6, None)
    assert "is a resource here, and no part of the model" in str(result)


@pytest.mark.parametrize(
    "cells",
    [
        {"availability": "in stock"},
        {"availability": 12},
        {"repair": "depot"},
        {"repair": 4},
        {"crews": "night shift"},
        {"mtbf_years": 9},
    ],
)
def test_a_column_that_only_shares_a_word_with_the_model_changes_nothing(cells):
    with warnings.catch_warnings(action="ignore"):
        result = solved({"reliability": 0.9} | cells)
    assert (result.reliability, result.availability) == (close(0.99), None)
