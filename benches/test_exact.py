"""Proving the optimum, from a checked problem: building the tables is part of the time."""

import copy

import pytest

import fastrap

from .generated import large_problem

PROBLEMS = {
    "aghaei": lambda: fastrap.load("aghaei"),
    "200 subsystems, whole resources": lambda: large_problem(200, seed=1),
    "200 subsystems, real resources": lambda: large_problem(200, seed=1, real=True),
}
NAMES = {"exact": "fastrap exact", "milp": "HiGHS (method milp)"}


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_proof(timed, name, method):
    problem = PROBLEMS[name]()

    def prove():
        return fastrap.solve(copy.copy(problem), method)  # a copy has no tables yet

    result = timed(f"proof, {name}", NAMES[method], prove, items=1, rounds=5)
    assert result.status == "optimal"
    assert result.unreliability == pytest.approx(fastrap.solve(problem).unreliability, rel=1e-10)
