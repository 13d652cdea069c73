"""The network instances of Feng, Chen, Che and Chu: python -m benches.networks FOLDER

The folder holds instances.csv, structures.csv and best_known.csv, reshaped from the data of
doi 10.1287/ijoc.2024.0842 (MIT licence).
"""

import collections
import csv
import itertools
import math
import statistics
import sys
from decimal import Decimal
from pathlib import Path

import fastrap

TIME_LIMIT = 60
# best_known.csv has ten decimals.
PRECISION = 1e-10


def read(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def pairs(folder):
    """Yield the best_known.csv row, parts, paths and problem of each instance and structure."""
    parts = collections.defaultdict(list)
    for row in read(folder / "instances.csv"):
        parts[row["set"], row["instance"]].append(row)
    structures = {row["structure"]: row["minimal_paths"] for row in read(folder / "structures.csv")}
    for known in read(folder / "best_known.csv"):
        rows = parts[known["set"], known["instance"]]
        paths = [path.split() for path in structures[known["structure"]].split(";")]
        table = [
            {c: row[c] for c in ("subsystem", "type", "reliability", "use1", "use2")}
            for row in rows
        ]
        limits = {"use1": rows[0]["limit1"], "use2": rows[0]["limit2"]}
        yield (
            known,
            rows,
            paths,
            fastrap.Problem(table, mixing=True, structure={"paths": paths}, limits=limits),
        )


def by_enumerating_states(rows, paths, design):
    """Return a design's reliability without using fastrap, and assert that it meets the limits."""
    units = {entry["subsystem"]: entry["units"] for entry in design}
    counts = [units[row["subsystem"]].get(row["type"], 0) for row in rows]
    for j in "12":
        used = sum(n * Decimal(row[f"use{j}"]) for n, row in zip(counts, rows, strict=True))
        assert used <= Decimal(rows[0][f"limit{j}"]) + Decimal("1e-11")
    fails = dict.fromkeys(units, 1.0)
    for count, row in zip(counts, rows, strict=True):
        fails[row["subsystem"]] *= (1 - float(row["reliability"])) ** count
    assert all(units.values())
    total = 0.0
    for state in itertools.product((True, False), repeat=len(fails)):
        works = dict(zip(fails, state, strict=True))
        if any(all(works[name] for name in path) for path in paths):
            total += math.prod(1 - q if works[name] else q for name, q in fails.items())
    return total


def main(folder):
    matched, optimal, proved, times, ga_times = 0, 0, collections.Counter(), [], []
    for known, rows, paths, problem in pairs(folder):
        label = f"{known['set']} {known['instance']} structure {known['structure']}"
        exact, best_known = (
            fastrap.solve(problem, "exact", time_limit=TIME_LIMIT),
            float(known["best_known"]),
        )
        searched = fastrap.solve(problem, "ga", seed=1, threads=1)
        for result in (exact, searched):
            assert (
                abs(by_enumerating_states(rows, paths, result.design) - result.reliability) < 1e-12
            )
        matched += searched.reliability >= best_known - PRECISION
        optimal += searched.reliability >= exact.reliability - 1e-13
        proved[known["search_finished"]] += exact.status == "optimal"
        times.append(exact.seconds)
        ga_times.append(searched.seconds)
        if abs(exact.reliability - best_known) > PRECISION:
            print(f"{label}: {exact.reliability:.10f}, where the best known is {best_known:.10f}")
            print("   ", {entry["subsystem"]: entry["units"] for entry in exact.design}, flush=True)
        if exact.status != "optimal":
            print(f"{label}: not proved, gap {exact.gap:.2%}", flush=True)
    print(
        f"GA: the best known or better on {matched} of {len(times)}, and the optimum on {optimal}"
    )
    print(f"    median {statistics.median(ga_times):.2f} s, longest {max(ga_times):.2f} s")
    print(f"exact: proved {proved['1']} that the authors finished, and {proved['0']} open ones")
    print(f"    median {statistics.median(times):.3f} s, longest {max(times):.1f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
