import csv
import json
import pickle

import pytest
from matplotlib.figure import Figure

import fastrap
from tests.cases import close


@pytest.fixture(scope="module")
def front():
    return fastrap.front(fastrap.load("profit"))


def drawn(answer):
    ax = answer.plot(Figure().add_subplot())
    ax.figure.draw_without_rendering()
    return ax


def test_a_front_is_a_sequence_of_results(front):
    assert front[-1] == list(front)[28] == front[27:][1]
    assert pickle.loads(pickle.dumps(front))[3] == front[3]
    with pytest.raises(IndexError):
        front[29]


def test_one_objective_is_set_against_the_resources(aghaei):
    assert fastrap.front(aghaei).objectives == ("reliability", "cost", "weight")
    assert fastrap.front(aghaei.replace(objective="cost")).objectives == ("reliability", "cost")


def test_the_files_hold_every_design(front, tmp_path):
    front.save(tmp_path / "front.json")
    front.save(tmp_path / "front.csv")
    stored = json.loads((tmp_path / "front.json").read_text())
    assert stored == front.to_dict()
    with (tmp_path / "front.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    for row, record in zip(rows, stored["front"], strict=True):
        design = [
            {
                "subsystem": i,
                "strategy": row[f"{i} strategy"],
                "units": {row[f"{i} type"]: row[f"{i} count"]},
            }
            for i in "1234"
        ]
        again = fastrap.evaluate(fastrap.load("profit"), design)
        assert float(row["profit"]) == record["profit"] == again.profit
        assert record["design"] == again.design
    assert sorted(path.name for path in tmp_path.iterdir()) == ["front.csv", "front.json"]


def test_names_are_escaped_in_csv_and_plots(tmp_path):
    rows = [{"subsystem": "=A1", "type": "@x", "reliability": 0.9, "$a_$": 1}]
    with pytest.warns(fastrap.InputWarning, match="only totalled"):
        front = fastrap.front(fastrap.Problem(rows, n_max=2))
    front.save(tmp_path / "front.csv")
    assert "'=A1 type" in (text := (tmp_path / "front.csv").read_text())
    assert ",'@x," in text
    assert drawn(front).get_xlabel() == r"\$a_\$"


def test_an_output_never_replaces_an_input_and_a_failed_one_leaves_the_old(tmp_path, monkeypatch):
    parts = tmp_path / "parts.csv"
    parts.write_text("subsystem,type,reliability,cost\n1,1,0.9,1\n")
    front = fastrap.front(fastrap.load(parts, n_max=2))
    (tmp_path / "link.csv").symlink_to(parts)
    with pytest.raises(fastrap.InputError, match="this file is an input"):
        front.save(tmp_path / "link.csv")

    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(fastrap.InputError, match="cannot write the file: No space left"):
        front.save(tmp_path / "old.json")
    assert (tmp_path / "old.json").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_plot_distinguishes_five_nines_from_six():
    keys = {"limits": {"cost": None, "weight": None}, "objectives": ["reliability", "cost"]}
    ax = drawn(fastrap.front(fastrap.load("fyffe", **keys)))
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert {"0.9", "0.99999", "0.999999"} <= set(labels)
    ax = drawn(fastrap.front(fastrap.load("fyffe", n_max=30, **keys)))
    assert (ax.get_ylabel(), ax.get_yscale(), ax.yaxis_inverted()) == ("unreliability", "log", True)


def test_plots_show_the_points(aghaei):
    front = fastrap.front(aghaei)
    dots = drawn(front).collections[0]
    assert (dots.get_offsets() == front.values[:, 1:]).all()
    assert (dots.get_array() == front.values[:, 0]).all()
    (line,) = drawn(fastrap.solve_limits(aghaei, "weight", [170, 100, 159])).lines
    assert line.get_xydata().tolist() == [
        [159, close(0.330194, 1e-5)],
        [170, close(0.450455, 1e-5)],
    ]
