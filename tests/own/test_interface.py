"""What a researcher's own code reads from a problem."""

import numpy as np
import pytest

import fastrap
from fastrap._examples import EXAMPLES
from fastrap.pymoo import RedundancyProblem


def test_parts_is_the_table_as_it_was_understood(tmp_path):
    (tmp_path / "parts.csv").write_text(
        "Block;Part;k;Lambda (FIT);Price;Redundancy\npump;01;2;500;1,5;\n;02;;250;3;Cold standby\n"
        "valve;01;;100;2;\n"
    )
    problem = fastrap.load(tmp_path / "parts.csv", mission_time=10, limits={"cost": 9})
    keys = ("subsystem", "type", "k", "failure_rate", "cost", "strategy")
    rows = [
        ("pump", "01", 2, 5e-7, 1.5, "standby"),
        ("pump", "02", 2, 2.5e-7, 3, "standby"),
        ("valve", "01", 1, 1e-7, 2, None),
    ]
    problem.parts[0].clear()
    assert problem.parts == [dict(zip(keys, row, strict=True)) for row in rows]


@pytest.mark.parametrize("name", EXAMPLES)
def test_parts_makes_the_same_problem_again(name):
    problem = fastrap.load(name)
    again, X = fastrap.load(name, parts=problem.parts), problem.sample(20, seed=1)
    scores = [own.evaluate_population(X) for own in (problem, again)]
    assert again.parts == problem.parts
    np.testing.assert_equal(vars(scores[0]), vars(scores[1]))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("aghaei", {}),
        ("aghaei", {"strategy": "mixed"}),
        ("fyffe", {"mixing": True, "n_max": 2}),
        ("ziaee", {}),
    ],
)
def test_lower_and_upper_are_the_ranges_of_the_genes(name, keys):
    problem = fastrap.load(name, **keys)
    X = problem.sample(5000, seed=1)
    problem.lower[:] = 99
    assert (problem.lower == X.min(axis=0)).all()
    assert (problem.upper == X.max(axis=0)).all()
    assert problem.lower.shape == problem.upper.shape == (3, len(problem.subsystems))


@pytest.mark.parametrize(
    "change",
    [lambda out: out.update(F=out["F"] + 1), lambda out: out.update(G=np.abs(out["G"]) + 1)],
)
def test_a_subclass_that_scores_otherwise_is_not_ignored_in_silence(aghaei, change):
    class Mine(RedundancyProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out, *args, **kwargs)
            self.change(out)

    wrapper, x = Mine(aghaei), aghaei.lower.ravel()
    wrapper.change = len
    assert wrapper.result(x) == RedundancyProblem(aghaei).result(x)
    wrapper.change = change
    for answer in (wrapper.result, wrapper.front):
        with pytest.warns(fastrap.InputWarning, match="Mine has its own _evaluate"):
            assert "own _evaluate" in answer(x).message
