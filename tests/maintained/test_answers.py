import copy
import json
import pickle
import re

import pytest
from matplotlib.figure import Figure

import fastrap
from tests.cases import close, every_chromosome, run

PUMPS = [{"subsystem": "pumps", "type": "x", "MTBF (years)": 1, "MTTR (h)": 24, "cost": 1}]


def test_the_terminal_the_json_and_the_report_speak_an_engineers_terms(tmp_path):
    problem = fastrap.Problem(PUMPS, n_max=2, mission_time="15 y", availability="steady")
    result, down = fastrap.solve(problem), (24 / 8784) ** 2
    figures = {"mission_time": 131400, "time_unit": "h", "repair_policy": "each"}
    figures |= {"downtime_hours_per_year": close(8760 * down), "nines": close(5.127, 1e-4)}
    figures |= {"outages_per_year": close(8760 * down / 12), "mttf": close((3 + 365) * 8760 / 2)}
    assert {key: result.to_dict()[key] for key in figures} == figures
    fastrap.report(problem, result, tmp_path / "page.html")
    for text in (str(result), (tmp_path / "page.html").read_text()):
        for words in (
            "131,400 h (15 years)",
            "3.92 min a year",
            "5.12",
            "0.00545 a year",
            "(184 years)",
        ):
            assert words in text
        assert "each part as it fails" in text
        assert "Importance" in text


def test_the_figures_survive_saving_copying_and_pickling(tmp_path):
    result = fastrap.solve(fastrap.load("pump_station"))
    result.save(tmp_path / "result.json")
    for twin in (
        fastrap.read_result(tmp_path / "result.json"),
        copy.deepcopy(result),
        pickle.loads(pickle.dumps(result)),
    ):
        assert (twin.to_dict(), str(twin)) == (result.to_dict(), str(result))
    assert result.mttf > 0


def test_every_kind_of_answer_names_the_policy():
    problem = fastrap.Problem(PUMPS, n_max=2, limits={"cost": 2})
    nothing = problem.replace(limits={"cost": 0})
    for answer in (
        fastrap.solve(nothing),
        fastrap.front(problem),
        fastrap.solve_limits(problem, "cost", [0, 2]),
    ):
        assert "(each)" in str(answer)
        assert '"repair_policy": "each"' in json.dumps(answer.to_dict())
    assert (
        fastrap.sweep({"problems": [problem], "seeds": 1, "algorithms": ["exact"]}).rows[0][
            "repair_policy"
        ]
        == "each"
    )


def test_a_probability_just_short_of_1_is_never_shown_as_1():
    rows = [{"subsystem": "A", "type": "x", "reliability": 0.9999999999, "cost": 1}]
    problem = fastrap.Problem(rows, limits={"cost": 2})
    tree = problem.replace(structure={"blocks": {"S": {"series": ["A"]}}})
    answers = [fastrap.solve(problem), fastrap.solve(tree), fastrap.front(problem)]
    answers += [fastrap.solve_limits(problem, "cost", [2])]
    answers += [fastrap.sweep({"problems": [problem], "seeds": 2, "algorithms": ["exact"]})]
    for text in map(str, answers):
        assert "1 - 1.00e-20" in text
        assert not re.search(r"1\.000000", text)


@pytest.mark.parametrize("strategy", ["mixed", "choose"])
def test_every_chromosome_has_the_mttf_of_its_design(strategy):
    problem = fastrap.Problem(
        [{"subsystem": "A", "type": "x", "mtbf": 6}], n_max=4, mission_time=1, strategy=strategy
    )
    for chromosome in every_chromosome(problem):
        n, _, gene = chromosome.ravel().tolist()
        running = min(gene or n, n)
        mttf = 6 * (n - running) + sum(6 / j for j in range(1, running + 1))
        assert fastrap.evaluate(problem, chromosome).mttf == close(mttf, 1e-9)


def test_a_lower_bound_is_called_one():
    problem = fastrap.load("data_centre", mission_time="1 y")
    result = fastrap.solve(problem)
    assert "only a lower bound" in str(result)
    assert (result.mttf, result.outages_per_year > 0) == (None, True)
    assert "supply is also in feed B." in str(result)
    labels = {
        a.get_label()
        for a in fastrap.plots.diagram(problem, result, Figure().subplots()).get_children()
    }
    assert {"loops: 2 of 3", "supply (shared)"} <= labels


@pytest.mark.parametrize("name", ["data_centre", "pump_station"])
def test_the_examples_are_proved_and_the_ga_agrees(name):
    exact, found = (
        json.loads(run(f"solve {name} --json --seed 1 --method {m}").stdout)
        for m in ("exact", "ga")
    )
    assert exact["status"] == "optimal"
    assert found[exact["objective"]] == close(exact[exact["objective"]])
