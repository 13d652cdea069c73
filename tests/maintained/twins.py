"""Slow, obvious versions of maintained systems. They import nothing of fastrap."""

import itertools
import math

import numpy as np
from scipy.linalg import expm


def generator(row, n, strategy):
    """Return the generator of the chain whose state is the number of failed parts."""
    rate, q, common, waiting_rate = (
        row.get(name) or 0
        for name in ("failure_rate", "start_failure", "common_fraction", "standby_rate")
    )
    rates = np.zeros((n + 1, n + 1))
    for j in range(n):
        running = n - j if strategy == "active" else min(row.get("k", 1), n - j)
        waiting = n - j - running
        for m in range(waiting + 1):
            rates[j, j + 1 + m] += running * (1 - common) * rate * q**m * (1 - q * (m < waiting))
        rates[j, j + 1] += waiting * (1 - common) * waiting_rate
        rates[j, n] += common * rate
        rates[j + 1, j] = min(j + 1, row.get("crews") or n) / (row.get("mttr") or math.inf)
    return rates - np.diag(rates.sum(axis=1))


def probability(row, n, strategy, kind, time):
    """Return the reliability, if ``kind`` is None, or else that kind of availability."""
    rates, up = generator(row, n, strategy), n - row.get("k", 1) + 1
    if kind is None:
        return expm(rates[:up, :up] * time)[0].sum()
    if kind == "steady":
        equations = np.vstack([rates.T[1:], np.ones(n + 1)])
        return np.linalg.solve(equations, np.eye(n + 1)[-1])[:up].sum()
    # With the identity beside the generator, the exponential holds its mean too.
    block = np.block([[rates * time, np.eye(n + 1)], [np.zeros((n + 1, 2 * n + 2))]])
    return expm(block)[0, (kind == "mean") * (n + 1) :][:up].sum()


def simulate(rng, row, n, strategy, time):
    """Follow each part through one mission, with a queue for the crews.

    Returns:
        Whether the subsystem is up at the end, its share of time up, and its number of outages.
    """
    k, own = row["k"], 1 - row["common_fraction"]
    ends, waiting, queue, repairs = {}, {}, [], {}  # each part's next event, by what it does
    now = uptime = outages = 0

    def after(rate):
        return now + rng.expovariate(rate)

    def place(part):
        runs = strategy == "active" or len(ends) < k
        (ends if runs else waiting)[part] = after(
            own * row["failure_rate" if runs else "standby_rate"]
        )

    for part in range(n):
        place(part)
    while True:
        shock = after(row["common_fraction"] * row["failure_rate"])
        events = [(at, p) for group in (ends, waiting, repairs) for p, at in group.items()]
        at, part = min([*events, (shock, -1), (time, -2)])
        was_up = len(ends) >= k
        now, uptime = at, uptime + was_up * (at - now)
        if part == -2:
            return was_up, uptime / time, outages
        if part == -1:
            queue += [*ends, *waiting]
            ends.clear(), waiting.clear()
        elif repairs.pop(part, None):
            place(part)
        else:
            queue.append(part)
            waiting.pop(part, None), ends.pop(part, None)
            while waiting and len(ends) < k:
                spare, _ = waiting.popitem()
                queue.append(spare) if rng.random() < row["start_failure"] else place(spare)
        while queue and len(repairs) < row["crews"]:
            repairs[queue.pop(0)] = after(1 / row["mttr"])
        outages += was_up and len(ends) < k


def works(structure, up, name=None):
    """Say whether a system, or one block of it, works when exactly the subsystems in ``up`` do."""
    if "paths" in structure:
        return any(set(path) <= up for path in structure["paths"])
    name = name or next(iter(structure["blocks"]))
    if name in up or (group := structure["blocks"].get(name)) is None:
        return name in up  # a group is in it if its spare works
    members = group.get("series") or group.get("parallel") or group["of"]
    needed = group.get("k", len(members) if "series" in group else 1)
    return sum(works(structure, up, member) for member in members) >= needed


def system_probability(structure, own, name=None):
    """Sum over the states of the subsystems. ``own`` maps each to its probability, or an array."""
    states = itertools.product((False, True), repeat=len(own))
    return sum(
        math.prod(p if is_up else 1 - p for p, is_up in zip(own.values(), state, strict=True))
        for state in states
        if works(structure, set(itertools.compress(own, state)), name)
    )
