import math

import mpmath as mp
import numpy as np
import pytest

import fastrap
from tests import twins
from tests.cases import close, expected


def evaluate(rate, shape, k, n, strategy, switch=1, model="bound", time=1):
    problem = fastrap.Problem(
        [{"subsystem": "A", "type": "a", "failure_rate": rate, "shape": shape, "k": k}],
        mission_time=time,
        n_max=n,
        strategy=strategy,
        switch=switch,
        switch_model=model,
    )
    return fastrap.evaluate(problem, [{"subsystem": "A", "units": {"a": n}}])


def test_every_reference_value_is_reproduced():
    rows = expected("subsystem")
    assert len(rows) == 135
    for row in rows:
        *arguments, model, time, reliability, unreliability = row.values()
        result = evaluate(*arguments, model or None, time)
        assert result.reliability == close(reliability), row
        assert result.unreliability == close(unreliability), row


@pytest.mark.parametrize("model", ["active", "bound", "continuous", "per_demand"])
def test_random_subsystems_match_the_reference_implementation(model):
    rng = np.random.default_rng(3)
    for _ in range(80):
        exposure, k = 10 ** rng.uniform(-6, 1.5), int(rng.integers(1, 12))
        shape = 1 if model == "continuous" else int(rng.integers(1, 5))
        switch = rng.choice([0, 1e-30, 0.3, 0.99, 0.999999999999, 1]).item()
        how = ("active",) if model == "active" else ("standby", switch, model)
        arguments = (exposure, shape, k, k + int(rng.integers(0, 8)), *how)
        with mp.workdps(350):
            truth = twins.subsystem(*arguments)
            complement = 1 - truth
        result = evaluate(*arguments)
        assert result.reliability == close(truth, 1e-11), arguments
        assert result.unreliability == close(complement, 1e-11), arguments


@pytest.mark.parametrize(
    "arguments",
    [
        (1e-50, 1, 1, 6, "active"),
        (1e-49, 2, 2, 4, "standby"),
        (690.0, 1, 1, 3, "active"),
        (350.0, 2, 2, 4, "standby", 0.9, "per_demand"),
        (800.0, 1, 1, 300, "standby", 0.9, "continuous"),
        (2000.0, 100, 3, 62, "standby"),
    ],
)
def test_extreme_tails_and_long_chains_keep_their_precision(arguments):
    with mp.workdps(400):
        truth = twins.subsystem(*arguments)
        complement = 1 - truth
    result = evaluate(*arguments)
    assert result.reliability == close(truth)
    assert result.unreliability == close(complement)


@pytest.mark.parametrize(
    ("shape", "model"),
    [(1, "bound"), (1, "continuous"), (1, "per_demand"), (3, "bound"), (3, "per_demand")],
)
@pytest.mark.parametrize(("k", "n"), [(1, 3), (3, 6)])
def test_standby_agrees_with_a_simulation(shape, model, k, n):
    runs, exposure = 200_000, 0.9 * shape
    rng = np.random.default_rng(4)
    share = twins.simulate_standby(rng, runs, exposure, shape, k, n, 0.7, model)
    reliability = evaluate(exposure, shape, k, n, "standby", 0.7, model).reliability
    assert abs(share - reliability) < 4 * math.sqrt(reliability * (1 - reliability) / runs)


def test_standby_is_more_reliable_than_active_up_to_the_crossover():
    def standby_wins(n):
        active, standby = (evaluate(0.3, 1, 1, n, how, 0.99) for how in ("active", "standby"))
        return standby.reliability > active.reliability

    assert [n for n in range(2, 8) if standby_wins(n)] == [2, 3, 4]


def test_a_fixed_reliability_is_read_as_the_decimal_that_was_typed():
    problem = fastrap.Problem([{"subsystem": 1, "type": 1, "reliability": 0.999999999999}], n_max=2)
    assert fastrap.solve(problem).unreliability == close(1e-24, 1e-13)
