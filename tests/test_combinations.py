"""Every cell of the two tables under "What combines" in docs/models.md."""

import math
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastrap
from fastrap._models.base import Feature
from fastrap._models.user import UserModel
from tests import declarations
from tests.cases import close, every_chromosome

# A part of each model, by the name of its class. A mission lasts 100.
SAMPLES = {
    "FixedReliability": {"reliability": 0.8},
    "FixedAvailability": {"availability": 0.8},
    "Exponential": {"failure_rate": 0.002},
    "Erlang": {"failure_rate": 0.002, "shape": 2},
    "Weibull": {"weibull_shape": 1.5, "weibull_scale": 300},
    "WeibullLocation": {"weibull_shape": 1.5, "weibull_scale": 300, "weibull_location": 20},
    "WarmStandby": {"failure_rate": 0.002, "standby_rate": 1e-4},
    "RepairWhenDown": {"failure_rate": 0.002, "repair_rate": 0.05, "repair": "when_down"},
    "RepairEach": {"failure_rate": 0.002, "mttr": 20},
    "StartFailure": {"failure_rate": 0.002, "start_failure": 0.02},
    "BetaFactor": {"weibull_shape": 1.5, "weibull_scale": 300, "common_fraction": 0.1},
    "UserModel": {},
}
# These models take a row only if its subsystem may be on standby.
ON_STANDBY = ("WarmStandby", "StartFailure")
STANDBY = {"strategy": "standby"}
PROFIT = {"objective": "profit", "profit": {"revenue_rate": 1}}
FEATURES = {
    Feature.RELIABILITY: {"objective": "reliability"},
    Feature.STANDBY: STANDBY,
    Feature.SWITCH: STANDBY | {"switch": 0.95},
    Feature.MIXED_STRATEGY: STANDBY | {"strategy": "mixed"},
    Feature.CONTINUOUS_SWITCH: STANDBY | {"switch": 0.95, "switch_model": "continuous"},
    Feature.MIXING: {"mixing": True},
    Feature.TIME: {},
    Feature.PROFIT: PROFIT,
    Feature.POINT_AVAILABILITY: {"availability": "point"},
    Feature.MEAN_AVAILABILITY: {"availability": "mean"},
    Feature.STEADY_AVAILABILITY: {"availability": "steady"},
}
# The keys that each row and each column of the second table stands for.
KEYS = {
    "Standby": STANDBY,
    "Mixing": {"mixing": True},
    "Formulas": {"resources": {"cost": "1 + cost * n * (0.5 if n > 2 else 1)"}},
    "Tree, spares": {
        "structure": {"blocks": {"S": {"series": ["A", "P"]}, "P": {"parallel": ["B", "C"]}}}
    },
    "Network": {"structure": {"paths": [["A", "B"], ["B", "C"], ["A", "C"]]}},
    "Profit": PROFIT,
    "Net value": {"objective": "net_value", "reliability_value": 100},
    "One demand": {"demand": 2},
    "Several levels of demand": {"demand": [2, 1]},
}
METHODS = {"`milp`": ["milp"], "`exact`, `ga`, `bbo`": ["exact", "ga", "bbo"], "Fronts": ["front"]}
REFUSED = r"not offered with|needs (a )?lifetime"

TEXT = declarations.PAGE.read_text("utf-8")
LINES = re.search(r"(?m)^\| \| Mixing .*\n(?:\|.*\n)+", TEXT)[0].splitlines()
HEADER, _, *BODY = ([cell.strip() for cell in line[1:-1].split("|")] for line in LINES)
CELLS = [
    (row[0], name, cell) for row in BODY for name, cell in zip(HEADER[1:], row[1:], strict=True)
]
TABULATED = declarations.FEATURES
CLASSES = [*map(type, declarations.TABLE_MODELS), UserModel]


def own_model(option):
    return 1 - (-math.expm1(-0.002 * option.time / option.part["cost"])) ** option.n


def problem_of(model, keys):
    """Make three subsystems of two types each, of which the costlier is the more reliable."""
    rows, powers = [], {"failure_rate": -1, "reliability": 0.2, "weibull_scale": 1}
    for name in "ABC":
        for cost in (1, 2):
            sample = SAMPLES[model].items()
            cells = {c: v * cost ** powers[c] if c in powers else v for c, v in sample}
            cells |= {"capacity": cost} if "demand" in keys else {}
            rows.append({"subsystem": name, "type": cost, "cost": cost + ord(name) % 3} | cells)
    if "availability" in keys and "failure_rate" in rows[0] and "Repair" not in model:
        keys = keys | {"repair": "each"}  # under which a part needs no repair_rate
    keys = keys | ({"model": own_model} if model == "UserModel" else {})
    return fastrap.Problem(rows, mission_time=100, n_max=3, limits={"cost": 14}, **keys)


def check(problem, methods):
    """Hold some methods to the best of all the chromosomes."""
    scores = problem.evaluate_population(every_chromosome(problem))
    values = getattr(scores, problem.objective)
    for method in methods:
        if method != "front":
            result = fastrap.solve(problem, method, seed=1)
            assert result._value(problem.objective) == close(values[scores.feasible].max())
            assert fastrap.evaluate(problem, result).resources == result.resources
            continue
        several = problem.replace(objectives=[problem.objective, "cost"])
        for front in (
            fastrap.front(several, "exact"),
            fastrap.front(several, generations=50, seed=1),
        ):
            for value, cost in front.values:
                assert value == close(values[scores.resources["cost"] <= cost].max())
            assert front.values[0, 0] == close(np.max(values[scores.feasible]))


def test_the_table_of_models_is_the_declared_one():
    stale = "run: python -m tests.declarations"
    assert declarations.TABLE.search(TEXT)[0] == declarations.table_of_models(), stale
    assert set(SAMPLES) == {model.__name__ for model in CLASSES}, "add a part to SAMPLES"


def is_handed_on(model, keys):
    """Say whether a more special model takes the sample, and so has the feature in its place."""
    try:
        return models_of(problem_of(model.__name__, keys)) != {model}
    except fastrap.InputError:
        return False


def models_of(problem):
    return {type(part.model) for sub in problem._spec.subsystems for part in sub.parts}


@pytest.mark.parametrize("feature", TABULATED)
@pytest.mark.parametrize("model", CLASSES)
def test_a_model_has_the_features_that_it_declares_and_no_others(model, feature):
    def use():
        problem = problem_of(model.__name__, keys)
        check(problem, ["exact"])
        if feature is Feature.TIME:
            fastrap.plots.over_time(problem, problem.lower, Figure().subplots())

    keys = (STANDBY if model.__name__ in ON_STANDBY else {}) | FEATURES[feature]
    if feature in model.combines_with:
        use()
    elif not is_handed_on(model, keys):
        with pytest.raises(fastrap.InputError, match=REFUSED):
            use()


@pytest.mark.parametrize("model", CLASSES)
def test_a_model_works_with_every_structure_and_method(model):
    keys = STANDBY if Feature.STANDBY in model.combines_with else {}
    problem = problem_of(model.__name__, keys)
    assert models_of(problem) == {model}
    check(problem, ["exact", "milp", "ga", "bbo", "front"])
    for name in ("Formulas", "Tree, spares", "Network", "Net value"):
        if name != "Net value" or Feature.RELIABILITY in model.combines_with:
            check(problem.replace(**KEYS[name]), ["exact"])


@pytest.mark.parametrize(("one", "other", "cell"), [c for c in CELLS if c[2] != "-"])
def test_each_pair_of_features(one, other, cell):
    def use():
        problem = problem_of("Exponential", KEYS[one] | KEYS.get(other, {}))
        check(problem, METHODS.get(other, ["exact"]))

    if cell == "yes":
        use()
    else:
        with pytest.raises(fastrap.InputError, match=REFUSED):
            use()


def test_the_table_of_pairs_is_whole():
    assert [row[0] for row in BODY] == list(KEYS)
    assert {cell for _, _, cell in CELLS} == {"yes", "no", "-"}
