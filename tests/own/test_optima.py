"""Every solver, on a user's model and on formulas, against enumeration."""

import itertools
import math

import pytest
from scipy import integrate

import fastrap
from tests import twins
from tests.cases import DATA, close
from tests.own.enumeration import Case, load_sharing

pytestmark = pytest.mark.long
KINDS = [(True, False), (False, True), (True, True)]
STRUCTURES = {
    "tree": (
        {"blocks": {"S": {"series": ["A", "P"]}, "P": {"parallel": ["B", "C"]}}},
        lambda r: r[0] * (1 - (1 - r[1]) * (1 - r[2])),
    ),
    "network": (
        {"paths": [["A", "B"], ["B", "C"], ["A", "C"]]},
        lambda r: r[0] * r[1] + r[1] * r[2] + r[0] * r[2] - 2 * math.prod(r),
    ),
}


def test_the_nonlinear_benchmark_is_proved():
    result = fastrap.solve(fastrap.load(DATA / "prasad_kuo_36.toml"))
    assert (result.status, round(result.reliability, 12)) == ("optimal", 0.519975965380)


@pytest.mark.parametrize(("own_model", "formulas"), KINDS)
def test_every_method_finds_the_enumerated_optimum(own_model, formulas):
    for seed in range(24):
        case = Case(seed, own_model, formulas)
        problem, designs = fastrap.Problem(case.rows, **case.keys), list(case.designs())
        best = max(designs)[0]
        cheapest = problem.replace(objective="cost", min_reliability=0.9 * best)
        least = min(cost for works, cost in designs if works >= 0.9 * best)
        for method in ("exact", "milp", "ga", "bbo"):
            result = fastrap.solve(problem, method, seed=seed)
            assert result.reliability == close(best), (seed, method)
            assert result.status == "optimal" or method in ("ga", "bbo")
            assert fastrap.solve(cheapest, method, seed=seed).resources["cost"] == float(least)


@pytest.mark.parametrize("kind", ["series", *STRUCTURES])
def test_structures_and_fronts_equal_enumeration(kind):
    structure, combine = STRUCTURES.get(kind, (None, math.prod))
    for seed in range(6):
        case = Case(seed, size=3)
        problem = fastrap.Problem(case.rows, structure=structure, **case.keys)
        front = twins.pareto((-round(r, 12), cost) for r, cost in case.designs(combine))
        for method in ("exact", "ga", "bbo"):
            assert fastrap.solve(problem, method, seed=1).reliability == close(-front[0][0])
        both = problem.replace(objectives=["reliability", "cost"])
        for found in (fastrap.front(both, "exact"), fastrap.front(both, "nsga2", seed=1)):
            assert found.values.tolist() == [[close(-r), float(cost)] for r, cost in front], seed


def test_a_derived_n_max_loses_no_design():
    for seed in (0, 2, 3, 5, 6, 8, 9, 11):  # the other formula subtracts, so n_max is asked for
        case = Case(seed, own_model=False, size=2)
        case.limits["weight"], keys = math.inf, case.keys | {"n_max": None}
        problem = fastrap.Problem(case.rows, **keys).replace(limits={"weight": None})
        best = max(case.designs(options=case.options(60)))[0]
        assert problem.upper[0].max() < 60
        assert fastrap.solve(problem).reliability == close(best), seed


@pytest.mark.parametrize("n_max", [4, None])
def test_with_mixing_a_formula_applies_to_each_type_present(n_max):
    def mixes(case, rows):
        for counts in itertools.product(range(14), repeat=2):
            if rows[0]["k"] <= sum(counts) <= (n_max or 26):
                pmf = [1.0]
                for n, row in zip(counts, rows, strict=True):
                    for r in [row["reliability"]] * n:
                        pmf = [
                            a * (1 - r) + b * r for a, b in zip([*pmf, 0], [0, *pmf], strict=True)
                        ]
                present = [(n, row) for n, row in zip(counts, rows, strict=True) if n]
                weight = sum(n * row["weight"] for n, row in present)
                if weight <= case.limits["weight"]:
                    yield sum(pmf[rows[0]["k"] :]), sum(case.cost(*p) for p in present), weight

    for seed in range(18):
        case = Case(seed, own_model=False, size=2)
        case.limits["weight"] = case.keys["limits"]["weight"] = 14
        options = [list(mixes(case, case.rows[at : at + 2])) for at in (0, 2)]
        best = max(case.designs(options=options), default=None)
        problem = fastrap.Problem(case.rows, mixing=True, **case.keys | {"n_max": n_max})
        result = fastrap.solve(problem)
        assert result.reliability == (best and close(best[0])), seed
        assert not best or fastrap.evaluate(problem, result).resources == result.resources


def test_profit_integrates_the_users_model_and_pays_the_formula():
    case = Case(0, size=2)
    problem = fastrap.Problem(
        case.rows, objective="profit", profit={"revenue_rate": 2}, **case.keys
    )
    result = fastrap.solve(problem)
    chosen = [
        (next(row for row in case.rows if row["subsystem"] + row["type"] == e["subsystem"] + t), n)
        for e in result.design
        for t, n in e["units"].items()
    ]

    def works(time):
        option = type("Option", (), {"strategy": "active", "time": time})
        options = (type("", (option,), {"n": n, "k": r["k"], "part": r}) for r, n in chosen)
        return math.prod(map(load_sharing, options))

    outlay = sum(case.cost(n, row) for row, n in chosen)
    assert result.profit == close(2 * integrate.quad(works, 0, 100)[0] - outlay, 1e-8)


def test_a_spare_that_is_not_bought_uses_nothing_and_life_cost_follows_the_formula():
    rows = [
        {"subsystem": "A", "type": "own", "role": "fitted", "price": 1},
        {"subsystem": "A", "type": "extra", "role": "spare", "price": 2},
    ]
    shared = {"failure_rate": 0.01, "repair_frequency": 0.01, "repair_cost": 0.1}
    keys = {"mission_time": 10, "resources": {"cost": "5 + price * n"}}
    problem = fastrap.Problem([row | shared for row in rows], limits={"life_cost": 13.02}, **keys)
    assert fastrap.solve(problem).resources == {"cost": 13, "life_cost": 13.02}
    less = problem.replace(limits={"life_cost": 13.01})
    assert fastrap.solve(less).resources == {"cost": 6, "life_cost": 6.01}


def test_a_remedy_is_not_called_the_least_where_more_parts_might_use_less():
    rows = [{"subsystem": "A", "type": "x", "reliability": 0.9, "weight": 1}]
    keys = {"resources": {"cost": "10 if n < 5 else 6"}, "limits": {"cost": 5, "weight": 3}}
    message = fastrap.solve(fastrap.Problem(rows, **keys)).message
    assert "possible" not in message
    assert (
        "least possible is cost 10" in fastrap.solve(fastrap.Problem(rows, n_max=4, **keys)).message
    )
