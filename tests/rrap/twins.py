"""Slow and obvious versions of a problem that chooses reliabilities, and random such problems."""

import functools
import itertools
import math

import numpy as np

import fastrap
from tests import twins

NAMES = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
NAMES |= {"floor": math.floor, "ceil": math.ceil}
PATHS = {
    "series": [["A", "B", "C"]],
    "tree": [["A", "B"], ["C"]],
    "mixed tree": [["A", "B"], ["A", "C"]],
    "two of three": [["A", "B"], ["B", "C"], ["A", "C"]],
}


@functools.cache
def _code(formula):
    return compile(formula, "formula", "eval")


def use(formula, part, n, r):
    return eval(_code(formula), NAMES, part | {"n": n, "r": r})


def subsystem(part, n, r, strategy, keys):
    if r in (0, 1):
        return r
    switch = keys.get("switch", 1.0), keys.get("switch_model", "bound")
    return float(twins.subsystem(-math.log(r), 1, part.get("k", 1), n, strategy, *switch))


def of_three(k, r, switch):
    """Return the reliability of k of three parts, which are active unless there is a switch."""
    if switch is None:
        return 1 - (1 - r) ** 3 if k == 1 else r * r * (3 - 2 * r)
    mean = -k * np.log(r)
    return r**k * (1 + switch * sum(mean**x / math.factorial(x) for x in range(1, 4 - k)))


def system(paths, works):
    """Sum the probabilities of the states in which some path is whole. Arrays broadcast."""
    total = 0.0
    for state in itertools.product((False, True), repeat=len(works)):
        up = dict(zip(works, state, strict=True))
        if any(all(up[name] for name in path) for path in paths):
            total = total + math.prod(p if up[name] else 1 - p for name, p in works.items())
    return total


def random_formula(rng, depth=3):
    """Return a formula that is defined and not negative for r from 0.05 to 0.999."""

    def number(low=0.2, high=3.0):
        return round(rng.uniform(low, high), 2)

    if not depth:
        leaves = ["r", "r", "(1 - r)", "(-log(r))", "(-1 / log(r))", "(0.1 / (1 - r))"]
        return rng.choice([*leaves, "n", "a", f"(r - {number(0.5, 0.95)}) ** 2", f"{number()}"])
    x, y, edge = random_formula(rng, depth - 1), random_formula(rng, depth - 1), number(0.55, 0.95)
    forms = [
        *[f"({x} + {y})", f"({x} * {y})"] * 3,
        f"({x} / (0.3 + {y}))",
        f"({x}) ** {number(0.3, 1.6)}",
        f"(0.5 + {x}) ** (r - {edge})",
        f"sqrt({x})",
        f"log(1 + {x})",
        f"exp(-{x})",
        f"min({x}, {y})",
        f"max({x} - {y}, {number()})",
        f"({x} - {y}) ** 2 / (1 + {x} + {y})",
        f"({x} if r > {edge} else {y})",
        f"({x} if {edge - 0.1:.2f} <= r < {edge} or not n - 2 else {y})",
        f"({x} + floor({number(2, 6)} * r))",
        f"({x} * ceil({number(2, 6)} * r))",
        f"({x} + r % {number(0.15, 0.4)} + r // 0.3)",
        f"({x} + {number(2, 9)} * exp(-(({number(5, 30)} * (r - {edge})) ** 2)))",
    ]
    return rng.choice(forms)


class Case:
    """A random problem of three subsystems, with every design on a grid of r."""

    def __init__(self, seed, points=25):
        rng = np.random.default_rng(seed)
        self.shape = list(PATHS)[seed % len(PATHS)]
        self.keys = {"n_max": 3, "strategy": str(rng.choice(["active", "active", "standby"]))}
        if self.keys["strategy"] == "standby":
            self.keys["switch"] = 0.95
            self.keys["switch_model"] = str(rng.choice(["bound", "per_demand", "continuous"]))
        self.formulas = {
            "cost": f"{random_formula(rng, 2)} + n * a / (1.02 - r) / 5",
            "weight": f"{random_formula(rng, 2)} + n" if rng.random() < 0.5 else "a * n",
        }
        self.rows = [
            {"subsystem": name, "type": "1", "k": int(rng.choice([1, 1, 2]))}
            | {"reliability_min": round(rng.uniform(0.3, 0.6), 2), "a": round(rng.uniform(1, 3), 1)}
            | {"reliability_max": float(rng.choice([0.9, 0.97, 0.999]))}
            for name in "ABC"
        ]
        works, self.totals = {}, dict.fromkeys(self.formulas, 0.0)
        for axis, part in enumerate(self.rows):
            shape = [-1 if own == axis else 1 for own in range(3)]
            # These points avoid the short decimals at which a float and a decimal may differ.
            grid = np.linspace(
                part["reliability_min"] + 1e-7, part["reliability_max"] - 3e-7, points
            )
            options = list(itertools.product(range(part["k"], 4), grid.tolist()))
            own = [subsystem(part, *option, self.keys["strategy"], self.keys) for option in options]
            works[part["subsystem"]] = np.reshape(own, shape)
            for name, formula in self.formulas.items():
                uses = np.reshape([use(formula, part, *option) for option in options], shape)
                self.totals[name] = self.totals[name] + uses
        self.reliability = system(PATHS[self.shape], works)
        self.limits = {
            name: round(float(np.quantile(totals, rng.uniform(0.2, 0.6))), 2) + 0.005
            for name, totals in self.totals.items()
        }
        self.fits = (self.totals["cost"] <= self.limits["cost"]) & (
            self.totals["weight"] <= self.limits["weight"]
        )

    def problem(self, **keys):
        structure = None if self.shape == "series" else {"paths": PATHS[self.shape]}
        given = self.keys | {"resources": self.formulas, "limits": self.limits} | keys
        return fastrap.Problem(self.rows, structure=structure, **given)

    def scores(self, design):
        """Return the reliability and the totals of a design's entries."""
        points = [(entry["units"]["1"], entry["part_reliability"]) for entry in design]
        pairs, strategy = list(zip(self.rows, points, strict=True)), self.keys["strategy"]
        works = {p["subsystem"]: subsystem(p, *point, strategy, self.keys) for p, point in pairs}
        totals = {
            name: sum(use(formula, part, *point) for part, point in pairs)
            for name, formula in self.formulas.items()
        }
        return system(PATHS[self.shape], works), totals


def row(name, least=0.5, most=0.99, **cells):
    ends = {"reliability_min": least, "reliability_max": most}
    return {"subsystem": name, "type": "x", "a": 1} | ends | cells


def two_rows(rows=None, **keys):
    """Make a problem whose optimum, as it stands, has four parts with r = 0.8 in each subsystem."""
    given = {"resources": {"cost": "a * n / (1 - r)"}, "limits": {"cost": 40}, "n_max": 4} | keys
    return fastrap.Problem(rows or [row("A"), row("B")], **given)


def counts_of(result):
    return [sum(entry["units"].values()) for entry in result.design]
