"""Random problems of reliability-redundancy allocation, in the form of the classic ones."""

import math

import numpy as np

import fastrap
from fastrap._benchmarks.layouts import draw_network, draw_tree

RESOURCES = {
    "cost": "alpha * (-1000 / log(r)) ** beta * (n + exp(n / 4))",
    "volume": "v * n ** 2",
    "weight": "w * n * exp(n / 4)",
}


def instance(size, seed, structure="series", beta=1.5, **keys):
    """Draw the coefficients from the ranges of the classic tables.

    Each limit is what a system would use with about 2 to 3.5 parts of reliability 0.75 to 0.9 in
    every subsystem, drawn for each limit by itself.
    """
    rng = np.random.default_rng([size, seed])
    alpha = np.round(10 ** rng.uniform(-5.7, -4.2, size), 8)
    v, w = rng.integers(1, 6, size), rng.integers(5, 11, size)
    names = [f"S{number + 1}" for number in range(size)]
    table = {"subsystem": names, "alpha": alpha, "beta": [beta] * size, "v": v, "w": w}
    table |= {"reliability_min": [0.5] * size, "reliability_max": [0.999999] * size}
    n, r = rng.uniform(2.2, 3.5), rng.uniform(0.75, 0.9)
    for_volume, for_weight = n * rng.uniform(0.95, 1.05, 2)
    limits = {
        "cost": round(alpha.sum() * (-1000 / math.log(r)) ** beta * (n + math.exp(n / 4))),
        "volume": round(v.sum() * for_volume**2),
        "weight": round(w.sum() * for_weight * math.exp(for_weight / 4)),
    }
    if structure != "series":
        keys["structure"] = {"tree": draw_tree, "network": draw_network}[structure](seed, names)
    return fastrap.Problem(table, resources=RESOURCES, n_max=10, limits=limits, **keys)
