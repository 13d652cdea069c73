"""Maintained systems: fastrap and RePyability 0.15 give the same numbers for the same models.

With repair of each part: active and standby groups, limited crews, a beta factor, mixed parts, and
series, voting, shared and bridge structures. Compared are the steady, point and mean availability,
outage frequency, mean up time, importance, criticality, MTTF and, by simulation, reliability.
Without repair: the reliability and MTTF of active, cold and warm groups, with a switch, a failure
to start or a beta factor.

These models differ, and the tests named ``differs`` show how:

- A failed start. In fastrap the spare has failed, and the next is called. In RePyability the spare
  stays sound, no other is called, and the group is down until a repair ends. Without repair, that
  is fastrap's ``per_demand`` switch, and equals ``start_failure`` only with one spare.
- Beta without repair. fastrap splits the hazard, which is RePyability's ``basis="rate"``. Its
  default splits the probability of failure.
- The mean availability of several subsystems. fastrap combines their means, and RePyability
  averages the system's point availability.
- Crews. fastrap's serve one subsystem and RePyability's a whole diagram, so here each subsystem is
  a nested diagram.

RePyability has no repair ``when_down``, and no beta factor for a standby group. It only simulates
a beta factor with limited crews.
"""

import itertools
import math

import numpy as np
import pytest

import fastrap

peer = pytest.importorskip("repyability")
surpyval = pytest.importorskip("surpyval")

ROUNDING = 1e-13
# Over time, RePyability takes a chain's unavailability as 1 - availability, which loses digits.
SUBTRACTED = 5e-12
MISSION = 500.0


def group(n, k=1, failure_rate=2e-3, **columns):
    return {"n_min": n, "n_max": n, "k": k, "failure_rate": failure_rate, **columns}


def standby(n, k=1, **columns):
    return group(n, k, strategy="standby", **columns)


def cases(table):
    return pytest.mark.parametrize("row", table.values(), ids=table)


INDEPENDENT = {
    "single": group(1, mttr=24),
    "1oo2": group(2, mttr=24),
    "2oo3": group(3, 2, mttr=24),
    "3oo5": group(5, 3, mttr=24),
    "3oo3": group(3, 3, mttr=24),
    "2oo4-slow-repair": group(4, 2, mttr=900),
    "1oo3-rare-failures": group(3, failure_rate=1e-7, mttr=8),
}
CREWS = {
    "1oo2-1-crew": group(2, mttr=60, crews=1),
    "2oo4-1-crew": group(4, 2, mttr=60, crews=1),
    "3oo5-2-crews": group(5, 3, mttr=60, crews=2),
}
STANDBY = {
    "cold-1oo2": standby(2, mttr=60),
    "cold-2oo4": standby(4, 2, mttr=60),
    "cold-1oo3-1-crew": standby(3, mttr=120, crews=1),
    "warm-1oo3": standby(3, mttr=120, standby_rate=5e-4),
    "warm-3oo5-2-crews": standby(5, 3, mttr=60, standby_rate=5e-4, crews=2),
    "hot-2oo3": standby(3, 2, mttr=60, standby_rate=2e-3),
}
BETA = {
    "beta-1oo2": group(2, mttr=24, common_fraction=0.1),
    "beta-2oo3": group(3, 2, mttr=24, common_fraction=0.03),
    "beta-2oo5": group(5, 2, mttr=24, common_fraction=0.3),
}
REPAIRED = INDEPENDENT | CREWS | STANDBY | BETA

PLANT = {
    "A": group(1, failure_rate=1e-4, mttr=12),
    "B": group(3, 2, mttr=48),
    "C": group(3, 2, mttr=30, crews=1),
    "D": standby(2, mttr=72, standby_rate=4e-4, crews=1),
    "E": group(2, mttr=24, common_fraction=0.1),
}
BRIDGE = ["sA", "sC", "AB", "CD", "Bt", "Dt", "AE", "CE", "EB", "ED"]
# fastrap's structure, then RePyability's edges from s to t and its voting nodes.
STRUCTURES = {
    "series": ({"system": {"series": list("ABCDE")}}, list(itertools.pairwise("sABCDEt")), {}),
    "tree": (
        {
            "system": {"parallel": ["left", "right"]},
            "left": {"series": ["A", "B"]},
            "right": {"series": ["C", "D", "E"]},
        },
        ["sA", "AB", "Bt", "sC", "CD", "DE", "Et"],
        {},
    ),
    "voting": (
        {"system": {"series": ["A", "vote", "E"]}, "vote": {"k": 2, "of": ["B", "C", "D"]}},
        ["sA", "AB", "AC", "AD", "BE", "CE", "DE", "Et"],
        {"E": 2},
    ),
    "shared-supply": (
        {
            "system": {"parallel": ["feed 1", "feed 2", "bypass"]},
            "feed 1": {"series": ["A", "B"]},
            "feed 2": {"series": ["A", "C"]},
            "bypass": {"series": ["D", "E"]},
        },
        ["sA", "AB", "AC", "Bt", "Ct", "sD", "DE", "Et"],
        {},
    ),
    "bridge": (
        {
            "system": {"parallel": ["AB", "CD", "AED", "CEB"]},
            **{path: {"series": list(path)} for path in ("AB", "CD", "AED", "CEB")},
        },
        BRIDGE,
        {},
    ),
}


def agree(ours, theirs, rel=ROUNDING):
    assert ours == pytest.approx(theirs, rel=rel, abs=0)


def with_fastrap(subsystems, **keys):
    rows = [{"subsystem": name, "type": "part", **row} for name, row in subsystems.items()]
    design = [
        {
            "subsystem": name,
            "strategy": row.get("strategy", "active"),
            "units": {"part": row["n_min"]},
        }
        for name, row in subsystems.items()
    ]
    return fastrap.evaluate(fastrap.Problem(rows, **keys), design)


def exponential(rate):
    return surpyval.Exponential.from_params([rate])


def repaired_part(row):
    return {
        "reliability": exponential(row["failure_rate"]),
        "repairability": exponential(1 / row["mttr"]),
    }


def parallel(names):
    return [edge for name in names for edge in (("s", name), (name, "t"))]


def dormancy(row):
    return row.get("standby_rate", 0) / row["failure_rate"]


def common_cause(names, row, basis="rate"):
    beta = row.get("common_fraction")
    return [peer.CCFGroup(names, peer.BetaFactor(beta, basis=basis))] if beta else None


def repaired(row):
    """Return one repaired subsystem as a diagram of RePyability's."""
    part, crews = repaired_part(row), row.get("crews")
    if row.get("strategy") == "standby":
        part["standby"] = {
            "units": row["n_min"],
            "k": row["k"],
            "dormancy_factor": dormancy(row),
            "switching_probability": 1 - row.get("start_failure", 0),
        }
        return peer.RepairableRBD(parallel(["group"]), {"group": part}, repair_crews=crews)
    names = [f"part {i}" for i in range(row["n_min"])]
    return peer.RepairableRBD(
        parallel(names),
        dict.fromkeys(names, part),
        k={"t": row["k"]},
        repair_crews=crews,
        ccf_groups=common_cause(names, row),
    )


def unrepaired(row, basis="rate"):
    """Return one subsystem that is never repaired as a diagram of RePyability's."""
    life = exponential(row["failure_rate"])
    if row.get("strategy") == "standby":
        model = peer.StandbyModel(
            [life] * row["n_min"],
            row["k"],
            switching_probability=row.get("switch", 1 - row.get("start_failure", 0)),
            dormancy_factor=dormancy(row),
        )
        return peer.NonRepairableRBD(parallel(["group"]), {"group": model})
    names = [f"part {i}" for i in range(row["n_min"])]
    return peer.NonRepairableRBD(
        parallel(names),
        dict.fromkeys(names, life),
        k={"t": row["k"]},
        ccf_groups=common_cause(names, row, basis),
    )


def plant(structure, subsystems=PLANT, **keys):
    """Return fastrap's result and RePyability's diagram for five subsystems."""
    blocks, edges, votes = STRUCTURES[structure]
    if structure != "series":
        keys["structure"] = {"blocks": blocks}
    diagram, node = peer.RepairableRBD, repaired
    if "mttr" not in subsystems["A"]:
        diagram, node = peer.NonRepairableRBD, unrepaired
    nodes = {name: node(row) for name, row in subsystems.items()}
    return with_fastrap(subsystems, **keys), diagram(map(tuple, edges), nodes, k=votes)


def agree_in_the_long_run(ours, theirs):
    agree(ours.availability, theirs.mean_availability())
    agree(ours.unavailability, theirs.mean_unavailability())
    agree(ours.outage_frequency, theirs.system_failure_frequency())
    agree(ours.availability / ours.outage_frequency, theirs.mean_up_time())


@cases(REPAIRED)
def test_steady_state(row):
    agree_in_the_long_run(with_fastrap({"A": row}), repaired(row))


@pytest.mark.parametrize("k", [1, 2, 3], ids="{}oo4".format)
def test_mixed_parts(k):
    types = {"P": group(4, k, 2e-3, mttr=24), "Q": group(4, k, 5e-4, mttr=150)}
    rows = [{"subsystem": "A", "type": name, **row} for name, row in types.items()]
    design = [{"subsystem": "A", "strategy": "active", "units": {"P": 2, "Q": 2}}]
    parts = {f"{name}{i}": repaired_part(row) for name, row in types.items() for i in range(2)}
    agree_in_the_long_run(
        fastrap.evaluate(fastrap.Problem(rows, mixing=True), design),
        peer.RepairableRBD(parallel(parts), parts, k={"t": k}),
    )


@pytest.mark.parametrize("time", [40.0, MISSION], ids=["early", "late"])
@cases(REPAIRED)
def test_point_availability(row, time):
    ours = with_fastrap({"A": row}, mission_time=time, availability="point")
    agree(ours.unavailability, repaired(row).point_unavailability(time), SUBTRACTED)


@cases(REPAIRED)
def test_mean_availability(row):
    ours = with_fastrap({"A": row}, mission_time=MISSION, availability="mean")
    agree(ours.unavailability, repaired(row).mission_unavailability(MISSION), SUBTRACTED)


@cases(INDEPENDENT | CREWS)
def test_mttf_with_repair(row):
    """Parts fail one by one, and the mean up time of m out of n is the passage from m to m - 1."""
    needed = range(row["k"], row["n_min"] + 1)
    passages = [repaired(row | {"k": m}).mean_up_time() for m in needed]
    agree(with_fastrap({"A": row}).mttf, sum(passages))


@pytest.mark.parametrize(
    "name", ["2oo3", "2oo4-1-crew", "cold-1oo2", "warm-3oo5-2-crews", "beta-2oo3"]
)
def test_reliability_with_repair(name):
    """RePyability only simulates the first outage, so the tolerance is three standard errors."""
    row, time, runs = REPAIRED[name], 1500.0, 10_000
    ours = with_fastrap({"A": row}, mission_time=time).reliability
    histories = repaired(row).simulate_timelines(time, runs, seed=1, engine="python").system
    theirs = np.mean(histories.failures == 0)
    agree(ours, theirs, 3 * math.sqrt((1 - ours) / (ours * runs)))


@cases(
    {
        "beta-2oo3-1-crew": group(3, 2, mttr=60, crews=1, common_fraction=0.2),
        "beta-2oo4-2-crews": group(4, 2, mttr=60, crews=2, common_fraction=0.1),
    }
)
def test_beta_with_limited_crews(row):
    """RePyability only simulates this, so the tolerance is three standard errors."""
    time, runs = 20_000.0, 1000
    ours = with_fastrap({"A": row}, mission_time=time, availability="mean").unavailability
    histories = repaired(row).simulate_timelines(time, runs, seed=1, engine="python").system
    down = histories.downtime / time
    agree(ours, down.mean(), 3 * down.std(ddof=1) / (down.mean() * math.sqrt(runs)))


@pytest.mark.parametrize("structure", STRUCTURES)
def test_structure_steady_state(structure):
    agree_in_the_long_run(*plant(structure))


@pytest.mark.parametrize("structure", STRUCTURES)
def test_structure_importance(structure):
    ours, theirs = plant(structure)
    importance, criticality = theirs.birnbaum_importance(), theirs.criticality_importance()
    assert len(ours.subsystems) == len(PLANT)
    for found in ours.subsystems:
        agree(found["importance"], importance[found["subsystem"]])
        agree(found["criticality"], criticality[found["subsystem"]])


@pytest.mark.parametrize("structure", STRUCTURES)
def test_structure_point_availability(structure):
    """RePyability solves the independent parts of a nested diagram on a grid."""
    ours, theirs = plant(structure, mission_time=100.0, availability="point")
    agree(ours.unavailability, theirs.point_unavailability(100.0), 1e-7)


@cases(
    {
        "1oo2": group(2),
        "3oo5": group(5, 3),
        "cold-1oo3": standby(3),
        "cold-2oo5": standby(5, 2),
        "warm-1oo3": standby(3, standby_rate=5e-4),
        "warm-2oo4": standby(4, 2, standby_rate=1e-3),
        "beta-1oo2": group(2, common_fraction=0.1),
        "beta-2oo4": group(4, 2, common_fraction=0.3),
    }
)
def test_unrepaired(row):
    ours, theirs = with_fastrap({"A": row}, mission_time=MISSION), unrepaired(row)
    agree(ours.unreliability, theirs.ff(MISSION))
    agree(ours.mttf, theirs.mean())


@cases(
    {
        "switch-1oo3": standby(3, switch=0.9),
        "switch-2oo4": standby(4, 2, switch=0.9),
        "start-failure-1oo2": standby(2, start_failure=0.1),
        "start-failure-2oo3": standby(3, 2, start_failure=0.1),
    }
)
def test_unrepaired_switching(row):
    """RePyability convolves the lives on a grid."""
    ours = with_fastrap({"A": row}, mission_time=MISSION, switch_model="per_demand")
    theirs = unrepaired(row)
    agree(ours.unreliability, theirs.ff(MISSION), 2e-7)
    agree(ours.mttf, theirs.mean(), 2e-8)


@pytest.mark.parametrize("n", [3, 4], ids="1oo{}".format)
def test_unrepaired_start_failure_as_dead_spares(n):
    """A spare that fails to start is one whose life is 0. RePyability convolves on a grid."""
    row = standby(n, start_failure=0.1)
    spare = surpyval.Exponential.from_params([row["failure_rate"]], f0=row["start_failure"])
    theirs = peer.StandbyModel([exponential(row["failure_rate"])] + [spare] * (n - 1))
    ours = with_fastrap({"A": row}, mission_time=MISSION)
    agree(ours.unreliability, theirs.ff(MISSION), 2e-6)
    agree(ours.mttf, theirs.mean(), 2e-8)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_unrepaired_structure(structure):
    subsystems = {
        name: {column: row[column] for column in row if column not in ("mttr", "crews")}
        for name, row in PLANT.items()
    }
    ours, theirs = plant(structure, subsystems, mission_time=MISSION)
    agree(ours.unreliability, theirs.ff(MISSION))
    agree(ours.mttf, theirs.mean())


def test_failed_start_with_repair_differs():
    """Each side matches its own chain for a cold pair, with weights relative to all sound."""
    q, row = 0.1, standby(2, mttr=60, start_failure=0.1)
    load = row["failure_rate"] * row["mttr"]
    both_failed = load * (q + load) / 2
    agree(with_fastrap({"A": row}).unavailability, both_failed / (1 + load + both_failed))
    idle_spare, one_failed = load * q, load * (1 - q)
    down = idle_spare + one_failed * load / 2
    agree(repaired(row).mean_unavailability(), down / (1 + one_failed + down))


def test_failed_start_with_two_spares_differs():
    row = standby(3, start_failure=0.1)
    life, starts = 1 / row["failure_rate"], 1 - row["start_failure"]
    agree(with_fastrap({"A": row}, mission_time=MISSION).mttf, life * (1 + 2 * starts))
    agree(unrepaired(row).mean(), life * (1 + starts + starts**2), 1e-8)


def test_beta_by_probability_differs():
    beta, time, row = 0.1, 50.0, group(2, common_fraction=0.1)
    hazard = row["failure_rate"] * time
    common, own = -math.expm1(-beta * hazard), -math.expm1((beta - 1) * hazard)
    agree(with_fastrap({"A": row}, mission_time=time).unreliability, common + (1 - common) * own**2)
    common, own = -beta * math.expm1(-hazard), (beta - 1) * math.expm1(-hazard)
    agree(unrepaired(row, "probability").ff(time), common + (1 - common) * own**2)


def test_mean_availability_of_a_system_differs():
    """Two parts in parallel, each down with the probability u (1 - exp(-decay t))."""
    row, time = group(1, mttr=24), 100.0
    decay = row["failure_rate"] + 1 / row["mttr"]
    u = row["failure_rate"] / decay
    once, twice = (-math.expm1(-m * decay * time) / (m * decay * time) for m in (1, 2))
    ours = with_fastrap(
        {"A": row, "B": row},
        structure={"blocks": {"system": {"parallel": ["A", "B"]}}},
        mission_time=time,
        availability="mean",
    )
    theirs = peer.RepairableRBD(parallel("AB"), dict.fromkeys("AB", repaired_part(row)))
    agree(ours.unavailability, (u * (1 - once)) ** 2)
    agree(theirs.mission_unavailability(time), u**2 * (1 - 2 * once + twice))


def test_scope_of_a_crew_differs():
    """Two parts in series have a crew each in fastrap, and share one in RePyability."""
    row = group(1, mttr=60, crews=1)
    load = row["failure_rate"] * row["mttr"]
    parts = dict.fromkeys("AB", repaired_part(row))
    theirs = peer.RepairableRBD(itertools.pairwise("sABt"), parts, repair_crews=1)
    agree(with_fastrap({"A": row, "B": row}).availability, 1 / (1 + 2 * load + load**2))
    agree(theirs.mean_availability(), 1 / (1 + 2 * load + 2 * load**2))
