"""Each method of proof for series systems, alone, against enumeration and against HiGHS."""

import math

import fastrap
from benches.generated import large_problem, plant_problem, varied_problem
from fastrap._solvers.exact import classes, halves
from fastrap._solvers.exact.dynamic import DynamicProgram
from fastrap._solvers.exact.series import solve_series
from fastrap._solvers.exact.zero_one import solve_milp
from fastrap._solvers.monitor import SolverMonitor
from tests.cases import close, neg_log_of, solved_case

HALVES, COUNTS = halves.MeetInTheMiddle, classes.ClassCounts


def alone(problem, kind, threads=1):
    """Return the last outcome of one method, and the highest bound that it posted before that."""
    knapsack, monitor, posts = problem._system.knapsack, SolverMonitor(), []
    monitor.post, monitor.threads = posts.append, threads
    outcome = solve_series(knapsack, monitor, kinds=(kind,))
    assert outcome.options is None or knapsack.admits(outcome.options)
    return outcome, max((knapsack.tighten_bound(post).bound for post in posts), default=0.0)


def check_against(optimum, problem, kind):
    """Check a method's design and bounds, and return whether it ended with a proof."""
    knapsack, (outcome, bound) = problem._system.knapsack, alone(problem, kind)
    assert bound <= optimum * (1 + 1e-11)
    if is_decided := knapsack.is_decided(outcome):
        found = math.inf if outcome.options is None else knapsack.cost_of(outcome.options)
        assert found == close(optimum, 1e-11)
    return is_decided


def by_highs(problem):
    knapsack = problem._system.knapsack
    return knapsack.cost_of(solve_milp(knapsack, SolverMonitor()).options)


def test_meeting_in_the_middle_equals_enumeration():
    seeds = range(60)
    proved = 0
    for seed in seeds:
        problem, truth = solved_case(seed)
        knapsack, (outcome, _) = problem._system.knapsack, alone(problem, HALVES)
        proved += knapsack.is_decided(outcome)
        if truth is None:
            assert outcome.options is None
        elif knapsack.is_decided(outcome) and problem.objective == "reliability":
            assert knapsack.cost_of(outcome.options) == close(float(truth.neg_log_r))
    assert proved >= 0.9 * len(seeds)


def test_meeting_in_the_middle_equals_the_dynamic_program():
    seeds = range(30)
    proved = 0
    for seed in seeds:
        problem = varied_problem(24, 1 + seed % 5, seed, seed % 4 > 0, least_cost=seed % 7 == 0)
        optimum = problem._system.knapsack.cost_of(alone(problem, DynamicProgram)[0].options)
        proved += check_against(optimum, problem, HALVES)
    assert proved >= 0.8 * len(seeds)


def test_the_halves_give_one_design_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(halves, "_PARALLEL_POINTS", 0)
    problem = large_problem(300, 1, real=True)
    one, several = (alone(problem, HALVES, threads)[0] for threads in (1, 3))
    assert problem._system.knapsack.is_decided(one)
    assert one.options.tolist() == several.options.tolist()


def test_halves_that_do_not_fit_in_memory_keep_a_valid_bound(monkeypatch):
    problem = large_problem(300, 1, real=True)
    optimum = neg_log_of(fastrap.solve(problem))
    monkeypatch.setattr(halves, "_TREE_BYTES", 1000)
    assert not check_against(optimum, problem, HALVES)


def test_branching_on_counts_equals_highs():
    seeds = range(12)
    proved = 0
    for seed in seeds:
        problem = plant_problem(7, 1 + seed % 3, 3, [0, 1e-3, 0.01, 0.03][seed % 4], seed)
        if seed % 5 == 0:
            problem = problem.replace(objective="cost", min_reliability=0.9, limits={"cost": None})
        if fastrap.solve(problem).status == "optimal":
            proved += check_against(by_highs(problem), problem, COUNTS)
    assert proved >= 0.6 * len(seeds)


def test_alike_subsystems_are_proved_whatever_their_names_and_order():
    problem = plant_problem(30, 3, 4, 0.01, 1)
    rows = sorted(problem.parts, key=lambda row: (row["subsystem"], row["cost"] * 1000 % 1))
    renamed = [row | {"type": f"part {number}"} for number, row in enumerate(rows)]
    results = [
        fastrap.solve(own, "exact")
        for own in (problem, fastrap.Problem(renamed, n_max=6, limits=problem.limits))
    ]
    assert [(own.status, own.proved_by) for own in results] == [("optimal", COUNTS.name)] * 2
    assert results[0].reliability == close(results[1].reliability, 1e-12)
    assert (
        results[0].reliability >= fastrap.solve(problem, "ga", seed=1, generations=50).reliability
    )
