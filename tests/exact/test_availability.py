import re

import moocore
import numpy as np
import pytest

import fastrap
from tests.cases import close, every_chromosome, expected, run

ROWS = expected("repairable")
WEIGHTS = [int(row["weight_limit"]) for row in ROWS]
PART = {"subsystem": 1, "type": 1, "failure_rate": 0.01, "repair_rate": 0.1, "repair": "when_down"}


@pytest.mark.parametrize("method", ["exact", "milp", "ga", "bbo"])
@pytest.mark.parametrize("kind", ["point", "steady"])
def test_each_method_finds_the_optimum_at_20_weight_limits(kind, method):
    truth = [close(row[f"{kind}_optimum"], 1e-9) for row in ROWS]
    problems = [
        fastrap.load("repairable", availability=kind, limits={"weight": w}) for w in WEIGHTS
    ]
    assert [fastrap.solve(problem, method, seed=1).availability for problem in problems] == truth
    if method == "exact":
        assert [
            r.availability for r in fastrap.solve_limits(problems[0], "weight", WEIGHTS)
        ] == truth


def test_the_printed_rates_give_the_papers_first_four_costs():
    table = fastrap.solve_limits(fastrap.load("repairable_printed"), "weight", [180, 179, 178, 177])
    assert [result.resources["cost"] for result in table] == [112, 111, 112, 111]


@pytest.mark.parametrize("seed", range(12))
def test_optima_and_fronts_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    rates = (
        "failure_rate",
        "short_rate",
        "common_rate",
        *(f"{c}repair_rate" for c in ("", "short_", "common_")),
    )
    rows = [
        {"subsystem": i, "type": j, "cost": rng.integers(1, 6)}
        | dict(zip(rates, rng.random(6) * (4e-3, 3e-4, 3e-4, 0.05, 0.05, 0.05), strict=True))
        for i in range(4)
        for j in range(2)
    ]
    kind = ["point", "mean", "steady"][seed % 3]
    problem = fastrap.Problem(
        rows, mission_time=100, n_max=4, availability=kind, repair="when_down"
    )
    scores = problem.evaluate_population(every_chromosome(problem))
    points = np.column_stack([scores.availability, scores.reliability, -scores.resources["cost"]])
    minimums = np.quantile(points, 0.8, axis=0)
    for method in ("exact", "milp", "ga", "bbo"):
        least = fastrap.solve(
            problem.replace(objective="cost", min_availability=minimums[0]), method, seed=1
        )
        assert -least.resources["cost"] == points[points[:, 0] >= minimums[0], 2].max()
        most = fastrap.solve(problem.replace(min_reliability=minimums[1]), method, seed=1)
        assert most.availability == close(points[points[:, 1] >= minimums[1], 0].max())
    truth = moocore.filter_dominated(points, maximise=True)
    several = problem.replace(objectives=["availability", "reliability", "cost"])
    assert fastrap.front(several).values == pytest.approx(abs(truth[np.argsort(-truth[:, 0])]))
    found = fastrap.front(several, seed=1, archive=True)
    assert found.metrics["hypervolume"] == close(
        fastrap.front(several).metrics["hypervolume"], 1e-6
    )


def test_more_parts_can_lower_the_availability():
    part = PART | {"short_rate": 0.02, "short_repair_rate": 0.01}
    result = fastrap.solve(fastrap.Problem([part], n_max=6, availability="steady"))
    assert result.design[0]["units"] == {"1": 1}
    assert (result.availability, result.reliability) == (close(1 / 3.1), None)
    assert result.subsystems[0]["downtime"] == pytest.approx(
        {"open": 0.1 / 3.1, "short": 2 / 3.1, "common": 0}
    )
    assert re.search(r"0.322581 +6.774e-01 +1.000 +100.0% +4.8% +95.2% +0.0%", str(result))


def test_the_availability_of_an_unrepaired_part_is_its_reliability():
    rows = [PART, {"subsystem": 2, "type": 1, "reliability": 0.9}]
    rows.append(PART | {"subsystem": 3, "repair_rate": 0, "strategy": "standby", "n_max": 2})
    result = fastrap.solve(
        fastrap.Problem(rows, mission_time=100, n_max=1, objective="availability")
    )
    repaired = (0.1 + 0.01 * np.exp(-11)) / 0.11
    assert result.availability == close(repaired * 0.9 * 2 / np.e)
    assert result.to_dict()["availability_kind"] == "point"


def test_an_unattainable_availability_gets_a_remedy():
    done = run("solve repairable --objective cost --min-availability 0.5")
    assert done.exit_code == 1
    assert "the most possible is availability 0.170016 (min_availability is 0.5)" in done.stdout


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        ({"short_rate": 1}, {}, "row 1, column short_repair_rate: expected the rate at which"),
        ({"common_rate": 1}, {}, "row 1, column common_repair_rate: expected the rate at which"),
        ({"repair_rate": None}, {}, "row 1, column repair_rate: expected the rate at which"),
        ({"repair_rate": -1}, {}, "row 1, column repair_rate: expected a finite number"),
        ({"shape": 2}, {}, "not offered with a part that is not exponential"),
        (
            {},
            {"strategy": "choose"},
            "column repair_rate: repair when down, .* not offered with standby",
        ),
        ({"cost": 1}, {"profit": {"revenue_rate": 1}}, "profit is not offered with repair"),
        (
            {"availability": 1},
            {"limits": {"availability": 1}},
            "the model computes the availability",
        ),
        ({}, {"limits": {"availability": 1}}, "the key min_availability"),
        ({}, {"availability": "long"}, "availability: expected point, mean or steady"),
        ({}, {"mission_time": None, "availability": "point"}, "needs the key mission_time"),
        ({}, {"mission_time": None, "availability": "steady", "min_reliability": 0.5}, "mission_"),
        ({"repair_rate": 1e9}, {"n_max": 1000}, "n_max: repairable subsystems of up to 1,000"),
    ],
)
def test_bad_repair_input_is_named(cells, keys, message):
    keys = {"mission_time": 100, "n_max": 2, "objective": "availability"} | keys
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.solve(fastrap.Problem([PART | cells], **keys))
