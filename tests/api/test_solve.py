import copy
import io
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastrap
from fastrap._solvers import job
from fastrap._solvers.auto import Auto
from fastrap._solvers.exact.series import solve_series
from fastrap._solvers.monitor import SolverMonitor
from tests.cases import AGHAEI_OPTIMUM, close, endless_problem

ENDLESS = {"auto": {}, "exact": {}, "milp": {}, "ga": {"generations": 10**12}}


@pytest.fixture
def endless(method, aghaei):
    """Return a problem that the method cannot finish.

    On Aghaei's problem, the GA never reaches its bound.
    """
    return aghaei if method == "ga" else endless_problem()


@pytest.fixture(autouse=True)
def long_grace_period(monkeypatch):
    """Wait longer for a solver to stop, so that a busy machine does not get it abandoned."""
    monkeypatch.setattr(job, "_GRACE_SECONDS", 60)
    monkeypatch.setattr(job, "_SETUP_SECONDS", 60)


def check_stopped_early(problem, result, reason):
    assert (result.status, result.stopped) == ("feasible", reason)
    assert fastrap.evaluate(problem, result).status == "feasible"
    assert result.reliability < result.bound


@pytest.mark.parametrize("method", ENDLESS)
def test_a_time_limit_gives_the_best_so_far(endless, method):
    result = fastrap.solve(endless, method, time_limit=1, **ENDLESS[method])
    check_stopped_early(endless, result, "time_limit")


@pytest.mark.parametrize("method", ["exact", "ga"])
def test_even_the_shortest_time_limit_gives_a_design(endless, method):
    result = fastrap.solve(endless, method, time_limit=1e-9, **ENDLESS[method])
    check_stopped_early(endless, result, "time_limit")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_time_limit_stops_a_huge_first_generation(aghaei, threads):
    result = fastrap.solve(aghaei, seed=1, pop_size=3_000_000, time_limit=1e-9, threads=threads)
    check_stopped_early(aghaei, result, "time_limit")


@pytest.mark.parametrize("method", ENDLESS)
def test_ctrl_c_gives_the_best_so_far(endless, method, monkeypatch):
    post, pressed = SolverMonitor.post, []

    def post_and_press(monitor, outcome, fraction=None):
        post(monitor, outcome, fraction)
        if outcome.options is not None and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    monkeypatch.setattr(SolverMonitor, "post", post_and_press)
    # A shell starts background jobs with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = fastrap.solve(endless, method, **ENDLESS[method])
    finally:
        signal.signal(signal.SIGINT, before)
    check_stopped_early(endless, result, "interrupted")
    for thread in threading.enumerate():
        if thread.name == job.SOLVER_THREAD:
            thread.join(60)
            assert not thread.is_alive()


def test_a_solver_that_does_not_stop_is_abandoned(aghaei, monkeypatch):
    release = threading.Event()

    def stuck(solver, task):
        outcome = solve_series(task.system.knapsack, SolverMonitor())
        task.monitor.post(outcome._replace(bound=0.0))
        release.wait(60)
        return outcome

    monkeypatch.setattr(Auto, "solve", stuck)
    monkeypatch.setattr(job, "_GRACE_SECONDS", 0.01)
    result = fastrap.solve(aghaei, time_limit=0.01)
    release.set()
    check_stopped_early(aghaei, result, "time_limit")


def solve_and_evaluate(problem):
    search = fastrap.solve(problem, seed=1, pop_size=5000, generations=3, threads=2)
    total = problem.evaluate_population(problem.sample(100_000, seed=1)).log_reliability.sum()
    return search, total, fastrap.solve(problem), fastrap.solve(problem, "milp")


def test_concurrent_solves_in_threads_give_the_same_results(aghaei):
    with ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(solve_and_evaluate, [fastrap.load("aghaei")] * 8))
            == [solve_and_evaluate(aghaei)] * 8
        )


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("how", multiprocessing.get_all_start_methods()[:2])
def test_solves_in_other_processes_give_the_same_results(aghaei, how):
    truth = solve_and_evaluate(aghaei)
    with multiprocessing.get_context(how).Pool(1) as pool:
        assert pool.apply_async(solve_and_evaluate, [aghaei]).get(120) == truth


def test_a_problem_is_frozen_and_can_be_copied(aghaei):
    with pytest.raises(AttributeError):
        aghaei.limits = {}
    aghaei.limits["weight"] = 1
    for duplicate in (aghaei, copy.copy(aghaei), pickle.loads(pickle.dumps(aghaei))):
        assert fastrap.solve(duplicate).reliability == close(AGHAEI_OPTIMUM)


def test_a_ga_option_selects_the_ga_or_warns_under_another_method(aghaei):
    assert fastrap.solve(aghaei, pop_size=10).method == "ga"
    with pytest.warns(fastrap.InputWarning, match="pop_size: has no effect on method exact"):
        assert fastrap.solve(aghaei, "exact", pop_size=10).status == "optimal"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"method": "mlip"},
            "method: expected auto, exact, milp, ga or bbo, got 'mlip'; did you mean",
        ),
        ({"seed": -1}, "seed: expected a whole number"),
        ({"threads": 0}, "threads: expected a whole number"),
        ({"time_limit": 0}, "time_limit: expected a finite number above 0"),
        ({"pop_size": 1}, "pop_size: expected a whole number from 2"),
        ({"pop_size": 10**9}, "pop_size: a population of 1,000,000,000 would take"),
        ({"generations": 2.5}, "generations: expected a whole number"),
        ({"local_search": "no"}, "local_search: expected true or false"),
        ({"mutation_rate": 2}, "mutation_rate: expected a probability"),
    ],
)
def test_a_bad_option_is_named(aghaei, options, message):
    with pytest.raises(fastrap.InputError, match=message):
        fastrap.solve(aghaei, **options)


@pytest.mark.parametrize(
    ("in_terminal", "progress", "shown"),
    [(True, None, True), (True, False, False), (False, None, False)],
)
def test_progress_shows_in_a_terminal(aghaei, monkeypatch, in_terminal, progress, shown):
    screen = io.StringIO()
    screen.isatty = lambda: in_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("fastrap._progress._QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    fastrap.solve(aghaei, generations=10**9, time_limit=0.3, progress=progress)
    assert bool(screen.getvalue()) == shown


def test_a_name_in_place_of_a_problem_is_refused():
    with pytest.raises(fastrap.InputError, match=r"use fastrap\.load"):
        fastrap.solve("aghaei")
