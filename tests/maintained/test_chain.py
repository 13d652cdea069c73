"""One maintained subsystem, against reference values, a simulation and closed forms."""

import math
import random

import mpmath as mp
import numpy as np
import pytest

import fastrap
from tests import twins as plain
from tests.cases import close, expected
from tests.maintained import twins

ROWS = expected("maintained")
CELLS = (
    "k",
    "strategy",
    "failure_rate",
    "standby_rate",
    "start_failure",
    "common_fraction",
    "mttr",
    "crews",
)


def result_of(cells, n, **keys):
    problem = fastrap.Problem([{"subsystem": "A", "type": "x"} | cells], n_min=n, n_max=n, **keys)
    return fastrap.solve(problem, "exact")


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_every_column_of_the_reference_values(row):
    cells, found = {name: row[name] for name in CELLS if row[name]}, {}
    for kind in ("steady", "point", "mean") if row["mttr"] else (None,):
        record = result_of(cells, int(row["n"]), mission_time=8760, availability=kind).to_dict()
        found |= record | {f"unavailability_{kind}": record.get("unavailability")}
    for name in list(row)[len(CELLS) + 1 :]:
        assert found.get(name) == (close(row[name], 1e-9) if row[name] else None), name


def test_two_repaired_units_give_three_nines():
    part = {"subsystem": "A", "type": "x", "mtbf": 1000, "repair_rate": 0.1, "cost": 1}
    keys = {"repair": "each", "objective": "cost", "min_availability": "3 nines", "n_max": 9}
    result = fastrap.solve(fastrap.Problem([part], **keys))
    assert (result.resources, result.availability_kind) == ({"cost": 2}, "steady")
    assert result.unavailability == close((10 / 1010) ** 2)


def test_two_pumps_with_a_crew_each_and_with_one():
    ratio, pump = 24 / 8760, {"mtbf": 8760, "mttr": 24}
    assert result_of(pump, 2).unavailability == close(7.465e-6, 1e-4) == (ratio / (1 + ratio)) ** 2
    assert result_of(pump | {"crews": 1}, 2).unavailability == close(1.493e-5, 1e-3)


def test_six_of_seven_disks():
    result = result_of({"k": 6, "mtbf": "1e6 h", "mttr": "24 h"}, 7, mission_time="43800 h")
    assert result.unreliability == close(4.41e-5, 1e-3)
    assert result.mttf == close((13e-6 + 1 / 24) / 42e-12)


@pytest.mark.parametrize(
    ("k", "n", "strategy", "crews"),
    [(2, 5, "standby", 1), (1, 3, "standby", 2), (2, 4, "active", 2)],
)
def test_the_chain_agrees_with_a_simulation_of_each_part(k, n, strategy, crews):
    row = {"k": k, "failure_rate": 0.5, "standby_rate": 0.2, "mttr": 0.7, "crews": crews}
    row |= {"start_failure": 0.3, "common_fraction": 0.1}
    rng, cells = random.Random(n), row | {"strategy": strategy}
    ends, shares, outages = np.transpose(
        [twins.simulate(rng, row, n, strategy, 3) for _ in range(20_000)]
    )
    point, mean, steady = (
        result_of(cells, n, mission_time=3, availability=kind)
        for kind in ("point", "mean", "steady")
    )
    _, long_shares, long_outages = np.transpose(
        [twins.simulate(rng, row, n, strategy, 3000) for _ in range(40)]
    )
    for sample, value in (
        (ends, point.availability),
        (shares, mean.availability),
        (outages == 0, point.reliability),
        (long_shares, steady.availability),
        (long_outages / 3000, steady.outage_frequency),
    ):
        assert abs(sample.mean() - value) < 4 * sample.std() / math.sqrt(sample.size)


@pytest.mark.parametrize("seed", range(30))
def test_random_chains_match_a_precise_matrix_exponential(seed):
    """The larger ones are those whose states are cut short, or that need no chain at all."""
    rng = np.random.default_rng(seed)
    k, spares = [(rng.integers(1, 4), rng.integers(4)), (14, 1), (1, 12)][
        (seed % 5 == 3) + 2 * (seed % 10 == 4)
    ]
    row = {"k": int(k), "failure_rate": 10 ** rng.uniform(-7, -2), "mttr": 10 ** rng.uniform(-2, 3)}
    row |= {"start_failure": rng.choice([0, 0.02]), "common_fraction": rng.choice([0, 0, 0.05])}
    row |= {
        "standby_rate": row["failure_rate"] * rng.random(),
        "crews": int(rng.choice([1, 2, 99])),
    }
    n, strategy, time = int(k + spares), ("active", "standby")[seed % 2], 10 ** rng.uniform(0, 5)
    result = result_of(row | {"strategy": strategy}, n, mission_time=time)
    rates = twins.generator(row, n, strategy)
    for value, last in ((result.unavailability, n), (result.unreliability, spares)):
        with mp.workdps(150):
            own = mp.matrix(
                (rates - np.diag(rates.diagonal())) * (np.arange(n + 1) <= last)[:, None]
            )
            own -= mp.diag([mp.fsum(own[j, :]) for j in range(n + 1)])
            assert value == close(mp.fsum(mp.expm(own * time)[0, int(spares) + 1 :]), 1e-10)


@pytest.mark.parametrize(("k", "n"), [(500, 504), (1, 40), (1, 1000)])
def test_many_independent_parts_follow_the_binomial_tail(k, n):
    result = result_of({"k": k, "mtbf": 1e5, "mttr": 10}, n, mission_time=20)
    with mp.workdps(60):
        down = -mp.expm1(-20 * (mp.mpf(1) / 10**5 + mp.mpf(1) / 10)) / 10001
        assert result.unavailability == close(
            plain.binomial_tail(n, n - k + 1, down, 1 - down), 1e-9
        )


def test_a_common_cause_caps_what_spares_can_give():
    for cells in ({"mttr": 1}, {"mttr": 1, "strategy": "standby"}, {}):
        result = result_of(
            {"failure_rate": 1e-5, "common_fraction": 0.02} | cells,
            30,
            mission_time=100,
            availability=None,
        )
        assert result.unreliability == close(-math.expm1(-2e-5))


@pytest.mark.parametrize(
    ("cells", "r"),
    [
        ({"reliability": 0.9}, 0.9),
        ({"reliability": 0}, 0),
        ({"reliability": 1 - 1e-12}, mp.mpf("0.999999999999")),
        ({"failure_rate": 0.01, "shape": 2}, 2 / mp.e),
        ({"weibull_shape": 2, "weibull_scale": 200}, mp.exp(-0.25)),
    ],
)
def test_a_common_fraction_splits_the_hazard_of_any_life(cells, r):
    r, share = mp.mpf(r), mp.mpf("0.1")
    works = r**share * plain.binomial_tail(4, 2, r ** (1 - share), 1 - r ** (1 - share))
    result = result_of(cells | {"k": 2, "common_fraction": "10%"}, 4, mission_time=100)
    assert (result.reliability, result.unreliability) == (close(works), close(1 - works))


@pytest.mark.parametrize(
    ("cells", "n", "mttf"),
    [
        ({"weibull_shape": 0.3, "weibull_scale": 50}, 1, 50 * math.gamma(1 + 1 / 0.3)),
        ({"weibull_shape": 30, "weibull_scale": 5e6}, 1, 5e6 * math.gamma(1 + 1 / 30)),
        ({"failure_rate": 7, "shape": 200, "strategy": "standby"}, 3, 600 / 7),
        ({"failure_rate": 0.01, "strategy": "standby", "switch": 0.9}, 2, None),
        ({"failure_rate": 0}, 1, None),
        ({"reliability": 0.9, "common_fraction": 0.1}, 2, None),
    ],
)
def test_the_mttf_of_other_lives(cells, n, mttf):
    assert result_of(cells, n, mission_time=100).mttf == (mttf and close(mttf, 1e-9))


def test_repair_when_down_has_an_mttr_and_outages_too():
    result = result_of({"mtbf": 100, "mttr": 10}, 2, repair="when_down")
    assert (result.unavailability, result.outage_frequency) == (close(1 / 16), close(1 / 160))
    assert (result.mttf, result.repair_policy) == (close(150), "when_down")
