"""The L25 study against a loop over stock pymoo, two cores against one, and the bookkeeping."""

import itertools
import random
import time

import numpy as np
import pytest

import fastrap
from fastrap._study import experiment
from fastrap._study.study import Study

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
def fresh(tmp_path):
    names = (tmp_path / f"{number}.sqlite" for number in itertools.count())
    return lambda: next(names)


@pytest.mark.parametrize("workers", [1, 2])
def test_l25(timed, fresh, workers):
    """The analysis and the 180 runs of the confirmation are in the time, but not in the count."""
    tuning = timed(
        GROUP,
        f"fastrap.tune, {workers} core{'s' * (workers > 1)}",
        lambda: fastrap.tune("tune_taguchi", database=fresh(), workers=workers),
        items=2250,
        rounds=3,
    )
    assert tuning.sweep.made == 2250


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


@pytest.mark.parametrize("workers", [1, 2])
def test_ten_thousand_runs(timed, remark, fresh, workers):
    group, shares = "sweep of 10,000 runs of BBO, per run", []

    def sweep():
        began = time.perf_counter()
        rows = fastrap.sweep(MANY, database=fresh(), workers=workers).rows
        shares.append(1 - sum(row["seconds"] for row in rows) / (time.perf_counter() - began))
        return rows

    name = "one core" if workers == 1 else "fastrap.sweep, 2 cores"
    assert len(timed(group, name, sweep, items=10_000, rounds=3)) == 10_000
    if workers == 1:
        remark(
            group, f"on one core, {np.median(shares[1:]):.1%} of the time is outside the searches"
        )
