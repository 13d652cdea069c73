"""The objective mttf and the mean availability, against closed forms and through each interface."""

import csv
import json
import math

import numpy as np
import pytest
from pymoo.optimize import minimize
from scipy.integrate import quad

import fastrap
import fastrap.pymoo as rap
from fastrap._experiments.study import Case

from ..cases import close, every_chromosome, run

PUMPS = [{"subsystem": "A", "type": "x", "failure_rate": 0.002, "cost": 3}]
BRIDGE = [["A", "B"], ["C", "D"], ["A", "E", "D"], ["C", "E", "B"]]


def pumps(**keys):
    return fastrap.Problem(PUMPS, **{"objective": "mttf", "limits": {"cost": 12}} | keys)


@pytest.mark.parametrize(
    ("keys", "mttf"),
    [
        ({}, 500 * (1 + 1 / 2 + 1 / 3 + 1 / 4)),
        ({"strategy": "choose", "mission_time": 1e7}, 2000),
        ({"strategy": "standby", "switch": 0.9, "switch_model": "per_demand"}, 500 * 3.439),
        ({"model": lambda o: math.exp(-o.time * 0.002 / o.n), "mission_time": 5}, 2000),
    ],
)
@pytest.mark.parametrize("method", ["exact", "milp", "bbo"])
@pytest.mark.filterwarnings("ignore:.*the model does not read it")
def test_the_greatest_mttf_is_the_closed_form(keys, mttf, method):
    result = fastrap.solve(pumps(**keys), method, seed=1)
    assert (result.mttf, result.bound) == (close(mttf, 1e-9), close(mttf, 1e-9))
    says_so = any("No mission_time" in sentence for sentence in result.assumptions or ())
    assert says_so == ("mission_time" not in keys)


def test_the_mttf_goes_through_files_fronts_sweeps_the_report_and_pymoo(tmp_path):
    problem, best = pumps(), 500 * 25 / 12
    result, front = fastrap.solve(problem), fastrap.front(problem)
    result.save(tmp_path / "best.json")
    front.save(tmp_path / "front.csv")
    front.save(tmp_path / "front.json")
    fastrap.report(problem, result, tmp_path / "best.html")
    assert front.objectives == ("mttf", "cost")
    assert front.values[:, 0] == pytest.approx(np.cumsum(500 / np.arange(1, 5))[::-1])
    wrapper = rap.RedundancyProblem(problem)
    study = {"problems": [problem], "seeds": 1, "algorithms": [{"method": "ga"}]}
    values = [
        json.loads((tmp_path / "best.json").read_text())["mttf"],
        json.loads((tmp_path / "front.json").read_text())["front"][0]["mttf"],
        float(
            next(csv.DictReader((tmp_path / "front.csv").read_text("utf-8-sig").splitlines()))[
                "mttf"
            ]
        ),
        -minimize(wrapper, rap.GA(), ("n_gen", 2), seed=1).F[0],
        fastrap.solve(problem, lambda task: task.evaluate(task.sample(50)), evaluations=50).mttf,
        fastrap.sweep(study).rows[0]["value"],
        problem.evaluate_population([problem.upper]).mttf[0],
    ]
    assert values == [close(best, 1e-9)] * len(values)
    assert "greatest mttf" in (tmp_path / "best.html").read_text("utf-8")
    command = run("solve profit --objective mttf --switch-model per_demand")
    assert "optimal (proved most mttf)" in command.stdout


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"mttr": 5}, {}, "row 1, column type: the objective mttf is not offered with repaired"),
        ({"failure_rate": None, "reliability": 0.9}, {}, "a part that has no lifetime"),
        ({}, {"strategy": "standby", "switch": 0.9}, 'not offered with the switch model "bound"'),
        ({"capacity": 1}, {"demand": [1, 0]}, "a level of 0, which is met for ever"),
        ({"failure_rate": 0}, {}, "mttf is infinite"),
        ({}, {"min_reliability": 0.5}, "needs the key mission_time"),
    ],
)
def test_a_problem_with_no_mttf_is_refused(cells, keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.solve(fastrap.Problem([PUMPS[0] | cells], objective="mttf", n_max=3, **keys))


def test_a_resource_may_be_called_mttf_or_uptime():
    formulas, profit = {"mttf": "5 - n", "uptime": "n"}, {"revenue_rate": 1}
    result = fastrap.solve(pumps(resources=formulas, profit=profit, mission_time=1))
    assert (result.resources["mttf"], result.resources["uptime"]) == (1, 4)
    assert result.uptime == close(1, 1e-8)


@pytest.mark.parametrize("mission", [100, 8760, 1e7])
def test_the_mean_availability_of_a_bridge_is_the_integral_of_its_point_availability(mission):
    def fails(time):
        a, b, c, d, e = (
            (rate := 1e-3 * at) / (rate + 1 / mttr) * -math.expm1(-(rate + 1 / mttr) * time)
            for at, mttr in enumerate(mttrs, 1)
        )
        return (1 - e) * (a * c + b * d - a * b * c * d) + e * (a + b - a * b) * (c + d - c * d)

    mttrs = (12, 24, 36, 48, 72)
    rows = [
        {"subsystem": name, "failure_rate": 1e-3 * at, "mttr": mttr, "capacity": 2}
        for at, (name, mttr) in enumerate(zip("ABCDE", mttrs, strict=True), 1)
    ]
    keys = {"availability": "mean", "n_max": 1, "structure": {"paths": BRIDGE}, "demand": 2}
    result = fastrap.solve(fastrap.Problem(rows, mission_time=mission, **keys))
    early = min(mission, 4000)
    truth = (quad(fails, 0, early, epsrel=1e-12)[0] + (mission - early) * fails(mission)) / mission
    assert result.unavailability == close(truth, 1e-9) == result.unserved_fraction


def test_stored_runs_that_combined_the_means_are_not_reused():
    problem = fastrap.load("pump_station", availability="mean", mission_time="100 h")
    assert Case("pumps", {}, None, problem).key != problem._fingerprint


def test_the_damage_in_a_mix_under_levels_follows_the_mean_frequency_and_each_levels_k():
    rows = [
        {"subsystem": "A", "type": name, "failure_rate": rate, "cost": 1, "capacity": 1}
        for name, rate in (("x", 0.01), ("y", 0.04))
    ]
    profit = {"revenue_rate": 0, "damage_cost": 10}
    keys = {"mission_time": 100, "n_max": 3, "mixing": True, "profit": profit, "demand": [2, 1]}
    design = [{"subsystem": "A", "units": {"x": 2, "y": 1}}]
    # The mean frequency is 0.02, so k T times it is 4 and 2, of which at most 3 parts fail.
    assert fastrap.evaluate(fastrap.Problem(rows, **keys), design).profit == close(-3 - 10 * 2.5)


@pytest.mark.parametrize("seed", range(4))
def test_reliability_and_availability_of_a_repaired_network_may_both_be_asked(seed):
    rng = np.random.default_rng(seed)
    rows = [
        {"subsystem": name, "type": kind, "cost": int(rng.integers(1, 6))}
        | {"failure_rate": rng.uniform(0.002, 0.02), "mttr": rng.uniform(1, 50)}
        for name in "ABCDE"
        for kind in "xy"
    ]
    keys = {"mission_time": 100, "n_max": 2, "structure": {"paths": BRIDGE}, "limits": {"cost": 20}}
    problem = fastrap.Problem(rows, availability="steady", **keys)
    scores = problem.evaluate_population(every_chromosome(problem))
    least = np.quantile(scores.reliability[scores.feasible], 0.99) - 1e-9
    best = scores.availability[scores.feasible & (scores.reliability >= least)].max()
    for method in ("exact", "ga"):
        result = fastrap.solve(problem.replace(min_reliability=least), method, seed=seed)
        assert (result.availability, result.reliability >= least) == (close(best), True)
