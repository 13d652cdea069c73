"""Turns stored records into the rows of a table and into summary statistics."""

import math
import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._solvers import SOLVERS
from .store import Record
from .study import title_of

Row = dict[str, Any]
_HIT_TOLERANCE = 1e-9  # Relative, in -log R or in the value of any other objective.
_PROBABILITIES = ("reliability", "availability")
_FIRST = ("status", "objective", "value", "optimum", "gap", "hit")
_LAST = ("evaluations", "probes", "stopped", "seconds", "error", "versions", "chromosome")


class Group(NamedTuple):
    """The runs of one configuration on one case.

    Attributes:
        case, configuration: The labels of each.
        records: The record of each run, by seed.
    """

    case: dict[str, Any]
    configuration: dict[str, Any]
    options: dict[str, Any]
    optimum: Record
    records: dict[int, Record]

    @property
    def problem(self) -> str:
        return title_of(self.case)

    @property
    def algorithm(self) -> str:
        return title_of(self.configuration)

    def finished(self) -> list[Record]:
        """Return the records of the runs that did not fail."""
        return [record for record in self.records.values() if record["status"] != "failed"]

    def scores(self) -> list[float]:
        """Score the runs that did not fail. Less is better, and a run with no design is worst."""
        return [score_of(record) for record in self.finished()]

    def is_front(self) -> bool:
        return any("hypervolume" in record for record in self.records.values())

    def informed(self) -> bool | None:
        """Tell whether the algorithm uses knowledge of the problem, or None if nothing says."""
        if stated := [r["informed"] for r in self.records.values() if "informed" in r]:
            return any(stated)
        exact = [solver.name for solver in SOLVERS if not solver.is_search]
        return True if self.options.get("method") in exact else None


def score_of(record: Record) -> float:
    if record.get("value") is None:
        return math.inf
    # Rounding makes equally reliable designs tie, whatever order their terms were added in.
    return float(f"{cost_of(record):.11e}")


def cost_of(record: Record) -> float:
    """Return the value of a run or of an optimum, on a scale where less is better."""
    return float(record.get("cost", -record["value"]))


def spent_by(record: Record) -> int:
    """Return the budget that a run spent, which is its evaluations and its probes."""
    return int((record.get("evaluations") or 0) + (record.get("probes") or 0))


def _is_probability(record: Record) -> bool:
    return record["objective"] in _PROBABILITIES and record["objective"] in record


def gap_of(cost: float, least: float, record: Record) -> float:
    """Return the relative gap of a cost that a run reached. It is 0 for a hit, and only then."""
    if cost - least <= _HIT_TOLERANCE * abs(least):
        return 0.0
    if _is_probability(record):
        return -math.expm1(least - cost)
    return (cost - least) / max(abs(cost), abs(least))


def against_optimum(record: Record, optimum: Record) -> Row:
    """Return the columns ``optimum``, ``gap`` and ``hit`` of a run.

    A run with no design has a gap of 1. The row is empty if the run failed or no optimum is known.
    """
    if optimum.get("value") is None or record["status"] == "failed":
        return {}
    if record.get("value") is None:
        return {"optimum": optimum["value"], "gap": 1.0, "hit": False}
    gap = gap_of(cost_of(record), cost_of(optimum), record)
    return {"optimum": optimum["value"], "gap": gap, "hit": gap == 0}


def tidy_rows(groups: Sequence[Group]) -> list[Row]:
    """Return a row for each run. All rows have the same columns, with None where one is absent."""
    first: Row = dict.fromkeys([*(name for group in groups for name in group.case), "algorithm"])
    kinds = {tuple(record) for group in groups for record in group.records.values()}
    others = (name for kind in sorted(kinds, key=lambda k: (-len(k), k)) for name in kind)
    last = dict.fromkeys(["seed", *_FIRST, *(name for name in others if name not in _LAST), *_LAST])
    # The column "evaluations" counts those made, and a user's parameter may have any name.
    taken = {*first, *last, "budget"}
    columns = {n: f"option_{n}" if n in taken else n for group in groups for n in group.options}
    columns |= {"evaluations": "budget"} if "evaluations" in columns else {}
    blank = first | dict.fromkeys(columns.values()) | last
    rows = []
    for group in groups:
        options = {columns[name]: value for name, value in group.options.items()}
        shared = blank | group.case | {"algorithm": group.configuration["algorithm"]} | options
        for seed, record in group.records.items():
            row = {**shared, "seed": seed, **record, **against_optimum(record, group.optimum)}
            row.pop("cost", None)
            row.pop("history", None)
            rows.append(row)
    return rows


def summaries(groups: Sequence[Group], baseline: str | None = None) -> list[Row]:
    """Summarise each group that has runs. The baseline is by default the first algorithm."""
    baseline = baseline or next((group.algorithm for group in groups), None)
    baselines = {group.problem: group for group in groups if group.algorithm == baseline}
    return [
        _summary_of(group)
        | {"expected_evaluations": _expected_evaluations(group)}
        | _improvements(group, baselines.get(group.problem))
        | {"baseline": baseline, "informed": group.informed()}
        for group in groups
        if group.records
    ]


def _summary_of(group: Group) -> Row:
    records = [r | against_optimum(r, group.optimum) for r in group.records.values()]
    finished = [record for record in records if record["status"] != "failed"]
    values = [r["value"] for r in sorted(finished, key=score_of) if r.get("value") is not None]

    def mean(name: str) -> float | None:
        known = [record[name] for record in finished if name in record]
        return statistics.fmean(known) if known else None

    summary: Row = {
        "problem": group.problem,
        "algorithm": group.algorithm,
        "runs": len(records),
        "failed": len(records) - len(finished),
        "found": len(values),
        "best": values[0] if values else None,
        "worst": values[-1] if values else None,
        "mean": statistics.fmean(values) if values else None,
        "deviation": float(np.std(np.subtract(values, values[0]), ddof=1)) if values[1:] else None,
        "optimum": group.optimum.get("value"),
        "hit_rate": mean("hit"),
        "mean_gap": mean("gap"),
        "seconds": mean("seconds"),
    }
    # A value that is too near 1 for a float needs its complement.
    failing = sorted(r[key] for r in finished if r.get(key := f"un{r['objective']}") is not None)
    if failing and 0 < failing[0] < 1e-12:
        average = statistics.fmean(failing)
        summary["complements"] = {"best": failing[0], "worst": failing[-1], "mean": average}
        if "cost" in group.optimum and finished[0]["objective"] in ("reliability", "availability"):
            summary["complements"]["optimum"] = -math.expm1(-group.optimum["cost"])
    return summary


def _expected_evaluations(group: Group) -> float | None:
    """Divide all the budget spent, up to each run's first hit, by the number of hits.

    The answer is None if no run hit the optimum, or if one that did has no history.
    """
    total = hits = 0
    for record in group.finished():
        if not against_optimum(record, group.optimum).get("hit"):
            total += spent_by(record)
            continue
        if not (history := record.get("history")):
            return None
        least = cost_of(group.optimum)
        at_optimum = (spent for spent, cost in history if gap_of(cost, least, record) == 0)
        total, hits = total + next(at_optimum, history[-1][0]), hits + 1
    return total / hits if hits else None


def _improvements(group: Group, baseline: Group | None) -> Row:
    """Return the maximum possible improvement over the baseline, of the best R and of the mean."""
    own, base = _probabilities(group), _probabilities(baseline) if baseline else {}
    found: Row = {"mpi": None, "mean_mpi": None}
    for key in own.keys() & base.keys():
        (value, complement), (base_value, room) = own[key], base[key]
        # The smaller of R and 1 - R is the one that has all its digits.
        gain = room - complement if room < base_value else value - base_value
        if room > 0 and math.isfinite(gain / room):
            found[key] = gain / room
    return found


def _probabilities(group: Group) -> dict[str, tuple[float, float]]:
    """Return R and 1 - R of the best run and of the mean, if the objective is a probability."""
    found = [r for r in group.finished() if r.get("value") is not None and _is_probability(r)]
    if not found:
        return {}
    values, complements = [r["value"] for r in found], [r[f"un{r['objective']}"] for r in found]
    return {
        "mpi": (max(values), min(complements)),
        "mean_mpi": (statistics.mean(values), statistics.mean(complements)),
    }
