import pytest

import fastrap

ROWS = [{"subsystem": "A", "reliability": 0.9, "cost": 1, "vendor": "Acme"}]


def test_a_problem_and_its_variants_warn_once():
    with pytest.warns(fastrap.InputWarning) as caught:  # noqa: PT031
        problem = fastrap.Problem(ROWS, limits={"cost": 3})
        fastrap.solve_limits(problem.replace(n_max=4), "cost", [1, 2, 3], "milp")
    assert len(caught) == 1


def test_a_new_problem_warns_again():
    for _ in range(2):
        with pytest.warns(fastrap.InputWarning, match="vendor"):
            fastrap.Problem(ROWS, n_max=1)
