"""A report has what a design review needs, and its figures are right."""

import itertools
import math
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

import fastrap
from fastrap._api import sensitivity
from fastrap._numbers import grouped_text, rounded_text
from fastrap._report.cost_plot import plot_cost_curve
from tests.results.test_page import Page, run

CABLE = "North substation feeder cable"
SHEET = f"""Subsystem,Part type,MTBF (years),Price ($),Weight (kg),Vendor
{CABLE},copper,20,560000,44.1,Acme
busbar,air insulated,25,150000,12.3,Volt
"""
PAIR = [
    {"subsystem": "A", "type": "x", "reliability": 0.9, "cost": 100},
    {"subsystem": "B", "type": "x", "reliability": 0.8, "cost": 130},
]


@pytest.fixture(autouse=True)
def _work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def html(monkeypatch):
    """Return a function that gives a report's text. Its figures are left blank, to save time."""
    monkeypatch.setattr("fastrap._report.page.rendered", lambda draw, kind: b"<svg/>")

    def make(problem, answer=None):
        fastrap.report(problem, fastrap.solve(problem) if answer is None else answer, "out.html")
        return Path("out.html").read_text("utf-8")

    return make


def test_the_page_has_the_inputs_units_assumptions_and_version(html):
    Path("p.csv").write_text(SHEET)
    keys = {"mission_time": "2 y", "strategy": "standby", "switch": 0.98, "n_max": 4}
    with pytest.warns(fastrap.InputWarning, match="vendor"):
        problem = fastrap.load("p.csv", limits={"cost": 2_800_000, "weight": 260}, **keys)
    text = html(problem)  # The suite turns a repeated warning into an error.
    rows = Page(text).rows
    assert [CABLE, "copper", "20", "560000", "44.1", "Acme"] in rows
    assert ["MTBF (years)", "mtbf", "years"] in rows
    assert ["Mission time", "17,520 h (2 years)"] in rows
    assert ["cost ($)", "2,800,000"] in [[row[0], *row[2:3]] for row in rows]
    for words in (
        f"fastrap {fastrap.__version__}",
        "fail independently",
        "switch has a reliability of 0.98",
        "No part is repaired",
        "weight (kg) at most 260",
    ):
        assert words in text


def test_a_command_gives_each_warning_once():
    Path("p.csv").write_text(SHEET)
    done = run("solve p.csv --mission-time 1y --limit cost=800000..1400000:200000 --method milp")
    assert done.stderr.count("warning:") == 1


def test_a_limit_is_raised_until_the_answer_changes(html):
    rows = Page(html(fastrap.Problem(PAIR, limits={"cost": 460}))).rows
    # The next design has a third A, and costs 560, which is 22% more.
    assert ["cost from 460 to 575", f"{0.999 * 0.96:.6f}", "+0.00864", "optimal"] in rows
    assert ["cost from 460 to 437", f"{0.9 * 0.96:.6f}", "-0.0864", "optimal"] in rows


def test_a_requirement_is_moved_both_ways(html):
    rows = Page(html(fastrap.Problem(PAIR, objective="cost", min_reliability=0.9))).rows
    assert ["min_reliability from 0.9 to 0.8", "360", "-100", "optimal"] in rows
    assert ["min_reliability from 0.9 to 0.95", "460", "none", "optimal"] in rows


def test_the_cost_curve_is_the_front_by_enumeration_and_marks_the_design():
    problem = fastrap.Problem(PAIR, limits={"cost": 460})
    chosen = fastrap.solve(problem)
    designs = sorted(
        (100 * a + 130 * b, (1 - 0.1**a) * (1 - 0.2**b))
        for a, b in itertools.product(range(1, 7), repeat=2)
    )
    front = [d for d in designs if d[0] <= 690 and d[1] == max(r for c, r in designs if c <= d[0])]
    curve = sensitivity.cost_curve(sensitivity.Resolver(problem), chosen, "cost")
    plot_cost_curve(curve, chosen, "cost", "cost", ax := Figure().add_subplot())
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert lines["best design for a budget"] == [pytest.approx(point) for point in front]
    assert lines["this design"] == [pytest.approx([460, 0.99 * 0.96])]


def test_the_page_says_when_it_ran_out_of_time(html, monkeypatch):
    monkeypatch.setattr(sensitivity, "_SECONDS", 1e-9)
    assert "the time for them ran out" in html(fastrap.Problem(PAIR, limits={"cost": 460}))


def test_redundant_branches_get_no_shares(html):
    problem = fastrap.Problem(PAIR, n_max=1, structure={"paths": [["A"], ["B"]]})
    rows = Page(html(problem)).rows
    assert ["A", "1.000e-01", "0.2000", "about 0"] in rows
    assert not any("%" in cell for row in rows for cell in row)
    assert "criticalities do not add up" in str(fastrap.solve(problem))


def test_a_front_shows_its_compromise_once(html):
    problem = fastrap.Problem(PAIR, limits={"cost": 600})
    rows = Page(html(problem, fastrap.front(problem))).rows
    assert sum(row[:3] == ["Subsystem", "Type", "Count"] for row in rows) == 1


def test_a_model_of_ones_own_gets_no_assumptions_of_the_built_in_ones(html):
    with warnings.catch_warnings(action="ignore"):
        problem = fastrap.Problem(PAIR, model=lambda option: 1 - 0.1**option.n, n_max=2)
    assert "common cause" not in html(problem)


def test_names_are_whole_and_time_has_its_unit():
    parts = [{"subsystem": CABLE, "type": "XLPE 11 kV aluminium 240 mm2", "MTBF (years)": 9}]
    problem = fastrap.Problem(parts, mission_time="2 y", n_max=1)
    result = fastrap.solve(problem)
    ax = fastrap.plots.diagram(problem, result, Figure().add_subplot())
    drawn = " ".join(patch.get_label() for patch in ax.patches if isinstance(patch, PathPatch))
    assert drawn == f"{parts[0]['type']} {CABLE}"
    ax = fastrap.plots.over_time(problem, result, Figure().add_subplot())
    assert [own.get_xlabel() for own in (ax, *ax.child_axes)] == ["time (hours)", "time (years)"]


def test_a_wrapped_name_keeps_its_k_out_of_n_on_one_line():
    problem = fastrap.Problem([{"subsystem": "level sensors", "k": 2, "reliability": 0.9}], n_max=4)
    ax = fastrap.plots.diagram(problem, fastrap.solve(problem), Figure().add_subplot())
    assert [patch.get_label() for patch in ax.patches[-2:]] == ["level sensors", "(2 of 4)"]


@pytest.mark.parametrize("structure", [None, {"blocks": {"all": {"parallel": ["A", "B"]}}}])
def test_a_chosen_reliability_of_a_part_has_a_column(structure):
    result = fastrap.solve(fastrap.Problem(PAIR, n_max=1, structure=structure))
    assert "Part reliability" not in str(result)
    design = [result.design[0], result.design[1] | {"part_reliability": 0.8123456}]
    lines = str(replace(result, design=design)).splitlines()
    end = lines[0].index("Part reliability") + len("Part reliability")
    cells = {line.split()[0]: line[end - 8 : end].strip() for line in lines[1 : lines.index("")]}
    assert (cells["A"], cells["B"]) == ("", "0.812346")


@pytest.mark.parametrize(
    ("amount", "plain", "grouped"),
    [
        (196.51919795487, "196.5192", "196.5192"),
        (12345678.9149, "12345678.91", "12,345,678.91"),
        (0.1 + 0.2, "0.3", "0.3"),
        (2800000, "2800000", "2,800,000"),
        (1.23456789e-9, "1.234568e-09", "1.234568e-09"),
        (1e100, "1e+100", "1e+100"),
        (math.inf, "inf", "inf"),
    ],
)
def test_amounts_are_rounded_but_keep_their_cents(amount, plain, grouped):
    assert (rounded_text(amount), grouped_text(amount)) == (plain, grouped)
