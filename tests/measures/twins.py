"""Small random problems with cases, and the enumeration of their designs without fastrap."""

import itertools
import math

import numpy as np
from scipy.stats import poisson

from .. import structures

FORMS = ("series", "blocks", "paths", "edges", "voting")
# What each kind of problem has: an objective over time, repaired parts, or levels of demand.
KINDS = ("levels", "profit", "mttf", "mean", "both", "profit+levels", "mttf+levels", "mean+levels")
MISSION = 100.0


def rule(until, halvings=24):
    """Return the times and weights of Gauss-Legendre panels that halve toward 0."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    edges = np.append(0, until * 0.5 ** np.arange(halvings, -0.1, -0.5 if halvings > 10 else -1))
    half = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def part_works(row, times, is_repaired):
    if row.get("weibull_shape"):
        return np.exp(-((times / row["weibull_scale"]) ** row["weibull_shape"]))
    rate, repair = row["failure_rate"], 1 / row["mttr"] if is_repaired and row.get("mttr") else 0
    return (repair + rate * np.exp(-(rate + repair) * times)) / (rate + repair)


def meets(parts, demand, times, is_repaired):
    """Return the probability that some active parts give a demand, by convolution."""
    pmf = {0: np.ones_like(times)}
    for row in parts:
        p, old, pmf = part_works(row, times, is_repaired), pmf, {}
        for amount, own in old.items():
            for given, share in ((amount, 1 - p), (amount + row.get("capacity", 1), p)):
                pmf[given] = pmf.get(given, 0) + own * share
    return sum((own for amount, own in pmf.items() if amount >= demand), 0 * times)


def choices(rows, keys):
    """Yield the entry of a design for each option of one name, with its parts and its spares."""
    own, spares = ([r for r in rows if (r["role"] == "spare") == flag] for flag in (False, True))
    lowest = min(filter(None, keys["demand"]["levels"])) if "demand" in keys else 1
    sets = [
        parts
        for n in range(1, keys["n_max"] + 1)
        for parts in itertools.combinations_with_replacement(own, n)
        if (keys["mixing"] or all(row is parts[0] for row in parts))
        and sum(row.get("capacity", 1) for row in parts) >= lowest
    ]
    for parts, flags in itertools.product(sets or [()], np.ndindex((2,) * len(spares))):
        taken = tuple(itertools.compress(spares, flags))
        for strategy in ["active", "standby"][
            : 1 + (keys["strategy"] == "choose" and len(parts) > 1)
        ]:
            units = {
                row["type"]: sum(row is other for other in parts + taken) for row in parts + taken
            }
            entry = {"subsystem": rows[0]["subsystem"], "units": units}
            yield entry | {"strategy": strategy} if len(parts) > 1 else entry, parts, taken


class Enumeration:
    """Every design of a problem, with the value of each quantity in ``values``."""

    def __init__(self, rows, keys):
        self.keys, self.names = keys, list(dict.fromkeys(row["subsystem"] for row in rows))
        self.options = [
            list(choices([row for row in rows if row["subsystem"] == name], keys))
            for name in self.names
        ]
        self.picks = np.indices([len(own) for own in self.options]).reshape(len(self.names), -1)
        demand = keys.get("demand", {"levels": [1], "weights": [1]})
        shares = np.divide(demand["weights"], sum(demand["weights"]))
        self.levels = list(zip(demand["levels"], shares, strict=True))
        self.values = {name: self.total(lambda row, n=name: row[n]) for name in ("cost", "weight")}
        end, (times, weights) = np.array([MISSION]), rule(MISSION)
        if "availability" in keys:
            self.values["availability"] = self.works(times, True) @ weights / MISSION
        if not any(row.get("mttr") for row in rows):
            self.values["reliability"] = self.works(end, False)[:, 0]
        if "profit" in keys:
            self.values["uptime"] = up = self.works(times, False) @ weights
            terms = keys["profit"]
            earned = terms["revenue_rate"] * up - terms["downtime_penalty"] * (MISSION - up)
            self.values["profit"] = earned - self.values["cost"]
        if keys["objective"] == "mttf":
            times, weights = rule(4096 * MISSION)
            self.values["mttf"] = self.works(times, False) @ weights

    def total(self, use):
        each = ([sum(map(use, parts + taken)) for _, parts, taken in own] for own in self.options)
        return sum(np.array(own, float)[picks] for own, picks in zip(each, self.picks, strict=True))

    def works(self, times, is_repaired):
        """Return each design's probability of meeting the demand at each time."""

        def of_option(level, entry, parts, taken):
            works = meets(parts, level, times, is_repaired)
            if entry.get("strategy") == "standby":
                works = poisson.cdf(len(parts) - 1, parts[0]["failure_rate"] * times)
            return 1 - (1 - works) * math.prod(1 - part_works(r, times, is_repaired) for r in taken)

        system, mean = structures.system_function(self.keys["structure"], self.names), 0
        for level, weight in self.levels:
            own = {
                name: np.array([of_option(level, *option) for option in options])[picks]
                for name, options, picks in zip(self.names, self.options, self.picks, strict=True)
            }
            mean = mean + weight * (np.asarray(system(own), float) if level else 1.0)
        return mean

    def entries(self, design):
        return [own[at][0] for own, at in zip(self.options, self.picks[:, design], strict=True)]

    def feasible(self, keys):
        fits = [self.values[name] <= limit for name, limit in keys["limits"].items()]
        fits += [self.values[key[4:]] >= keys[key] for key in keys if key.startswith("min_")]
        return np.all(fits, axis=0)


def layout(rng, form):
    if form != "voting":
        return structures.layout(rng, form)
    leaves = [f"L{i}" for i in range(4)]
    root = {"series": ["L0", "vote"]} if rng.random() < 0.7 else {"parallel": ["L0", "vote"]}
    return {"blocks": {"root": root, "vote": {"k": 2, "of": leaves[1:]}}}, leaves, []


def random_case(seed, form, kind, most_designs=400):
    """Return the rows and keys of a problem with one objective, and its enumeration."""
    rng = np.random.default_rng([seed, FORMS.index(form), KINDS.index(kind)])
    (structure, leaves, groups), rows = layout(rng, form), []
    has_levels, measure = "levels" in kind, kind.split("+")[0]
    keys = {"structure": structure, "mission_time": MISSION, "mixing": bool(rng.random() < 0.4)}
    has_standby = not (has_levels or keys["mixing"] or measure == "mean") and rng.random() < 0.5
    keys |= {"strategy": "choose" if has_standby else "active", "n_max": 2 + (len(leaves) < 4)}
    objectives = {"levels": "reliability", "mean": "availability", "both": "availability"}
    keys["objective"] = objectives.get(measure, measure)
    if has_levels:
        levels = [2, 1] if measure == "mttf" or rng.random() < 0.7 else [2, 1, 0]
        keys["demand"] = {"levels": levels, "weights": rng.integers(1, 9, len(levels)).tolist()}
    if measure == "profit":
        keys["profit"] = {
            "revenue_rate": rng.uniform(0.2, 3),
            "downtime_penalty": rng.uniform(0, 1),
        }
    if measure in ("mean", "both"):
        keys |= {"availability": "mean", "repair": "each"}

    def add(name, role):
        row = {"subsystem": name, "type": f"T{len(rows)}", "role": role}
        row |= {"cost": int(rng.integers(1, 9)), "weight": int(rng.integers(1, 9))}
        if has_levels:
            row["capacity"] = 2 if role == "spare" else int(rng.integers(1, 3))
        if not has_standby and rng.random() < 0.3:
            row |= {"weibull_shape": rng.uniform(0.8, 3), "weibull_scale": rng.uniform(60, 300)}
        else:
            row["failure_rate"] = rng.uniform(0.002, 0.02)
            if measure == "mean" and (not rows or rng.random() < 0.8):
                row["mttr"] = 10 ** rng.uniform(-1, 2)
        rows.append(row)

    def designs():
        names = {row["subsystem"] for row in rows}
        each = ([row for row in rows if row["subsystem"] == name] for name in names)
        return math.prod(len(list(choices(own, keys))) for own in each)

    for leaf in leaves:
        add(leaf, "choice")
    for name in rng.permutation(leaves + groups).tolist():
        if designs() * 3 <= most_designs:
            add(name, "spare" if name in groups or rng.random() < 0.15 else "choice")
    rows.sort(key=lambda row: row["subsystem"])
    twin = Enumeration(rows, keys)
    near = {name: own[rng.integers(own.size)] for name, own in twin.values.items()}
    keys["limits"] = {name: near[name] + 2 for name in ("cost", "weight")[: rng.integers(1, 3)]}
    first = "availability" if "availability" in keys else "reliability"
    if measure == "both" or rng.random() < 0.4:
        name = "reliability" if measure == "both" else first
        keys[f"min_{name}"] = float(near[name]) * (1 - 1e-6)
    if measure in ("levels", "mean", "both") and rng.random() < 0.4:
        keys |= {"objective": "weight", f"min_{first}": float(near[first]) * (1 - 1e-6)}
    return rows, keys, twin
