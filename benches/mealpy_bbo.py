"""mealpy's BBO on look-up tables. It runs in an environment of its own, without fastrap.

Arguments: a file of tables, the population and the generations. Prints its timing as JSON.
"""

import json
import statistics
import sys
import time

import mealpy
import numpy as np


def main(path, pop_size, generations):
    with np.load(path) as stored:
        tables, low, high, limits = (stored[name] for name in ("tables", "low", "high", "limits"))
    rows, calls = np.moveaxis(tables, 0, -1).copy(), [0]
    subsystems, free = np.arange(low.shape[1]), np.flatnonzero(high > low)

    def chromosome(x):
        genes = low.ravel().copy()
        genes[free] = x
        return genes.reshape(3, -1)

    def objective(x):
        calls[0] += 1
        totals = rows[subsystems, *chromosome(x)].sum(axis=0)
        return 10 * np.maximum(totals[1:] / limits - 1, 0).sum() - totals[0]

    bounds = mealpy.FloatVar(low.ravel()[free], high.ravel()[free] + 0.999)
    problem = {"obj_func": objective, "bounds": bounds, "minmax": "min", "log_to": None}
    times = []
    for seed in range(3):
        calls[0], began = 0, time.perf_counter()
        best = mealpy.BBO.OriginalBBO(generations, pop_size).solve(problem, seed=seed)
        times.append((time.perf_counter() - began) / calls[0])
    found = {"chromosome": chromosome(best.solution).tolist(), "fitness": best.target.fitness}
    print(json.dumps({"seconds": statistics.median(times), "version": mealpy.__version__} | found))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
