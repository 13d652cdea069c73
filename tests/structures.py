"""Small random trees and networks, and the enumeration of their designs without fastrap."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

RESOURCES = ("cost", "weight", "volume")


def exact(number):
    """Return the decimal that a number prints as, as an exact fraction."""
    return Fraction(repr(float(number)))


def at_least(k, reliabilities):
    """Return the probability that at least k of some independent parts work."""
    pmf = [1]
    for r in reliabilities:
        pmf = [a * (1 - r) + b * r for a, b in zip([*pmf, 0], [0, *pmf], strict=True)]
    return sum(pmf[k:])


def choices(rows, keys):
    """Yield (units, R, resource uses) for every option of one subsystem or block."""
    own = [row for row in rows if row["role"] != "spare"]
    spares, k = [row for row in rows if row["role"] == "spare"], rows[0].get("k", 1)
    sets = [own]
    if own and own[0]["role"] == "choice":
        counts = range(k, keys["n_max"] + 1)
        sets = [list(c) for n in counts for c in itertools.combinations_with_replacement(own, n)]
        sets = [c for c in sets if keys.get("mixing") or all(row is c[0] for row in c)]
    for parts, flags in itertools.product(sets, itertools.product((0, 1), repeat=len(spares))):
        taken = list(itertools.compress(spares, flags))
        fails = 1 - at_least(k, [exact(row["reliability"]) for row in parts])
        fails *= math.prod(1 - exact(row["reliability"]) for row in taken)
        units = {row["type"]: sum(row is other for other in parts + taken) for row in parts + taken}
        yield (
            units,
            1 - fails,
            [sum(exact(row[name]) for row in parts + taken) for name in RESOURCES],
        )


def works(structure, up):
    """Return whether a network works when exactly the subsystems in ``up`` do."""
    if "paths" in structure:
        return any(set(path) <= up for path in structure["paths"])
    reached = {"source"}
    for _ in range(len(up) + 1):
        reached |= {b for a, b in structure["edges"] if a in reached and (b in up or b == "sink")}
    return "sink" in reached


def system_function(structure, names):
    """Return the function from the reliability of each name's own parts to the system's."""
    if structure is None:
        return lambda own: math.prod(own.values())
    if "blocks" not in structure:
        subsets = (set(c) for n in range(len(names) + 1) for c in itertools.combinations(names, n))
        states = [up for up in subsets if works(structure, up)]
        return lambda own: sum(
            math.prod(r if n in up else 1 - r for n, r in own.items()) for up in states
        )

    def block(own, name="root"):
        group = structure["blocks"].get(name, {"parallel": []})
        (members,) = (group[kind] for kind in group if kind != "k")
        inner = [block(own, member) for member in members]
        fails = 1 - math.prod(inner) if "series" in group else math.prod(1 - r for r in inner)
        fails = 1 - at_least(group["k"], inner) if "k" in group else fails
        return 1 - fails * (1 - own.get(name, 0))

    return block


class Design(NamedTuple):
    entries: list
    values: dict  # exact
    feasible: bool


def every_design(rows, keys):
    """Yield every design, with its exact objective values and whether it is feasible."""
    names = list(dict.fromkeys(row["subsystem"] for row in rows))
    system = system_function(keys.get("structure"), names)
    lists = [list(choices([row for row in rows if row["subsystem"] == n], keys)) for n in names]
    for chosen in itertools.product(*lists):
        units, own, uses = zip(*chosen, strict=True)
        values = dict(zip(RESOURCES, map(sum, zip(*uses, strict=True)), strict=True))
        values["reliability"] = system(dict(zip(names, own, strict=True)))
        values["net_value"] = keys["reliability_value"] * values["reliability"] - values["cost"]
        feasible = values["reliability"] >= exact(keys.get("min_reliability", 0))
        feasible &= all(values[name] <= exact(limit) for name, limit in keys["limits"].items())
        entries = [{"subsystem": n, "units": u} for n, u in zip(names, units, strict=True)]
        yield Design(entries, values, feasible)


def layout(rng, form):
    """Return a random structure, the names of its leaves and the names of its groups."""
    leaves = [
        f"L{i}"
        for i in range(rng.integers(1 if form == "blocks" else 2, 7 if form == "blocks" else 6))
    ]
    if form == "series":
        return None, leaves[:3], []
    if form == "paths":
        paths = [
            rng.permutation(leaves)[: rng.integers(1, 4)].tolist()
            for _ in range(rng.integers(1, 6))
        ]
        return {"paths": paths}, sorted({name for path in paths for name in path}), []
    if form == "edges":
        chain = ["source", *leaves, "sink"]
        pairs = [(a, b) for a in chain[:-1] for b in chain[1:] if (a, b) != ("source", "sink")]
        extra = [pair for pair in pairs if rng.random() < 0.25]
        return {"edges": [*itertools.pairwise(chain), *extra]}, leaves, []
    blocks, ungrouped = {}, list(leaves)
    while "root" not in blocks:
        size = rng.integers(1, 4)
        members, ungrouped = ungrouped[:size], ungrouped[size:]
        name = f"G{len(blocks)}" if ungrouped else "root"
        blocks[name] = {str(rng.choice(["series", "parallel"])): members}
        ungrouped.insert(rng.integers(len(ungrouped) + 1), name)
    return {"blocks": blocks}, leaves, list(blocks)


def structure_case(seed, form, most_designs=300):
    """Return the rows and keys of a small random problem. Some are infeasible.

    ``form`` is blocks, paths, edges or series.
    """
    rng = np.random.default_rng([seed, len(form), ord(form[0])])
    structure, leaves, groups = layout(rng, form)
    keys = {"n_max": 3, "mixing": form == "series" or rng.random() < 0.4, "limits": {}}
    keys |= {"structure": structure, "reliability_value": int(10 ** rng.uniform(1, 4))}
    decimals, extreme, rows = [0, 1, 17][rng.integers(3)], rng.random() < 0.2, []

    def add(name, role, k=1):
        r = rng.choice([0, 1, 1e-6, 0.5, 1 - 1e-9]) if extreme else round(rng.uniform(0.3, 0.99), 3)
        uses = {resource: round(rng.uniform(0, 6), decimals) for resource in RESOURCES}
        rows.append(
            {
                "subsystem": name,
                "type": f"T{len(rows)}",
                "role": role,
                "k": k,
                "reliability": float(r),
            }
            | uses
        )

    def designs():
        names = {row["subsystem"] for row in rows}
        return math.prod(
            len(list(choices([r for r in rows if r["subsystem"] == n], keys))) for n in names
        )

    for leaf in leaves:
        k = int(rng.choice([1, 1, 2]))
        if designs() * 3 > most_designs or (form == "blocks" and rng.random() < 0.7):
            add(leaf, "fitted")
        else:
            for _ in range(rng.integers(1, 4) if designs() * 19 <= most_designs else 1):
                add(leaf, "choice", k)
    while form != "series" and designs() * 2 <= most_designs:
        name = str(rng.choice(leaves + groups))
        add(name, "spare", next((row["k"] for row in rows if row["subsystem"] == name), 1))

    all_designs = list(every_design(rows, keys))
    near = all_designs[rng.integers(len(all_designs))].values
    for name in RESOURCES:
        if rng.random() < 0.7:
            limit = float(near[name]) * rng.choice([1, 1, 1.2, 0.9])
            keys["limits"][name] = limit * (1 + 1e-6) if decimals == 17 else round(limit, 2)
    keys["objective"] = ["reliability", "net_value", "weight"][rng.integers(3)]
    if keys["objective"] == "weight" or rng.random() < 0.3:
        keys["min_reliability"] = float(near["reliability"]) * rng.uniform(0.8, 0.99999)
    return rows, keys
