"""Seeded problems with capacities and several levels of demand."""

import numpy as np

import fastrap

LEVELS, WEIGHTS = (100, 80, 50, 20), (4203, 788, 1228, 2536)


def demand_parts(size, seed, types=6):
    """Draw parts of 20% to 120% of the peak, whose cost rises with their size and quality."""
    rng, rows = np.random.default_rng(seed), []
    for subsystem in range(size):
        price = rng.uniform(0.3, 3)
        for kind in range(types):
            capacity, quality = int(rng.integers(20, 121)), rng.random()
            cost = price * (capacity / 100) ** 0.7 * (0.7 + 0.6 * quality) * rng.uniform(0.9, 1.1)
            rows.append(
                {
                    "subsystem": f"S{subsystem + 1}",
                    "type": f"T{kind + 1}",
                    "availability": round(1 - 0.1 * 0.1**quality, 4),
                    "capacity": capacity,
                    "cost": round(cost, 3),
                    "weight": round(capacity / 10 * rng.uniform(0.6, 1.4), 1),
                }
            )
    return rows


def demand_problem(size, seed, goal="cost", target=0.99, **keys):
    """Make a problem of 6 types and 4 levels, with up to 8 parts in a subsystem.

    The goal ``cost`` is the least cost for an availability of ``target``. ``availability`` is the
    most within 95% of that cost, and ``two limits`` within 90% of that design's weight too.
    """
    keys = {"n_max": 8, "demand": {"levels": LEVELS, "weights": WEIGHTS}} | keys
    keys |= {"limits": {"weight": None}, "objective": "cost", "min_availability": target}
    problem = fastrap.Problem(demand_parts(size, seed), **keys)
    if goal == "cost":
        return problem
    used = fastrap.solve(problem, "exact").resources
    limits = {"cost": round(0.95 * used["cost"], 2)}
    limits |= {"weight": round(0.9 * used["weight"])} if goal == "two limits" else {}
    return problem.replace(objective="availability", min_availability=None, limits=limits)
