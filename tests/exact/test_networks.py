"""The bounds, the searches and the annealing of networks, each against something independent."""

import functools
import itertools
import math

import numpy as np
import pytest

import fastrap
from benches.generated import grid_problem
from fastrap._problem.diagrams import ordered_diagram
from fastrap._solvers.exact import network, network_search, polynomials, reductions
from fastrap._solvers.exact.annealing import Annealing
from fastrap._solvers.exact.network_search import layout_of
from fastrap._solvers.exact.race import race
from fastrap._solvers.monitor import SolverMonitor
from fastrap._tables.outcome import Outcome
from tests import structures
from tests.cases import close, every_chromosome

pytestmark = pytest.mark.filterwarnings("ignore:.*makes no difference:fastrap.InputWarning")
SHARED = {
    "system": {"series": ["vote", "either"]},
    "vote": {"k": 2, "of": ["A", "B", "left"]},
    "either": {"parallel": ["left", "right"]},
    "left": {"series": ["C", "D"]},
    "right": {"series": ["E", "D"]},
}


def shared_system(reliabilities):
    total = 0
    for a, b, c, d, e in itertools.product([0, 1], repeat=5):
        states = zip(reliabilities.values(), (a, b, c, d, e), strict=True)
        works = a + b + c * d >= 2 and d * (c + e)
        total += bool(works) * math.prod(r if up else 1 - r for r, up in states)
    return total


def value_of(program, reliabilities):
    values = [0.0, 1.0, *(p for r in reliabilities for p in (r, 1 - r))]
    for a, b, c, d in program.tolist():
        values.append(values[a] * values[b] + values[c] * values[d])
    return values[-1]


@pytest.mark.parametrize("form", ["blocks", "paths", "edges", "shared"])
def test_the_polynomials_are_the_unreliability_and_a_close_bound_on_the_hazard(form):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        layout = ({"blocks": SHARED}, "ABCDE") if form == "shared" else structures.layout(rng, form)
        names, scale = list(layout[1]), [0.9, 0.01][seed % 2]
        parts = {name: 1 - scale * rng.random() for name in names}
        rows = [{"subsystem": name, "reliability": r, "cost": 1} for name, r in parts.items()]
        gates = fastrap.Problem(rows, n_max=1, structure=layout[0])._system.structure.gates
        exact = {name: structures.exact(r) for name, r in parts.items()}
        system = shared_system if form == "shared" else structures.system_function(layout[0], names)
        fails = float(1 - system(exact))
        failure = polynomials.failure_polynomial(gates, len(names))
        hazard = polynomials.hazard_polynomial(ordered_diagram(gates.tolist(), len(names)))
        assert value_of(failure, parts.values()) == close(fails)
        assert value_of(hazard, parts.values()) <= -math.log1p(-fails) * (1 + 1e-12)
        assert value_of(hazard, parts.values()) >= fails * (1 - 1e-12)


def alone(problem, kind, threads=1):
    knapsack, monitor, posts = problem._system.knapsack, SolverMonitor(), []
    monitor.post, monitor.threads = posts.append, threads
    first = Outcome(bound=knapsack.lower_bound())
    outcome = race(knapsack, [kind(knapsack, monitor, layout_of(knapsack))], first, monitor)
    return outcome, max((knapsack.tighten_bound(post).bound for post in posts), default=0.0)


def small_grid(seed):
    """Return a grid with one of four objectives, and its least cost by enumeration."""
    problem = grid_problem(2, 3, seed, n_max=3, reliability_value=3000)
    keys = [{}, {"objective": "net_value"}, {"objective": "cost", "min_reliability": 0.97}]
    keys.append({"objective": "weight", "min_reliability": 0.9})
    problem = problem.replace(**{"objective": "reliability"} | keys[seed % 4])
    scores = problem.evaluate_population(every_chromosome(problem))
    costs = {"reliability": -scores.log_reliability, "net_value": 3000 - scores.net_value}
    costs |= {"cost": 10 * scores.resources["cost"], "weight": scores.resources["weight"]}
    return problem, costs[problem.objective][scores.feasible].min(initial=math.inf)


@pytest.mark.parametrize("kind", [network._RisingCutoff, network._RisingHazard])
def test_rising_cutoffs_in_several_parts_equal_enumeration(kind, monkeypatch):
    seeds = range(12)
    monkeypatch.setattr(network, "_PARALLEL_WORK", 0)
    monkeypatch.setattr(network, "_MOST_STEP_WORK", 20_000)
    for seed in seeds:
        problem, optimum = small_grid(seed)
        knapsack, (outcome, bound) = problem._system.knapsack, alone(problem, kind)
        assert knapsack.is_decided(outcome)
        assert bound <= optimum * (1 + 1e-11)
        if optimum < math.inf:
            assert knapsack.cost_of(outcome.options) == close(optimum)
            assert alone(problem, kind, 3)[0].options.tolist() == outcome.options.tolist()


def test_annealing_finds_the_optimum_of_each_objective():
    seeds = range(12)
    hits = 0
    for seed in seeds:
        problem, optimum = small_grid(seed)
        knapsack, outcome = problem._system.knapsack, Outcome()
        annealing = Annealing(knapsack, SolverMonitor(), layout_of(knapsack))
        for _ in range(8):
            outcome = knapsack.improved(outcome, annealing.step(outcome), None)
        assert knapsack.admits(outcome.options)
        hits += knapsack.cost_of(outcome.options) == close(optimum)
    assert hits >= 0.9 * len(seeds)


def test_a_grid_of_eighteen_nodes_has_the_optimum_of_the_plain_search():
    problem = grid_problem(3, 6, 1)
    plain, result = alone(problem, network._BranchAndBound)[0], fastrap.solve(problem, "exact")
    assert result.status == "optimal"
    assert -math.log(result.reliability) == close(problem._system.knapsack.cost_of(plain.options))


def bridge_of_groups(seed, **keys):
    """Return a bridge with two arms in series, one in parallel and one of both kinds."""
    rng = np.random.default_rng(seed)
    arms = [[["a1", "a2"]], [["b1"], ["b2"]], [["c"]], [["d1", "d2"], ["d3"]], [["e1", "e2"]]]
    paths = [
        [name for route in routes for name in route]
        for path in ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])
        for routes in itertools.product(*(arms[arm] for arm in path))
    ]
    rows = [
        {"subsystem": name, "reliability": rng.choice([0.5, 0.8, 0.9, 0.999, rng.random()])}
        | {"cost": int(rng.integers(1, 9)), "weight": rng.uniform(1, 5)}
        for name in rng.permutation(sorted({name for path in paths for name in path})).tolist()
    ]
    limits = {name: 1.6 * sum(row[name] for row in rows) for name in ("cost", "weight")}
    return fastrap.Problem(rows, n_max=3, structure={"paths": paths}, limits=limits, **keys)


def test_series_and_parallel_groups_are_found():
    problem = bridge_of_groups(0)
    groups = layout_of(problem._system.knapsack).groups
    letters = ["".join(problem.subsystems[i][0] for i in group.members) for group in groups]
    assert sorted(letters) == ["aa", "bb", "c", "ddd", "ee"]


@pytest.mark.parametrize("most_options", [5, 1000])
def test_a_reduced_network_has_the_optimum_of_enumeration(monkeypatch, most_options):
    reduced = functools.partial(reductions.reduced_network, most=reductions.Sizes(most_options))
    monkeypatch.setattr(network_search, "reduced_network", reduced)
    for seed in range(6):
        problem = bridge_of_groups(seed)
        scores = problem.evaluate_population(every_chromosome(problem))
        best = math.exp(scores.log_reliability[scores.feasible].max())
        result = fastrap.solve(problem, "exact")
        assert (result.status, result.reliability) == ("optimal", close(best))
        enough = scores.feasible & (scores.log_reliability >= math.log(0.98 * best))
        cheapest = fastrap.solve(problem.replace(objective="cost", min_reliability=0.98 * best))
        assert cheapest.resources["cost"] == scores.resources["cost"][enough].min()
