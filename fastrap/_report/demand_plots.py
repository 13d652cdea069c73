"""Plots of one design's capacity against the demand."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from .._problem.capacities import OF_PEAK
from .._results.record import ResultRecord
from .._results.shortfall import Shortfall
from .demand_text import capacity_cells, load_text
from .figures import ACCENT, GREY, MAIN, Quantity, axes_or_new, plain, set_axis

_MOST_BARS, _MOST_LABELLED = 20, 8


def plot_capacity(result: ResultRecord, ax: Axes | None) -> Axes:
    """Draw a bar for each subsystem, or for those with the least capacity if they are many."""
    sized = [own for own in result.subsystems or () if "capacity" in own]
    percents = np.array([100 * own["capacity"] / own["demand"] for own in sized])
    shown, ax = np.sort(percents.argsort(kind="stable")[:_MOST_BARS]), axes_or_new(ax)
    places = np.arange(shown.size)
    bars = ax.barh(places, percents[shown], 0.6, color=MAIN, label="installed")
    ax.bar_label(bars, [plain(capacity_cells(sized[at])[0]) for at in shown], padding=3)
    ax.set_yticks(places, [plain(textwrap.shorten(sized[at]["subsystem"], 30)) for at in shown])
    peak, *lower = (own["level"] for own in result.demand_levels or ())
    ax.axvline(100, color=ACCENT, lw=1.5, label="peak demand")
    for at, level in enumerate(lower):
        ax.axvline(100 * level / peak, color=ACCENT, ls=":", lw=1, label="_" * at + "lower levels")
    ax.set_xlabel("capacity (% of the subsystem's peak demand)")
    ax.set_xlim(0, 1.2 * max(percents[shown].max(), 100))
    ax.set_ylim(shown.size - 0.4, -0.6)
    some = f" of the {shown.size} tightest subsystems" * (shown.size < len(sized))
    ax.set_title(f"Installed capacity{some}")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    return ax


def plot_shortfall(result: ResultRecord, shortfall: Shortfall, ax: Axes | None) -> Axes:
    levels, unit, ax = result.demand_levels or [], result.demand_unit, axes_or_new(ax)
    scale, label = (100, "% of the peak") if unit == OF_PEAK else (1, unit)
    loads = np.append(0, shortfall.loads) * levels[0]["level"] * scale
    short = np.append(shortfall.probabilities[0], shortfall.probabilities)
    is_wide = 0 < 20 * short.min() < short.max()
    set_axis(ax, "x", Quantity(f"load ({label})" if label else "load", loads))
    y = Quantity("probability that the load is not met", short, "log" if is_wide else "linear")
    set_axis(ax, "y", y)
    ax.step(
        loads, short, where="pre", color=MAIN, label="at most" if shortfall.is_bound else "any load"
    )
    marked = [own for own in levels if own["level"]]
    points = [(own["level"] * scale, own["shortfall_probability"]) for own in marked]
    ax.plot(*zip(*points, strict=True), "o", color=ACCENT, label="levels of demand")
    for own, point in zip(marked, points, strict=True):
        if 1 < len(levels) <= _MOST_LABELLED:
            place = {"xytext": (-4, 6), "textcoords": "offset points", "ha": "right"}
            ax.annotate(f"weight {own['weight']:.0%}", point, color=GREY, size=8, **place)  # type: ignore[arg-type]
    ax.margins(y=0.12)
    ax.set_xlim(0, 1.04 * loads[-1])
    if not is_wide:
        ax.set_ylim(bottom=0)
    amount = "at most " * shortfall.is_bound + load_text(result.unserved_demand or 0, unit, 4)
    ax.set_title(plain(f"Expected unserved demand: {amount}"))
    ax.legend(loc="lower right")
    return ax
