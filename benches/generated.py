"""Seeded families of problems, for tuning and for checking on problems that were not tuned on."""

import itertools
import math
import random

import numpy as np

import fastrap


def _catalogue(rng, s, resources, real, fixed_reliability=False):
    """Return the rows of a parts table with four types for each of s subsystems.

    Failure rates are log-uniform in 1e-4..2e-3, cost rises with quality, and the other resource
    uses lie in 3..10.
    """
    rows = []
    for subsystem in range(s):
        k = int(rng.integers(1, 4))
        for part in range(4):
            quality = rng.random()
            rate = 2e-3 * (1e-4 / 2e-3) ** quality
            uses = [1 + 4 * quality + 2 * rng.random(), *rng.uniform(3, 10, len(resources) - 1)]
            life = (
                {"reliability": round(math.exp(-100 * rate), 3)}
                if fixed_reliability
                else {"failure_rate": rate}
            )
            amounts = {r: u if real else round(u) for r, u in zip(resources, uses, strict=True)}
            rows.append({"subsystem": subsystem, "type": part, "k": k, **life, **amounts})
    return rows


def large_problem(s, seed, real=False):
    """Return a problem of s subsystems, with a cost limit of 12 s and a weight limit of 19 s."""
    rows = _catalogue(np.random.default_rng(seed), s, ["cost", "weight"], real)
    limits = {"cost": 12 * s, "weight": 19 * s}
    return fastrap.Problem(
        rows, mission_time=100, n_max=6, strategy="choose", switch=0.99, limits=limits
    )


def repairable_problem(s, seed, stiff=False):
    """Return a problem like `large_problem`, with active, repairable parts.

    Repairs are 20 times as fast as failures, or a million times if ``stiff``.
    """
    rows, speed = (
        _catalogue(np.random.default_rng(seed), s, ["cost", "weight"], False),
        1e6 if stiff else 20,
    )
    factors = {"short_rate": 0.05, "common_rate": 0.02, "repair_rate": speed}
    factors |= {"short_repair_rate": speed / 2, "common_repair_rate": speed / 4}
    rows = [row | {name: f * row["failure_rate"] for name, f in factors.items()} for row in rows]
    rows = [row | {"repair": "when_down"} for row in rows]
    limits = {"cost": 12 * s, "weight": 19 * s}
    return fastrap.Problem(rows, mission_time=100, n_max=6, objective="availability", limits=limits)


def maintained_problem(s, seed):
    """Return a problem like `large_problem`, for a year, with each part repaired as it fails."""
    rng = np.random.default_rng(seed)
    rows, crews = _catalogue(rng, s, ["cost", "weight"], False), rng.choice([1, 2, 6], s).tolist()
    for row in rows:
        row |= {"failure_rate": row["failure_rate"] / 5, "standby_rate": row["failure_rate"] / 50}
        row |= {"mttr": float(rng.choice([4, 24, 168])), "crews": crews[row["subsystem"]]}
        row |= {"start_failure": rng.uniform(0, 0.03), "common_fraction": rng.uniform(0, 0.1)}
    keys = {"mission_time": 8760, "n_max": 6, "strategy": "choose", "objective": "availability"}
    return fastrap.Problem(rows, limits={"cost": 12 * s, "weight": 19 * s}, **keys)


def varied_problem(s, limit_count, seed, real=False, least_cost=False):
    """Return a feasible problem with a random model of the parts and limits from tight to loose."""
    rng = np.random.default_rng([seed, s, limit_count])
    resources = ["cost", "weight", *(f"use{j}" for j in range(3, limit_count + 1))][:limit_count]
    fixed_reliability = rng.random() < 0.3
    rows = _catalogue(rng, s, resources, real, fixed_reliability)
    if not fixed_reliability and rng.random() < 0.3:
        for row in rows:
            row["shape"] = int(rng.integers(1, 4))
            row["failure_rate"] *= row["shape"] ** 2
    problem = fastrap.Problem(
        rows,
        mission_time=100,
        n_max=int(rng.integers(5, 9)),
        strategy="active" if fixed_reliability else "choose",
        switch=rng.choice([0.95, 0.99, 1.0]),
        switch_model=rng.choice(["bound", "per_demand"]),
    )
    # The limits lie near the use of one design, so they are neither infeasible nor slack.
    spares = rng.binomial(2, rng.uniform(0.05, 0.9), s)
    design = [
        {"subsystem": i, "strategy": "active", "units": {part: rows[4 * i]["k"] + int(spares[i])}}
        for i, part in enumerate(rng.integers(0, 4, s).tolist())
    ]
    known = fastrap.evaluate(problem, design)
    limits = {name: math.ceil(use * rng.uniform(1, 1.1)) for name, use in known.resources.items()}
    if not least_cost:
        return problem.replace(limits=limits)
    del limits["cost"]
    return problem.replace(limits=limits, objective="cost", min_reliability=known.reliability)


def tree_case(blocks, seed, real=False, objective="net_value", share=0.2, growth=2.0, depth=4):
    """Return the rows and keys of a tree of about ``blocks`` blocks, with 3 limits.

    Each block has 2 spares. The root is a series, and so are two groups in three. A spare uses
    ``growth`` times as much for each level above the leaves. The limits allow a ``share`` of what
    the leaves' spares would use.
    """
    rng, rows, groups = np.random.default_rng([seed, blocks]), [], {}
    fans = np.arange(1, 100, 0.01)
    fan = fans[np.searchsorted(sum(fans**level for level in range(depth)), blocks)]

    def part(name, kind, role, reliability, size):
        amounts = rng.uniform(1, 6, 3) * size
        amounts = (amounts if real else amounts.round()).tolist()
        row = {"subsystem": name, "type": kind, "role": role, "reliability": round(reliability, 4)}
        row |= dict(zip(("cost", "weight", "components"), amounts, strict=True))
        row |= {
            "repair_frequency": int(rng.integers(1, 5)),
            "repair_cost": int(rng.integers(4)) / 20,
        }
        rows.append(row | {"repair_time": round(rng.uniform(1e-3, 9e-3), 12 if real else 3)})

    def block(name, level):
        if level == depth - 1:
            part(name, "base", "fitted", rng.uniform(0.8, 0.99), 1)
        else:
            members = [f"{name}.{i}" for i in range(max(int(fan + rng.random()), 2))]
            groups[name] = {"parallel" if level and rng.random() < 1 / 3 else "series": members}
            for member in members:
                block(member, level + 1)
        for spare in (1, 2):
            part(name, spare, "spare", rng.uniform(0.5, 0.9), growth ** (depth - 1 - level))

    block("system", 0)
    keys = {"mission_time": 10, "structure": {"blocks": groups}, "objective": objective}
    keys |= {"reliability_value": 100_000 * blocks, "limits": {"repair_load": None}}
    fitted = fastrap.evaluate(fastrap.Problem(rows, **keys), []).resources
    names = ("weight", "components", "repair_load")
    return rows, keys | {
        "limits": {name: round(fitted[name] * (1 + 2 * share), 2) for name in names}
    }


def plant_problem(size, limit_count, types, spread, seed, digits=17, per=2.6, **keys):
    """Return a series of active parts whose every resource rises with their reliability.

    Each subsystem has one common catalogue to within +-spread, or with None a catalogue of its own.
    Each limit pays for ``per`` average parts in each subsystem.
    """
    rng = random.Random(seed)
    names = ["cost", "weight", "volume", "power", "heat", "labour"][:limit_count]

    def part():
        q = rng.uniform(0.03, 0.3)
        return q, [rng.uniform(1, 4) * (0.15 / q) ** 0.4 for _ in names]

    def varied(value):
        return value * (1 + rng.uniform(-1, 1) * (spread or 0))

    common, rows = [part() for _ in range(types)], []
    for subsystem in range(size):
        own = [part() for _ in range(types)] if spread is None else common
        for kind, (q, uses) in enumerate(own):
            row = {"subsystem": subsystem, "type": kind, "reliability": round(1 - varied(q), 6)}
            rows.append(
                row | {n: round(varied(u), digits) for n, u in zip(names, uses, strict=True)}
            )
    limits = {name: round(per * sum(row[name] for row in rows) / types, 2) for name in names}
    return fastrap.Problem(rows, **{"n_max": 6, "limits": limits} | keys)


def grid_problem(height, width, seed, **keys):
    """Return a grid of nodes with two types each. It needs a path from left to right."""
    rng, rows, edges = random.Random(seed), [], []
    for column, row in itertools.product(range(width), range(height)):
        name = f"{row}_{column}"
        for kind in range(2):
            r = round(rng.uniform(0.6, 0.9), 3)
            uses = {"cost": round(rng.uniform(2, 5) * r / 0.75, 1), "weight": rng.randint(2, 6)}
            rows.append({"subsystem": name, "type": kind, "reliability": r} | uses)
        edges += [("source", name)] * (column == 0) + [(name, "sink")] * (column == width - 1)
        for i, j in ((row + 1, column), (row, column + 1)):
            edges += [(name, f"{i}_{j}"), (f"{i}_{j}", name)] * (i < height and j < width)
    limits = {name: sum(row[name] for row in rows) for name in ("cost", "weight")}
    return fastrap.Problem(
        rows, **{"n_max": 4, "structure": {"edges": edges}, "limits": limits} | keys
    )
