"""How much of the exact front's hypervolume NSGA-II reaches: python -m benches.front_quality"""

import statistics

import fastrap

from .generated import large_problem, varied_problem


def report(label, problems, seeds, reference=None, **options):
    """Print a table row with the fraction of the exact hypervolume that NSGA-II reaches."""
    shares, runs = [], []
    for problem in problems:
        exact_hypervolume = fastrap.front(problem, "exact", reference=reference).metrics[
            "hypervolume"
        ]
        for seed in range(seeds):
            runs.append(
                fastrap.front(
                    problem, "nsga2", seed=seed, threads=1, reference=reference, **options
                )
            )
            shares.append(runs[-1].metrics["hypervolume"] / exact_hypervolume)
    points, seconds = (statistics.median(map(of, runs)) for of in (len, lambda run: run.seconds))
    print(
        f"| {label} | {statistics.median(shares):.2%} | {min(shares):.2%} | {points:,.0f} "
        f"| {1000 * seconds:.0f} |",
        flush=True,
    )


def main():
    print("| Problems | Median share | Worst share | Points | ms |\n|---|---|---|---|---|")
    sharifi, reference = [fastrap.load("sharifi")], {"cost": 340, "weight": 545}
    report("sharifi", sharifi, 10, reference)
    report("sharifi, with the archive", sharifi, 10, reference, archive=True)
    report("sharifi, crowding by distance", sharifi, 10, reference, crowding="distance")
    for preset in ("published", "seeded", "memetic"):
        report(f"sharifi, {preset} preset", sharifi, 10, reference, preset=preset)
    report("profit", [fastrap.load("profit")], 10)
    for s, objectives in ((14, 3), (40, 3), (40, 2)):
        names = ["reliability", "cost", "weight"][:objectives]
        problems = [
            varied_problem(s, 2, seed).replace(objectives=names) for seed in range(2000, 2010)
        ]
        label = f"generated, {s} subsystems, {objectives} objectives, 2 limits"
        report(label, problems, 2)
        report("the same, with the archive", problems, 2, archive=True)
    keys = {"objectives": ["reliability", "cost"], "limits": {"cost": None, "weight": None}}
    report("generated, 500 subsystems, 2 objectives", [large_problem(500, 2000).replace(**keys)], 3)


if __name__ == "__main__":
    main()
