"""How often the default GA reaches the proved optimum where part reliabilities are chosen.

    python -m benches.rrap_quality [bundled] [series] [structures] [fronts]

A run hits if its reliability is within 1e-9 of the optimum's, or of the best found where the
proof does not end in ten seconds. The generated problems have seeds that played no part in the
choice of the GA's settings.
"""

import statistics
import sys

import numpy as np

import fastrap
from benches.rrap_instances import instance

RUNS, WITHIN, PROOF_SECONDS = range(1, 31), 1e-9, 10
SEEDS = range(8001, 8005)


def measure(name, problems):
    hits, shortfall, seconds, proofs = [], 0.0, [], []
    for problem in problems:
        best = fastrap.solve(problem, time_limit=PROOF_SECONDS, progress=False)
        runs = [fastrap.solve(problem, "ga", seed=seed, threads=1, progress=False) for seed in RUNS]
        assert all(run.reliability <= best.bound for run in runs)
        least = min(run.unreliability for run in (best, *runs))
        gaps = [run.unreliability - least for run in runs]
        hits.append(sum(gap <= WITHIN for gap in gaps))
        shortfall = max(shortfall, *gaps)
        seconds += [run.seconds for run in runs]
        proofs.append(best.status == "optimal")
    counts = (sum(proofs), len(proofs)), (sum(hits), len(seconds)), (min(hits), len(RUNS))
    cells = [f"{part} of {whole}" for part, whole in counts]
    cells += [f"{shortfall:.0e}", f"{1e3 * statistics.median(seconds):,.0f}"]
    print("|", " | ".join([name, *cells]), "|", flush=True)


def bundled():
    for name in ("rrap5", "rrap5_standby"):
        measure(f"`{name}`", fastrap.suite(name).values())


def series():
    for size in (5, 10, 20, 35, 50):
        measure(f"series of {size}", [instance(size, seed) for seed in SEEDS])


def structures():
    for structure, size in (("tree", 8), ("tree", 15), ("network", 6), ("network", 10)):
        measure(f"{structure}s of {size}", [instance(size, seed, structure) for seed in SEEDS])


def fronts():
    """Set each point of NSGA-II's front against the proved optimum at its cost."""
    for name, problem in fastrap.suite("rrap5").items():
        front = fastrap.front(problem.replace(objectives=["reliability", "cost"]), seed=1)
        budgets = [point.resources["cost"] for point in front]
        optima = (fastrap.solve(problem.replace(limits={"cost": cost})) for cost in budgets)
        excess = [
            point.unreliability / best.unreliability - 1
            for point, best in zip(front, optima, strict=True)
        ]
        exact = np.count_nonzero(np.array(excess) < 1e-6)
        print(f"{name}: {exact} of {len(front)} points optimal, worst excess {max(excess):.2%}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bundled, series, structures, fronts)}
    print("| Problems | Proved | Hits | On the worst problem | Worst shortfall in R | ms |")
    print("|---" * 6 + "|")
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
