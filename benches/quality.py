"""How often the GA and BBO reach the proved optimum: python -m benches.quality"""

import math
import statistics

import fastrap

from .generated import large_problem, tree_case, varied_problem

AGHAEI_WEIGHTS = range(159, 192)
PUBLISHED_WEIGHTS = (159, 165, 170, 175, 180, 185, 191)
# The presets were tuned on generated problems with seeds below 100.
UNSEEN_SEEDS = range(2000, 2040)


def cost(result):
    """Return the minimised value of a result: -log R, -log availability or a resource total."""
    if result.design is None:
        return math.inf
    if result.objective in result.resources:
        return result.resources[result.objective]
    works, fails = (getattr(result, prefix + result.objective) for prefix in ("", "un"))
    return -math.log1p(-fails) if works > 0.5 else -math.log(works)


def report(label, problems, seeds, method="ga", **options):
    """Print a table row with how often a method reaches the proved optimum, and at what cost."""
    excesses, gaps, runs = [], [], []
    for problem in problems:
        best = fastrap.solve(problem, "exact")
        assert best.status == "optimal"
        for seed in range(seeds):
            runs.append(fastrap.solve(problem, method, seed=seed, threads=1, **options))
            excesses.append(cost(runs[-1]) / cost(best) - 1)
            gaps.append(
                abs((runs[-1]._value(best.objective) or 0) / best._value(best.objective) - 1)
            )
    hits = sum(excess < 1e-10 for excess in excesses)
    evaluations, probes, seconds = (
        statistics.median(getattr(run, name) for run in runs)
        for name in ("evaluations", "probes", "seconds")
    )
    print(
        f"| {label} | {hits} of {len(runs)} | {statistics.mean(gaps):.2%} "
        f"| {max(0, *excesses):.2%} "
        f"| {evaluations:,.0f} | {probes:,.0f} | {1000 * seconds:.1f} |",
        flush=True,
    )


def unseen(s, limit_counts):
    """Return generated problems of s subsystems that the presets were not tuned on."""
    return [
        varied_problem(s, limits, seed, real=seed % 2 == 1, least_cost=seed % 5 == 0)
        for limits in limit_counts
        for seed in UNSEEN_SEEDS
    ]


def main():
    def at_weights(name):
        return [fastrap.load(name, limits={"weight": weight}) for weight in AGHAEI_WEIGHTS]

    print("| Problems | Optimum found | Mean gap | Worst excess | Evaluations | Probes | ms |")
    print("|---|---|---|---|---|---|---|")
    for name in ("aghaei", "fyffe", "erlang"):
        report(f"{name}, 33 weight limits", at_weights(name), 30)
    for s in (14, 30, 100):
        report(f"generated, {s} subsystems, 1 to 3 limits", unseen(s, (1, 2, 3)), 5)
    for s in (14, 60):
        report(f"generated, {s} subsystems, 5 limits", unseen(s, (5,)), 5)
    large = [large_problem(1000, seed, real=seed % 2 == 1) for seed in UNSEEN_SEEDS[:10]]
    report("generated, 1,000 subsystems, 2 limits", large, 2)
    report("aghaei, local search off", at_weights("aghaei"), 30, local_search=False)
    for weight in PUBLISHED_WEIGHTS:
        problem = fastrap.load("aghaei", limits={"weight": weight})
        report(f"aghaei, published preset, weight {weight}", [problem], 10, preset="published")
    mixed = [problem.replace(mixing=True) for problem in at_weights("fyffe")]
    report("fyffe with mixing, 33 weight limits", mixed, 10)
    cases = (tree_case(30, seed, seed % 2 == 1, "reliability") for seed in UNSEEN_SEEDS)
    report(
        "generated trees of 30 blocks", [fastrap.Problem(rows, **keys) for rows, keys in cases], 2
    )
    repairable = [fastrap.load("repairable", limits={"weight": w}) for w in range(161, 181)]
    for label, problems in (("repairable, 20", repairable), ("aghaei, 33", at_weights("aghaei"))):
        report(f"BBO, {label} weight limits", problems, 30, "bbo")
        report("the same, published preset", problems, 30, "bbo", preset="published")
    steady = [problem.replace(availability="steady") for problem in repairable]
    report("BBO, repairable, in the long run", steady, 30, "bbo")
    for s in (14, 100):
        report(f"BBO, generated, {s} subsystems, 1 to 3 limits", unseen(s, (1, 2, 3)), 5, "bbo")


if __name__ == "__main__":
    main()
