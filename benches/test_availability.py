"""The availability of every option at the mission time, from a checked problem."""

import copy

import numpy as np
import pytest
from scipy.linalg import expm

import fastrap

from .generated import repairable_problem

PROBLEMS = {
    "repairable": lambda: fastrap.load("repairable"),
    "200 subsystems": lambda: repairable_problem(200, seed=1),
    "200 subsystems, stiff": lambda: repairable_problem(200, seed=1, stiff=True),
}
pytestmark = pytest.mark.parametrize("name", PROBLEMS)


def by_expm(spec):
    available = []
    for subsystem in spec.subsystems:
        for part in subsystem.parts:
            short, common, *repairs = part.repair
            for n in range(subsystem.k, subsystem.n_max + 1):
                up = n - subsystem.k + 1
                generator = np.zeros((up + 3, up + 3))
                for failed in range(up):
                    generator[failed, failed + 1] = (n - failed) * part.life.rate
                    generator[failed, up + 1] = (n - failed) * short
                    generator[failed, up + 2] = common * (n - failed >= 2)
                generator[up:, 0] = repairs
                np.fill_diagonal(generator, -generator.sum(axis=1))
                available.append(expm(generator * spec.mission_time)[0, :up].sum())
    return np.array(available)


def ours(problem):
    """All the tables: the resources and the reliability too. A copy has none yet."""
    return copy.copy(problem)._model.tables.chances["availability"][0]


@pytest.mark.parametrize("side", ["fastrap", "scipy.linalg.expm"])
def test_tables(timed, name, side):
    problem = PROBLEMS[name]()
    work, rounds = (
        (lambda: ours(problem), 50) if side == "fastrap" else (lambda: by_expm(problem._spec), 5)
    )
    found = timed(
        f"tables, {name}, per option", side, work, items=ours(problem).size, rounds=rounds
    )
    other = by_expm(problem._spec) if side == "fastrap" else ours(problem)
    assert found == pytest.approx(other, rel=1e-6)
