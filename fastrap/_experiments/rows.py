"""Turns stored records into the rows of a table, summary statistics and rank tests."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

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

    def scores(self) -> list[float]:
        """Score the runs that did not fail. Less is better, and a run with no design is worst."""
        return [_score(record) for record in self.records.values() if record["status"] != "failed"]


def _score(record: Record) -> float:
    if record.get("value") is None:
        return math.inf
    # Rounding makes equally reliable designs tie, whatever order their terms were added in.
    return float(f"{record.get('cost', -record['value']):.11e}")


def against_optimum(record: Record, optimum: Record) -> Row:
    """Return the columns ``optimum``, ``gap`` and ``hit`` of a run.

    A run with no design has a gap of 1. The row is empty if the run failed or no optimum is known.
    """
    if optimum.get("value") is None or record["status"] == "failed":
        return {}
    if (value := record.get("value")) is None:
        return {"optimum": optimum["value"], "gap": 1.0, "hit": False}
    cost, least = record.get("cost", -value), optimum.get("cost", -optimum["value"])
    hit = cost - least <= _HIT_TOLERANCE * abs(least)
    gap = (cost - least) / (max(abs(cost), abs(least)) or 1.0)
    if record["objective"] in _PROBABILITIES and record["objective"] in record:
        gap = -math.expm1(least - cost)
    return {"optimum": optimum["value"], "gap": 0.0 if hit else gap, "hit": hit}


def tidy_rows(groups: Sequence[Group]) -> list[Row]:
    """Return a row for each run. All rows have the same columns, with None where one is absent."""
    names: dict[str, None] = {}
    for part in ([g.case for g in groups], [{"algorithm": 0}], [g.options for g in groups]):
        names |= dict.fromkeys(name for labels in part for name in labels)
    # The option "evaluations" is shown as "budget", since that column counts those made.
    blank: Row = {"budget" if name == "evaluations" else name: None for name in names}
    blank |= dict.fromkeys(("seed", *_FIRST))
    kinds = {tuple(record) for group in groups for record in group.records.values()}
    others = (name for kind in sorted(kinds, key=lambda k: (-len(k), k)) for name in kind)
    blank |= dict.fromkeys(name for name in others if name not in _LAST)
    blank |= dict.fromkeys(_LAST)
    rows = []
    for group in groups:
        options = {"budget" if n == "evaluations" else n: v for n, v in group.options.items()}
        shared = blank | group.case | {"algorithm": group.configuration["algorithm"]} | options
        for seed, record in group.records.items():
            row = {**shared, "seed": seed, **record, **against_optimum(record, group.optimum)}
            row.pop("cost", None)
            rows.append(row)
    return rows


def summary_of(group: Group) -> Row:
    records = [r | against_optimum(r, group.optimum) for r in group.records.values()]
    finished = [record for record in records if record["status"] != "failed"]
    values = [r["value"] for r in sorted(finished, key=_score) if r.get("value") is not None]

    def mean(name: str) -> float | None:
        known = [record[name] for record in finished if name in record]
        return statistics.fmean(known) if known else None

    summary = {
        "problem": title_of(group.case),
        "algorithm": title_of(group.configuration),
        "runs": len(records),
        "failed": len(records) - len(finished),
        "found": len(values),
        "best": values[0] if values else None,
        "worst": values[-1] if values else None,
        "mean": statistics.fmean(values) if values else None,
        "deviation": float(np.std(np.subtract(values, values[0]), ddof=1)) if values[1:] else None,
        "hit_rate": mean("hit"),
        "mean_gap": mean("gap"),
        "seconds": mean("seconds"),
    }
    # A value that is too near 1 for a float needs its complement.
    failing = sorted(r[key] for r in finished if r.get(key := f"un{r['objective']}") is not None)
    if failing and 0 < failing[0] < 1e-12:
        average = statistics.fmean(failing)
        summary["complements"] = {"best": failing[0], "worst": failing[-1], "mean": average}
    return summary


def rank_tests(groups: Sequence[Group]) -> list[Row]:
    """Compare the algorithms on each problem, and across the problems that all of them ran on."""
    scores: dict[str, dict[str, list[float]]] = {}
    for group in groups:
        if own := group.scores():
            scores.setdefault(title_of(group.case), {})[title_of(group.configuration)] = own
    tests = [test for title, samples in scores.items() for test in _tests(title, samples, False)]
    algorithms = list(dict.fromkeys(name for samples in scores.values() for name in samples))
    complete = [samples for samples in scores.values() if len(samples) == len(algorithms)]
    if len(complete) > 1:
        # Mean ranks within a problem can be compared across problems of any scale.
        ranks = [_mean_ranks(samples) for samples in complete]
        tests += _tests(None, {name: [own[name] for own in ranks] for name in algorithms}, True)
    return tests


def _mean_ranks(samples: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """Return the mean rank of each sample when all the samples are pooled."""
    from scipy import stats

    ranks = stats.rankdata(np.concatenate(list(samples.values())))
    parts = np.split(ranks, np.cumsum([len(sample) for sample in samples.values()])[:-1])
    return {name: float(part.mean()) for name, part in zip(samples, parts, strict=True)}


def _tests(problem: str | None, samples: dict[str, list[float]], paired: bool) -> list[Row]:
    """Test all the samples together, then the best against each other one with Holm's correction.

    Paired samples take the Friedman and Wilcoxon tests, and others the Kruskal-Wallis and
    Mann-Whitney tests. The overall test is left out if there are only two samples.
    """
    if len(samples) < 2:
        return []
    from scipy import stats

    def p_value(test: Any, *compared: list[float]) -> float:
        columns = zip(*compared, strict=True) if paired else [np.concatenate(compared)]
        all_tied = all(len(set(column)) == 1 for column in columns)
        return 1.0 if all_tied else float(test(*compared).pvalue)

    ranks = _mean_ranks(samples)
    best, *others = sorted(samples, key=ranks.__getitem__)
    names = ("Friedman", "Wilcoxon") if paired else ("Kruskal-Wallis", "Mann-Whitney")
    overall, pairwise = (
        (stats.friedmanchisquare, stats.wilcoxon) if paired else (stats.kruskal, stats.mannwhitneyu)
    )
    found: list[tuple[Any, ...]] = []
    if others[1:]:
        found.append((names[0], None, None, p_value(overall, *samples.values())))
    raw = sorted((p_value(pairwise, samples[best], samples[other]), other) for other in others)
    adjusted = 0.0
    for at, (p, other) in enumerate(raw):
        adjusted = float(np.maximum(adjusted, min(p * (len(raw) - at), 1.0)))
        found.append((names[1], best, other, adjusted))
    keys = ("problem", "test", "best", "other", "p_value")
    return [dict(zip(keys, (problem, *test), strict=True)) for test in found]
