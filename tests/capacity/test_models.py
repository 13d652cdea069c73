"""A demand with every subsystem model and system, against plain k-out-of-n and against chains."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.linalg import expm
from scipy.stats import binom

import fastrap
from tests.cases import close, every_chromosome
from tests.maintained.twins import generator

SIZES = {"big": (0.3, 1, 5), "small": (0.1, 3, 2)}  # the capacity, its k for 0.3, and the cost
RATE, STANDBY = {"failure_rate": 0.002}, {"strategy": "standby"}
REPAIRED = RATE | {"mttr": 20, "crews": 1, "common_fraction": 0.05}
PATHS = {"structure": {"paths": [["A"], ["B"]]}}


def load_sharing(option):
    return binom.sf(option.k - 1, option.n, math.exp(-0.002 * option.time * option.k / option.n))


CASES = {
    "reliability": ({"reliability": 0.8}, {}),
    "standby": (RATE, {"strategy": "choose", "switch": 0.95}),
    "mixed strategy": (RATE, {"strategy": "mixed", "switch": 0.9}),
    "warm standby": (RATE | {"standby_rate": 1e-4}, STANDBY),
    "Erlang": (RATE | {"shape": 2}, STANDBY),
    "Weibull": ({"weibull_shape": 1.5, "weibull_scale": 300, "common_fraction": 0.1}, {}),
    "repair": (REPAIRED | {"start_failure": 0.02}, STANDBY | {"availability": "steady"}),
    "when down": (RATE | {"repair_rate": 0.05}, {"repair": "when_down", "availability": "mean"}),
    "N+1": (RATE, {"n_min": "N+1"}),
    "network": (RATE, PATHS),
    "profit": (RATE, {"objective": "profit", "profit": {"revenue_rate": 1, "damage_cost": 4}}),
    "net value": (RATE, {"objective": "net_value", "reliability_value": 60}),
    "formula": (RATE, {"resources": {"cost": "cost * k + 0.5 * cost * (n - k)"}}),
    "own model": ({}, {"model": load_sharing}),
    "chosen reliability": (
        {"reliability_min": 0.6, "reliability_max": 0.99},
        {"resources": {"cost": "cost * n * 0.1 / (1 - r)"}},
    ),
}


def rows_of(cells, kinds=(SIZES, SIZES), by_k=False):
    return [
        {"subsystem": name, "type": kind, "cost": cost + (name == "B") * k}
        | ({"k": k} if by_k else {"capacity": capacity})
        | cells
        for name, own in zip("AB", kinds, strict=True)
        for kind, (capacity, k, cost) in SIZES.items()
        if kind in own
    ]


@pytest.mark.parametrize("name", CASES)
def test_one_level_is_a_k_for_each_type(name):
    cells, keys = CASES[name]
    keys = keys | {"mission_time": 100, "n_max": 5, "limits": {"cost": 23}}
    problem, optima = fastrap.Problem(rows_of(cells), demand=0.3, **keys), []
    for kinds in itertools.product(SIZES, repeat=2):
        plain = fastrap.solve(fastrap.Problem(rows_of(cells, kinds, by_k=True), **keys))
        if plain.design is not None:
            optima.append(plain._value(problem.objective))
            same = fastrap.evaluate(problem, plain).to_dict()
            for key, value in plain.to_dict().items():
                if key in ("design", "resources", "mttf", "outage_frequency", problem.objective):
                    assert same[key] == (close(value, 1e-8) if type(value) is float else value)
            assert [s["k"] for s in same["subsystems"]] == [SIZES[kind][1] for kind in kinds]
    assert len(optima) > 1
    methods = ["exact"] + ["milp", "ga", "bbo"] * (name in ("standby", "N+1"))
    for method in methods:
        result = fastrap.solve(problem, method, seed=1)
        assert result._value(problem.objective) == close(max(optima), 1e-7)


def sound_parts(row, n, strategy, kind):
    """Return the probability of each number of sound parts, from 0, by the twin of the chain."""
    rates = generator(row, n, strategy)
    if kind == "steady":
        return np.linalg.solve(np.vstack([rates.T[1:], np.ones(n + 1)]), np.eye(n + 1)[-1])[::-1]
    return expm(rates * 100)[0, ::-1]


@pytest.mark.parametrize(
    ("cells", "strategy", "kind"),
    [
        (REPAIRED | {"start_failure": 0.1, "standby_rate": 1e-4}, "standby", "steady"),
        (REPAIRED | {"start_failure": 0.1}, "standby", "point"),
        (RATE | {"start_failure": 0.1}, "standby", None),
        (REPAIRED, "active", "steady"),
        (RATE | {"common_fraction": 0.1}, "active", None),
    ],
)
def test_the_unserved_demand_of_dependent_parts(cells, strategy, kind):
    rows = [{"subsystem": "A", "type": "x", "capacity": 40} | cells]
    keys = {"strategy": strategy, "availability": kind, "mission_time": 100, "n_max": 5}
    levels = [100, 70, 30] if strategy == "active" else [100]
    problem = fastrap.Problem(rows, demand=levels, **keys)
    result = fastrap.evaluate(problem, [{"subsystem": "A", "units": {"x": 5}}])
    pmf, given = sound_parts(cells | {"k": 3}, 5, strategy, kind), 40 * np.arange(6)
    for level, found in zip(levels, result.demand_levels, strict=True):
        assert found["probability"] == close(pmf[given >= level].sum(), 1e-8)
        assert found["unserved"] == close(pmf @ np.maximum(level - given, 0), 1e-8)
    assert result.unserved_is_bound is False


def test_the_unserved_demand_is_a_bound_where_the_model_has_no_partial_capacity():
    problem = fastrap.Problem(rows_of(RATE), demand=0.3, mission_time=100, n_max=5, **STANDBY)
    result = fastrap.evaluate(problem, [{"subsystem": s, "units": {"small": 4}} for s in "AB"])
    assert result.unserved_demand == close(0.3 * result.unreliability)
    assert result.unserved_is_bound
    assert "at most" in str(result)


def test_parallel_branches_give_the_greater_of_their_capacities():
    problem = fastrap.Problem(rows_of({"reliability": 0.8}), demand=0.3, n_max=5, **PATHS)
    design = [{"subsystem": "A", "units": {"small": 4}}, {"subsystem": "B", "units": {"big": 1}}]
    result, pmf = fastrap.evaluate(problem, design), binom.pmf(range(3), 4, 0.8)
    assert result.unserved_demand == close(0.2 * pmf @ [0.3, 0.2, 0.1])
    assert result.installed_capacity is None
    assert "Parallel branches do not add capacities." in str(result)


def test_the_outages_of_a_mix_of_sizes():
    parts = [(50, 0.01, 2), (50, 0.01, 2), (30, 0.02, 5), (30, 0.02, 5), (80, 0.005, 9)]
    rows = [
        {"subsystem": "A", "type": size, "capacity": size, "failure_rate": rate, "mttr": mttr}
        for size, rate, mttr in dict.fromkeys(parts)
    ]
    problem = fastrap.Problem(rows, demand=130, mixing=True, n_max=5)
    result = fastrap.evaluate(problem, [{"subsystem": "A", "units": {50: 2, 30: 2, 80: 1}}])
    flow = 0
    for states in itertools.product((0, 1), repeat=5):
        pairs = list(zip(parts, states, strict=True))
        probability = math.prod((1 if up else r * t) / (1 + r * t) for (_, r, t), up in pairs)
        spare = sum(size * up for (size, _, _), up in pairs) - 130
        flow += probability * sum(r for (size, r, _), up in pairs if up and 0 <= spare < size)
    assert result.outage_frequency == close(flow)
    assert result.subsystems[0]["k"] == 4


@pytest.mark.parametrize(("cells", "keys"), [(RATE, {}), ({}, {"model": load_sharing})])
def test_several_levels_over_time(cells, keys):
    def reliability(time):
        def one(k):
            return binom.sf(k - 1, 4, math.exp(-0.002 * time * (k / 4 if keys else 1)))

        return 0.25 * one(3) ** 2 + 0.75 * one(1) ** 2

    demand = {"levels": [0.3, 0.1], "weights": [1, 3]}
    problem = fastrap.Problem(rows_of(cells), demand=demand, mission_time=100, n_max=4, **keys)
    result = fastrap.evaluate(problem, [{"subsystem": s, "units": {"small": 4}} for s in "AB"])
    assert (result.reliability, result.mttf) == (close(reliability(100)), None)
    times, drawn = fastrap.plots.over_time(problem, result, Figure().subplots()).lines[0].get_data()
    assert drawn == pytest.approx([reliability(time) for time in times], rel=1e-9)
    assert problem._fingerprint != problem.replace(demand=[0.3, 0.2])._fingerprint


def test_criticality_is_what_a_perfect_subsystem_would_save():
    rows = rows_of({"availability": 0.9})
    design = [{"subsystem": "A", "units": {"small": 4}}, {"subsystem": "B", "units": {"big": 1}}]
    keys = {"demand": [0.3, 0.2, 0.1], "n_max": 5}
    result = fastrap.evaluate(fastrap.Problem(rows, **keys), design)
    for scores in result.subsystems:
        perfect = [
            r | {"availability": 1} if r["subsystem"] == scores["subsystem"] else r for r in rows
        ]
        rest = fastrap.evaluate(fastrap.Problem(perfect, **keys), design).unavailability
        assert scores["criticality"] == close(1 - rest / result.unavailability)
    assert result.weakest == "B"


@pytest.mark.parametrize("levels", [[0.3, 0.1], list(np.linspace(0.02, 0.3, 15))])
def test_both_tails_keep_their_precision(levels):
    ks = [math.ceil(round(level / 0.1, 9)) for level in levels]
    for column, small, n in (("unavailability", 1e-30, 8), ("availability", 1e-40, 3)):
        rows = [{"subsystem": s, "capacity": 0.1, column: small, "cost": 1} for s in "AB"]
        problem = fastrap.Problem(rows, demand=levels, n_max=n, limits={"cost": 2 * n})
        if column == "unavailability":
            expected = np.mean([2 * math.comb(n, k - 1) * small ** (n - k + 1) for k in ks])
        else:
            expected = np.mean([(math.comb(n, k) * small**k) ** 2 for k in ks])
        assert getattr(fastrap.solve(problem), column) == close(expected)
        assert getattr(problem.evaluate_population([problem.upper]), column)[0] == close(expected)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("standby", "standby"),
        ("when down", 'repair = "when_down"'),
        ("chosen reliability", "a chosen reliability"),
    ],
)
def test_what_several_levels_refuse(name, words):
    cells, keys = CASES[name]
    with pytest.raises(fastrap.InputError, match=f"{words} is not offered with several levels"):
        fastrap.Problem(rows_of(cells), demand=[0.3, 0.1], mission_time=100, n_max=5, **keys)


def test_several_levels_refuse_some_questions():
    problem = fastrap.Problem(rows_of(REPAIRED), demand=[0.3, 0.1], mission_time=100, n_max=5)
    assert problem.objective == "availability"
    with pytest.raises(fastrap.InputError, match="reliability of repaired parts is not offered"):
        problem.replace(objective="reliability")


def test_a_model_may_give_a_lower_reliability_for_a_lower_k():
    keys = {"demand": [0.3, 0.1], "n_max": 4, "limits": {"cost": 12}}
    problem = fastrap.Problem(rows_of({}), model=lambda o: (o.k + 0.5 * o.n) / 7, **keys)
    scores = problem.evaluate_population(every_chromosome(problem))
    assert fastrap.solve(problem).reliability == close(scores.reliability[scores.feasible].max())
