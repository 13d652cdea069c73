"""The exact method, where the reliability of parts is a decision."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import fastrap
from benches.rrap_instances import instance
from fastrap._solvers.exact.continuous import proof
from fastrap._solvers.monitor import SolverMonitor
from tests.cases import close
from tests.rrap.twins import Case, counts_of, row, two_rows

# From a separate implementation, with the counts where they are unique.
OPTIMA = {
    "rrap5_series": (0.931682387907, [3, 2, 2, 3, 3]),
    "rrap5_series_parallel": (0.999976649066, [2, 2, 2, 2, 4]),
    "rrap5_bridge": (0.999889637550, [3, 3, 2, 4, 1]),
    "rrap5_overspeed": (0.999954674677, None),
    "rrap5_large20": (0.891690689007, None),
    "rrap5_standby_series_parallel": (0.999988276116, None),
}


class Recorder(SolverMonitor):
    def __init__(self):
        super().__init__()
        self.bounds = []

    def post(self, outcome, fraction=None):
        self.bounds.append(outcome.bound)


def bounds_and_cost(problem):
    knapsack, monitor = problem._system.knapsack, Recorder()
    outcome = proof.solve_rrap(knapsack, monitor)
    assert knapsack.is_decided(outcome)
    return monitor.bounds, knapsack.cost_of(outcome.options)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_classic_problems_are_proved(name):
    problem = fastrap.suite("rrap5_standby" if "standby" in name else "rrap5")[name]
    result, (optimum, counts) = fastrap.solve(problem), OPTIMA[name]
    assert result.status == "optimal"
    assert result.reliability == pytest.approx(optimum, abs=1e-12, rel=0)
    assert 0 <= result.bound - result.reliability <= min(1e-9, 1e-4 * result.unreliability)
    assert counts in (None, counts_of(result))
    again = fastrap.evaluate(problem, result)
    assert (again.status, again.reliability) == ("feasible", result.reliability)
    assert all(again.resources[name] <= limit for name, limit in problem.limits.items())


def test_an_answer_names_its_algorithms_and_its_gap():
    result = fastrap.solve(fastrap.load("rrap_series"))
    assert (result.found_by, result.proved_by) == ("local search", "Benders decomposition")
    assert "proved most reliable, to a relative gap of 5e-10" in str(result)


@pytest.mark.parametrize("seed", range(24))
def test_no_design_on_a_grid_beats_the_most_reliable(seed):
    case = Case(seed)
    result = fastrap.solve(case.problem(), "exact")
    if result.status == "infeasible":
        assert not case.fits.any()
        return
    reliability, totals = case.scores(result.design)
    assert (result.status, result.reliability) == ("optimal", close(reliability))
    assert result.reliability >= case.reliability[case.fits].max(initial=0) - 1e-9
    assert all(totals[name] <= limit * (1 + 1e-12) for name, limit in case.limits.items())


# The optima of the last three lie where floats and decimals put a ceil on different sides.
@pytest.mark.parametrize("seed", [*range(24, 36), 48, 64, 92])
@pytest.mark.parametrize("name", ["cost", "weight"])
def test_no_design_on_a_grid_meets_a_target_with_less(seed, name):
    case = Case(seed)
    target = round(float(np.quantile(case.reliability[case.fits], 0.9)), 4)
    result = fastrap.solve(case.problem(objective=name, min_reliability=target), "exact")
    reliability, totals = case.scores(result.design)
    assert (result.status, result.resources[name]) == ("optimal", close(totals[name]))
    assert reliability >= target - 1e-13
    assert result.bound == close(totals[name], 2e-9)
    on_grid = case.totals[name][case.fits & (case.reliability >= target)]
    assert result.bound <= on_grid.min(initial=math.inf) + 1e-12


@pytest.mark.parametrize("first_steps", [0, 300])
@pytest.mark.parametrize("seed", [1, 2, 3, 7])
def test_every_bound_on_the_way_is_true(seed, first_steps, monkeypatch):
    monkeypatch.setattr(proof, "_FIRST_STEPS", first_steps)
    case = Case(seed)
    bounds, cost = bounds_and_cost(case.problem())
    assert max(bounds) <= cost <= -math.log(case.reliability[case.fits].max()) + 1e-9


def test_passes_raise_the_bound_and_reach_the_same_optimum(monkeypatch):
    problem = fastrap.load("rrap_bridge")
    monkeypatch.setattr(proof, "_FIRST_STEPS", 0)
    bounds, cost = bounds_and_cost(problem)
    assert math.exp(-cost) == pytest.approx(OPTIMA["rrap5_bridge"][0], abs=1e-12, rel=0)
    assert bounds == sorted(bounds)
    assert len(set(bounds)) > 10


def test_a_narrow_dip_in_the_cost_is_found():
    """Only a part within 1e-5 of r = 0.98765 is both reliable and cheap."""
    dip = "a * n / (1 - r) * (1 - 0.9 * exp(-(((r - 0.98765) * 1e5) ** 2)))"
    result = fastrap.solve(two_rows(resources={"cost": dip}, limits={"cost": 17}, n_max=1))
    assert (result.status, result.reliability) == ("optimal", close(0.98765**2, 1e-5))


def test_the_least_cost_with_several_types_and_ordinary_parts():
    rows = [row("A"), row("A", 0.9, 0.999, type="fine", a=0.4)]
    rows += [{"subsystem": "A", "type": "stock", "reliability": 0.97, "a": 0.1}]
    rows += [{"subsystem": "B", "type": "x", "mtbf": 1000, "a": 0.5}]
    problem = two_rows(rows, mission_time=100, objective="cost", min_reliability=0.9985, limits={})
    fails, costs = -math.expm1(-0.1), []
    for m in (3, 4):
        most = 1 - 0.9985 / (1 - fails**m)
        for n in range(1, 5):
            for a, low, high in ((1, 0.5, 0.99), (0.4, 0.9, 0.999), (0.1, 0.97, 0.97)):
                if (r := max(1 - most ** (1 / n), low)) <= high:
                    costs.append(a * n / (1 - r) + 0.5 * m / fails)
    result = fastrap.solve(problem)
    assert (result.status, result.resources["cost"]) == ("optimal", close(min(costs), 1e-9))


def test_k_out_of_n_on_standby_against_a_search_in_one_variable():
    def works(n, r):
        mean = -2 * math.log(r)
        return sum(0.9**x * mean**x / math.factorial(x) for x in range(n - 1)) * r * r

    def best(n, m):
        def fails(cost):
            return 1 - works(n, 1 - n / cost) * works(m, 1 - m / (60 - cost))

        ends = 2 * n, 60 - 2 * m
        return minimize_scalar(fails, bounds=ends, options={"xatol": 1e-10}).fun

    keys = {"strategy": "standby", "switch": 0.9, "switch_model": "per_demand"}
    result = fastrap.solve(two_rows([row("A", k=2), row("B", k=2)], limits={"cost": 60}, **keys))
    least = min(best(n, m) for n in (2, 3, 4) for m in (2, 3, 4))
    assert (result.status, result.unreliability) == ("optimal", close(least, 1e-8))


@pytest.mark.parametrize(
    ("formula", "limit", "reliability"),
    [
        ("n * ceil(100 * r)", 112, 0.55 * 0.57),  # In floats, 100 x 0.55 is over 55.
        ("n * floor(100 * r)", 112, 0.56 * 0.58),
        ("n * (50 if r <= 0.58 else 70)", 100, 0.58 * 0.58),
        ("n * (50 if r == 0.59 else 70)", 100, 0.59 * 0.59),
    ],
)
def test_price_tiers(formula, limit, reliability):
    rows = [row("A", 0.55, 0.6), row("B", 0.57, 0.6)]
    problem = two_rows(rows, resources={"cost": f"a * {formula}"}, limits={"cost": limit})
    result = fastrap.solve(problem)
    assert (result.status, result.reliability) == ("optimal", close(reliability))
    assert result.resources["cost"] == limit


def test_a_pole_inside_the_range_does_not_spoil_the_bound():
    """At the ends of the range a part costs 1 / 0.04 and 1 / 0.0841, so three are affordable."""
    result = fastrap.solve(two_rows(resources={"cost": "a * n / (r - 0.7) ** 2"}), time_limit=5)
    assert (result.status, result.reliability) == ("optimal", close(0.99 * 0.9999))


def test_a_range_may_reach_from_0_to_1():
    rows = [row("A", 0, 1), row("B", 0, 1)]
    problem = two_rows(rows, resources={"cost": "a * n * exp(4 * r)"}, limits={"cost": 90})
    r = math.log((90 - math.exp(4)) / 4) / 4
    assert fastrap.solve(problem).reliability == close(1 - (1 - r) ** 4, 1e-9)
    perfect = fastrap.solve(problem.replace(limits={"cost": 110}))
    assert (perfect.status, perfect.reliability) == ("optimal", 1)


def test_an_infeasible_problem_says_what_would_do():
    result = fastrap.solve(two_rows(limits={"cost": 3}))
    assert (result.status, result.remedies) == ("infeasible", [{"cost": 4}])
    target = fastrap.solve(two_rows(objective="cost", min_reliability=0.999))
    assert {"min_reliability": close(0.9984**2)} in target.remedies


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_python_function_gets_no_false_bound(method):
    problem = two_rows(resources={"cost": lambda o: o.part["a"] * o.n / (1 - o.r)})
    result = fastrap.solve(problem, method)
    assert (result.status, result.bound, result.method) == ("feasible", 1, "ga")
    assert result.reliability == close(0.9984**2, 1e-9)
    assert result.resources["cost"] <= 40
    assert "cannot be bounded" in str(result)
    assert "exact method" not in fastrap.solve(problem.replace(limits={"cost": 1})).message


def test_a_gap_ends_the_proof_early():
    problem = instance(15, 7001, "tree")
    best, rough = fastrap.solve(problem, "exact"), fastrap.solve(problem, "exact", gap=0.01)
    assert (rough.status, rough.stopped) == ("feasible", "gap")
    assert rough.proved_by == "Benders decomposition"
    assert rough.bound >= best.reliability >= rough.reliability >= 0.99 * rough.bound


def test_a_hard_proof_ends_at_its_time_limit_with_a_true_bound():
    problem = instance(30, 1, "network")
    searched = fastrap.solve(problem, "ga", seed=1, generations=1)
    result = fastrap.solve(problem, "exact", time_limit=0.3)
    assert (result.status, result.stopped, result.proved_by) == ("feasible", "time_limit", None)
    assert result.bound >= searched.reliability
    assert fastrap.evaluate(problem, result).status == "feasible"


def test_auto_takes_a_better_design_from_the_ga(monkeypatch):
    problem = instance(30, 1, "tree")
    monkeypatch.setattr(proof, "_STEP_WORK", 1e8)
    start = proof._Proof.__init__  # Both proofs are cut short after 30 steps.
    monkeypatch.setattr(proof._Proof, "__init__", lambda *given: start(*given[:3], 30))
    alone, helped = (fastrap.solve(problem, method, threads=1) for method in ("exact", "auto"))
    assert helped.found_by == "ga"
    assert alone.reliability < helped.reliability <= helped.bound


@pytest.mark.parametrize(
    ("others", "keys"),
    [
        ([{"mtbf": 4, "strategy": "mixed", "switch": 0.9}], {}),
        ([{"mtbf": 4, "common_fraction": 0.1}], {}),
        ([{"mtbf": 4, "mixing": True}, {"type": "y", "mtbf": 9, "a": 1.5}], {}),
        (
            [{"mtbf": 4, "role": "fitted"}, {"type": "y", "mtbf": 2, "role": "spare"}],
            {"structure": {"blocks": {"system": {"series": ["A", "B"]}}}},
        ),
    ],
)
def test_other_subsystems_keep_their_features(others, keys):
    """The ordinary solver gives B's best for each budget, and A takes what is left."""
    rows = [{"subsystem": "B", "type": "x", "a": 1} | cells for cells in others]
    keys = keys | {"mission_time": 1, "resources": {"cost": "a * n / (1 - r)"}}
    result = fastrap.solve(two_rows([row("A"), *rows], **keys))
    perfect = {"subsystem": "A", "type": "x", "reliability": 1, "a": 0}
    costs = [own["a"] / -math.expm1(-1 / own["mtbf"]) for own in rows]
    priced = [own | {"a": cost} for own, cost in zip(rows, costs, strict=True)]
    ordinary = two_rows([perfect, *priced], **keys | {"resources": {"cost": "a * n"}})
    best = 0.0
    for other in fastrap.front(ordinary.replace(objectives=["reliability", "cost"]), "exact"):
        left = 40 - other.resources["cost"]
        fails = min((max(n / left, 0.01) ** n for n in range(1, 5) if 2 * n <= left), default=1)
        best = max(best, other.reliability * (1 - fails))
    assert (result.status, result.reliability) == ("optimal", close(best, 1e-9))
