import statistics

import numpy as np
import pytest

import fastrap
from benches.generated import varied_problem
from fastrap import metrics
from fastrap._solvers.evolutionary.nsga2 import NSGA2
from fastrap._tables.population import unpack
from tests import twins
from tests.cases import started

EXACT_HYPERVOLUME, REFERENCE = 88740.9748, {"cost": 340, "weight": 545}


@pytest.fixture(scope="module")
def sharifi():
    return fastrap.load("sharifi")


@pytest.mark.parametrize(("archive", "share"), [(False, 0.98), (True, 0.998)])
def test_the_hypervolume_on_sharifi_is_near_the_exact_one(sharifi, archive, share):
    fronts = [
        fastrap.front(sharifi, "nsga2", seed=seed, archive=archive, reference=REFERENCE)
        for seed in range(10)
    ]
    assert statistics.median(f.metrics["hypervolume"] for f in fronts) >= share * EXACT_HYPERVOLUME
    assert all(len(front) > 1000 if archive else len(front) == 100 for front in fronts)


@pytest.mark.parametrize("seed", range(8))
def test_fronts_under_limits_are_feasible_and_near_the_exact_ones(seed):
    problem = varied_problem(12, 2 + seed % 2, 3000 + seed, real=seed > 5)
    problem = problem.replace(objectives=["reliability", "cost", "weight"][: 2 + seed // 4])
    exact, found = fastrap.front(problem, "exact"), fastrap.front(problem, seed=1, archive=True)
    assert 0.99 <= found.metrics["hypervolume"] / exact.metrics["hypervolume"] <= 1 + 1e-12
    assert problem.evaluate_population(found.chromosomes).feasible.all()


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "published"},
        {"preset": "published", "selection": "roulette", "eliminate_duplicates": True},
        {"preset": "seeded"},
        {"preset": "memetic"},
        {"crowding": "distance", "selection": "roulette", "generations": 100},
    ],
)
def test_each_variant_beats_random_sampling_with_the_same_budget(aghaei, options):
    problem = aghaei.replace(
        objectives=["reliability", "cost"], limits={"cost": 150, "weight": 250}
    )
    front = fastrap.front(problem, seed=1, **options)
    assert front.evaluations == 10_100
    assert (front.probes > 0) == (options.get("preset") in ("memetic", None))
    assert front.metrics["hypervolume"] > 0.9 * fastrap.front(problem).metrics["hypervolume"]
    scores = problem.evaluate_population(problem.sample(10_100, 1))
    points = np.column_stack([scores.reliability, scores.resources["cost"]])[scores.feasible]
    random_hypervolume = fastrap.metrics.hypervolume(points, (0, 150), (True, False))
    assert front.metrics["hypervolume"] > 1.5 * random_hypervolume


def test_a_seed_gives_the_same_front_for_any_thread_count(sharifi):
    options = {"seed": 5, "pop_size": 6000, "generations": 4, "archive": True}
    one, *others = (fastrap.front(sharifi, threads=threads, **options) for threads in (1, 2, 5))
    assert all(np.array_equal(one.chromosomes, other.chromosomes) for other in others)
    assert len(fastrap.front(sharifi, **options | {"seed": 6})) != len(one)


def test_the_archive_holds_every_undominated_design_seen(sharifi, monkeypatch):
    monkeypatch.setattr("fastrap._solvers.evolutionary.nsga2_search._FIRST_ARCHIVE", 1)
    nsga, seen = started(sharifi, NSGA2.configured(pop_size=20, archive=True)), []
    for _ in range(40):
        nsga.breed()
        seen += map(tuple, nsga.tradeoff.totals(nsga.children()))
        nsga.end_generation()
    assert sorted(map(tuple, nsga.tradeoff.totals(nsga.best()))) == twins.pareto(seen)


def test_the_seeded_start_has_the_most_reliable_types_and_is_repaired_greedily(aghaei):
    def first_population(preset, **limits):
        problem = aghaei.replace(objectives=["reliability", "cost"], limits=limits)
        nsga = started(problem, NSGA2.configured(preset))
        nsga.breed()
        return unpack(problem._system.tables, nsga.children())

    subsystems = aghaei._spec.subsystems
    random, seeded = (first_population(p, cost=None, weight=None) for p in ("published", "seeded"))
    rates = [[part.parameters[0] for part in subsystem.parts] for subsystem in subsystems]
    assert seeded[0, 1].tolist() == [row.index(min(row)) for row in rates]
    assert (seeded[1:] == random[1:]).all()

    for design, repaired in zip(seeded, first_population("seeded", weight=260), strict=True):
        counts, ks = design[0].astype(int), [subsystem.k for subsystem in subsystems]
        rows = [aghaei.parts[s.parts[t].row] for s, t in zip(subsystems, design[1], strict=True)]
        each = np.array([[row[name] for row in rows] for name in ("cost", "weight")])
        while (over := each @ counts > (130, 260)).any() and (counts > ks).any():
            counts[(each[over.argmax()] * counts * (counts > ks)).argmax()] -= 1
        assert repaired.tolist() == [counts.tolist(), *design[1:].tolist()]


def test_four_objectives_reach_the_exact_hypervolume(sharifi):
    problem = varied_problem(5, 3, 1).replace(objectives=["use3", "cost", "reliability", "weight"])
    found, exact = fastrap.front(problem, seed=1, archive=True), fastrap.front(problem, "exact")
    assert found.metrics["hypervolume"] == pytest.approx(exact.metrics["hypervolume"], rel=1e-3)


def test_a_time_limit_gives_the_front_so_far(sharifi):
    front = fastrap.front(sharifi, generations=10**12, time_limit=0.05, archive=True)
    assert (front.status, front.stopped) == ("feasible", "time_limit")
    scores = sharifi.evaluate_population(front.chromosomes)
    assert scores.reliability == pytest.approx(front.values[:, 0])
    assert front.seed is not None


def test_the_subset_is_near_the_best_that_so_many_points_can_do():
    problem = fastrap.generate(8, seed=3).replace(objectives=["reliability", "cost", "weight"])
    exact = fastrap.front(problem, "exact")
    points = exact.values * (-1, 1, 1)
    reference, picked = np.array(list(exact.metrics["reference"].values())), []
    for _ in range(12):  # Of our 15 points, three are spent on the best in each objective.
        picked.append(max(points, key=lambda p: metrics.hypervolume([*picked, p], reference)))
    options = {"pop_size": 15, "generations": 3000, "seed": 1}
    found, last = (fastrap.front(problem, "nsga2", subset=on, **options) for on in (None, False))
    assert len(found) == 15 < len(exact)
    assert found.metrics["hypervolume"] > 0.98 * metrics.hypervolume(picked, reference)
    assert found.metrics["hypervolume"] > last.metrics["hypervolume"]
    assert found.values[:, 0].max() == exact.values[:, 0].max()


def test_a_subset_is_refused_by_name_where_it_does_not_apply(sharifi):
    with pytest.raises(fastrap.InputError, match="subset: needs three objectives"):
        fastrap.front(sharifi.replace(objectives=["reliability", "cost"]), subset=True)
    with pytest.raises(fastrap.InputError, match="subset: give either it or archive"):
        fastrap.front(sharifi, subset=True, archive=True)
