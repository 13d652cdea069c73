"""Capacity against a demand, by enumeration of the designs and of the states of their parts."""

import collections
import functools
import itertools
import math
import random
from fractions import Fraction

import numpy as np


def exact(number):
    return Fraction(str(number))


@functools.cache
def distribution(parts):
    """Map each total capacity to its probability, for some (capacity, availability) pairs."""
    pmf = collections.Counter()
    for states in itertools.product((True, False), repeat=len(parts)):
        pairs = list(zip(parts, states, strict=True))
        total = sum(capacity for (capacity, _), works in pairs if works)
        pmf[total] += math.prod(p if works else 1 - p for (_, p), works in pairs)
    return pmf


class Case:
    """A problem of parts with a given availability, with every design of it scored.

    Attributes:
        choices: For each subsystem, every allowed {type: count}.
        works, fails: The availability of every design and its complement, with an axis for each
            subsystem. ``totals`` has the same for each resource.
    """

    def __init__(self, rows, keys):
        self.rows, self.keys = rows, keys
        demand = keys.get("demand", 1)
        demand = demand if isinstance(demand, dict) else {"levels": [demand], "weights": [1]}
        self.peak = max(map(exact, demand["levels"]))
        self.shares = [exact(level) / self.peak for level in demand["levels"]]
        self.weights = [Fraction(w, sum(demand["weights"])) for w in demand["weights"]]
        self.types = collections.defaultdict(dict)
        for row in rows:
            self.types[row["subsystem"]][row["type"]] = row
        self.choices = [list(self._choices(name)) for name in self.types]
        self.works = self.fails = 0.0
        for share, weight in zip(self.shares, self.weights, strict=True):
            neg_log = self.over_designs(functools.partial(self._neg_log, share=share))
            self.works = self.works + float(weight) * np.exp(-neg_log)
            self.fails = self.fails - float(weight) * np.expm1(-neg_log)
        self.totals = {
            resource: self.over_designs(functools.partial(self._use, resource=resource))
            for resource in ("cost", "weight")
        }

    def shares_of(self, name, units):
        """List each part's capacity as a share of its subsystem's peak, with its availability."""
        rows = self.types[name]
        peak = next((exact(r["demand"]) for r in rows.values() if r.get("demand")), self.peak)
        return tuple(
            (exact(row.get("capacity") or peak) / peak, exact(row["availability"]))
            for kind, row in rows.items()
            for _ in range(units.get(kind, 0))
        )

    def _choices(self, name):
        kinds = list(self.types[name])
        for n in range(1, self.keys["n_max"] + 1):
            for chosen in itertools.combinations_with_replacement(kinds, n):
                units = dict(collections.Counter(chosen))
                sizes = sorted(size for size, _ in self.shares_of(name, units))
                k = next((k for k in range(n + 1) if sum(sizes[:k]) >= 1), n + 1)
                is_enough = sum(sizes) >= min(filter(None, self.shares))
                n_min = self.keys.get("n_min") or 1
                if is_enough and n >= {"N+1": k + 1, "2N": 2 * k}.get(n_min, n_min):
                    yield from [units] * (len(units) == 1 or bool(self.keys.get("mixing")))

    def _neg_log(self, name, units, share):
        pmf = distribution(self.shares_of(name, units))
        fails = sum(p for total, p in pmf.items() if total < share)
        if fails == 1:
            return math.inf
        return -math.log1p(-fails) if fails < 0.5 else -math.log(1 - fails)

    def _use(self, name, units, resource):
        return sum(n * self.types[name][kind][resource] for kind, n in units.items())

    def over_designs(self, value):
        pairs = zip(self.types, self.choices, strict=True)
        each = [np.array([value(name, units) for units in own], float) for name, own in pairs]
        return functools.reduce(np.add.outer, each)

    def design(self, position):
        pairs = zip(self.types, self.choices, position, strict=True)
        return [{"subsystem": name, "units": own[at]} for name, own, at in pairs]

    def position(self, design):
        pairs = zip(self.choices, design, strict=True)
        return tuple(own.index(entry["units"]) for own, entry in pairs)

    def feasible(self, limits=(), min_availability=None):
        allowed = np.full(self.works.shape, True)
        for name in limits:
            allowed &= self.totals[name] <= limits[name]
        if min_availability:
            allowed &= self.fails <= float(1 - exact(min_availability)) * (1 + 1e-12) + 2**-52
        return allowed

    def levels(self, design):
        """Return the probability of meeting each level and the expected share that is unserved."""
        pmfs = [distribution(self.shares_of(e["subsystem"], e["units"])).items() for e in design]
        least = collections.Counter()
        for outcome in itertools.product(*pmfs):
            least[min(total for total, _ in outcome)] += math.prod(p for _, p in outcome)
        return [
            (
                sum(p for given, p in least.items() if given >= share),
                sum(p * max(share - given, 0) for given, p in least.items()),
            )
            for share in sorted(self.shares, reverse=True)
        ]


def random_case(seed, mixing, levels=None):
    """Draw a small problem. It may have decimal sizes, own peaks, a level of 0 and N+1."""
    rng = random.Random(seed)
    scale, own_peaks = rng.choice([1, 10, 10, 1000]), rng.random() < 0.3
    quality = rng.choice([(0.8, 0.9, 0.95, 0.99), (0.999, 0.9999, 0.999999), (0.05, 0.4, 0.7, 1)])
    rows, n_max = [], rng.choice([3, 4]) if mixing else rng.choice([4, 5])
    for name in "ABCD"[: rng.randint(1, 3 if mixing else 4)]:
        peak = rng.choice([3, 9, 12]) if own_peaks else 6
        has_size = name == "A" or rng.random() < 0.85
        for kind in "xyz"[: rng.randint(1 + mixing, 3)]:
            size = rng.randint(math.ceil(peak / 2) if kind == "x" else 1, peak + 1)
            row = {"subsystem": name, "type": kind, "availability": rng.choice(quality)}
            row |= {"cost": size + rng.randint(0, 4), "weight": rng.randint(1, 6)}
            row["capacity"] = size / scale if has_size else None
            row["demand"] = peak / scale if own_peaks and has_size and kind == "x" else None
            rows.append(row)
    count = levels or rng.choice([1, 2, 3, 4, 6])
    amounts = [6, *rng.sample([0, 1, 2, 3, 4, 4.5, 5], count - 1)]
    rng.shuffle(amounts)
    demand = {"levels": [a / scale for a in amounts], "weights": rng.sample(range(1, 30), count)}
    keys = {
        "n_max": n_max,
        "mixing": mixing,
        "n_min": rng.choice([None, None, None, None, 2, "N+1", "2N" if n_max > 3 else 3]),
    }
    return Case(rows, keys | ({} if own_peaks and count == 1 else {"demand": demand}))
