"""Draws the figures that compare the algorithms of a sweep."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._errors import InputError, suggestion
from .._io import checks
from .._report.figures import ACCENT, MAIN, axes_or_new, plain
from .gaps import Floats, Runs, comparable_runs, final_gaps, gap_curves
from .ranks import SIGNIFICANCE_LEVEL, Ranking, ranking
from .rows import Group

KINDS = ("convergence", "success", "box", "critical_difference")
Names = Mapping[str, str]
_COLOURS = (MAIN, ACCENT, "#2a9d6f", "#e69f00", "#7b52ab", "#56b4e9", "#444444")
_DASHES = ("-", "--", "-.", (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "osD^v"
_MOST_DECADES = 12


def drawing(
    groups: Sequence[Group], names: Names, kind: Any, problem: Any = None
) -> Callable[[Axes | None], Axes]:
    """Return a function that draws a figure, or raise an InputError if the runs cannot give it.

    ``names`` has the label of each algorithm.
    """
    kind = checks.one_of(*KINDS).check(kind, "kind")
    if problem is not None:
        if kind == "critical_difference":
            raise InputError(f"problem: {kind} ranks the algorithms across all the problems")
        known = list(dict.fromkeys(group.problem for group in groups))
        if problem not in known:
            raise InputError(f"problem: there is no {problem!r}; {suggestion(str(problem), known)}")
        groups = [group for group in groups if group.problem == problem]
    if kind in ("convergence", "success"):
        plot = _convergence if kind == "convergence" else _success
        return partial(plot, comparable_runs(groups, kind, True), names)
    if len({group.is_front() for group in groups if group.finished()}) > 1:
        raise InputError(f"{kind}: runs of fronts and of a single objective cannot be compared")
    if kind == "box":
        is_front = any(group.is_front() for group in groups)
        return partial(_box, comparable_runs(groups, kind, False), names, is_front)
    if (ranked := ranking(groups)) is None:
        raise InputError(f"{kind}: needs two or more algorithms, all run on two or more problems")
    return partial(_critical_difference, ranked, names)


def _convergence(runs: Runs, names: Names, ax: Axes | None) -> Axes:
    ax, curves, drawn = axes_or_new(ax), {}, []
    for name, own in runs.by_algorithm.items():
        budgets, gaps = gap_curves(own)
        low, median, high = quartiles = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
        colour = _style(name, names)["color"]
        ax.fill_between(budgets, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
        curves[name] = budgets, median
        drawn.append(quartiles.ravel())
    _gap_axis(ax, np.concatenate(drawn))
    ax.set_ylabel(f"gap to {runs.target}: median and quartiles")
    return _against_budget(ax, "Convergence", curves, runs, names)


def _success(runs: Runs, names: Names, ax: Axes | None) -> Axes:
    ax, curves = axes_or_new(ax), {}
    for name, own in runs.by_algorithm.items():
        budgets, gaps = gap_curves(own)
        curves[name] = budgets, (gaps == 0).mean(axis=0)
    ax.set(ylim=(-0.03, 1.03), ylabel=f"share of runs at {runs.target}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _against_budget(ax, "Success", curves, runs, names)


def _against_budget(
    ax: Axes, title: str, curves: Mapping[str, tuple[Floats, Floats]], runs: Runs, names: Names
) -> Axes:
    """Draw a line for each algorithm, with a marker where its longest run ended."""
    lines = []
    for name, (budgets, heights) in curves.items():
        style = _style(name, names)
        style.update(label=plain(names[name]), markevery=[-1])
        lines += ax.plot(budgets, heights, drawstyle="steps-post", **style)
    ax.set(xscale="log", xlabel="budget spent: evaluations and probes")
    ax.grid(True, alpha=0.3)
    labels = [plain(names[name]) for name in curves]
    ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return _captioned(ax, f"{title}, {_scope(runs)}", runs.notes, {n: names[n] for n in curves})


def _box(runs: Runs, names: Names, is_front: bool, ax: Axes | None) -> Axes:
    from matplotlib.cbook import boxplot_stats

    ax, gaps = axes_or_new(ax), [final_gaps(own) for own in runs.by_algorithm.values()]
    shown = {name: names[name] for name in runs.by_algorithm}
    parts = ax.bxp([boxplot_stats(np.array(own))[0] for own in gaps], patch_artist=True)
    for name, box, median in zip(shown, parts["boxes"], parts["medians"], strict=True):
        colour = _style(name, names)["color"]
        box.set(facecolor=(colour, 0.25), edgecolor=colour)
        median.set(color=colour, linewidth=2.5)
    labels = [plain(label) for label in shown.values()]
    is_crowded = len(labels) * max(map(len, labels)) > 60
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
    ax.set_xticks(range(1, len(labels) + 1), labels, **slant)
    _gap_axis(ax, np.concatenate(gaps))
    ax.set_ylabel(f"gap{' in hypervolume' * is_front} to {runs.target}")
    ax.grid(True, axis="y", alpha=0.3)
    return _captioned(ax, f"Final gaps, {_scope(runs)}", runs.notes, shown)


def _critical_difference(ranked: Ranking, names: Names, ax: Axes | None) -> Axes:
    """Hang each algorithm from its mean rank, and join by a bar those that do not differ."""
    ax, count = axes_or_new(ax), len(ranked.ranks)
    half, top = math.ceil(count / 2), 1 + 0.5 * len(ranked.alike)
    left, right = 1 - 0.05 * count, 1.05 * count
    for at, (name, rank) in enumerate(ranked.ranks.items()):
        edge, depth, side = (left, top + at, -1) if at < half else (right, top + count - 1 - at, 1)
        colour = _style(name, names)["color"]
        ax.plot([rank, rank, edge], [0, depth, depth], color=colour, linewidth=1.2)
        ax.annotate(
            f"{plain(names[name])} ({rank:.2f})",
            (edge, depth),
            (4 * side, 0),
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="center",
        )
    for at, alike in enumerate(ranked.alike, 1):
        ends = [ranked.ranks[alike[0]], ranked.ranks[alike[-1]]]
        ax.plot(ends, [0.5 * at] * 2, "ks-", linewidth=4, markersize=3, gid="alike")
    ax.set(xlim=(left, right), ylim=(top + half - 0.5, 0), yticks=[])
    ax.set_xticks(range(1, count + 1, math.ceil(count / 15)))
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_bounds(1, count)
    ax.set_box_aspect(min(0.07 * (top + half), 1))
    notes = [
        "A bar joins algorithms of which no two differ, by Wilcoxon's test with Holm's correction "
        f"(p < {SIGNIFICANCE_LEVEL})."
    ]
    if ranked.problems < ranked.needs:
        notes.append(f"There are too few problems for any to differ: that needs {ranked.needs}.")
    title = f"Mean rank on {ranked.problems:,} problems (1 is best)"
    return _captioned(ax, title, notes, {name: names[name] for name in ranked.ranks})


def _style(name: str, names: Names) -> dict[str, Any]:
    """Give an algorithm the same look in every figure, and one that survives printing in grey."""
    at = list(names).index(name)
    looks = {"color": _COLOURS, "linestyle": _DASHES, "marker": _MARKERS}
    return {key: choices[at % len(choices)] for key, choices in looks.items()}


def _gap_axis(ax: Axes, gaps: Floats) -> None:
    """Scale the gaps by their logarithm, with room for 0 below the smallest."""
    if not (positive := gaps[gaps > 0]).size:
        ax.set_ylim(-0.05, 1)
        return
    highest = math.ceil(math.log10(positive.max()))
    lowest = max(math.floor(math.log10(positive.min())), highest - _MOST_DECADES, -300)
    ax.set_yscale("symlog", linthresh=10.0**lowest, linscale=max(0.5, (highest - lowest) / 8))
    ax.set_ylim(-0.2 * 10.0**lowest, 1.3 * max(10.0**highest, 10.0**lowest))


def _scope(runs: Runs) -> str:
    return f"{len(runs.problems):,} problems" if runs.problems[1:] else runs.problems[0]


def _captioned(ax: Axes, title: str, notes: Sequence[str], shown: Names) -> Axes:
    """Give a figure its title, and put its notes under it."""
    ax.set_title(plain(title))
    if any(name != label for name, label in shown.items()):
        notes = ["* uses knowledge of the problem.", *notes]
    if notes:
        text = textwrap.fill(plain(" ".join(notes)), 90)
        below = ("axes fraction", ax.xaxis.label)
        ax.annotate(text, (0, 0), (0, -6), below, "offset points", va="top", fontsize=8)
    return ax
