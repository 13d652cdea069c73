"""The default method: a proof and a search side by side, the gap, and what the result says."""

import time

import pytest

import fastrap
from benches.generated import grid_problem, large_problem, plant_problem, tree_case
from fastrap._solvers import job, portfolio
from fastrap._solvers.exact import dynamic, series
from fastrap._systems import kinds
from tests.cases import close, endless_problem, profit_case, run


def made(case, **keys):
    return fastrap.Problem(case[0], **case[1] | keys)


PROBLEMS = {
    "series": lambda: plant_problem(40, 5, 4, None, 1, 2),
    "identical": lambda: plant_problem(20, 3, 4, 0, 1),
    "least cost": lambda: large_problem(60, 2).replace(objective="cost", min_reliability=0.8),
    "tree": lambda: made(tree_case(40, 1)),
    "network": lambda: grid_problem(3, 5, 2),
    "profit": lambda: made(profit_case(1, 12), objective="profit"),
}


@pytest.fixture
def eager_search(monkeypatch):
    """Start the search at once, and exchange designs at every step of the proof."""
    monkeypatch.setattr(portfolio, "_HEAD_START", -1)
    monkeypatch.setattr(portfolio, "_HEAD_STARTS", {})
    monkeypatch.setattr(portfolio, "_LEG_WORK", 0)
    monkeypatch.setattr(portfolio, "_SHARE", 1e4)
    monkeypatch.setattr(dynamic, "_FIRST_WIDTH", 1)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_answer_depends_on_neither_threads_nor_speed(name, eager_search, monkeypatch):
    problem, run_leg = PROBLEMS[name](), portfolio.Portfolio._run_leg
    results = [fastrap.solve(problem, threads=threads) for threads in (1, 2)]
    monkeypatch.setattr(portfolio.Portfolio, "_run_leg", lambda *a: time.sleep(0.02) or run_leg(*a))
    assert results == [fastrap.solve(problem, threads=3)] * 2
    exact = fastrap.solve(problem, "exact")
    assert (results[0].status, results[0].bound) == ("optimal", close(exact.bound))
    assert None not in (results[0].found_by, results[0].proved_by)


def test_the_search_and_the_proof_take_each_others_designs(eager_search, monkeypatch):
    given, run_leg = [], portfolio.Portfolio._run_leg

    def spy(self, design, generations):
        run_leg(self, design, generations)
        given.append([self.system.knapsack.cutoff(own) for own in (design, self._found.options)])

    monkeypatch.setattr(portfolio.Portfolio, "_run_leg", spy)
    result = fastrap.solve(PROBLEMS["series"](), threads=1)
    assert (result.method, result.found_by) == ("auto", "ga")
    assert f"auto: found by ga, proved by {result.proved_by}" in str(result)
    assert all(found <= start for start, found in given)


def test_a_stopped_proof_keeps_the_design_of_the_search(eager_search, monkeypatch):
    def idle(knapsack, monitor, known):
        monitor.share(outcome := series.Outcome(), 1)
        monitor._end_leg()
        return outcome

    monkeypatch.setattr(series, "solve_with_fallback", idle)
    result = fastrap.solve(PROBLEMS["series"]())
    assert (result.status, result.found_by, result.proved_by) == ("feasible", "ga", None)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("gap", [0.0, 1e-3, 0.5])
def test_a_gap_is_met_by_a_valid_bound(name, gap):
    problem = PROBLEMS[name]()
    best, result = fastrap.solve(problem), fastrap.solve(problem, gap=gap)
    assert result.gap <= gap
    assert (result.status, result.stopped) in {("optimal", None), ("feasible", "gap")}
    low, high = sorted([result.bound, result._value(result.objective)])
    assert low - 1e-11 * abs(low) <= best.bound <= high + 1e-11 * abs(high)
    assert result == fastrap.solve(problem, gap=gap)


@pytest.mark.parametrize("method", ["auto", "exact", "milp"])
def test_a_gap_ends_a_proof_that_would_not_end(method):
    result = fastrap.solve(endless_problem(), method, gap=1e-4)
    assert (result.status, result.stopped) == ("feasible", "gap")
    assert 0 < result.gap <= 1e-4
    assert "Stopped at the gap that was asked for." in str(result)


def test_the_gap_is_a_flag_and_a_factor_but_not_for_a_search_or_a_front(aghaei):
    assert "optimal" in run("solve aghaei --gap 0").stdout
    study = {
        "problems": [PROBLEMS["series"]()],
        "algorithms": [{"method": "exact", "gap": [0, 0.5]}],
    }
    rows = fastrap.sweep(study | {"seeds": 1}, workers=1).rows
    assert [(row["option_gap"], row["stopped"]) for row in rows] == [(0, None), (0.5, "gap")]
    with pytest.warns(fastrap.InputWarning, match="gap: has no effect on method ga"):
        fastrap.solve(aghaei, "ga", gap=0.1, generations=1)
    with pytest.raises(fastrap.InputError, match="gap: unknown option"):
        fastrap.front(aghaei, gap=0.1)
    with pytest.raises(fastrap.InputError, match="gap: expected"):
        fastrap.solve(aghaei, gap=5)


def test_the_time_limit_holds_while_the_tables_are_built(monkeypatch):
    build, is_waiting = kinds.build_system, [True]

    def slowly(spec):
        while is_waiting:
            time.sleep(0.01)
        return build(spec)

    monkeypatch.setattr(kinds, "build_system", slowly)
    monkeypatch.setattr(job, "_SETUP_SECONDS", 0.01)
    result = fastrap.solve(fastrap.load("aghaei"), time_limit=0.01)
    is_waiting.clear()
    assert (result.status, result.stopped) == ("unknown", "time_limit")
