"""A pumping station as an engineer writes it: rules, targets in hours, and an existing design."""

import pytest

import fastrap
from fastrap._problem.ranges import expanded
from tests.cases import close, run

PUMP = {"subsystem": "pump", "type": "P", "k": 2, "mtbf": 8760, "mttr": 24, "cost": 10}
MAINS = {"subsystem": "mains", "type": "T", "mtbf": 50_000, "mttr": 10, "cost": 40}
DIESEL = {"subsystem": "diesel", "type": "G", "mtbf": 1000, "mttr": 20, "cost": 25}
CHEAPEST = {"objective": "cost", "min_availability": 0.5, "n_max": 5}


def count(problem):
    return fastrap.solve(problem).design[0]["units"]["P"]


def test_a_rule_under_redundancy_holds_beside_a_column_strategy():
    row = PUMP | {"Redundancy": "N+1", "Strategy": "standby"}
    assert count(fastrap.Problem([row], **CHEAPEST)) == 3


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Sparing": "N+1"}, "sparing: ignored, so its rules such as N.1 are not applied"),
        ({"Mode": "Duty/standby"}, "mode: ignored, .* call it strategy"),
    ],
)
def test_a_rule_that_is_ignored_says_how_to_apply_it(cells, message):
    with pytest.warns(fastrap.InputWarning, match=message):
        assert count(fastrap.Problem([PUMP | cells], **CHEAPEST)) == 2


@pytest.mark.parametrize("downtime", ["2 h", 2, "120 min/year", "2 hours a year", "2h per year"])
def test_a_downtime_is_a_least_availability(downtime):
    problem = fastrap.Problem([PUMP], objective="cost", n_max=5, max_downtime=downtime)
    result = fastrap.solve(problem)
    assert result.min_availability == close(1 - 2 / 8760)
    assert (count(problem), result.downtime_hours_per_year < 2) == (3, True)
    assert count(problem.replace(max_downtime="3 days")) == 2
    assert count(problem.replace(min_availability=0.5)) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_downtime": "2 years"}, "max_downtime: expected the downtime in one year"),
        ({"max_downtime": "2 h/month"}, "max_downtime: unknown unit"),
        ({"max_downtime": 2, "min_availability": 0.9}, "not both"),
    ],
)
def test_a_downtime_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.Problem([PUMP], objective="cost", n_max=5, **keys)


def test_the_flag_for_downtime_overrides_the_target_of_a_file():
    assert "min_availability 0.999)" in run("solve data_centre --max-downtime 8.76h").stdout


def test_a_step_in_percent_is_a_share_of_the_first_value():
    assert list(expanded("300..400:10%", "limit")) == [300, 330, 360, 390]


def test_a_start_failure_that_does_not_count_is_stated():
    blocks = {"blocks": {"power": {"parallel": ["mains", "diesel"]}}}
    diesel, keys = DIESEL | {"start_failure": 0.5}, {"limits": {"cost": 99}}
    parallel = fastrap.Problem([MAINS, diesel | {"strategy": "standby"}], structure=blocks, **keys)
    assert "never fail to start, and only their spares may: diesel" in str(fastrap.solve(parallel))
    series = fastrap.Problem([MAINS | {"strategy": "standby"}, diesel], **keys)
    assert "whose parts all run: diesel" in str(fastrap.solve(series))


def test_an_existing_design_may_break_the_rule_and_use_the_sheets_headers(tmp_path):
    (path := tmp_path / "existing.csv").write_text("Equipment,Make / model,Qty\npump,P,2\n")
    problem = fastrap.Problem([PUMP], n_min="N+1", **CHEAPEST)
    result = fastrap.evaluate(problem, path)
    assert (result.status, result.availability) == ("infeasible", close((8760 / 8784) ** 2))
    assert result.message == "The design has too few parts: pump has 2 (n_min 3)."
    fastrap.report(problem, result, tmp_path / "report.html")
    assert "too few parts" in (tmp_path / "report.html").read_text()
    with pytest.raises(fastrap.InputError, match="has too few parts: pump has 2"):
        fastrap.solve(problem, "ga", start=result)


def test_a_generator_may_be_an_optional_spare():
    spare = {"subsystem": "mains", "type": "G", "role": "spare", "availability": 0.95, "cost": 25}
    for budget, unavailability in ((64, 1), (65, 0.05)):
        result = fastrap.solve(fastrap.Problem([MAINS, spare], limits={"cost": budget}))
        assert result.unavailability == close(unavailability * 10 / 50_010)
