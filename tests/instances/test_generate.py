import itertools
import subprocess
import sys

import numpy as np
import pytest

import fastrap
from fastrap import generate
from fastrap._benchmarks.streams import splitmix64
from fastrap._experiments.study import Study
from fastrap._problem.spec import NETWORK, TREE

PINNED = [
    ({"size": 14}, "987c3c695e6222570ee21bd405ef305a"),
    (
        {"size": 30, "seed": 2**64 - 1, "limits": 5, "amounts": "real", "correlation": -0.3},
        "f1edf3a4db583152408655de3d3a0b05",
    ),
    (
        {"size": 25, "seed": 2, "structure": "tree", "strategy": "choose", "k_max": 3},
        "f4d3137de52702f20d812153d69237a9",
    ),
    (
        {"size": 17, "seed": 0, "structure": "network", "types": 2, "tightness": 0.7},
        "3905acf774d33badf6f9f2170bc2bc53",
    ),
]


def column(problem, name):
    return np.array([row[name] for row in problem.parts])


def test_the_generator_is_splitmix64():
    assert [splitmix64(0, at) for at in (0, 1)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(("arguments", "fingerprint"), PINNED)
def test_instances_never_change(arguments, fingerprint):
    assert generate(**arguments)._fingerprint == fingerprint


@pytest.mark.parametrize("structure", ["series", "tree", "network"])
@pytest.mark.parametrize("amounts", ["whole", "real"])
def test_the_tightest_limits_admit_a_design_with_no_spare_part(structure, amounts):
    for seed in range(6):
        keys = {"structure": structure, "amounts": amounts, "correlation": seed % 3 - 1}
        problem = generate(5, seed=seed, limits=seed + 1, tightness=1, k_max=3, **keys)
        result = fastrap.solve(problem)
        assert (result.status, result.resources) == ("optimal", problem.limits)


def test_limits_and_optima_fall_as_tightness_rises_from_where_every_design_fits():
    problems = [generate(8, tightness=t) for t in (0, 0.4, 0.6, 0.8, 1)]
    for name, limit in problems[0].limits.items():
        assert limit == 6 * column(problems[0], name).reshape(8, 4).max(axis=1).sum()
    for slack, tight in itertools.pairwise(problems):
        assert slack.parts == tight.parts
        assert all(tight.limits[name] < limit for name, limit in slack.limits.items())
        assert fastrap.solve(tight).reliability < fastrap.solve(slack).reliability


@pytest.mark.parametrize("correlation", [-1, -0.5, 0, 0.3, 0.8, 1])
def test_the_measured_correlation_is_the_one_asked_for(correlation):
    problem = generate(600, correlation=correlation)
    quality = -np.log(column(problem, "failure_rate"))
    for uses in (column(problem, name) for name in problem.limits):
        assert np.corrcoef(quality, uses)[0, 1] == pytest.approx(correlation, abs=0.06)
        assert 1 <= uses.min() < uses.max() <= 20


@pytest.mark.filterwarnings("error")  # A subsystem that makes no difference would warn.
@pytest.mark.parametrize("size", range(4, 30))
def test_the_structure_is_of_the_kind_asked_for(size):
    tree = generate(size - 1, seed=size, structure="tree")._spec.structure
    assert (tree.kind, {b.kind for b in tree.blocks}) == (TREE, {"series", "parallel", "leaf"})
    network = generate(size, seed=size, structure="network")
    assert (network._spec.structure.kind, len(network.subsystems)) == (NETWORK, size)
    assert generate(size)._keys.structure is None


def test_a_larger_problem_keeps_the_parts_of_a_smaller_one():
    larger = generate(9, types=6, limits=4, structure="tree", n_max=3)
    rows = {(row["subsystem"], row["type"]): row for row in larger.parts}
    assert (len(rows), list(larger.limits)) == (54, ["cost", "weight", "volume", "use4"])
    assert all(r.items() <= rows[r["subsystem"], r["type"]].items() for r in generate(5).parts)
    assert generate(5, seed=2).parts != generate(5).parts


def test_counts_strategies_and_amounts_are_as_asked():
    problem = generate(40, k_max=3, n_max=4, strategy="choose", amounts="real")
    assert (set(column(problem, "k")), set(problem.upper[0])) == ({1, 2, 3}, {4})
    assert (set(problem.lower[2]), set(problem.upper[2])) == ({0}, {1})
    assert set(generate(5, strategy="standby").lower[2]) == {1}
    assert (column(problem, "cost") % 1).all()
    assert not (column(generate(40), "cost") % 1).any()


@pytest.mark.parametrize(
    "wrong",
    [
        *({"size": 0}, {"size": 2.5}, {"size": 3, "structure": "network"}, {"seed": None}),
        *({"limits": 0}, {"tightness": 1.1}, {"correlation": float("nan")}, {"types": True}),
        *({"structure": "ring"}, {"strategy": "x"}, {"n_max": 0}, {"k_max": 7}, {"amounts": 1}),
        {"size": 100_000, "types": 100},
    ],
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(fastrap.InputError, match=f"^{next(iter(wrong))}"):
        generate(**{"size": 5} | wrong)


def test_a_study_generates_a_problem_for_each_seed():
    entries = [
        {"generate": {"size": 5, "seed": 3}, "name": "one"},
        {"generate": {"size": 5, "seed": "1..2"}, "name": "few", "n_max": 3},
        {"generate": {"types": 2, "size": 6, "seed": [4]}},
    ]
    assert {case.name: case.key for case in Study({"problems": entries}, ()).cases} == {
        "one": generate(5, seed=3)._fingerprint,
        "few_seed_1": generate(5, seed=1).replace(n_max=3)._fingerprint,
        "few_seed_2": generate(5, seed=2).replace(n_max=3)._fingerprint,
        "size_6_types_2_seed_4": generate(6, seed=4, types=2)._fingerprint,
    }


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"generate": 5}, "key generate: expected a table"),
        ({"generate": {}}, "size is missing"),
        ({"generate": {"size": 5, "sed": 1}}, "generate.sed: unknown key; did you mean 'seed'"),
        ({"generate": {"size": 5, "seed": []}}, "generate.seed: expected from 1"),
        ({"generate": {"size": 5, "tightness": 2}}, "generate: tightness: expected"),
        ({"generate": {"size": 5}, "problem": "fyffe"}, "not both"),
    ],
)
def test_a_mistake_in_a_study_is_placed(entry, message):
    with pytest.raises(fastrap.InputError, match=f"entry 1.*{message}"):
        Study({"problems": [entry]}, ())


def test_generating_does_not_import_numba():
    calls = "[fastrap.generate(9, structure=s) for s in ('series', 'tree', 'network')]"
    code = f"import sys, fastrap; {calls}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
