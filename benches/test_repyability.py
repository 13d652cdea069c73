"""The proved optimum of Fyffe's system at weight 191. Each side starts from a list of the parts."""

import csv
import itertools

import pytest

import fastrap
from fastrap._examples import example_path

with example_path("fyffe").with_suffix(".csv").open() as stream:
    ROWS = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(stream)]
LIMITS = {"cost": 130, "weight": 191}
OPTIMA = {False: 0.986399200433, True: 0.986811015873}


def with_fastrap(mixing):
    result = fastrap.solve(fastrap.Problem(ROWS, n_max=8, mixing=mixing, limits=LIMITS), "exact")
    assert result.status == "optimal"
    return result.reliability


def with_repyability(mixing):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options = {}
    for row in ROWS:
        option = ComponentOption(
            row["type"], row["reliability"], {name: row[name] for name in LIMITS}
        )
        options.setdefault(row["subsystem"], []).append(option)
    edges = list(itertools.pairwise(["in", *options, "out"]))
    system = NonRepairableRBD(edges, dict.fromkeys(options, FixedEventProbability.from_params(0.1)))
    return system.allocate_redundancy(
        options, budget=LIMITS, max_units=8, mixing=mixing
    ).reliability


@pytest.mark.parametrize("side", ["fastrap", "repyability"])
@pytest.mark.parametrize("mixing", [False, True])
def test_fyffe(timed, mixing, side):
    pytest.importorskip(side)
    solver, rounds = (with_fastrap, 50) if side == "fastrap" else (with_repyability, 5)
    group = f"proof, Fyffe, {'with' if mixing else 'no'} mixing"
    found = timed(group, side, lambda: solver(mixing), items=1, rounds=rounds)
    assert found == pytest.approx(OPTIMA[mixing], rel=1e-11)
