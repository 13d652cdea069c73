"""Compares algorithms by rank tests, on each problem and across problems."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .rows import Group, Row

SIGNIFICANCE_LEVEL = 0.05
Samples = Mapping[str, Sequence[float]]


class Ranking(NamedTuple):
    """The algorithms in order of their mean rank across problems.

    Attributes:
        ranks: The mean rank of each algorithm, best first.
        alike: The longest runs of neighbours in which no two differ.
        problems, needs: How many problems were ranked, and how many could show a difference.
    """

    ranks: dict[str, float]
    alike: list[list[str]]
    problems: int
    needs: int


def differ(test: Row) -> bool:
    """Tell whether a test found a difference, and had enough data for that to be believed."""
    return bool(test["p_value"] < SIGNIFICANCE_LEVEL and not test["too_few"])


def rank_tests(groups: Sequence[Group]) -> list[Row]:
    """Compare the algorithms on each problem, and across the problems that all of them ran on."""
    scores = _scores(groups)
    tests = [
        test for title, samples in scores.items() for test in _tests(title, samples, [samples])
    ]
    if len(complete := _complete(scores)) > 1:
        tests += _tests(None, _ranks_by_problem(complete), complete)
    return tests


def ranking(groups: Sequence[Group]) -> Ranking | None:
    """Rank the algorithms across problems, and test every pair as `rank_tests` tests the best.

    The answer is None without two algorithms that ran on the same two problems.
    """
    complete = _complete(_scores(groups))
    if len(complete) < 2 or len(complete[0]) < 2:
        return None
    from scipy import stats

    samples = _ranks_by_problem(complete)
    means = stats.rankdata(list(samples.values()), axis=0).mean(axis=1).tolist()
    ranks = dict(sorted(zip(samples, means, strict=True), key=lambda pair: pair[1]))
    names = list(ranks)
    pairs = list(itertools.combinations(names, 2))
    needs = _needs(2, len(pairs), True)
    apart = set()
    if len(complete) >= needs:
        adjusted = _holm([_p_value(stats.wilcoxon, [samples[n] for n in p], True) for p in pairs])
        apart = {pair for pair, p in zip(pairs, adjusted, strict=True) if p < SIGNIFICANCE_LEVEL}
    alike, reached = [], 0
    for first in range(len(names)):
        end = first + 1
        while end < len(names) and not any((n, names[end]) in apart for n in names[first:end]):
            end += 1
        if end > max(reached, first + 1):
            alike.append(names[first:end])
        reached = end
    return Ranking(ranks, alike, len(complete), needs)


def _scores(groups: Sequence[Group]) -> dict[str, dict[str, list[float]]]:
    """Collect the scores by problem and algorithm. Fronts are compared only with other fronts."""
    scores: dict[str, dict[str, list[float]]] = {}
    single = {group.problem for group in groups if group.finished() and not group.is_front()}
    for group in groups:
        if own := group.scores():
            title = group.problem + " (front)" * (group.problem in single and group.is_front())
            scores.setdefault(title, {})[group.algorithm] = own
    return scores


def _complete(scores: Mapping[str, Samples]) -> list[Samples]:
    """Return the samples of the problems that every algorithm ran on."""
    algorithms = dict.fromkeys(name for samples in scores.values() for name in samples)
    complete = (samples for samples in scores.values() if len(samples) == len(algorithms))
    return [{name: samples[name] for name in algorithms} for samples in complete]


def _ranks_by_problem(complete: Sequence[Samples]) -> Samples:
    """Return each algorithm's mean rank within each problem, which has no scale of its own."""
    ranks = [_mean_ranks(samples) for samples in complete]
    return {name: [own[name] for own in ranks] for name in complete[0]}


def _mean_ranks(samples: Samples) -> dict[str, float]:
    """Return the mean rank of each sample when all the samples are pooled."""
    from scipy import stats

    ranks = stats.rankdata(np.concatenate(list(samples.values())))
    parts = np.split(ranks, np.cumsum([len(sample) for sample in samples.values()])[:-1])
    return {name: float(part.mean()) for name, part in zip(samples, parts, strict=True)}


def _a12(first: Sequence[float], second: Sequence[float]) -> float:
    """Return the chance that a score of the first sample is the lower, a tie counting half."""
    ordered = np.sort(first)
    below, up_to = ordered.searchsorted(second, "left"), ordered.searchsorted(second, "right")
    return float((below + up_to).sum() / (2 * len(first) * len(second)))


def _tests(problem: str | None, samples: Samples, runs: Sequence[Samples]) -> list[Row]:
    """Test all the samples together, then the best against each other one with Holm's correction.

    The samples of one problem take the Kruskal-Wallis and Mann-Whitney tests. Those across problems
    are paired, and take Friedman's and Wilcoxon's. The overall test is left out if there are only
    two samples. ``runs`` has the scores on each problem, over which the effect size is averaged.
    """
    if len(samples) < 2:
        return []
    from scipy import stats

    paired, ranks = problem is None, _mean_ranks(samples)
    best, *others = sorted(samples, key=ranks.__getitem__)
    names = ("Friedman", "Wilcoxon") if paired else ("Kruskal-Wallis", "Mann-Whitney")
    overall, pairwise = (
        (stats.friedmanchisquare, stats.wilcoxon) if paired else (stats.kruskal, stats.mannwhitneyu)
    )
    found: list[tuple[Any, ...]] = []
    if others[1:]:
        sizes = [len(sample) for sample in samples.values()]
        p = _p_value(overall, list(samples.values()), paired)
        too_few = _least_p(sizes, paired) >= SIGNIFICANCE_LEVEL
        needs = _needs(len(sizes), 1, paired)
        found.append((names[0], None, None, p, None, min(sizes), needs, too_few))
    raw = {other: _p_value(pairwise, [samples[best], samples[other]], paired) for other in others}
    others.sort(key=lambda other: (raw[other], other))
    pairs = [[len(samples[best]), len(samples[other])] for other in others]
    adjusted = _holm([raw[other] for other in others])
    least = _holm([_least_p(sizes, paired) for sizes in pairs])
    needs = _needs(2, len(others), paired)
    for other, sizes, p, floor in zip(others, pairs, adjusted, least, strict=True):
        effect = statistics.fmean(_a12(own[best], own[other]) for own in runs)
        too_few = floor >= SIGNIFICANCE_LEVEL
        found.append((names[1], best, other, p, effect, min(sizes), needs, too_few))
    keys = ("problem", "test", "best", "other", "p_value", "a12", "size", "needs", "too_few")
    return [dict(zip(keys, (problem, *test), strict=True)) for test in found]


def _p_value(test: Any, compared: Sequence[Sequence[float]], paired: bool) -> float:
    columns = zip(*compared, strict=True) if paired else [np.concatenate(compared)]
    all_tied = all(len(set(column)) == 1 for column in columns)
    return 1.0 if all_tied else float(test(*compared).pvalue)


def _holm(raw: Sequence[float]) -> list[float]:
    """Correct p-values for their number by Holm's method, and keep their order."""
    adjusted, highest = [1.0] * len(raw), 0.0
    for done, at in enumerate(np.argsort(raw)):
        adjusted[at] = highest = max(highest, min(raw[at] * (len(raw) - done), 1.0))
    return adjusted


def _least_p(sizes: Sequence[int], paired: bool) -> float:
    """Return the least p that samples of these sizes can earn.

    That is the chance of a perfect separation among equal algorithms. The tests of more than two
    samples also cannot go below the chi-squared tail of their largest statistic.
    """
    from scipy import stats

    count, orders = len(sizes), math.lgamma(len(sizes) + 1)
    if paired:
        log_chance, largest = orders * (1 - sizes[0]), sizes[0] * (count - 1)
    else:
        within = sum(math.lgamma(size + 1) for size in sizes)
        log_chance, largest = orders + within - math.lgamma(sum(sizes) + 1), sum(sizes) - 1
    tail = float(stats.chi2.sf(largest, count - 1)) if count > 2 else 0.0
    return max(round(math.exp(log_chance), 12), tail)


def _needs(count: int, comparisons: int, paired: bool) -> int:
    """Return the least size at which ``count`` equal samples can differ, among so many tests."""
    return next(
        size
        for size in itertools.count(1)
        if comparisons * _least_p([size] * count, paired) < SIGNIFICANCE_LEVEL
    )
