import numpy as np
import pytest
from scipy.optimize import linprog

from fastrap_kernels.solvers import relaxation


@pytest.mark.parametrize("m", [1, 2, 3, 6, 12])
def test_the_bound_is_that_of_the_linear_program(m):
    rng = np.random.default_rng(m)
    for _ in range(10):
        groups, rows = 30, 6
        table, start = rng.random((groups * rows, m + 1)), np.arange(groups + 1) * rows
        slack = rng.uniform(0.45, 0.55, m) * groups
        one_each = np.kron(np.eye(groups), np.ones(rows))
        truth = linprog(table[:, 0], table[:, 1:].T, slack, one_each, np.ones(groups)).fun
        bound = relaxation.find_multipliers(
            start, table, 0, slack, slack, 1e6, relaxation.new_simplex(m)
        )
        assert truth * (1 - 1e-7) < bound < truth * (1 + 1e-9)


def test_only_dominated_rows_are_dropped():
    table = np.random.default_rng(0).integers(0, 6, (200, 3)).astype(float)
    start, keep = np.array([0, 80, 200]), np.empty(200, bool)
    relaxation.mark_undominated(start, table, np.empty(200, np.int64), keep)
    for row in range(200):
        earlier = table[0 if row < 80 else 80 : row]
        assert keep[row] == (not (earlier <= table[row]).all(axis=1).any())
