"""Every cell of the tables under "What combines" in docs/models.md."""

import ast
import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastrap
from fastrap._models.base import Feature
from fastrap._models.user import UserModel
from tests import declarations
from tests.cases import close, every_chromosome
from tests.declarations import (
    KEYS,
    KEYS_OF_FEATURE,
    METHODS,
    ON_STANDBY,
    SAMPLES,
    STANDBY,
    problem_of,
)

REFUSED = r"not offered with|needs (a )?lifetime"

TABULATED = declarations.FEATURES
CLASSES = [*map(type, declarations.TABLE_MODELS), UserModel]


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

    keys = (STANDBY if model.__name__ in ON_STANDBY else {}) | KEYS_OF_FEATURE[feature]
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


def test_the_tables_in_the_manual_are_the_generated_ones():
    text = declarations.PAGE.read_text("utf-8")
    assert text == declarations.rewritten(text), "run: python -m tests.declarations"
    assert set(SAMPLES) == {model.__name__ for model in CLASSES}, "add a part to SAMPLES"


@pytest.mark.parametrize(
    ("one", "other"), [*itertools.combinations(KEYS, 2), *itertools.product(KEYS, METHODS)]
)
def test_each_pair_of_features(one, other):
    """A pair that is refused has its message in the table of refusals."""
    if message := declarations.refusal_of_pair(one, other):
        assert any(words in message for words in declarations.REFUSALS), message
    elif not declarations.are_alternatives(one, other):
        problem = problem_of("Exponential", KEYS[one] | KEYS.get(other, {}))
        check(problem, METHODS.get(other, ["exact"]))


def test_each_refusal_in_the_source_is_in_the_table_of_refusals():
    messages = [declarations.refusal_of(own.example) for own in declarations.REFUSALS.values()]
    for words, message in zip(declarations.REFUSALS, messages, strict=True):
        assert words in message
    for path in Path(fastrap.__file__).parent.rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings:
            text = node.value if isinstance(node, ast.Constant) else None
            # The operator ^ is no combination, and no built-in model has an axis.
            if isinstance(text, str) and re.match(r"(?!.*(\^|list of values)).*not offered", text):
                assert any(text in message for message in messages), f"{path}: {text}"
