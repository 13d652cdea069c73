"""Capacity against several levels of demand: proofs, the GA's hit rate, and scoring."""

import statistics
import time

import numpy as np
import pytest

import fastrap
from fastrap._examples import SUITES
from fastrap._tables import sizes
from tests.cases import expected

from .demand_instances import demand_problem

SEEDS = range(101, 106)  # The methods were developed on the seeds 1 and 2.
MEMBERS = list(SUITES["capacity12"].members("capacity12").values())
REFERENCE = list(zip(MEMBERS, expected("capacity"), strict=True))


class LevelLookUp:
    """A NumPy evaluator of log A, the resources and the violation, from fastrap's own tables.

    Unlike fastrap it does not check the genes.
    """

    def __init__(self, problem):
        tables = problem._system.tables
        self.weights, self.cap = tables.weights, tables.limits["availability"]
        resources = [tables.quantities[name] for name in ("cost", "weight")]
        columns = [own.units / own.divisor for own in resources]
        columns += list(np.minimum(tables.cases("availability").rows[2].T, 1e3))
        counts, types, _ = tables.coded_genes_of.T
        self.tables = np.zeros((len(columns), tables.s, counts.max() + 1, types.max() + 1))
        self.tables[:, tables.subsystem_of, counts, types] = columns

    def indexed(self, X):
        """Evaluate in the usual way: index each table by the genes, and sum."""
        where = (np.arange(X.shape[2]), X[:, 0], X[:, 1])
        return self._scores(np.array([table[where].sum(axis=1) for table in self.tables]))

    def flat(self, X):
        """Evaluate faster, with one flat index that is shared by a `take` from each table."""
        _, s, counts, types = self.tables.shape
        index = X[:, 0] * types + X[:, 1] + np.arange(s) * (counts * types)
        totals = [np.einsum("ij->i", table.ravel().take(index)) for table in self.tables]
        return self._scores(np.array(totals))

    def flat_in_blocks(self, X):
        """Apply `flat` to blocks that stay in the cache."""
        return np.hstack([self.flat(X[first : first + 2048]) for first in range(0, len(X), 2048)])

    def _scores(self, totals):
        works, fails = self.weights @ np.exp(-totals[2:]), -self.weights @ np.expm1(-totals[2:])
        neg_log = np.log1p(fails / works)
        return np.array([-neg_log, *totals[:2], np.maximum(neg_log - self.cap, 0) / self.cap])


def test_scoring(timed_in_turns):
    problem, size = demand_problem(30, SEEDS[0]), 1_000_000
    X, peer = problem.sample(size, seed=1), LevelLookUp(problem)
    sides = {
        "fastrap, 1 thread": lambda: problem.evaluate_population(X, threads=1),
        "fastrap, all threads": lambda: problem.evaluate_population(X),
        "NumPy indexed": lambda: peer.indexed(X),
        "NumPy flat": lambda: peer.flat(X),
        "NumPy flat in blocks": lambda: peer.flat_in_blocks(X),
    }
    found = timed_in_turns("scoring, 30 subsystems and 4 levels", sides, items=size, rounds=3)
    ours = found["fastrap, 1 thread"]
    uses = [ours.resources[name] for name in ("cost", "weight")]
    for name in ("NumPy indexed", "NumPy flat", "NumPy flat in blocks"):
        np.testing.assert_allclose(
            [ours.log_availability, *uses, ours.violation], found[name], 1e-9
        )


def test_the_twelve_reference_problems(record, remark):
    """Each time covers reading the files, listing the mixes, the proof and the result."""
    group, medians = "capacity12, read and proved", []
    for (example, keys), row in REFERENCE:
        seconds = []
        for _ in range(6):
            sizes._convolution.cache_clear()
            began = time.perf_counter()
            result = fastrap.solve(fastrap.load(example, **keys))
            seconds.append(time.perf_counter() - began)
        assert (result.status, result.resources["cost"]) == ("optimal", float(row["cost"]))
        medians.append(statistics.median(seconds[1:]))
    record(group, "fastrap, the slowest", max(medians))
    remark(group, " ".join(f"{1e3 * own:.0f}" for own in medians) + " ms")


@pytest.mark.parametrize("method", ["ga", "bbo"])
def test_searches_on_the_reference_problems(record, remark, method):
    group, hits, seconds = f"capacity12 by {method}, a run", [], []
    for (example, keys), row in REFERENCE:
        problem = fastrap.load(example, **keys)
        results = [fastrap.solve(problem, method, seed=seed) for seed in range(1, 31)]
        hits.append(sum(own.resources["cost"] == float(row["cost"]) for own in results))
        seconds += [own.seconds for own in results]
    record(group, "fastrap", statistics.mean(seconds))
    remark(group, f"optimal in {sum(hits)} of {len(seconds)} runs: {hits}")


@pytest.mark.parametrize("size", [30, 200])
def test_generated_problems(record, remark, size):
    group = f"{size} subsystems, 6 types and 4 levels, the slowest proof"
    kinds = [(goal, target, False) for goal in ("cost", "two limits") for target in (0.99, 0.7)]
    for goal, target, mixing in [*kinds, ("cost", 0.99, True)]:
        problems = [demand_problem(size, seed, goal, target, mixing=mixing) for seed in SEEDS]
        results = [fastrap.solve(problem, time_limit=10) for problem in problems]
        name = f"{goal}, {target}{', mixing' * mixing}"
        record(group, f"fastrap, {name}", max(own.seconds for own in results))
        proved, gap = (
            sum(own.status == "optimal" for own in results),
            max(own.gap for own in results),
        )
        remark(group, f"{name}: {proved} of {len(SEEDS)} proved, the largest gap is {gap:.1e}")
