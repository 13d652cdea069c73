"""The availability of every option at the mission time, from a checked problem."""

import numpy as np
import pytest
from scipy.linalg import expm

import fastrap
from fastrap._tables.options import Tables

from .generated import repairable_problem

PROBLEMS = {
    "repairable": lambda: fastrap.load("repairable"),
    "200 subsystems": lambda: repairable_problem(200, seed=1),
    "200 subsystems, stiff": lambda: repairable_problem(200, seed=1, stiff=True),
}
pytestmark = pytest.mark.parametrize("name", PROBLEMS)


def by_expm(spec):
    """Return every option's availability, with one call of SciPy's matrix exponential for each."""
    available = []
    for subsystem in spec.subsystems:
        for part in subsystem.parts:
            rate, short, common, *repairs = part.parameters
            for n in range(subsystem.k, subsystem.n_max + 1):
                up = n - subsystem.k + 1
                generator = np.zeros((up + 3, up + 3))
                for failed in range(up):
                    generator[failed, failed + 1] = (n - failed) * rate
                    generator[failed, up + 1] = (n - failed) * short
                    generator[failed, up + 2] = common * (n - failed >= 2)
                generator[up:, 0] = repairs
                np.fill_diagonal(generator, -generator.sum(axis=1))
                available.append(expm(generator * spec.mission_time)[0, :up].sum())
    return np.array(available)


def by_kernel(problem):
    """Return every option's availability from fastrap's kernel.

    This is the same job as `by_expm`: the options are listed beforehand, as its parts are.
    """
    return problem._system.tables.over_time()(1.0, "point")[0, :, 0]


SIDES = {
    "fastrap, availability": by_kernel,
    # This also computes the reliability, which takes a second chain, and the resources.
    "fastrap, all tables": lambda p: Tables(p._spec).probabilities["availability"][0],
    "scipy.linalg.expm": lambda problem: by_expm(problem._spec),
}


@pytest.mark.parametrize("side", SIDES)
def test_availability_tables(timed, name, side):
    problem = PROBLEMS[name]()
    truth, rounds = by_expm(problem._spec), 100 if "fastrap" in side else 9
    group = f"tables, {name}, per option"
    found = timed(group, side, lambda: SIDES[side](problem), items=truth.size, rounds=rounds)
    assert found == pytest.approx(truth, rel=1e-6)
