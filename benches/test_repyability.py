"""The proved optimum of Fyffe's system at weight 191, with and without mixing.

Each side's problem is made and checked beforehand. Listing and scoring the options is in the time.
"""

import copy
import itertools

import pytest

import fastrap

LIMITS = {"cost": 130, "weight": 191}
OPTIMA = {False: 0.986399200433, True: 0.986811015873}


def with_fastrap(problem, mixing):
    def prove():
        result = fastrap.solve(copy.copy(problem), "exact")  # a copy has no tables yet
        assert result.status == "optimal"
        return result.reliability

    return prove


def with_repyability(problem, mixing):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    options = {name: [] for name in problem.subsystems}
    for part in problem.parts:
        uses = {name: part[name] for name in LIMITS}
        options[part["subsystem"]].append(ComponentOption(part["type"], part["reliability"], uses))
    edges = list(itertools.pairwise(["in", *options, "out"]))
    system = NonRepairableRBD(edges, dict.fromkeys(options, FixedEventProbability.from_params(0.1)))
    keys = {"budget": LIMITS, "max_units": 8, "mixing": mixing}
    return lambda: system.allocate_redundancy(options, **keys).reliability


@pytest.mark.parametrize("side", ["fastrap", "repyability"])
@pytest.mark.parametrize("mixing", [False, True])
def test_fyffe(timed, mixing, side):
    pytest.importorskip(side)
    prepare, rounds = (with_fastrap, 200) if side == "fastrap" else (with_repyability, 7)
    prove = prepare(fastrap.load("fyffe", mixing=mixing, limits=LIMITS), mixing)
    found = timed(
        f"proof, Fyffe, {'with' if mixing else 'no'} mixing", side, prove, items=1, rounds=rounds
    )
    assert found == pytest.approx(OPTIMA[mixing], rel=1e-11)
