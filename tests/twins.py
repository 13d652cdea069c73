"""Slow, simple reference implementations of what fastrap computes. They do not import it."""

import functools
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import integrate, special

mp.mp.dps = 60


def decimal(value):
    """Return the decimal that a float prints as, at the working precision."""
    return mp.mpf(repr(float(value)))


def poisson_term(mean, x):
    """Return P(X = x) for a Poisson variable X."""
    return mp.exp(-mean) * mp.mpf(mean) ** x / mp.factorial(x)


def poisson_below(mean, cut):
    """Return P(X < cut) for a Poisson variable X."""
    return mp.gammainc(cut, mean, mp.inf, regularized=True)


def binomial_tail(n, k, works, fails):
    """Return the probability that at least k of n identical parts work."""
    return mp.fsum(mp.binomial(n, j) * works**j * fails ** (n - j) for j in range(k, n + 1))


def standby_failures(exposure, shape, k, most):
    """Return the pmf of the number of failures among k positions, from 0 to ``most``."""
    one = [
        mp.fsum(poisson_term(exposure, stage) for stage in range(x * shape, (x + 1) * shape))
        for x in range(most + 1)
    ]
    pmf = one
    for _ in range(k - 1):
        pmf = [mp.fsum(pmf[y] * one[x - y] for y in range(x + 1)) for x in range(most + 1)]
    return pmf


def switch_holds(model, switch, failures):
    """Return the probability that the switch works through the given number of failures."""
    if model == "bound" or switch in (0, 1):
        return switch
    if model == "per_demand":
        return switch**failures
    # The integral of switch**u against the density of the latest of `failures` uniform times.
    hazard = -mp.log(switch)
    return failures * mp.gammainc(failures, 0, hazard) / hazard**failures


@functools.cache
def subsystem(exposure, shape, k, n, strategy, switch=1, model="bound"):
    """Return one subsystem's R at the working precision. ``exposure`` is rate x time."""
    exposure, switch = mp.mpf(exposure), decimal(switch)
    if strategy == "active":
        works = mp.fsum(poisson_term(exposure, stage) for stage in range(shape))
        return binomial_tail(n, k, works, 1 - works)
    pmf = standby_failures(exposure, shape, k, n - k)
    return pmf[0] + mp.fsum(switch_holds(model, switch, x) * pmf[x] for x in range(1, n - k + 1))


class Option(NamedTuple):
    genes: tuple
    neg_log_r: float  # -log R
    uses: dict  # exact fractions


def options(rows, keys):
    """Return a list of every option for each subsystem."""
    groups = {}
    for row in rows:
        groups.setdefault(row["subsystem"], []).append(row)
    resources = [name for name in rows[0] if name.startswith("use")]
    strategies = {"active": [0], "standby": [1], "choose": [0, 1]}[keys.get("strategy", "active")]
    return [
        [
            Option(
                (n, part, strategy),
                float(-mp.log(_reliability(row, n, ("active", "standby")[strategy], keys))),
                {name: n * Fraction(repr(row[name])) for name in resources},
            )
            for part, row in enumerate(group)
            for n in range(row["k"], keys["n_max"] + 1)
            for strategy in strategies
        ]
        for group in groups.values()
    ]


def _reliability(row, n, strategy, keys):
    if "reliability" in row:
        works = decimal(row["reliability"])
        return binomial_tail(n, row["k"], works, 1 - works)
    exposure = row["failure_rate"] * keys["mission_time"]
    switch = keys.get("switch", 1), keys.get("switch_model", "bound")
    return subsystem(exposure, row.get("shape", 1), row["k"], n, strategy, *switch)


class Score(NamedTuple):
    chromosome: np.ndarray
    neg_log_r: float
    uses: dict
    feasible: bool


def every_design(rows, keys):
    """Yield the score of every design of a series system."""
    limits = {name: Fraction(repr(limit)) for name, limit in keys.get("limits", {}).items()}
    min_reliability = keys.get("min_reliability")
    max_neg_log_r = float(-mp.log(decimal(min_reliability))) if min_reliability else math.inf
    for design in itertools.product(*options(rows, keys)):
        neg_log_r = math.fsum(option.neg_log_r for option in design)
        uses = {name: sum(option.uses[name] for option in design) for name in design[0].uses}
        feasible = neg_log_r <= max_neg_log_r and all(uses[name] <= limits[name] for name in limits)
        yield Score(np.array([option.genes for option in design]).T, neg_log_r, uses, feasible)


def best_design(rows, keys):
    """Return the best feasible design by enumeration, or None if there is none.

    Ties in a resource go to the more reliable design.
    """
    objective = keys.get("objective")
    feasible = (score for score in every_design(rows, keys) if score.feasible)
    return min(
        feasible, key=lambda score: (score.uses.get(objective, 0), score.neg_log_r), default=None
    )


def simulate_standby(rng, runs, exposure, shape, k, n, switch, model):
    """Return the fraction of simulated missions of length 1 that cold standby survives."""
    rows, alive = np.arange(runs), np.ones(runs, bool)
    failure_times = rng.gamma(shape, 1 / exposure, (runs, k))
    switch_life = rng.exponential(-1 / math.log(switch), runs)
    for _ in range(n - k):
        position = failure_times.argmin(axis=1)
        when = failure_times[rows, position]
        switched = {
            "bound": switch_life > 1,
            "continuous": switch_life > when,
            "per_demand": rng.random(runs) < switch,
        }[model]
        alive &= switched | (when > 1)
        failure_times[rows, position] += rng.gamma(shape, 1 / exposure, runs)
    return np.mean(alive & (failure_times.min(axis=1) > 1))


def pareto(points):
    """Return the distinct non-dominated points, sorted. Every objective is minimised."""
    kept = []
    for point in sorted(set(points)):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in kept):
            kept.append(point)
    return kept


def chosen_rows(rows, chromosome):
    """Yield each subsystem's chosen row of the parts table, its count and its strategy."""
    groups = {}
    for row in rows:
        groups.setdefault(row["subsystem"], []).append(row)
    for group, (n, part, strategy) in zip(groups.values(), chromosome.T.tolist(), strict=True):
        yield group[part], n, ("active", "standby")[strategy]


def reliability_at(share, row, n, strategy, keys):
    """Return a subsystem's R after the fraction ``share`` of the mission, in floats.

    The switch model is ``bound`` or ``per_demand``.
    """
    k, shape, switch = row.get("k", 1), row.get("shape", 1), keys.get("switch", 1)
    mean = row["failure_rate"] * keys["mission_time"] * share
    if strategy == "active":
        return special.bdtrc(k - 1, n, special.pdtr(shape - 1, mean))
    one = pmf = np.diff(special.pdtr(np.arange(1, n - k + 2) * shape - 1, mean), prepend=0)
    for _ in range(k - 1):
        pmf = np.convolve(pmf, one)[: n - k + 1]
    demands = np.arange(1, n - k + 1)
    holds = switch**demands if keys.get("switch_model") == "per_demand" else switch**share
    return pmf[0] + np.sum(holds * pmf[1:])


def uptime(rows, keys, chromosome):
    """Return a design's expected uptime, by adaptive quadrature of R over the mission."""
    chosen = list(chosen_rows(rows, chromosome))

    def system(share):
        return math.prod(reliability_at(share, *choice, keys) for choice in chosen)

    breaks = [4.0**-power for power in range(1, 16)]
    area = integrate.quad(system, 0, 1, points=breaks, epsabs=0, epsrel=1e-12, limit=500)[0]
    return area * keys["mission_time"]


def profit(rows, keys, chromosome):
    """Return a design's expected profit."""
    terms, time, up = keys["profit"], keys["mission_time"], uptime(rows, keys, chromosome)
    total = terms["revenue_rate"] * up - terms.get("downtime_penalty", 0) * (time - up)
    for row, n, _ in chosen_rows(rows, chromosome):
        shape, failures = row.get("shape", 1), row.get("k", 1) * row["failure_rate"] * time
        failures = (
            failures * shape if terms.get("damage_model") == "published" else failures / shape
        )
        total -= n * (row["cost"] + row.get("install_cost", 0))
        total -= terms.get("damage_cost", 0) * min(n, failures)
    return total


REPAIRS = ("repair_rate", "short_repair_rate", "common_repair_rate")


def transitions(row, n):
    """Yield (from, to, rate) for a repairable subsystem's chain. The last three states are down."""
    down = n - row.get("k", 1) + 1
    for failed in range(down):
        yield failed, failed + 1, (n - failed) * row["failure_rate"]
        yield failed, down + 1, (n - failed) * row.get("short_rate", 0)
        yield failed, down + 2, row.get("common_rate", 0) * (n - failed >= 2)
    for cause, name in enumerate(REPAIRS):
        yield down + cause, 0, row.get(name, 0)


def chain_pmf(row, n, time, kind):
    """Return the probabilities of being up and of being down by each cause.

    They come from the matrix exponential of the chain's generator.
    """
    states = n - row.get("k", 1) + 4
    # With the identity beside the generator, the exponential holds its integral too.
    block = mp.zeros(2 * states if kind == "mean" else states)
    time = mp.mpf(1e40 if kind == "steady" else time)
    with mp.workdps(130):
        for source, target, rate in transitions(row, n):
            block[source, target] += time * rate
            block[source, source] -= time * rate
        for state in range(block.rows - states):
            block[state, states + state] = 1
        pmf = list(mp.expm(block)[0, block.rows - states :])
    return [mp.fsum(pmf[:-3]), *pmf[-3:]]


def simulate_repair(rng, runs, row, n, time):
    """Simulate missions of a repairable subsystem.

    Return the fractions of missions that end up and that end down by each cause, and the mean
    fraction of time spent up.
    """
    states = n - row.get("k", 1) + 4
    rates = np.zeros((states, states))
    for source, target, rate in transitions(row, n):
        rates[source, target] = rate
    state, clock, uptime = np.zeros(runs, int), np.zeros(runs), 0.0
    while (clock < time).any():
        waits = rng.exponential(size=(runs, states)) / np.maximum(rates[state], 1e-200)
        later = np.minimum(clock + waits.min(axis=1), time)
        uptime += ((later - clock) * (state < states - 3)).mean()
        state, clock = np.where(later < time, waits.argmin(axis=1), state), later
    return np.bincount(np.maximum(state - (states - 4), 0), minlength=4) / runs, uptime / time


def simulate_spares(rng, runs, life, k, n, running, waiting_exposure, switch, model):
    """Return the fraction of simulated missions of length 1 that a subsystem survives.

    At first, ``running`` parts run. ``life(size)`` draws the lifetimes of running parts, and
    waiting parts have exponential lifetimes.
    """
    ends, alive, rows = life((runs, running)), np.ones(runs, bool), np.arange(runs)
    ends = np.sort(ends, axis=1)[:, -k:]  # no spare is called on until fewer than k would run
    switch_life = rng.exponential(1 / max(-math.log(switch), 1e-300), runs)
    for _ in range(n - running):
        position = ends.argmin(axis=1)
        when = ends[rows, position]
        called = (when < 1) & (rng.exponential(size=runs) > waiting_exposure * when)
        holds = {"bound": switch_life > 1, "continuous": switch_life > when}
        alive &= holds.get(model, rng.random(runs) < switch) | ~called
        ends[rows, position] += life(runs) * called
    return np.mean(alive & (ends.min(axis=1) > 1))


def weibull_renewals(shape, hazard, most):
    """Return P(at least x failures) for x = 1..most, by Smith and Leadbetter's series (1963)."""
    terms = int(60 + 8 * hazard * max(most ** (1 - shape), 1))
    with mp.workdps(60 + terms // 2):
        shape, hazard = mp.mpf(shape), mp.mpf(hazard)
        gammas = [mp.gamma(j * shape + 1) for j in range(terms)]
        one = power = [0, *((-1) ** (j + 1) * gammas[j] / mp.factorial(j) for j in range(1, terms))]
        tails = []
        for _ in range(most):
            tails.append(mp.fsum(power[j] * hazard**j / gammas[j] for j in range(terms)))
            power = [mp.fdot(power[: j + 1], one[j::-1]) for j in range(terms)]
        return tails
