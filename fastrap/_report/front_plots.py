"""Plots of trade-offs: a front, and the best objective for each value of a limit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, LogNorm, Normalize
from scipy.special import expit, logit

from .._problem.front_options import check_plottable
from .._results.front import FrontRecord
from .._results.limit_table import LimitRecord
from .figures import ACCENT, MAIN, Quantity, axes_or_new, plain, probability, set_axis, set_ticks

_MAX_VECTOR_POINTS = 5_000


def plot_front(front: FrontRecord[Any], ax: Axes | None) -> Axes:
    """Plot a front. The first objective is the y axis if there are two, and the colour if three."""
    check_plottable(front.objectives)
    ax = axes_or_new(ax)
    kind = "Exact front" if front.status == "optimal" else "Front"
    ax.set_title(f"{kind}: {len(front):,} design{'s' * (len(front) != 1)}")
    if (at := front._compromise_at) is None:
        return ax
    complements = front._points.complements
    first, x, *rest = (
        probability(name, values, complements[name])
        if name in complements
        else Quantity(name, values)
        for name, values in zip(front.objectives, front.values.T, strict=True)
    )
    y = rest[0] if rest else first
    size = float(np.clip(4000 / len(front) ** 0.75, 4, 30))
    is_large = len(front) > _MAX_VECTOR_POINTS
    style: dict[str, Any] = {"s": size, "linewidths": 0, "rasterized": is_large}
    set_axis(ax, "x", x)
    set_axis(ax, "y", y)
    if rest:
        colours = "viridis_r" if first.reversed else "viridis"
        dots = ax.scatter(
            x.values, y.values, c=first.values, cmap=colours, norm=_norm(first), **style
        )
        bar = ax.figure.colorbar(dots, ax=ax, label=plain(first.label))
        bar.ax.yaxis.set_inverted(first.reversed)
        set_ticks(bar.ax.yaxis, first)
    else:
        ax.scatter(x.values, y.values, color=MAIN, **style)
    ax.plot(x.values[at], y.values[at], "*", ms=15, c=ACCENT, mec="white", label="compromise")
    ax.legend(loc="upper left" if rest else "best")
    return ax


def _norm(quantity: Quantity) -> Normalize:
    if quantity.scale == "logit":
        return FuncNorm((logit, expit))
    return LogNorm() if quantity.scale == "log" else Normalize()


def plot_limits(table: LimitRecord[Any], ax: Axes | None) -> Axes:
    """Plot the best objective against the limit, for the values that have a design."""
    ax, name = axes_or_new(ax), table[0].objective
    ax.set_title(plain(f"The best {name} for each limit"))
    pairs = zip(table.values, table, strict=True)
    rows = sorted((pair for pair in pairs if pair[1].design is not None), key=lambda pair: pair[0])
    if not rows:
        return ax
    limits, results = np.array([value for value, _ in rows], float), [result for _, result in rows]
    x = Quantity(f"{table.limit} limit", limits)
    if table.limit not in results[0].resources:
        x = probability(f"{table.limit.removeprefix('min_')} asked for", limits, 1 - limits)
    y = Quantity(name, np.array([result._value(name) for result in results], float))
    if name not in results[0].resources and hasattr(results[0], f"un{name}"):
        complements = np.array([getattr(result, f"un{name}") for result in results])
        y = probability(name, y.values, complements)
    set_axis(ax, "x", x)
    set_axis(ax, "y", y)
    ax.plot(x.values, y.values, color=MAIN, marker="o" if len(rows) <= 100 else "", markersize=4)
    return ax
