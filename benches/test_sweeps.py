"""The L25 study against a loop over stock pymoo, two cores against one, and the bookkeeping."""

import itertools
import random
import time
from functools import partial

import numpy as np
import pytest

import fastrap
from fastrap._experiments import experiment
from fastrap._experiments.study import Study

from .peers import NumpyProfitProblem, stock_search

SAMPLE = 30
MANY = {
    "problems": ["repairable"],
    "limits": {"weight": "161..180"},
    "seeds": 500,
    "algorithms": [{"method": "bbo", "preset": "published"}],
}
GROUP = "L25 study with 30 seeds on 3 problems, per run"


@pytest.fixture
def new_database(tmp_path):
    """Return a function that gives the path of a new database on each call."""
    names = (tmp_path / f"{number}.sqlite" for number in itertools.count())
    return lambda: next(names)


def test_l25(timed_in_turns, new_database):
    """The analysis and the 180 runs of the confirmation are in the time, but not in the count."""

    def tune(workers):
        return fastrap.tune("tune_taguchi", database=new_database(), workers=workers).sweep.made

    sides = {"fastrap.tune, 1 core": partial(tune, 1), "fastrap.tune, 2 cores": partial(tune, 2)}
    assert set(timed_in_turns(GROUP, sides, items=2250, rounds=5).values()) == {2250}


def test_l25_on_stock_pymoo(record, remark):
    study = Study("tune_taguchi", experiment.KEYS)
    problems = [NumpyProfitProblem(case.problem) for case in study.cases]
    trials = random.Random(1).choices(experiment.Experiment(study).trials()[2], k=SAMPLE)
    began = time.perf_counter()
    for seed, (trial, problem) in enumerate(zip(trials, itertools.cycle(problems))):
        size, rates = trial["pop_size"], (trial["crossover_rate"], trial["mutation_rate"])
        found = stock_search(problem, size, 9000 // size - 1, seed, rates)
        assert found.algorithm.evaluator.n_eval == 9000 // size * size
    record(GROUP, "stock pymoo", (time.perf_counter() - began) / SAMPLE)
    remark(GROUP, f"stock pymoo is timed on a sample of {SAMPLE} of the runs")
    X, F = found.pop.get("X", "F")
    scores = study.cases[-1].problem.evaluate_population(X.reshape(size, 3, -1))
    assert pytest.approx(np.column_stack([scores.reliability, scores.profit])) == -F


def test_ten_thousand_runs(timed_in_turns, remark, new_database):
    group, shares = "sweep of 10,000 runs of BBO, per run", []

    def sweep(workers):
        began = time.perf_counter()
        rows = fastrap.sweep(MANY, database=new_database(), workers=workers).rows
        if workers == 1:
            shares.append(1 - sum(row["seconds"] for row in rows) / (time.perf_counter() - began))
        return len(rows)

    sides = {"fastrap.sweep, 2 cores": partial(sweep, 2), "one core": partial(sweep, 1)}
    assert set(timed_in_turns(group, sides, items=10_000, rounds=5).values()) == {10_000}
    remark(group, f"on one core, {np.median(shares):.1%} of the time is outside the searches")
