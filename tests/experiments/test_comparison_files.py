import csv
import dataclasses
import io
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import fastrap
from tests.cases import DATA, close, run
from tests.experiments.planted import FAILED, NO_DESIGN, front, group, ladder, record, sweep_of

RUNS = [
    record(0.01, [(10, 0.505), (100, 0.01)]),
    record(0.01, [(20, 0.505), (400, 0.01)]),
    record(0.109, [(10, 0.109)]),
]
FRONTS = [
    group(p, name, [front(volume), front(None)], None)
    for p in "pq"
    for name, volume in (("a", 4.0), ("b", 3.0))
]


def drawn(done, kind, **more):
    return done.plot(kind, Figure().add_subplot(), **more)


def notes(ax):
    return " ".join(" ".join(text.get_text().split()) for text in ax.texts)


def test_the_curves_are_the_median_gap_and_the_share_of_hits():
    done = sweep_of(group("p", "_a$", RUNS), group("q", "_a$", [record(0.5, [(5, 0.5)])]))
    ax = drawn(done, "convergence", problem="p")
    assert ax.lines[0].get_xdata().tolist() == [10, 20, 100, 400, 1000]
    assert ax.lines[0].get_ydata() == pytest.approx([0.5, 0.5, 0.1, 0, 0])
    band = ax.collections[0].get_paths()[0].vertices
    assert (band[:, 1].max(), band[band[:, 0] == 1000, 1].max()) == (close(0.75), close(0.05))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_a\$"]
    assert drawn(done, "success").lines[0].get_ydata().tolist() == [0, 0, 0, 0.25, 0.5, 0.5]


def test_a_figure_says_what_it_leaves_out_and_assumes():
    runs = [*RUNS, FAILED, 0.02, NO_DESIGN | {"history": []}]
    done = sweep_of(group("p", "a", runs, None), group("p", "old", [0.01], None))
    ax = drawn(done, "success")
    assert (ax.lines[0].get_ydata()[-1], ax.get_ylabel()) == (
        0.5,
        "share of runs at the best found",
    )
    for words in ("no runs to draw: old", "have no history: 2", "No optimum was proved"):
        assert words in notes(ax)


def test_fronts_are_compared_by_their_hypervolume():
    ax = drawn(sweep_of(*FRONTS), "box")
    assert [box.get_path().vertices[:, 1].min() for box in ax.patches] == [0, 0.25]
    assert "hypervolume" in ax.get_ylabel()
    assert "a (1.00) b (2.00)" in notes(drawn(sweep_of(*FRONTS), "critical_difference"))


@pytest.mark.parametrize(("problems", "bars"), [(4, [[1, 3]]), (16, [])])
def test_the_diagram_joins_those_that_do_not_differ(problems, bars):
    ax = drawn(ladder(problems, 3), "critical_difference")
    assert [list(line.get_xdata()) for line in ax.lines if line.get_gid() == "alike"] == bars
    assert "a * (1.00)" in notes(ax)
    assert ("too few problems" in notes(ax)) == bool(bars)


@pytest.mark.parametrize(
    ("groups", "kind", "problem", "message"),
    [
        (FRONTS, "convergence", None, "convergence: no run has a history, which fronts lack"),
        ([group("p", "a", [0.1])], "success", None, "success: no run has a history"),
        ([group("p", "a", [FAILED])], "box", None, "box: no run has finished"),
        ([group("p", "a", [NO_DESIGN], None)], "box", None, "box: no run found a design"),
        ([group("p", "a", RUNS), group("q", "b", RUNS)], "box", None, "choose one problem"),
        ([*FRONTS, group("p", "c", RUNS)], "box", None, "cannot be compared"),
        (FRONTS[:2], "critical_difference", None, "two or more problems"),
        (FRONTS, "critical_difference", "p", "problem: critical_difference ranks"),
        (FRONTS, "box", "z", "problem: there is no 'z'; the choices are p, q"),
        (FRONTS, "violin", None, "kind: expected"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused_by_name(groups, kind, problem, message):
    with pytest.raises(fastrap.InputError, match=message):
        drawn(sweep_of(*groups), kind, problem=problem)


def test_the_latex_table_escapes_names_and_marks_entries():
    good = [record(1e-20, informed=True)] * 5
    done = sweep_of(group("[p]_1", "μ&%", good, 1e-20), group("[p]_1", r"\b", [0.5] * 5, 1e-20))
    first, second = (line.split(" & ") for line in done.table().splitlines()[6:8])
    assert first[:4] == [
        r"{[}p]\_1",
        r"\textbf{$\mu$\&\%}$^{*}$",
        "5",
        r"$1 - 1.00{\cdot}10^{-20}$",
    ]
    assert second[:4] == ["", r"\textbackslash{}b$^{\dagger}$", "5", "0.500000"]
    long = ladder(21).table()
    assert r"\begin{longtable}" in long
    assert long.count(r"\multicolumn") == 21
    with pytest.raises(fastrap.InputError, match="format: expected"):
        done.table("word")


def test_the_table_shows_a_narrow_miss_and_missing_runs():
    done = sweep_of(group("p", "a", [0.010_000_04] * 2), group("p", "b", [0.02] * 2))
    header, first, second = (line.split() for line in str(done).splitlines()[:3])
    assert [first[header.index(h)] for h in ("Best", "Optimum")] == ["0.98999996", "0.99000000"]
    assert (first[header.index("Gap")], second[header.index("Gap")]) == ("4e-06%", "1.01%")
    assert "Incomplete" not in done.table()
    partial = dataclasses.replace(done, interrupted=True, _missing=6)
    assert "lacks 6 of its runs" in partial.table()
    assert "Interrupted after 4 of 10 runs" in str(partial)
    assert "Interrupted" in str(dataclasses.replace(done, interrupted=True))


def test_the_csv_table_has_the_summary_at_full_precision():
    done = sweep_of(group("p", "=a,b", RUNS), group("p", "c", [1e-20, FAILED], 1e-20))
    first, second = csv.DictReader(io.StringIO(done.table("csv")))
    assert (first["algorithm"], float(first["mean"])) == ("'=a,b", done.summary[0]["mean"])
    assert (first["against"], first["a12"], second["best_complement"]) == ("c", "1.0", "1e-20")


@pytest.mark.parametrize(
    ("groups", "figures", "words"),
    [
        ([group("<p>", "a", RUNS)], 3, "Convergence</h2>\n<img"),
        ([group("<p>", "a", [FAILED])], 0, "no run has finished"),
    ],
)
def test_the_report_has_each_figure_or_the_reason(tmp_path, groups, figures, words):
    sweep_of(*groups).report(tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text()
    assert (html.count("<img"), html.count("There is no figure")) == (figures, 4 - figures)
    assert words in html
    assert "&lt;p&gt;" in html


def test_the_command_writes_the_files_from_a_database_without_histories(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "formats" / "study-1.sqlite", "old.sqlite")
    assert run("sweep old.sqlite --report r.html --plot p.svg -o t.tex").exit_code == 0
    assert Path("t.tex").read_text() == fastrap.sweep("old.sqlite").table()
    assert "Final gaps" in Path("p.svg").read_text()
    assert "no run has a history" in Path("r.html").read_text()


def test_the_command_line_loads_neither_matplotlib_nor_the_statistics():
    code = "import sys, fastrap._cli.app; print({'matplotlib', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
