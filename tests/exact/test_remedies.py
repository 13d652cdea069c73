import math

import pytest

import fastrap
from tests import twins
from tests.cases import close, small_case, solved_case


def with_remedy(problem, remedy):
    """Return the problem with its limits relaxed as the remedy proposes."""
    limits = {name: limit for name, limit in remedy.items() if name != "min_reliability"}
    return problem.replace(limits=limits, **{k: v for k, v in remedy.items() if k not in limits})


@pytest.mark.long
def test_remedies_restore_feasibility_and_are_minimal_by_enumeration():
    singles = joint = 0
    for seed in range(300):
        problem, truth = solved_case(seed)
        if truth:
            continue
        rows, keys = small_case(seed)
        remedies = fastrap.solve(problem).remedies
        assert remedies, seed
        for remedy in remedies:
            assert fastrap.solve(with_remedy(problem, remedy)).status == "optimal", seed
        for name in keys["limits"]:
            others = {other: limit for other, limit in keys["limits"].items() if other != name}
            least = twins.best_design(rows, keys | {"limits": others, "objective": name})
            offered = [remedy[name] for remedy in remedies if list(remedy) == [name]]
            assert offered == ([close(least.uses[name])] if least else []), seed
        singles, joint = singles + (len(remedies[0]) == 1), joint + (len(remedies[0]) > 1)
    assert min(singles, joint) > 3


@pytest.mark.parametrize("method", ["auto", "exact", "milp", "ga"])
def test_the_message_names_the_limit_and_its_least_feasible_value(aghaei, method):
    # 139 is the sum over subsystems of k times the lightest type.
    result = fastrap.solve(aghaei.replace(limits={"weight": 100}), method)
    assert (result.status, result.design, result.reliability) == ("infeasible", None, None)
    assert result.remedies == [{"weight": 139}]
    assert "least possible is weight 139 (the limit is 100)" in result.message


def test_an_unattainable_reliability_is_reported_with_the_maximum(aghaei):
    result = fastrap.solve(aghaei.replace(objective="cost", min_reliability=0.99999))
    assert "most possible is reliability 0.450455 (min_reliability is 0.99999)" in result.message


def test_limits_that_only_the_linear_relaxation_meets_get_remedies():
    parts = {
        "subsystem": [1, 1],
        "type": [1, 2],
        "reliability": [0.9, 0.9],
        "a": [0, 2],
        "b": [2, 0],
    }
    parts = {name: cells * 3 for name, cells in parts.items()} | {"subsystem": [1, 1, 2, 2, 3, 3]}
    problem = fastrap.Problem(parts, n_max=1, limits={"a": 3, "b": 3})
    for method in ("exact", "milp"):
        assert fastrap.solve(problem, method).remedies == [{"a": 4}, {"b": 4}]
    searched = fastrap.solve(problem, "ga", seed=1)
    assert (searched.status, searched.design) == ("unknown", None)
    assert searched.bound == close(math.pow(0.9, 3))


def test_a_reliability_of_1_is_infeasible_even_when_r_rounds_to_1():
    rows = [{"subsystem": 1, "type": 1, "reliability": 0.999999}]
    problem = fastrap.Problem(rows, n_max=5, min_reliability=1)
    (remedy,) = fastrap.solve(problem).remedies
    assert fastrap.solve(with_remedy(problem, remedy)).unreliability == close(1e-30)
