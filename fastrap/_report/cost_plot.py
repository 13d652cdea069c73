"""Plots reliability or downtime against a resource, and marks the chosen design."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._io.units import HOURS_A_YEAR
from .._problem.spec import AVAILABILITY, minimum_key
from .._results.record import ResultRecord
from .figures import ACCENT, GREY, MAIN, Quantity, probability, set_axis


def plot_cost_curve(
    curve: Sequence[ResultRecord], chosen: ResultRecord, resource: str, label: str, ax: Axes
) -> None:
    """Draw the designs of ``curve``, which are the best for their use of the resource."""
    name, designs = curve[0].objective, [*curve, chosen]
    least = getattr(chosen, minimum_key(name))
    works = np.array([design._value(name) for design in designs] + [least] * bool(least))
    fails = np.array([design._value(f"un{name}") for design in designs])
    fails = np.append(fails, [1 - least] if least else [])
    x = Quantity(label, np.array([design.resources[resource] for design in designs], float))
    y = probability(name, works, fails)
    if name == AVAILABILITY:
        scale = "log" if 0 < 10 * fails.min() < fails.max() else "linear"
        y = Quantity("downtime (hours a year)", fails * HOURS_A_YEAR, scale)
    set_axis(ax, "x", x)
    set_axis(ax, "y", y)
    last = len(curve)
    best = "best design for a budget"
    ax.step(x.values[:last], y.values[:last], "o-", where="post", color=MAIN, ms=4, label=best)
    ax.plot(x.values[last], y.values[last], "*", ms=16, c=ACCENT, mec="white", label="this design")
    if resource in chosen.limits and chosen.limits[resource] <= 2 * x.values.max():
        ax.axvline(chosen.limits[resource], color=GREY, ls=":", lw=1, label="limit")
    if least:
        ax.axhline(y.values[-1], color=GREY, ls="--", lw=1, label="requirement")
    ax.legend()
