import base64
import csv
import json
import math
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import fastrap
from fastrap._cli.app import app
from fastrap._examples import EXAMPLES, STUDIES

pytestmark = pytest.mark.long
TAGS = "html head meta title style body header h1 h2 section img table thead tr th td p ul li div"
CURVE = "Cost against reliability"


class Page(HTMLParser):
    """A parser that checks that a report is self-contained and has no scripts."""

    def __init__(self, text):
        super().__init__()
        self.rows, self.images = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        assert tag in TAGS.split()
        self.in_cell = tag in ("td", "th")
        if tag == "tr":
            self.rows.append([])
        if tag == "img":
            kind, data = dict(attributes)["src"].split(",")
            assert kind == "data:image/svg+xml;base64"
            assert ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg")
            self.images.append(dict(attributes)["alt"])

    def handle_data(self, data):
        if self.rows and self.in_cell and data.strip():
            self.rows[-1].append(data)


def run(line, code=0):
    done = CliRunner().invoke(app, line.split())
    assert done.exit_code == code, done.stderr
    return done


def page(line, code=0):
    run(f"{line} --report out.html", code)
    return Page(Path("out.html").read_text("utf-8"))


@pytest.fixture(autouse=True)
def _work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_page_of_a_search_has_its_plots_status_and_sensitivities(aghaei):
    shown = page("solve aghaei --method ga --seed 1")
    assert shown.images == ["Design", CURVE, "Over time", "Active against standby", "Convergence"]
    assert ["Status", "feasible (not proved optimal)"] in shown.rows
    assert ["weight from 170 to 179", "0.535471", "+0.085", "optimal"] in shown.rows
    assert ["cost from 130 to 260", "0.450455", "none", "optimal"] in shown.rows
    ninth = math.exp(-300 * 0.000408)  # Subsystem 9 is 3-out-of-3.
    others = 0.4504554725 / ninth
    assert ["9", f"{1 - ninth:.3e}", f"{others:.4f}", f"{1 - others:.3e}"] in shown.rows


@pytest.mark.parametrize(
    ("line", "code", "images"),
    [
        ("solve fyffe --mixing", 0, ["Design", CURVE]),
        ("solve ziaee", 0, ["Design", CURVE]),
        (
            "solve repairable --availability mean",
            0,
            ["Design", "Cost against downtime", "Over time"],
        ),
        ("solve aghaei --limit weight=5", 1, []),
        ("solve fyffe --limit weight=160..163", 0, ["The best design for each limit"]),
        ("front fyffe", 0, ["Trade-off", "Compromise design"]),
    ],
)
def test_each_kind_of_answer_gets_its_own_plots(line, code, images):
    assert page(line, code).images == images


def test_names_are_escaped_in_html_text_and_csv():
    name = '=<script>alert("x")</script>&amp;\x1b[2J'
    parts = [{"subsystem": name, "type": "@$^$", "mtbf": 500, "<b>cost": 1}]
    problem = fastrap.Problem(parts, mission_time=100, limits={"<b>cost": 2})
    result = fastrap.solve(problem)
    fastrap.report(problem, result, "out.html")
    for text in (Path("out.html").read_text("utf-8"), result._repr_html_()):
        assert [name.replace("\x1b", "\\x1b"), "@$^$", "2"] in [row[:3] for row in Page(text).rows]
    assert "\x1b" not in str(result)
    result.save("out.csv")
    with Path("out.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[1][:3] == [f"'{name}", "'@$^$", "2"]


def test_an_answer_to_another_problem_is_refused(aghaei):
    for other in (aghaei.replace(mission_time=50), aghaei.replace(limits={"cost": 200})):
        with pytest.raises(fastrap.InputError, match="answer: is of another problem"):
            fastrap.report(other, fastrap.solve(aghaei), "out.html")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["aghaei", "repairable", "ziaee"])
def test_a_saved_result_is_read_back(name):
    problem = fastrap.load(name)
    (result := fastrap.solve(problem, "ga", seed=1)).save("result.json")
    assert fastrap.read_result("result.json") == result
    assert fastrap.evaluate(problem, "result.json").reliability == result.reliability
    run(f"evaluate {name} result.json -o again.json --plot design.png --report out.html")
    assert fastrap.read_result("again.json").design == result.design
    assert Path("design.png").read_bytes().startswith(b"\x89PNG")
    assert "is an input" in run(f"evaluate {name} result.json -o result.json", 2).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reliability": "high"}, "key reliability: Input should be a valid number"),
        ({"format": 2}, "needs a newer fastrap"),
        ({"design": [{}]}, "the design or its scores are damaged"),
    ],
)
def test_a_damaged_result_file_is_refused(aghaei, change, message):
    Path("result.json").write_text(json.dumps(fastrap.solve(aghaei).to_dict() | change))
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.read_result("result.json")


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_copied_example_is_the_same_problem(name):
    run(f"examples {name} --copy new/folder")
    assert fastrap.load(f"new/folder/{name}.toml")._fingerprint == fastrap.load(name)._fingerprint


@pytest.mark.parametrize("name", STUDIES)
def test_a_copied_study_has_its_files(name):
    copied = run(f"examples {name} --copy .").stdout.split()
    assert copied[0] == f"{name}.toml"
    assert all(
        f'"{file}"' not in Path(copied[0]).read_text() or file in copied
        for file in ("profit_small.csv", "profit_large.csv")
    )


def test_a_copy_never_replaces_a_changed_file():
    run("examples aghaei --copy .")
    run("examples aghaei --copy .")
    assert "is an input" in run("solve aghaei.toml -o aghaei.csv", 2).stderr
    Path("aghaei.csv").write_text("mine")
    assert "exists and differs" in run("examples aghaei --copy .", 2).stderr
    assert Path("aghaei.csv").read_text() == "mine"
