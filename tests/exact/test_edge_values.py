"""Every method against enumeration, where probabilities and resources are exactly 0 or 1."""

import functools
import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

import fastrap
from fastrap.pymoo import RedundancyProblem
from tests import twins
from tests.edge_cases import FORMS, design_key, edge_case, feasible_designs
from tests.structures import RESOURCES, at_least

pytestmark = pytest.mark.filterwarnings("ignore:.*makes no difference:fastrap.InputWarning")
SERIES = ("series", "mixing")
# The first few seeds of each form, and those whose problems have the rarer kinds of tie.
SEEDS = {
    "series": [*range(10), 1023, 1031, 2129],
    "mixing": [*range(6), 10, 13, 19],
    "tree": range(10),
    "network": [*range(6), 13, 1008, 3090],
    "voting": [*range(5), 1029, 1088, 2110],
}
CASES = [(seed, form) for form in FORMS for seed in SEEDS[form]]
case_of = functools.cache(edge_case)


def near(truth):
    return pytest.approx(np.array(truth, float), rel=1e-9, abs=0)


@functools.cache
def problem_of(seed, form, *objectives):
    case = case_of(seed, form)
    return fastrap.Problem(case.rows, **case.keys, objectives=objectives)


def costs(case, totals, names):
    """Return the exact objectives of a design, each as an amount of at least 0 to minimise."""
    ideal = {"net_value": case.keys.get("reliability_value")}
    return tuple(totals[n] if n in RESOURCES else ideal.get(n, 1) - totals[n] for n in names)


def costs_of(case, feasible, result, names):
    """Return the exact objectives of a result, which must be feasible and state them truly."""
    totals = feasible[design_key(result.design)]
    for name in names:
        stated = result.resources[name] if name in RESOURCES else getattr(result, name)
        assert stated == pytest.approx(totals[name], rel=1e-9, abs=1e-12 * (name == "net_value"))
    return costs(case, totals, names)


def covers(one, other):
    """Say whether a point is as good as another, but for a gain so small that it is a tie."""
    return all(a <= b * (1 + Fraction(1, 10**11)) for a, b in zip(one, other, strict=True))


def tie_breaker(case, keys):
    """Name the probability that breaks ties: one that has a minimum, or else availability."""
    return next(
        (name for name in case.probabilities if keys[f"min_{name}"]), case.probabilities[-1]
    )


def check_optimum(case, keys, result, is_proof):
    """Check a result's design, status and bound. Ties in a resource go to the more reliable."""
    objective, feasible = result.objective, feasible_designs(case, keys)
    names = [objective, tie_breaker(case, keys)] if objective in RESOURCES else [objective]
    json.dumps(result.to_dict(), allow_nan=False)
    if not feasible:
        assert result.status in (["infeasible"] if is_proof else ["infeasible", "unknown"])
        return
    best = min(feasible.values(), key=lambda totals: costs(case, totals, names))
    truth = costs(case, best, names)
    assert result.status in (["optimal"] if is_proof else ["optimal", "feasible"])
    found = costs_of(case, feasible, result, names)
    assert covers(found, truth)
    overshoot = (result.bound - best[objective]) * (1 if objective in RESOURCES else -1)
    assert overshoot <= 1e-9 * max(abs(best[objective]), objective == "net_value")
    if objective in case.probabilities:
        assert getattr(result, objective) == near(best[objective])
        assert result.status == "optimal" or (result.bound > 0 and best[objective] < 1)


@pytest.mark.parametrize(
    ("seed", "form", "method"),
    [(*case, method) for case in CASES for method in ("exact", "auto", "ga", "bbo")]
    + [(seed, form, "milp") for seed, form in CASES if form in SERIES],
)
def test_a_solve_equals_enumeration(seed, form, method):
    case, is_proof = case_of(seed, form), method not in ("ga", "bbo")
    options = {} if is_proof else {"seed": seed, "generations": 20}
    net_value = ["net_value"] * ("reliability_value" in case.keys)
    for objective in (*case.probabilities, "cost", *net_value):
        result = fastrap.solve(problem_of(seed, form, objective), method, **options)
        check_optimum(case, case.keys, result, is_proof)


@pytest.mark.parametrize(("seed", "form"), CASES)
def test_each_value_of_a_limit_equals_enumeration(seed, form):
    case = case_of(seed, form)
    probability = case.probabilities[seed % len(case.probabilities)]
    limit, values = [(f"min_{probability}", [0, 0.437, 1]), ("weight", [0, 2, 50])][seed // 2 % 2]
    for objective in (probability, "cost"):
        table = fastrap.solve_limits(problem_of(seed, form, objective), limit, values)
        for value, result in zip(values, table, strict=True):
            limits = {"limits": case.keys["limits"] | {limit: value}}
            keys = case.keys | (limits if limit in RESOURCES else {limit: value})
            check_optimum(case, keys, result, True)


def every_solution(problem):
    """Return pymoo's X for every design, from the few columns that each subsystem can have."""
    columns = [set(map(tuple, own)) for own in problem.sample(400, 0).transpose(2, 0, 1).tolist()]
    return np.array([np.transpose(genes).ravel() for genes in itertools.product(*columns)])


@pytest.mark.parametrize("method", ["exact", "nsga2", "pymoo"])
@pytest.mark.parametrize(("seed", "form"), CASES)
def test_a_front_equals_enumeration(seed, form, method):
    """Check that no point equals or dominates another, and that each true point is there."""
    case = case_of(seed, form)
    feasible = feasible_designs(case, case.keys)
    first, last = case.probabilities[0], case.probabilities[-1]
    third = "net_value" if "reliability_value" in case.keys and seed % 2 else "cost"
    three = ["weight", last, third if first == last else first]
    for names in ([first, "cost"], three, [third, "weight"]):
        problem = problem_of(seed, form, *names)
        if method == "pymoo":
            front = RedundancyProblem(problem).front(every_solution(problem))
        else:
            options = {"seed": seed, "generations": 30} if method == "nsga2" else {}
            front = fastrap.front(problem, method, **options)
        json.dumps(front.to_dict(), allow_nan=False)
        truth = twins.pareto(costs(case, totals, names) for totals in feasible.values())
        found = [costs_of(case, feasible, result, names) for result in front]
        assert sorted(found) == twins.pareto(found)
        assert all(any(covers(one, point) for one in found) for point in truth)
        if method == "exact":
            assert front.status == ("optimal" if truth else "infeasible")
        if method == "exact" and not set(names) & set(case.probabilities):
            names = [*names, tie_breaker(case, case.keys)]
            ranked = [costs(case, totals, names) for totals in feasible.values()]
            for result in front:
                own = costs_of(case, feasible, result, names)
                assert covers(own, min(other for other in ranked if other[:-1] == own[:-1]))


def parts(subsystems, *kinds):
    """Offer each subsystem the same kinds of part, given as a reliability and a cost."""
    return [
        {"subsystem": name, "type": number, "reliability": reliability, "cost": cost}
        for name in subsystems
        for number, (reliability, cost) in enumerate(kinds)
    ]


@pytest.mark.parametrize("method", ["exact", "nsga2"])
@pytest.mark.parametrize(("one", "other"), [(0, 0.9), (1e-200, 1e-200)])
def test_a_front_on_which_every_reliability_is_0_has_only_the_cheapest(one, other, method):
    rows = parts("a", (one, 1)) + parts("b", (other, 1))
    front = fastrap.front(fastrap.Problem(rows, n_max=3), method, seed=1)
    assert front.values.tolist() == [[0, 2]]


def test_a_perfect_block_needs_nothing_of_those_in_parallel_with_it():
    rows = parts("a", (1, 5)) + parts("b", (0, 1), (0.9, 2))
    structure = {"blocks": {"either": {"parallel": ["a", "b"]}}}
    problem = fastrap.Problem(rows, n_max=3, structure=structure, min_reliability=1)
    assert fastrap.front(problem, "exact").values.tolist() == [[1, 6]]


def test_a_search_whose_bound_is_0_has_proved_its_design():
    rows = parts("a", (0, 1)) + parts("bcd", (0.5, 2), (0.9, 3))
    result = fastrap.solve(fastrap.Problem(rows, n_max=3, limits={"cost": 11}), "ga", seed=1)
    assert (result.status, result.reliability, result.bound, result.gap) == ("optimal", 0, 0, 0)


def votes(**keys):
    """Return ten groups of 2 out of 4, in which the cheapest parts never work."""
    groups = {f"g{i}": {"k": 2, "of": [f"{i}{j}" for j in "abcd"]} for i in range(10)}
    rows = parts([name for group in groups.values() for name in group["of"]], (0, 1), (0.9, 3))
    blocks = groups | {"all": {"series": list(groups)}}
    return fastrap.Problem(rows, n_max=2, structure={"blocks": blocks}, **keys)


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_a_search_leaves_the_designs_that_are_sure_to_fail(method):
    result = fastrap.solve(votes(limits={"cost": 120}), method, seed=1, generations=5)
    assert result.reliability == near(float(at_least(2, [Fraction(9, 10)] * 4)) ** 10)


def test_nsga2_reaches_both_the_failing_and_the_reliable_end_of_a_front():
    front = fastrap.front(votes(), "nsga2", seed=1, generations=5)
    assert front.values[-1].tolist() == [0, 40]
    assert front[0].reliability > 0.99
