"""Stating a problem that chooses reliabilities, and writing and reading its answers."""

import json

import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import fastrap
from fastrap._cli.app import app
from tests.cases import DATA, close
from tests.rrap.twins import row, two_rows

REPAIRED = {"subsystem": "B", "type": "x", "mtbf": 1000, "mttr": 10, "a": 1}


@pytest.fixture(scope="module")
def solved():
    problem = fastrap.load("rrap_bridge")
    return problem, fastrap.solve(problem)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_saved_design_keeps_every_digit(solved, suffix, tmp_path):
    problem, result = solved
    result.save(path := tmp_path / f"design.{suffix}")
    again = fastrap.evaluate(problem, path)
    assert (again.design, again.resources) == (result.design, result.resources)


def test_the_stored_formats():
    problem = fastrap.load(DATA / "formats/problem-1-rrap.toml")
    stored = json.loads((path := DATA / "formats/result-1-rrap.json").read_text())
    assert fastrap.read_result(path).to_dict() == stored
    pump, valve = (entry["part_reliability"] for entry in stored["design"])
    assert [entry["units"] for entry in stored["design"]] == [{"made": 3}, {"stock": 2}]
    expected = (1 - (1 - pump) ** 3) * (1 - (1 - valve) ** 2)
    assert fastrap.evaluate(problem, stored).reliability == close(expected) == stored["reliability"]
    assert fastrap.solve(problem).reliability == close(expected)
    assert problem._fingerprint == "0bc9244bd7c04f68bd62fecae67533bd"


def test_the_fingerprint_follows_the_range_and_the_formula():
    alike = [two_rows(), two_rows([row("A"), row("B", most=0.98)])]
    alike += [two_rows(resources={"cost": "a * n / (1 - r) + (1 if 0.61 < r < 0.611 else 0)"})]
    assert len({problem._fingerprint for problem in alike}) == 3
    assert two_rows()._fingerprint == alike[0]._fingerprint


def test_the_command_line_writes_a_report_and_a_plot(tmp_path):
    (tmp_path / "parts.csv").write_text(
        "Subsystem;Reliability min (%);Reliability max (%);a\nA;50;99;1\nB;50;99;1\n"
    )
    flags = ["--resource", "cost=a * n / (1 - r)", "--limit", "cost=40", "--n-max", "4"]
    flags += ["--report", str(tmp_path / "page.html"), "--plot", str(tmp_path / "design.svg")]
    done = CliRunner().invoke(app, ["solve", str(tmp_path / "parts.csv"), *flags])
    assert done.exit_code == 0, done.stderr
    for text in (done.stdout, (tmp_path / "page.html").read_text("utf-8")):
        assert all(part in text for part in ("Part reliability", "0.800000", "0.996803"))
    assert (tmp_path / "design.svg").read_text("utf-8").startswith("<?xml")


def test_the_diagram_gives_each_reliability():
    axes = fastrap.plots.diagram(two_rows(), fastrap.solve(two_rows()), Figure().subplots())
    assert {"A, r=0.800000", "B, r=0.800000"} <= {own.get_label() for own in axes.get_children()}


def test_a_table_of_limits():
    table = fastrap.solve_limits(two_rows(), "cost", [3, 32, 80])
    assert [result.status for result in table] == ["infeasible", "optimal", "optimal"]
    assert [table[1].reliability, table[2].reliability] == [
        close((1 - 0.25**4) ** 2),
        close((1 - 0.1**4) ** 2),
    ]


def test_the_greatest_count_follows_from_the_limit():
    """For a cost of 20, n parts fail with the probability (n / 20) ** n, which is least at 7."""
    assert fastrap.solve(two_rows(n_max=None)).reliability == close((1 - 0.35**7) ** 2)


def test_standby_states_its_assumption():
    assert "λT = -ln r" in str(fastrap.solve(two_rows(strategy="standby")))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([row("A", 0.9, 0.8)], "row 1, column reliability_max: 0.8 is below the reliability_min"),
        ([row("A"), row("B", None)], "row 2, column reliability_min: a reliability_max needs"),
        ([row("A"), row("B", most=None)], "row 2, .*needs a reliability_max"),
        ([row("A", most=1.2)], "row 1, column reliability_max: expected a probability"),
        ([row("A"), row("B", reliability=0.9)], "row 2"),
        ([row("A", most=1)], r"subsystem 'A'.*r = 1\.0: the value is undefined"),
    ],
)
def test_a_wrong_range_is_named(rows, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.solve(two_rows(rows))


@pytest.mark.parametrize(
    ("rows", "keys", "name"),
    [
        ([row("A"), row("A", type="y")], {"mixing": True}, "mixing"),
        (None, {"strategy": "mixed"}, "the mixed strategy"),
        (None, {"objective": "availability"}, "point availability"),
        (None, {"objective": "net_value", "reliability_value": 5}, "net_value"),
        (None, {"objective": "profit", "profit": {"revenue_rate": 1}, "mission_time": 1}, "profit"),
        ([row("A", mttr=3)], {}, "repair of each part"),
        ([row("A", common_fraction=0.1)], {}, "common_fraction"),
        ([row("A"), REPAIRED], {"mission_time": 100}, "point availability"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(rows, keys, name):
    with pytest.raises(fastrap.InputError, match=f"{name} is not offered with a chosen reliab"):
        two_rows(rows, **keys)


def test_a_plot_over_time_is_refused(solved):
    with pytest.raises(fastrap.InputError, match="some parts have a chosen reliability"):
        fastrap.plots.over_time(*solved)


@pytest.mark.parametrize(("given", "found"), [({}, "nothing"), ({"part_reliability": 0.2}, "0.2")])
def test_a_design_needs_a_reliability_within_the_range(given, found):
    design = [{"subsystem": name, "units": {"x": 2}} | given for name in "AB"]
    with pytest.raises(fastrap.InputError, match=f"'A'.*from 0.5 to 0.99, got {found}"):
        fastrap.evaluate(two_rows(), design)
