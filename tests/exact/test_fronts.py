import csv

import moocore
import numpy as np
import pytest

import fastrap
from benches.generated import large_problem
from fastrap import metrics
from tests import twins
from tests.cases import DATA, close, expected, neg_log_of, small_case

SHARIFI_HYPERVOLUME = 88740.9748


def test_the_exact_sharifi_front_dominates_most_of_the_published_one():
    front = fastrap.front(fastrap.load("sharifi"), "exact", reference=(0, 340, 545))
    assert (front.status, len(front)) == ("optimal", 11_590)
    assert front.metrics["hypervolume"] == close(SHARIFI_HYPERVOLUME, 1e-9)

    with (DATA / "sharifi.published.csv").open() as stream:
        printed = np.array([row[1:] for row in list(csv.reader(stream))[1:]], float)
    volume = metrics.hypervolume(printed, (0, 340, 545), (True, False, False))
    assert round(volume / SHARIFI_HYPERVOLUME, 4) == 0.9249
    # Count the printed points that are dominated by more than a unit in their last digit.
    margins = front.values * (-1, 1, 1) - (printed * (-1, 1, 1) - (1e-4, 0, 0))[:, np.newaxis]
    assert (margins <= 0).all(axis=2).any(axis=1).sum() == 90


@pytest.mark.parametrize("seed", range(120))
def test_the_front_is_that_of_enumeration(seed):
    rows, keys = small_case(seed)
    rng, resources = np.random.default_rng(seed), [name for name in rows[0] if "use" in name]
    names = rng.permutation(["reliability", *resources[:4]]).tolist()
    names = names[: rng.integers(2, len(names) + 1)]
    keys.pop("objective", None)
    keys["limits"] = {name: 1.2 * v for name, v in keys["limits"].items() if rng.random() < 0.6}
    truth = twins.pareto(
        tuple(score.uses.get(name, score.neg_log_r) for name in names)
        for score in twins.every_design(rows, keys)
        if score.feasible
    )
    problem = fastrap.Problem(rows, objectives=names, **keys)
    front = fastrap.front(problem, "exact")
    assert front.status == ("optimal" if truth else "infeasible")
    found = [
        [r.resources.get(name) if name in resources else neg_log_of(r) for name in names]
        for r in front
    ]
    assert np.array(found) == pytest.approx(np.array(truth, float), rel=1e-9, abs=1e-300)
    for result, chromosome, values in zip(front[:3], front.chromosomes, front.values, strict=False):
        again = fastrap.evaluate(problem, chromosome)
        assert (again.status, again.design) == ("feasible", result.design)
        assert values == pytest.approx([result._value(name) for name in names], rel=1e-12)


def test_rounding_errors_add_no_points_to_the_front():
    """In thirds of a unit, equal costs differ in their last bits."""
    rows = [
        {"subsystem": i, "type": cost, "reliability": r, "cost": cost}
        for i in range(7)
        for cost, r in ((1, 0.7), (2, 0.9), (5, 0.99))
    ]
    whole = fastrap.front(fastrap.Problem(rows, n_max=3))
    thirds = fastrap.front(fastrap.Problem([r | {"cost": r["cost"] / 3} for r in rows], n_max=3))
    assert thirds.values * (1, 3) == pytest.approx(whole.values, rel=1e-12)


def test_a_part_that_always_fails_gives_the_cheapest_point():
    rows = [
        {"subsystem": 1, "type": "none", "reliability": 0, "cost": 0},
        {"subsystem": 1, "type": "some", "reliability": 0.5, "cost": 1},
        {"subsystem": 2, "type": "sure", "reliability": 1, "cost": 1},
    ]
    for method in ("exact", "nsga2"):
        front = fastrap.front(fastrap.Problem(rows, n_max=2), method)
        assert front.values.tolist() == [[0.75, 3], [0.5, 2], [0, 1]]


def test_exact_refuses_too_large_a_front_and_auto_uses_nsga2():
    problem = large_problem(300, seed=1, real=True)
    with pytest.raises(fastrap.InputError, match=r"too large \(.* after \d\d? of 300 .*NSGA-II"):
        fastrap.front(problem, "exact")
    front = fastrap.front(problem, seed=1)
    assert (front.status, front.method, len(front)) == ("feasible", "nsga2", 100)
    assert moocore.is_nondominated(front.values, maximise=[True, False, False]).all()


@pytest.mark.parametrize("method", ["exact", "nsga2"])
def test_an_infeasible_problem_has_an_empty_front_and_a_remedy(aghaei, method):
    front = fastrap.front(aghaei.replace(limits={"weight": 100}), method)
    assert (front.status, len(front), front.compromise) == ("infeasible", 0, None)
    assert front.remedies == [{"weight": 139}]
    assert front.to_dict()["front"] == []


@pytest.mark.parametrize("method", ["auto", "exact", "milp", "ga"])
def test_a_limit_table_has_the_optimum_at_33_weight_limits(aghaei, method):
    rows = expected("aghaei")
    weights = [int(row["weight_limit"]) for row in rows]
    table = fastrap.solve_limits(aghaei, "weight", weights, method, seed=1)
    assert [r.reliability for r in table] == [close(row["choose_optimum"], 1e-9) for row in rows]
    assert [r.limits["weight"] for r in table] == list(table.values) == weights


def test_a_limit_table_is_read_from_one_front(aghaei, monkeypatch):
    monkeypatch.setattr("fastrap._api.limits.solve_checked", None)
    table = fastrap.solve_limits(aghaei, "Weight", range(159, 192))
    assert table[11] == fastrap.solve(aghaei)


@pytest.mark.parametrize("seed", range(60))
def test_each_row_of_a_limit_table_is_what_solve_gives(seed):
    rows, keys = small_case(seed)
    problem = fastrap.Problem(rows, **keys)
    if seed % 3:
        values = np.linspace(0, 2, 9) * keys["limits"].get("use0", 20)
        table = fastrap.solve_limits(problem, "use0", values)
        truth = [fastrap.solve(problem.replace(limits={"use0": value})) for value in values]
    else:
        values = [0, 0.5, 0.9, 0.99, 0.9999, 1]
        table = fastrap.solve_limits(problem, "min_reliability", values)
        truth = [fastrap.solve(problem.replace(min_reliability=value)) for value in values]
    for row, result in zip(table, truth, strict=True):
        assert (row.status, row.limits) == (result.status, result.limits)
        assert row.min_reliability == result.min_reliability
        assert (row.design and neg_log_of(row)) == (result.design and close(neg_log_of(result)))
