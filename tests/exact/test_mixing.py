import itertools

import numpy as np
import pytest

import fastrap
from tests import structures, twins
from tests.cases import close, expected

ROWS = expected("fyffe")


@pytest.fixture(scope="module")
def problems():
    return [
        fastrap.load("fyffe", mixing=True, limits={"weight": row["weight_limit"]}) for row in ROWS
    ]


def test_each_method_finds_the_mixing_optima_at_33_weight_limits(problems):
    truth = [close(row["mixing_optimum"], 1e-9) for row in ROWS]
    assert [fastrap.solve(problem, "exact").reliability for problem in problems] == truth
    assert [fastrap.solve(problem, "milp").reliability for problem in problems[::8]] == truth[::8]
    table = fastrap.solve_limits(problems[0].replace(n_max=None), "weight", range(159, 192))
    assert [result.reliability for result in table] == truth
    hits = [
        fastrap.solve(p, "ga", seed=seed).reliability == r
        for p, r in zip(problems, truth, strict=True)
        for seed in range(3)
    ]
    assert sum(hits) >= 0.95 * len(hits)


@pytest.mark.parametrize("seed", range(12))
def test_exactly_the_undominated_mixes_are_listed(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 3
    rows = [
        {"subsystem": 1, "type": t, "k": k, "reliability": round(rng.uniform(0.2, 0.99), 3)}
        | {"cost": int(rng.integers(2, 9)), "weight": int(rng.integers(2, 9))}
        for t in "abcd"
    ]
    n_max = [5, None][seed % 2]
    problem = fastrap.Problem(rows, mixing=True, n_max=n_max, limits={"cost": 24, "weight": 24})

    def point(parts):
        works = structures.at_least(k, [structures.exact(part["reliability"]) for part in parts])
        return -works, sum(part["cost"] for part in parts), sum(part["weight"] for part in parts)

    mixes = (
        c
        for n in range(k, (n_max or 12) + 1)
        for c in itertools.combinations_with_replacement(rows, n)
    )
    fitting = (
        mix for mix in mixes if max(sum(p[name] for p in mix) for name in ("cost", "weight")) <= 24
    )
    listed = [
        point([r for r in rows for _ in range(mix.get(r["type"], 0))]) for mix in problem.mixes("1")
    ]
    assert sorted(listed) == twins.pareto(map(point, fitting))
    X = np.array([[[1], [number], [0]] for number in range(len(listed))])
    assert -problem.evaluate_population(X).reliability == pytest.approx(
        [float(p[0]) for p in listed]
    )


def test_mixing_types_that_use_different_resources_allows_more_parts():
    rows = [
        {"subsystem": 1, "type": "a", "reliability": 0.5, "cost": 1, "weight": 0},
        {"subsystem": 1, "type": "b", "reliability": 0.5, "cost": 0, "weight": 1},
    ]
    result = fastrap.solve(fastrap.Problem(rows, mixing=True, limits={"cost": 300, "weight": 4}))
    assert (result.design[0]["units"], result.unreliability) == (
        {"a": 300, "b": 4},
        close(2.0**-304),
    )


def test_a_column_turns_mixing_off_for_some_subsystems():
    rows = [
        {"subsystem": i, "type": t, "failure_rate": t / 100, "cost": 5 - t}
        for i in (1, 2)
        for t in (1, 3)
    ]
    rows[2] |= {"strategy": "standby", "mixing": "no"}
    problem = fastrap.Problem(rows, mission_time=10, n_max=2, mixing=True)
    assert {"1": 1, "3": 1} in problem.mixes("1")
    with pytest.raises(fastrap.InputError, match="'2' is not a subsystem with mixing"):
        problem.mixes("2")


def test_too_many_mixes_are_refused(monkeypatch):
    monkeypatch.setattr("fastrap._tables.mixing.MAX_MIXES", 60)
    with pytest.raises(fastrap.InputError, match="subsystem '1' has over 60 mixes"):
        fastrap.load("fyffe", mixing=True, n_max=None).sample(1)
