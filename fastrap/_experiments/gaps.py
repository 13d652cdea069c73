"""Measures the gaps of a sweep's runs, at their end and as the budget is spent, for its figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .rows import Group, against_optimum, cost_of, gap_of, score_of, spent_by
from .store import Record

Floats = NDArray[np.float64]
_MOST_POINTS = 300


class Runs(NamedTuple):
    """The runs that a figure shows.

    Attributes:
        by_algorithm: Each run's record, with the record that its gap is measured from.
        target: What the gaps are measured from, in words.
        notes: What was left out or assumed, in sentences.
    """

    by_algorithm: dict[str, list[tuple[Record, Record]]]
    problems: list[str]
    target: str
    notes: list[str]


def comparable_runs(groups: Sequence[Group], kind: str, needs_history: bool) -> Runs:
    """Choose the runs for the figure ``kind``, on the problems that all its algorithms ran on.

    Where no optimum was proved, the gap is measured from the best that any run found.
    """
    if not any(group.finished() for group in groups):
        raise InputError(f"{kind}: no run has finished without an error")
    usable: dict[str, dict[str, list[Record]]] = {}
    for group in groups:
        if own := [
            r for r in group.finished() if not needs_history or r.get("history") is not None
        ]:
            usable.setdefault(group.problem, {})[group.algorithm] = own
    if not usable:
        reason = "fronts" if any(g.is_front() for g in groups) else "exact methods and older runs"
        raise InputError(f"{kind}: no run has a history, which {reason} lack; box needs none")
    targets, proved = _targets(groups)
    usable = {problem: own for problem, own in usable.items() if problem in targets}
    if not usable:
        raise InputError(f"{kind}: no run found a design")
    names = dict.fromkeys(name for own in usable.values() for name in own)
    problems = [problem for problem, own in usable.items() if len(own) == len(names)]
    if not problems:
        raise InputError(f"{kind}: no problem has runs of every algorithm; choose one problem")
    runs = {n: [(r, targets[p]) for p in problems for r in usable[p][n]] for n in names}
    unproved = sum(problem not in proved for problem in problems)
    notes = _omissions(groups, list(names), problems, sum(map(len, runs.values())))
    if 0 < unproved < len(problems):
        notes.append(f"The best found stands for the optimum on {unproved} of the problems.")
    elif unproved:
        notes.append("No optimum was proved.")
    return Runs(runs, problems, "the best found" if unproved else "the optimum", notes)


def _targets(groups: Sequence[Group]) -> tuple[dict[str, Record], set[str]]:
    """Return each problem's optimum or else its best run, and the problems that have an optimum."""
    optima = {g.problem: g.optimum for g in groups if g.optimum.get("value") is not None}
    found: dict[str, list[Record]] = {}
    for group in groups:
        if group.problem not in optima:
            found.setdefault(group.problem, []).extend(group.finished())
    best = {problem: min(records, key=score_of, default={}) for problem, records in found.items()}
    return {p: r for p, r in best.items() if r.get("value") is not None} | optima, set(optima)


def _omissions(
    groups: Sequence[Group], names: Sequence[str], problems: Sequence[str], shown: int
) -> list[str]:
    notes, kept = [], set(problems)
    if absent := dict.fromkeys(g.algorithm for g in groups if g.algorithm not in names):
        notes.append(f"Left out, with no runs to draw: {', '.join(absent)}.")
    if count := len({group.problem for group in groups} - kept):
        notes.append(f"Problems left out, with no design or not every algorithm: {count:,}.")
    total = sum(len(g.records) for g in groups if g.problem in kept and g.algorithm in names)
    if total > shown:
        notes.append(f"Runs left out, which failed or have no history: {total - shown:,}.")
    return notes


def final_gaps(runs: Sequence[tuple[Record, Record]]) -> list[float]:
    return [against_optimum(record, target)["gap"] for record, target in runs]


def gap_curves(runs: Sequence[tuple[Record, Record]]) -> tuple[Floats, Floats]:
    """Return budgets up to the longest run's, and a row for each run with its gap at each.

    The gap is 1 until a run has a design, and stays as it is once the run has ended.
    """
    steps = {max(spent, 1) for record, _ in runs for spent, _ in record["history"]}
    steps.add(max(1, *steps, *(spent_by(record) for record, _ in runs)))
    budgets = np.array(sorted(steps), float)
    if len(budgets) > _MOST_POINTS:
        budgets = np.geomspace(budgets[0], budgets[-1], _MOST_POINTS)
    gaps = np.empty((len(runs), len(budgets)))
    for row, (record, target) in zip(gaps, runs, strict=True):
        history, least = record["history"], cost_of(target)
        levels = np.array([1.0, *(gap_of(cost, least, record) for _, cost in history)])
        if history:  # The curve ends at the gap that the tables report.
            levels[-1] = against_optimum(record, target)["gap"]
        row[:] = levels[np.searchsorted([spent for spent, _ in history], budgets, "right")]
    return budgets, gaps
