"""The tables of 200 maintained subsystems, against a loop over SciPy's matrix exponential.

fastrap's side builds all that a solver needs from a checked problem: every option's availability,
reliability and resources. The peer has the generators built for it beforehand, or builds them too.
"""

import numpy as np
import pytest
from scipy.linalg import expm

from fastrap._tables.options import Tables
from tests.maintained.twins import generator

from .generated import maintained_problem


def chains(problem):
    """Yield each option's generator over the mission, and its number of up states."""
    for row in problem.parts:
        for strategy in ("active", "standby"):
            for n in range(row["k"], 7):
                yield 8760 * generator(row, n, strategy), n - row["k"] + 1


def availabilities(options):
    return [expm(rates)[0, :up].sum() for rates, up in options]


def both(options):
    """Reliability takes the up states alone, from which nothing returns."""
    return np.array([(expm(q)[0, :up].sum(), expm(q[:up, :up])[0].sum()) for q, up in options])


def test_maintained_tables(timed_in_turns):
    problem = maintained_problem(200, seed=1)
    options = list(chains(problem))
    sides = {
        "fastrap, all tables": lambda: Tables(problem._spec).probabilities,
        "expm loop": lambda: both(chains(problem)),
        "expm loop, given generators": lambda: both(options),
        "expm loop, availability alone": lambda: availabilities(chains(problem)),
    }
    found = timed_in_turns(
        "tables, 200 maintained, per option", sides, items=len(options), rounds=7
    )
    ours = [found["fastrap, all tables"][name][0] for name in ("availability", "reliability")]
    assert np.transpose(ours) == pytest.approx(found["expm loop"], rel=1e-8)
