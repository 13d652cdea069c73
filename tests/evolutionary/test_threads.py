"""However a generation is divided among threads, a seed gives one result."""

import random
import threading

import numpy as np
import pytest

import fastrap
from fastrap._solvers.evolutionary.division import divide
from fastrap._solvers.evolutionary.ga import GA
from fastrap._threads import run_together
from tests.cases import divide_into

DIVISIONS = [(1, 3, 2), (2, 7, 5), (5, 64, 37), (3, 2, 256)]
SEARCHES = [(m, p) for m in ("ga", "bbo", "nsga2") for p in ("default", "published", "blackbox")]


def final_state(path, problem, method, **options):
    """Return the arrays of a run's last checkpoint, which hold all of its population."""
    path.unlink(missing_ok=True)
    function = fastrap.front if method == "nsga2" else fastrap.solve
    function(problem, method, seed=3, checkpoint=path, **options)
    with np.load(path) as state:
        return {name: state[name].tolist() for name in state}


@pytest.mark.parametrize(("method", "preset"), SEARCHES)
@pytest.mark.parametrize("size", [5, 700])
def test_the_population_does_not_depend_on_the_division(
    aghaei, monkeypatch, tmp_path, method, preset, size
):
    if method == "nsga2":
        aghaei = aghaei.replace(objectives=["reliability", "cost", "weight"])
    arguments = tmp_path / "run.npz", aghaei, method
    options = {"preset": preset, "pop_size": size, "generations": 60 if size < 100 else 12}
    alone = final_state(*arguments, threads=1, **options)
    for division in DIVISIONS:
        divide_into(monkeypatch, *division)
        assert final_state(*arguments, **options) == alone, division


@pytest.mark.parametrize("method", ["ga", "bbo", "nsga2"])
def test_a_time_limit_stops_every_thread_with_a_design(aghaei, method):
    function, problem = fastrap.solve, aghaei
    if method == "nsga2":
        function, problem = fastrap.front, aghaei.replace(objectives=["reliability", "cost"])
    options = {"pop_size": 50_000, "generations": 10**9, "threads": 4}
    found = function(problem, method, time_limit=0.1, **options)
    assert (found.status, found.stopped) == ("feasible", "time_limit")


@pytest.mark.long
def test_options_beyond_two_bytes_are_searched():
    problem = fastrap.generate(120, types=100, seed=2)
    assert problem._system.tables.start[-1] > 2**16
    found = fastrap.solve(problem, "ga", seed=1, generations=200)
    assert found.unreliability == pytest.approx(fastrap.solve(problem).unreliability, rel=0.01)


def test_only_enough_work_gets_more_threads():
    assert divide(GA.configured(pop_size=100), 30, 64) == (1, 1, 1)
    assert divide(GA.configured(pop_size=10**6, evaluations=10**7), 30, 64).workers == 1
    workers, slices, parts = divide(GA.configured(pop_size=10**6), 30, 64)
    assert workers == 64
    assert min(slices, parts) >= 4 * workers


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_on_one_thread_releases_the_other(failing):
    both, abandoned = threading.Barrier(2), threading.Event()

    def work(worker):
        both.wait(30)
        if worker == failing:
            raise IndexError
        assert abandoned.wait(30)

    with pytest.raises(IndexError):
        run_together(work, 2, abandoned.set)


@pytest.mark.parametrize(("method", "preset"), SEARCHES)
@pytest.mark.parametrize("length", [{"generations": 8}, {"evaluations": 1234}])
def test_no_search_reads_memory_that_it_has_not_set(
    aghaei, monkeypatch, tmp_path, method, preset, length
):
    problem = aghaei.replace(objectives=["reliability", "cost"]) if method == "nsga2" else aghaei
    arguments, options = (tmp_path / "run.npz", problem, method), {"preset": preset, "pop_size": 99}
    divide_into(monkeypatch, 1, 1, 3)
    expected, empty = final_state(*arguments, **options, **length), np.empty
    rng = random.Random(1)

    def noise(*arguments, **keywords):
        array = empty(*arguments, **keywords)
        if array.dtype != object:
            array.ravel("K").view(np.uint8)[:] = np.frombuffer(rng.randbytes(array.nbytes), "u1")
        return array

    monkeypatch.setattr(np, "empty", noise)
    assert final_state(*arguments, **options, **length) == expected
