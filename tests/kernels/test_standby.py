"""Warm standby, the mixed strategy and Weibull parts."""

import itertools

import numpy as np
import pytest

import fastrap
from tests import twins
from tests.cases import close

MODELS = ["bound", "continuous", "per_demand"]
RUNS = 200_000


def scored(row, n, running=None, **keys):
    """Evaluate one subsystem over a mission of length 1, on standby unless ``running`` is given."""
    strategy = "standby" if running is None else "mixed"
    keys = {"mission_time": 1, "n_max": n, "strategy": strategy} | keys
    entry = {"subsystem": 1, "units": {1: n}, "strategy": keys["strategy"], "running": running}
    return fastrap.evaluate(fastrap.Problem([{"subsystem": 1, "type": 1} | row], **keys), [entry])


def has_reliability(result, reliability):
    return (result.reliability, result.unreliability) == (
        close(reliability),
        close(1 - reliability),
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("running", "waiting"), [(2, 0.3), (3, 0), (4, 0)])
def test_warm_and_mixed_agree_with_a_simulation(model, running, waiting):
    rng = np.random.default_rng(running)
    row = {"k": 2, "failure_rate": 0.9, "standby_rate": waiting}
    result = scored(row, 5, None if waiting else running, switch=0.7, switch_model=model)
    share = twins.simulate_spares(
        rng, RUNS, lambda size: rng.exponential(1 / 0.9, size), 2, 5, running, waiting, 0.7, model
    )
    assert result.reliability == pytest.approx(share, abs=0.004)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("exposure", [1e-8, 0.4, 60])
def test_warm_and_mixed_reduce_to_cold_standby_and_active_at_the_extremes(model, exposure):
    row, keys = {"k": 2, "failure_rate": exposure}, {"switch": 0.95, "switch_model": model}
    cold = twins.subsystem(exposure, 1, 2, 5, "standby", 0.95, model)
    active = twins.subsystem(exposure, 1, 2, 5, "active")
    assert has_reliability(scored(row | {"standby_rate": exposure * 1e-30}, 5, **keys), cold)
    assert has_reliability(scored(row | {"standby_rate": exposure}, 5, switch_model=model), active)
    assert has_reliability(scored(row, 5, 2, **keys), cold)
    assert has_reliability(scored(row, 5, 5, **keys), active)
    # A switch that never works leaves only the parts that run from the start.
    alone = twins.subsystem(exposure, 1, 2, 4, "active")
    assert has_reliability(scored(row, 5, 4, switch=0, switch_model=model), alone)
    problem = fastrap.Problem(
        [{"subsystem": 1, "type": 1} | row], mission_time=1, n_max=6, strategy="mixed", **keys
    )
    assert has_reliability(fastrap.evaluate(problem, np.array([[5], [0], [4]])), active)


def test_the_number_of_running_parts_is_optimised():
    rows = [{"subsystem": 1, "type": 1, "failure_rate": 0.7}]
    problem = fastrap.Problem(rows, mission_time=1, n_max=5, strategy="mixed", switch=0.9)
    each = {a: scored(rows[0], 5, a, switch=0.9).reliability for a in range(1, 6)}
    result = fastrap.solve(problem)
    assert result.design == [
        {
            "subsystem": "1",
            "strategy": "mixed",
            "units": {"1": 5},
            "running": max(each, key=each.get),
        }
    ]
    assert fastrap.evaluate(problem, result).reliability == max(each.values())
    assert "mixed, 4 running" in str(result)


@pytest.mark.parametrize(
    ("shape", "hazard"), [*itertools.product([0.3, 0.8, 1.5, 4], [1e-4, 0.7, 6]), (10, 30), (2, 40)]
)
def test_weibull_renewals_match_their_power_series(shape, hazard):
    row = {"weibull_shape": shape, "weibull_scale": hazard ** (-1 / shape)}
    problem = fastrap.Problem(
        [{"subsystem": 1, "type": 1} | row], mission_time=1, n_max=4, strategy="standby"
    )
    scores = problem.evaluate_population([[[n], [0], [1]] for n in range(1, 5)])
    tails = twins.weibull_renewals(shape, hazard, 4)
    assert scores.unreliability.tolist() == [close(tail, 1e-8) for tail in tails]
    assert scores.reliability.tolist() == [close(1 - tail, 1e-8) for tail in tails]


@pytest.mark.parametrize("model", ["bound", "per_demand"])
@pytest.mark.parametrize(("shape", "scale"), [(0.6, 1.5), (2.5, 0.6), (12, 0.45)])
def test_weibull_standby_agrees_with_a_simulation(shape, scale, model):
    rng, row = np.random.default_rng(1), {"k": 2, "weibull_shape": shape, "weibull_scale": scale}
    share = twins.simulate_spares(
        rng, RUNS, lambda size: scale * rng.weibull(shape, size), 2, 5, 2, 0, 0.9, model
    )
    assert scored(row, 5, switch=0.9, switch_model=model).reliability == pytest.approx(
        share, abs=0.004
    )


@pytest.mark.parametrize("strategy", ["active", "standby"])
@pytest.mark.parametrize("exposure", [1e-5, 2, 100])
def test_a_weibull_shape_of_1_is_exponential(exposure, strategy):
    result = scored(
        {"k": 3, "weibull_shape": 1, "weibull_scale": 1 / exposure}, 9, strategy=strategy
    )
    truth = twins.subsystem(exposure, 1, 3, 9, strategy)
    assert (result.reliability, result.unreliability) == (
        close(truth, 1e-8),
        close(1 - truth, 1e-8),
    )


@pytest.mark.parametrize(
    ("row", "running"),
    [
        ({"weibull_shape": 0.5, "weibull_scale": 0.3}, None),
        ({"failure_rate": 2, "standby_rate": 0.5}, None),
        ({"failure_rate": 2}, 2),
    ],
)
def test_uptime_is_the_integral_of_reliability_over_the_mission(row, running):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    roots = (nodes + 1) / 2  # the time is their square, in which a shape of 0.5 is smooth
    probabilities = [
        scored(row, 3, running, mission_time=t, switch=0.8**t).reliability for t in roots**2
    ]
    result = scored(row | {"cost": 1}, 3, running, switch=0.8, profit={"revenue_rate": 1})
    assert result.uptime == close(weights * roots @ probabilities, 1e-8)
