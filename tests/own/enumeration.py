"""Random problems with a user's model and formulas, and their designs by plain enumeration."""

import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np


def load_sharing(option):
    """A made-up model in which more parts can be worse, and standby can be better or worse."""
    part, spares = option.part, option.n - option.k
    works = math.exp(-part["rate"] * option.time / option.n ** part["sharing"])
    fails = (1 - works) ** (spares + 1)
    if option.strategy == "standby":
        fails = fails / math.factorial(spares + 1) + 0.002 * spares
    return (1 - fails) * (1 - part["leak"]) ** option.n


def binomial(option):
    r, n = option.part["reliability"], option.n
    return sum(math.comb(n, j) * r**j * (1 - r) ** (n - j) for j in range(option.k, n + 1))


# Each formula, beside the same in exact fractions of the count and the row.
COSTS = {
    "fixed + price * n * (0.6 if n >= 3 else 1)": lambda n, p: (
        p["fixed"] + p["price"] * n * (Fraction(6, 10) if n >= 3 else 1)
    ),
    "fixed * ceil(n / 2) + price * (n - n // 3)": lambda n, p: (
        p["fixed"] * ((n + 1) // 2) + p["price"] * (n - n // 3)
    ),
    "price * n if n < 3 else max(fixed, price / 4 * n ** 2)": lambda n, p: (
        p["price"] * n if n < 3 else max(p["fixed"], p["price"] / 4 * n**2)
    ),
}


class Case:
    """A seeded problem: ``rows`` and ``keys`` for fastrap, and ``designs`` from enumeration."""

    def __init__(self, seed, own_model=True, formulas=True, size=None, n_max=4):
        rng = np.random.default_rng(seed)
        self.rows, self.text = [], list(COSTS)[seed % 3] if formulas else None
        for name in "ABCD"[: size or rng.integers(2, 5)]:
            k = int(rng.choice([1, 1, 2]))
            for part in "xy":
                row = {"subsystem": name, "type": part, "k": k, "weight": int(rng.integers(1, 5))}
                if own_model:
                    row |= {"rate": rng.uniform(1e-3, 8e-3), "sharing": rng.uniform(0, 1)}
                    row["leak"] = float(rng.choice([0, 0.001, 0.03]))
                else:
                    row["reliability"] = round(rng.uniform(0.6, 0.98), 3)
                row["price" if formulas else "cost"] = round(rng.uniform(1, 5), 1)
                self.rows.append(row | ({"fixed": int(rng.integers(0, 6))} if formulas else {}))
        self.model = load_sharing if own_model else binomial
        self.strategies = ("active", "standby")[: 1 + (own_model and seed % 2)]
        self.keys = {"n_max": n_max, "strategy": "choose" if self.strategies[1:] else "active"}
        self.keys |= {"model": load_sharing, "mission_time": 100} if own_model else {}
        self.keys |= {"resources": {"cost": self.text}} if formulas else {}
        # The limits are the totals of one design, so designs exactly at a limit are common.
        design = [own[rng.integers(len(own))] for own in self.options(n_max)]
        self.limits = {"cost": sum(o[1] for o in design), "weight": sum(o[2] for o in design) + 2}
        self.keys["limits"] = {name: float(limit) for name, limit in self.limits.items()}

    def cost(self, n, row):
        exact = {name: Fraction(repr(row.get(name, 0))) for name in ("fixed", "price", "cost")}
        return COSTS[self.text](n, exact) if self.text else n * exact["cost"]

    def options(self, n_max):
        """List (R, cost, weight) for each option of each subsystem."""
        groups = itertools.groupby(self.rows, lambda row: row["subsystem"])
        return [
            [
                (
                    self.model(SimpleNamespace(n=n, k=row["k"], strategy=s, time=100, part=row)),
                    self.cost(n, row),
                    n * row["weight"],
                )
                for row in rows
                for n in range(row["k"], n_max + 1)
                for s in self.strategies
            ]
            for _, rows in groups
        ]

    def designs(self, combine=math.prod, options=None):
        """Yield (R, cost) for each feasible design."""
        for design in itertools.product(*(options or self.options(self.keys["n_max"]))):
            works, costs, weights = zip(*design, strict=True)
            if sum(weights) <= self.limits["weight"] and sum(costs) <= self.limits["cost"]:
                yield combine(works), sum(costs)
