"""Maintained systems, voting groups and shared blocks, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from scipy import linalg

import fastrap
from tests import twins as plain
from tests.cases import close
from tests.maintained import twins
from tests.measures.twins import rule

pytestmark = pytest.mark.long
STRUCTURES = {
    "series": {"paths": [[*"ABCD"]]},
    "tree": {
        "blocks": {
            "S": {"series": ["A", "P"]},
            "P": {"parallel": ["B", "Q"]},
            "Q": {"series": [*"CD"]},
        }
    },
    "network": {"paths": [[*"AB"], [*"CD"], [*"AD"]]},
    "voting": {"blocks": {"S": {"series": ["A", "V"]}, "V": {"k": 2, "of": [*"BCD"]}}},
    "shared": {
        "blocks": {"S": {"parallel": [*"LR"]}, "L": {"series": [*"ABD"]}, "R": {"series": [*"AC"]}}
    },
}


def random_rows(rng):
    rows = []
    for name in "ABCD":
        shared = {
            "subsystem": name,
            "k": int(rng.choice([1, 1, 2])),
            "crews": int(rng.integers(1, 4)),
        }
        shared |= {"strategy": str(rng.choice(["active", "standby", "choose"]))}
        shared |= {"n_min": str(rng.choice(["N", "N", "N+1"]))}
        for part in "xy":
            rate = 10 ** rng.uniform(-3.3, -2.3)
            row = {"type": part, "failure_rate": rate, "standby_rate": rate * rng.choice([0, 0.2])}
            row |= {"mttr": rng.uniform(5, 80), "cost": int(rng.integers(1, 7))}
            row |= {"start_failure": rng.choice([0, 0.1]), "common_fraction": rng.choice([0, 0.05])}
            rows.append(shared | row)
    return rows


def every_design(rows, structure, kind, time=500):
    """Return the probability and the cost of every design, with up to three parts a subsystem."""
    if kind == "mean":
        times, weights = rule(500, halvings=7)
        points = [every_design(rows, structure, "point", time) for time in times]
        return weights / 500 @ [values for values, _ in points], points[0][1]
    own, costs = {}, 0
    for axis, name in enumerate("ABCD"):
        options = [
            (twins.probability(row, n, strategy, kind, time), n * row["cost"])
            for row in rows[2 * axis : 2 * axis + 2]
            for n in range(row["k"] + (row["n_min"] != "N"), 4)
            for strategy in ("active", "standby")
            if row["strategy"] in (strategy, "choose")
        ]
        own[name], cost = np.transpose(options).reshape(2, -1, *[1] * axis)
        costs = costs + cost
    return twins.system_probability(structure, own).ravel(), costs.ravel()


@pytest.mark.parametrize("name", STRUCTURES)
def test_every_method_and_both_fronts_equal_enumeration(name):
    for seed, kind in enumerate([None, "point", "steady"] * 3 + ["mean"]):
        rows, goal = (
            random_rows(np.random.default_rng(seed)),
            "availability" if kind else "reliability",
        )
        values, costs = every_design(rows, STRUCTURES[name], kind)
        budget, target = np.quantile(costs, 0.3), np.quantile(values, 0.8) - 1e-10
        keys = {"mission_time": 500, "n_max": 3, "availability": kind, "objective": goal}
        problem = fastrap.Problem(
            rows, structure=None if name == "series" else STRUCTURES[name], **keys
        )
        most = problem.replace(limits={"cost": budget})
        least = problem.replace(objective="cost", **{f"min_{goal}": target})
        for method in ["exact", "ga", "bbo"] + ["milp"] * (name == "series"):
            found = fastrap.solve(most, method, seed=seed)
            assert getattr(found, goal) == close(values[costs <= budget].max(), 1e-11), (
                seed,
                method,
            )
            assert (
                fastrap.solve(least, method, seed=seed).resources["cost"]
                == costs[values >= target].min()
            )
        front = plain.pareto(zip(-values.round(12), costs, strict=True))
        both = problem.replace(objectives=[goal, "cost"])
        for found in (fastrap.front(both, "exact"), fastrap.front(both, "nsga2", seed=seed)):
            assert found.values.tolist() == [
                [close(-value, 1e-8), cost] for value, cost in front
            ], seed


@pytest.mark.filterwarnings("ignore:.*makes no difference")
@pytest.mark.parametrize("seed", range(40))
def test_random_groups_with_voting_sharing_and_spares_equal_a_sum_over_states(seed):
    rng, names, blocks, used = np.random.default_rng(seed), [*"ABCDEF"], {}, set()
    for number in range(4):
        members = rng.choice(names, rng.integers(2, 5), replace=False).tolist()
        members = [n for n in names if n in members or (number == 3 and n not in used)]
        blocks = {
            f"G{number}": {"k": int(rng.integers(1, len(members) + 1)), "of": members}
        } | blocks
        names, used = [*names, f"G{number}"], used | {*members}
    rows = [
        {"subsystem": name, "type": 1, "reliability": rng.uniform(0.4, 0.95)} for name in "ABCDEF"
    ]
    rows += [{"subsystem": f"G{seed % 4}", "type": 1, "reliability": 0.3, "role": "spare"}]
    structure, own = {"blocks": blocks}, {row["subsystem"]: row["reliability"] for row in rows}
    problem = fastrap.Problem(rows, structure=structure, n_max=1)
    result = fastrap.evaluate(problem, problem.upper)
    for block in result.blocks:
        assert block["reliability"] == close(
            twins.system_probability(structure, own, block["block"])
        )
    for entry in result.subsystems[:6]:
        ends = [twins.system_probability(structure, own | {entry["subsystem"]: p}) for p in (1, 0)]
        assert entry["importance"] == pytest.approx(ends[0] - ends[1], abs=1e-13)
    assert fastrap.solve(problem).reliability == close(result.reliability)


def test_a_long_branch_may_be_shared():
    names = [f"part {number}" for number in range(1500)]
    rows = [{"subsystem": name, "type": 1, "reliability": 0.9999} for name in (*names, "A", "B")]
    blocks = {
        "S": {"parallel": ["L", "R"]},
        "L": {"series": [*names, "A"]},
        "R": {"series": ["B", *names]},
    }
    problem = fastrap.Problem(rows, structure={"blocks": blocks}, n_max=1)
    assert fastrap.evaluate(problem, problem.lower).reliability == close(0.9999**1500 * (1 - 1e-8))


def test_a_systems_outages_and_mttf_are_those_of_its_joint_chain():
    rows = random_rows(np.random.default_rng(1))[::2]
    chains = [twins.generator(row, 3, "standby") for row in rows]
    joint = sum(
        np.kron(np.kron(np.eye(4**i), q), np.eye(4 ** (3 - i))) for i, q in enumerate(chains)
    )
    steady = linalg.null_space(joint.T)[:, 0]
    for name, structure in STRUCTURES.items():
        states = itertools.product(range(4), repeat=4)
        sets = (
            {r["subsystem"] for r, j in zip(rows, own, strict=True) if j <= 3 - r["k"]}
            for own in states
        )
        up = np.array([twins.works(structure, own) for own in sets])
        keys = {"structure": None if name == "series" else structure, "n_max": 3}
        problem = fastrap.Problem(
            [row | {"strategy": "standby", "n_min": 3} for row in rows], **keys
        )
        result = fastrap.solve(problem)
        flow = steady[up] @ joint[up][:, ~up].sum(axis=1) / steady.sum()
        assert result.outages_per_year == close(8760 * flow, 1e-8)
        mttf = -np.linalg.solve(joint[up][:, up], np.ones(up.sum()))[0]
        assert result.mttf == (close(mttf, 1e-9) if name == "series" else None)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_mixes_of_independent_parts_equal_enumeration(seed, given):
    rng, rows, options = np.random.default_rng(seed), [], []
    for name, k in (("A", 1), ("B", 2)):
        parts = [
            (rng.uniform(50, 500), rng.uniform(5, 50), int(rng.integers(1, 6))) for _ in range(3)
        ]
        for number, (mtbf, mttr, cost) in enumerate(parts):
            life = {"availability": mtbf / (mtbf + mttr)} if given else {"mtbf": mtbf, "mttr": mttr}
            rows.append({"subsystem": name, "type": number, "k": k, "cost": cost} | life)
        options.append([])
        for n in range(k + seed % 2, 5):
            for mix in itertools.combinations_with_replacement(parts, n):
                own, group = (
                    {i + 1: p[0] / (p[0] + p[1]) for i, p in enumerate(mix)},
                    {"k": k, "of": range(1, n + 1)},
                )
                up = [
                    twins.system_probability({"blocks": {"S": group}}, own | change)
                    for change in ({}, *({i: 0} for i in own))
                ]
                # A part's importance, times its frequency of failure.
                outages = sum((up[0] - up[i]) / own[i] / sum(mix[i - 1][:2]) for i in own)
                options[-1].append((up[0], sum(p[2] for p in mix), outages))
    designs = itertools.product(*options)
    best = max((a[0] * b[0], a[2] * b[0] + a[0] * b[2]) for a, b in designs if a[1] + b[1] <= 21)
    keys = {"mixing": True, "n_max": 4, "n_min": ["N", "N+1"][seed % 2], "limits": {"cost": 21}}
    for method in ("exact", "milp", "ga"):
        result = fastrap.solve(fastrap.Problem(rows, **keys), method, seed=1)
        assert (result.availability, result.reliability) == (close(best[0]), None)
        assert result.outage_frequency == (None if given else close(best[1], 1e-9))


def test_mixed_repaired_parts_have_a_point_availability_and_no_reliability():
    rows = [{"subsystem": "A", "type": t, "mtbf": 100 * t, "mttr": 10} for t in (1, 2)]
    problem = fastrap.Problem(rows, mixing=True, n_max=2, mission_time=5)
    result = fastrap.evaluate(problem, [{"subsystem": "A", "units": {1: 1, 2: 1}}])
    down = [-math.expm1(-5 * (0.1 + rate)) * rate / (0.1 + rate) for rate in (0.01, 0.005)]
    assert (result.objective, result.unavailability) == ("availability", close(math.prod(down)))
    with pytest.raises(
        fastrap.InputError, match="reliability is not offered with mixing of repaired"
    ):
        problem.replace(objective="reliability")
