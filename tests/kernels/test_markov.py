import numpy as np
import pytest

import fastrap
from tests import twins
from tests.cases import close

RATES = ("failure_rate", "short_rate", "common_rate", *twins.REPAIRS)
PRECISION = {"point": 1e-12, "steady": 1e-12, "mean": 1e-9}  # A mean comes from quadrature.


def evaluate_chain(row, n, time, kind):
    """Return the probabilities of being up and of being down by each cause, and the result."""
    problem = fastrap.Problem(
        [{"subsystem": 1, "type": 1, "repair": "when_down", **row}],
        mission_time=time,
        n_max=n,
        availability=kind,
    )
    result = fastrap.evaluate(problem, np.array([[n], [0], [0]]))
    return [result.availability, *result.subsystems[0]["downtime"].values()], result


@pytest.mark.parametrize("kind", ["point", "mean", "steady"])
@pytest.mark.parametrize("seed", range(12))
def test_random_chains_match_a_precise_matrix_exponential(seed, kind):
    rng = np.random.default_rng(seed)
    exponents = [(-4, -1), (-9, 3), (-9, 3)][seed % 3]
    row = {name: 10 ** rng.uniform(*exponents) * (rng.random() < 0.85) for name in RATES}
    row["k"], time = int(rng.integers(1, 4)), 10 ** rng.uniform(-2, 9 if seed % 3 else 3)
    n = row["k"] + int(rng.integers(0, 4))
    found, result = evaluate_chain(row, n, time, kind)
    truth = [*map(float, twins.chain_pmf(row, n, time, kind))]
    assert found[1:] == pytest.approx(truth[1:], PRECISION[kind], 1e-80)
    assert found[0] == pytest.approx(truth[0], PRECISION[kind], 1e-12 if kind == "mean" else 1e-80)
    if kind == "point":
        without_repair = twins.chain_pmf(row | dict.fromkeys(twins.REPAIRS, 0), n, time, kind)
        assert result.unreliability == pytest.approx(
            float(sum(without_repair[1:])), rel=1e-12, abs=1e-80
        )


@pytest.mark.parametrize("kind", ["point", "mean", "steady"])
@pytest.mark.parametrize("time", [1e-3, 1e5, 1e12])
def test_a_tiny_unavailability_of_a_stiff_chain_keeps_its_precision(time, kind):
    row = {"failure_rate": 1e-9, "repair_rate": 1e3}
    truth = sum(twins.chain_pmf(row, 4, time, kind)[1:])
    assert truth < 1e-12
    assert evaluate_chain(row, 4, time, kind)[1].unavailability == close(truth, PRECISION[kind])


def test_the_chain_agrees_with_a_simulation():
    row = dict(zip(RATES, (0.02, 0.003, 0.004, 0.05, 0.02, 0.1), strict=True))
    shares, uptime = twins.simulate_repair(np.random.default_rng(1), 100_000, row, 3, 80)
    assert evaluate_chain(row, 3, 80, "point")[0] == pytest.approx(shares, abs=0.005)
    assert evaluate_chain(row, 3, 80, "mean")[0][0] == pytest.approx(uptime, abs=0.003)


@pytest.mark.parametrize(
    ("exposure", "k", "n"),
    [
        (0.3, 1, 1),
        (0.3, 2, 5),
        (1e-30, 1, 8),
        (200, 3, 4),
        (1e-3, 1, 90),
        (0.7, 100, 220),
        (0, 1, 2),
    ],
)
def test_with_no_repair_short_or_common_cause_it_is_the_binomial_tail(exposure, k, n):
    result = evaluate_chain({"k": k, "failure_rate": exposure, "repair_rate": 0}, n, 1, "point")[1]
    assert result.availability == close(twins.subsystem(exposure, 1, k, n, "active"), 1e-11)
    fails = -twins.mp.expm1(-twins.mp.mpf(exposure))
    assert result.unavailability == close(
        twins.binomial_tail(n, n - k + 1, fails, 1 - fails), 1e-11
    )


@pytest.mark.long
def test_the_mean_of_a_long_chain_is_the_uptime_of_the_profit_model():
    row = {"subsystem": 1, "type": 1, "k": 60, "failure_rate": 0.9, "cost": 1}
    problem = fastrap.Problem([row], mission_time=1, n_max=130, profit={"revenue_rate": 1})
    uptime = fastrap.evaluate(problem, np.array([[130], [0], [0]])).uptime
    assert evaluate_chain(row | {"repair_rate": 0}, 130, 1, "mean")[0][0] == close(uptime, 1e-9)
