"""A kernel that runs as plain Python leaves the very same bits as when it is compiled."""

import copy
import os
import subprocess
import sys

import numpy as np
import pytest

import fastrap
from fastrap._formulas import least
from fastrap_kernels._interpreter import Interpreter, _arrays_in
from fastrap_kernels.models import k_out_of_n
from fastrap_kernels.solvers import relaxation
from fastrap_kernels.solvers.dynamic import beam
from tests import released
from tests.cases import small_case

pytestmark = pytest.mark.filterwarnings("ignore::fastrap.InputWarning")
KERNELS = [
    (k_out_of_n, "reliabilities"),
    (k_out_of_n, "complete"),
    (relaxation, "mark_undominated"),
    (relaxation, "find_multipliers"),
    (beam, "beam_search"),
    (least, "least_value"),
]
NAMED = ("aghaei", "erlang", "fyffe", "least cost", "weibull", "infeasible", "data_centre")


def contents(arguments):
    return [array.tobytes() for array in _arrays_in(arguments)]


@pytest.fixture
def compared(monkeypatch):
    """Run each call of those kernels both ways, and collect their names, or None for a refusal."""
    names, interpreter = [], Interpreter(600)

    def both_ways(kernel):
        def call(*arguments):
            twins = copy.deepcopy(arguments)
            result, interpreted = kernel(*arguments), interpreter.run(kernel.py_func, twins)
            names.append(interpreted and kernel.__name__)
            if interpreted is not None:
                assert (interpreted, contents(twins)) == ((result,), contents(arguments))
            return result

        return call

    for module, name in KERNELS:
        monkeypatch.setattr(module, name, both_ways(getattr(module, name)))
    return names


def test_examples_and_random_problems_agree_both_ways(compared):
    problems = [released.PROBLEMS[name]() for name in NAMED]
    problems += [fastrap.Problem(rows, **keys) for rows, keys, *_ in map(small_case, range(60))]
    for seed, amounts in enumerate(["whole", "real"] * 3):
        problems.append(fastrap.generate(12, seed=seed, limits=3, amounts=amounts, k_max=3))
    row = {"subsystem": "A", "type": "x", "reliability": 0.9}
    for formula in ("n % 4 + 3 * (n // 4)", "max(n - 2, 1 / n)", "n if n != 3 else 0.1 * n"):
        problems.append(fastrap.Problem([row], resources={"cost": formula}, limits={"cost": 9}))
    for problem in problems:
        fastrap.solve(problem, "exact")
    assert set(compared) >= {name for _, name in KERNELS}
    assert compared.count(None) < 0.02 * len(compared)


def test_a_call_that_gives_up_leaves_its_arguments_alone():
    def divides(out, divisor):
        out[0] = 7.0
        return 1.0 / divisor

    out = np.zeros(1)
    assert Interpreter(5).run(divides, (out, 0.0)) is None
    assert Interpreter(1e-12).run(divides, (out, 2.0)) is None
    assert Interpreter(5).run(divides, (np.zeros(10**6), 2.0)) is None
    assert out == 0
    assert Interpreter(5).run(divides, (out, 2.0)) == (0.5,)


@pytest.mark.parametrize("divisor", [0.0, 2.0])
def test_a_stop_that_is_raised_during_a_call_stays_raised(divisor):
    def divides(out, stop, meanwhile, divisor):
        meanwhile()
        out[0] = 1.0 / divisor

    out, stop = np.zeros(1), np.zeros(1, np.int64)
    Interpreter(5).run(divides, (out, stop, lambda: stop.fill(1), divisor))
    assert (out[0], stop[0]) == (divisor and 0.5, 1)


@pytest.mark.long
def test_a_first_small_solve_compiles_nothing_and_compile_does_all_that_a_later_one_needs(tmp_path):
    def run(line, **variables):
        command = [sys.executable, "-m", "fastrap", *line.split()]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    first = run("solve aghaei", NUMBA_CACHE_DIR=str(tmp_path))
    assert "0.450455" in first
    assert "Compiling" not in first
    assert run("compile fyffe").startswith("fyffe: ")
    for method in ("ga", "bbo"):
        assert "Compiling" not in run(f"solve fyffe --method {method}")
    assert run("compile fyffe").startswith("fyffe: already compiled")
