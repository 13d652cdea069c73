"""Small random problems that are full of 0s and 1s, and their designs in exact fractions."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tests import structures
from tests.structures import RESOURCES, at_least, exact

FORMS = ("series", "mixing", "tree", "network", "voting")
# A part's life is given in one of these ways. Repaired parts have both probabilities.
_LIVES = ("reliability", "availability", "failure_rate", "repaired")
# The probabilities from which a problem draws those of its parts.
_PALETTES = (
    (0, 0.9),
    (1, 0.9),
    (0, 1),
    (0,),
    (1,),
    (0, 0, 0.5, 0.8),
    (0, 1, 0.5, 0.8, 0.9),
    (0, 1, 0.5, 0.8, 0.9),
    (0, 1, 1e-6, 0.5, 1 - 1e-6),
)
_AMOUNTS = ((0,), (0, 1), (0, 1, 2, 3), (0, 1, 2, 3), (1, 2, 5), (0, 0.1, 0.2, 0.7), (0, math.pi))
_SURVIVAL = Fraction(math.exp(-1))  # of a part whose failure rate is 1, over a mission of 1


class Case(NamedTuple):
    """A problem, and the exact totals of each design under the key that `design_key` gives it."""

    rows: list
    keys: dict
    probabilities: tuple
    designs: dict


def design_key(entries):
    """Return the parts of a result's design, with their counts and whether they are on standby."""
    return frozenset(
        (name, count, entry["strategy"] == "standby")
        for entry in entries
        for name, count in entry["units"].items()
    )


def feasible_designs(case, keys):
    """Return the designs that meet the limits. A sum of floats may round to its limit."""
    floors = {name: exact(keys[f"min_{name}"]) for name in case.probabilities}
    caps = {name: exact(limit * (1 + 1e-13)) for name, limit in keys["limits"].items()}
    return {
        key: totals
        for key, totals in case.designs.items()
        if all(totals[name] <= cap for name, cap in caps.items())
        and all(totals[name] >= least for name, least in floors.items())
    }


def _part(row, name):
    """Return the reliability or the steady availability of one part."""
    if name in row:
        return exact(row[name])
    rate = row["failure_rate"]
    if name == "reliability":
        return _SURVIVAL**rate
    return Fraction(row["repair_rate"], rate + row["repair_rate"]) if rate else Fraction(1)


def _options(rows, keys, probabilities):
    """Yield the key, the probabilities and the uses of every option of one subsystem or block."""
    own = [row for row in rows if row["role"] != "spare"]
    spares, k, sets = [row for row in rows if row["role"] == "spare"], rows[0]["k"], [own]
    if is_choice := bool(own) and own[0]["role"] == "choice":
        counts = range(k, keys["n_max"] + 1)
        sets = [list(c) for n in counts for c in itertools.combinations_with_replacement(own, n)]
        sets = [c for c in sets if keys.get("mixing") or all(row is c[0] for row in c)]
    ways = {"standby": [True], "choose": [False, True]}.get(keys.get("strategy"), [False])
    flags = itertools.product((0, 1), repeat=len(spares))
    for parts, chosen, standby in itertools.product(sets, flags, ways if is_choice else [False]):
        taken, works = list(itertools.compress(spares, chosen)), {}
        for name in probabilities:
            inside = at_least(k, [_part(row, name) for row in parts])
            if standby:
                mean, failures = k * parts[0]["failure_rate"], range(1, len(parts) - k + 1)
                later = sum(Fraction(mean**x, math.factorial(x)) for x in failures)
                inside = _SURVIVAL**mean * (1 + exact(keys["switch"]) * later)
            works[name] = 1 - (1 - inside) * math.prod(1 - _part(row, name) for row in taken)
        waits = standby and len(parts) > k
        key = {(row["type"], parts.count(row), waits) for row in parts}
        key |= {(row["type"], 1, waits) for row in taken}
        uses = {name: sum(exact(row[name]) for row in parts + taken) for name in RESOURCES}
        yield key, works | uses


def _structure(rng, form):
    """Return a structure, the names of its leaves and the names of the groups that take spares."""
    if form in ("series", "mixing"):
        return None, [f"L{i}" for i in range(rng.integers(1, 5))], []
    if form == "voting":
        leaves = [f"L{i}" for i in range(rng.integers(3, 6))]
        vote = {"k": 2, "of": leaves[:3]}
        root = {str(rng.choice(["series", "parallel"])): ["vote", *leaves[3:]]}
        return {"blocks": {"root": root, "vote": vote}}, leaves, ["vote", "root"]
    return structures.layout(rng, "blocks" if form == "tree" else rng.choice(["paths", "edges"]))


def edge_case(seed, form, most_designs=100):
    """Return a small random problem with no objective. Some are infeasible."""
    rng = np.random.default_rng([seed, FORMS.index(form)])

    def pick(values):
        return values[rng.integers(len(values))]

    structure, leaves, groups = _structure(rng, form)
    life, palette = pick(_LIVES if form == "series" else _LIVES[:3]), pick(_PALETTES)
    amounts, rows = {name: pick(_AMOUNTS) for name in RESOURCES}, []
    keys = {"n_max": pick([2, 3]), "structure": structure, "limits": {}}
    keys["mixing"] = form == "mixing" or (form != "series" and rng.random() < 0.3)
    probabilities = ("availability" if life == "availability" else "reliability",)
    if life == "repaired":
        probabilities = ("reliability", "availability")
        keys |= {"n_max": 1, "mission_time": 1, "availability": "steady", "repair": "when_down"}
    if life == "failure_rate":
        keys["mission_time"] = 1
        if not keys["mixing"]:
            keys |= {"strategy": pick(["standby", "choose"]), "switch": pick([0, 0, 0.5, 1])}

    if structure and life != "availability":
        keys["reliability_value"] = pick([0, 7, 100])

    def add(name, role, k=1):
        row = {"subsystem": name, "type": f"T{len(rows)}", "role": role, "k": k}
        if life in probabilities:
            row[life] = pick(palette)
        else:
            row["failure_rate"] = 0 if pick(palette) == 1 else pick([1, 2])
        if life == "repaired":
            row["repair_rate"] = pick([0, 1, 3])
        rows.append(row | {name: pick(amounts[name]) for name in RESOURCES})

    def options():
        names = dict.fromkeys(row["subsystem"] for row in rows)
        grouped = {n: [row for row in rows if row["subsystem"] == n] for n in names}
        return {n: list(_options(own, keys, probabilities)) for n, own in grouped.items()}

    def room():
        return most_designs / math.prod(map(len, options().values()))

    for leaf in leaves:
        if structure and (room() < 3 or rng.random() < 0.4):
            add(leaf, "fitted")
            continue
        if room() < 2:
            break
        k = min(pick([1, 1, 2]), keys["n_max"])
        for _ in range(pick([1, 2, 2, 3]) if room() >= 8 else 1):
            add(leaf, "choice", k)
    while structure and room() >= 2:
        name = pick(leaves + groups)
        add(name, "spare", next((row["k"] for row in rows if row["subsystem"] == name), 1))

    lists, designs = options(), {}
    system = structures.system_function(structure, list(lists))
    for chosen in itertools.product(*lists.values()):
        parts, own = zip(*chosen, strict=True)
        totals = {name: sum(each[name] for each in own) for name in RESOURCES}
        for name in probabilities:
            totals[name] = system({n: each[name] for n, each in zip(lists, own, strict=True)})
        if "reliability_value" in keys:
            totals["net_value"] = keys["reliability_value"] * totals["reliability"] - totals["cost"]
        designs[frozenset().union(*parts)] = totals
    near = pick(list(designs.values()))
    for name in RESOURCES:
        if rng.random() < 0.5:
            keys["limits"][name] = float(near[name]) * pick([1, 1, 1, 1, 2, 2, 0.5, 0])
    for name in probabilities:
        least = pick([0, 0, 0, 1, float(near[name] == 1), 0.987 * float(near[name])])
        keys[f"min_{name}"] = least
    return Case(rows, keys, probabilities, designs)
