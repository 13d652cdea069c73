import re

import pytest

import fastrap

ROWS = [{"subsystem": name, "type": 1, "reliability": 0.9, "cost": 1} for name in "ABC"]


def tree(**blocks):
    return {"blocks": {name: {"series": list(members)} for name, members in blocks.items()}}


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (tree(S="ABCT", T="S"), "the blocks form a cycle: 'S' in 'T' in 'S'"),
        (tree(S="ABC", T="U", U="T"), "the blocks form a cycle: 'T' in 'U' in 'T'"),
        (tree(S="ABT", T="CU", U="T"), "the blocks form a cycle: 'T' in 'U' in 'T'"),
        (tree(S="ABCS"), "the blocks form a cycle: 'S' in 'S'"),
        (
            {"blocks": {"S": {"k": 4, "of": [*"ABC"]}}},
            "blocks.S.k: expected a whole number from 1 to 3",
        ),
        ({"blocks": {"S": {"of": [*"ABC"]}}}, "blocks.S: expected one group"),
        (tree(S="ABCA"), "'A' is used twice"),
        (tree(S="ABCD"), "structure.blocks.S: unknown name 'D'"),
        (tree(S="AB"), "parts, row 3, column subsystem: 'C' is in no block"),
        (tree(S="AB", T="C"), "'S' and 'T' are both in no block"),
        (tree(A="BC"), "row 1, column subsystem: 'A' is a group of blocks, so its parts need"),
        (tree(S=""), "structure.blocks.S: expected a list of names"),
        ({"blocks": {"S": {"seris": ["A"]}}}, "blocks.S.seris: unknown key; did you mean 'series'"),
        ({"blocks": {"S": ["A"]}}, "structure.blocks.S: expected one group"),
        ({"block": {}}, "structure.block: unknown key; did you mean 'blocks'"),
        ({}, "expected one of blocks, paths and edges, got 0"),
        ("bridge", "structure: expected a table"),
        ({"paths": ["AB"]}, "structure.paths, entry 1: expected a list of names"),
        ({"paths": [["A", "B"], ["C", "D"]]}, "structure.paths, entry 2: unknown name 'D'"),
        ({"paths": [["A", "B"]]}, "'C' is in no path"),
        ({"paths": [["A"]], "sink": "A"}, "structure.sink: only edges have"),
        ({"edges": [["A", "B", "C"]]}, "structure.edges, entry 1: expected two names"),
        ({"edges": [["A", "B"], ["B", "C"]]}, "no edge has 'source'"),
        ({"edges": [["source", "A"], ["B", "C"], ["C", "sink"]]}, "no path leads from the source"),
        ({"edges": [["source", n] for n in ("sink", *"ABC")]}, "through no subsystem"),
    ],
)
def test_a_bad_structure_is_named(structure, message):
    with pytest.raises(fastrap.InputError, match=re.escape(message)):
        fastrap.Problem(ROWS, n_max=1, structure=structure)


def reliability(structure):
    return fastrap.solve(fastrap.Problem(ROWS, n_max=1, structure=structure)).reliability


def test_the_source_and_sink_may_be_renamed_or_be_subsystems():
    edges = [["in", "A"], ["A", "B"], ["A", "C"], ["B", "out"], ["C", "out"]]
    assert reliability({"edges": edges, "source": "in", "sink": "out"}) == pytest.approx(0.891)
    assert reliability({"edges": edges[1:], "source": "A", "sink": "out"}) == pytest.approx(0.891)
    assert reliability(
        {"edges": [["A", "B"], ["B", "C"]], "source": "A", "sink": "C"}
    ) == pytest.approx(0.729)


def test_an_irrelevant_subsystem_gives_a_warning():
    with pytest.warns(fastrap.InputWarning, match="whether 'C' works makes no difference"):
        assert reliability({"paths": [["A", "B"], ["A", "B", "C"]]}) == pytest.approx(0.81)


def test_a_very_deep_tree_is_solved_and_printed():
    rows = [
        {"subsystem": i, "type": 1, "reliability": 0.999, "role": "fitted"} for i in range(3000)
    ]
    blocks = {f"G{i}": {"series": [i, f"G{i + 1}" if i < 2998 else 2999]} for i in range(2999)}
    result = fastrap.solve(fastrap.Problem(rows, structure={"blocks": blocks}))
    assert result.reliability == pytest.approx(0.999**3000)
    assert max(map(len, str(result).splitlines())) < 150


def test_a_diagram_too_large_is_refused(monkeypatch):
    monkeypatch.setattr("fastrap._problem.network.MAX_DIAGRAM_STATES", 2)
    with pytest.raises(fastrap.InputError, match="decision diagram takes over 2 states"):
        reliability({"paths": [["A", "B"], ["B", "C"], ["A", "C"]]})


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        (
            {"role": "fitted"},
            {},
            "row 2, column role: beside a fitted part, 'A' can only have spares",
        ),
        ({}, {"objective": "net_value"}, "net_value needs the key reliability_value"),
        ({}, {"limits": {"repair_load": 1}}, "repair_load needs the column repair_frequency"),
        (
            {"subsystem": "B", "role": "spare", "k": 2},
            {},
            "row 2, column k: fitted parts and spares",
        ),
    ],
)
def test_a_bad_role_or_derived_resource_is_named(cells, keys, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.Problem([ROWS[0], ROWS[0] | {"type": 2} | cells], n_max=1, **keys)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"units": {"1": 2}}, "expected 0 or 1 of the spare '1', got 2"),
        ({"units": {"base": 0}}, "expected 1 of the fitted part 'base', got 0"),
        ({"units": {}, "strategy": "standby"}, "key strategy: expected active or none"),
    ],
)
def test_a_bad_design_for_a_block_is_named(entry, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.evaluate(fastrap.load("ziaee"), [{"subsystem": "A", **entry}])
