"""The time to prove problems with cases: `pytest benches/test_cases.py`. No peer solves them."""

import copy

import numpy as np
import pytest

import fastrap

KEYS = {
    "levels": {"demand": [3, 2, 1]},
    "profit": {"objective": "profit", "profit": {"revenue_rate": 20}},
    "mean availability": {"availability": "mean"},
    "mttf": {"objective": "mttf"},
}


def problem_with_cases(structure, size, kind):
    """Give a generated structure three exponential types in each subsystem, and two limits."""
    rng, base = np.random.default_rng(1), fastrap.generate(size, seed=1, structure=structure)
    rows = [
        {"subsystem": name, "type": number, "failure_rate": rng.uniform(0.001, 0.006)}
        | {"cost": int(rng.integers(1, 10)), "weight": int(rng.integers(1, 10))}
        | ({"capacity": int(rng.integers(1, 3))} if kind == "levels" else {})
        | ({"mttr": rng.uniform(5, 50)} if kind == "mean availability" else {})
        for name in base.subsystems
        for number in range(3)
    ]
    layout = base._keys.structure
    blocks = layout and {"blocks": {name: {k: list(m)} for name, (k, m) in layout.blocks.items()}}
    limits = {"cost": 9 * size, "weight": 9 * size}
    keys = {"structure": blocks, "mission_time": 100, "n_max": 4, "limits": limits}
    return fastrap.Problem(rows, **keys, **KEYS[kind])


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize(("structure", "size"), [("series", 14), ("series", 50), ("tree", 30)])
def test_proof(timed, structure, size, kind):
    problem = problem_with_cases(structure, size, kind)

    def prove():
        return fastrap.solve(copy.copy(problem), "exact", time_limit=10)  # a copy has no tables

    result = timed(f"Cases, {structure} of {size}", kind, prove, items=1, rounds=3)
    assert result.status == "optimal" or result.gap < 0.02
