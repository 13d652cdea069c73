"""Plots of a tuning result, drawn from `Tuning.to_dict`."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._report.figures import ACCENT, MAIN, axes_or_new
from .surface import predicted


def plot_effects(tuning: Mapping[str, Any], ax: Axes | None) -> Axes:
    """Plot the main effects: each factor's mean signal-to-noise ratio by level, on one scale."""
    ax, centres = axes_or_new(ax), []
    labels: dict[int, str] = {}
    for name, factor in tuning["analysis"]["factors"].items():
        pairs = list(zip(tuning["factors"][name], factor["signal_to_noise"], strict=True))
        with contextlib.suppress(TypeError):  # A user's levels may have no order.
            pairs = sorted(pairs)
        levels, ratios = zip(*pairs, strict=True)
        positions = np.arange(len(levels)) + (max(labels) + 2 if labels else 0)
        ax.plot(positions, ratios, "o-", color=MAIN)
        ax.plot(positions[np.argmax(ratios)], max(ratios), "*", ms=15, c=ACCENT, mec="white")
        labels |= dict(zip(positions.tolist(), map(str, levels), strict=True))
        centres.append(positions.mean())
    ax.axhline(np.mean(tuning["analysis"]["signal_to_noise"]), color="grey", linestyle=":")
    ax.set_xticks(list(labels), list(labels.values()), rotation=45, fontsize=8)
    ax.secondary_xaxis("top").set_xticks(centres, list(tuning["factors"]))
    ax.set_ylabel(f"signal to noise of {tuning['response']}, dB (more is better)")
    ax.set_title(f"Main effects, {tuning['design']}")
    ax.grid(True, axis="y", alpha=0.3)
    return ax


def plot_contours(tuning: Mapping[str, Any], ax: Axes | None) -> Axes:
    """Plot the fitted surface over the two factors with the largest linear and square terms.

    The other factors are held at their chosen values.
    """
    ax, names = axes_or_new(ax), list(tuning["factors"])
    low, high = np.array(list(tuning["factors"].values()), float).T
    chosen = np.array([tuning["chosen"][name] for name in names], float)
    coefficients = np.array([term["coefficient"] for term in tuning["analysis"]["terms"].values()])
    sizes = np.abs(coefficients[1 : 1 + 2 * len(names)]).reshape(2, -1).sum(axis=0)
    x, y = sorted(np.argsort(-sizes)[:2])
    grid = np.tile(chosen, (60, 60, 1))
    grid[..., x], grid[..., y] = np.meshgrid(*(np.linspace(low[i], high[i], 60) for i in (x, y)))
    heights = predicted(coefficients, 2 * (grid - low) / (high - low) - 1)
    filled = ax.contourf(grid[..., x], grid[..., y], heights, 12)
    ax.figure.colorbar(filled, ax=ax, label=f"fitted {tuning['response']}")
    trials = np.array([[trial[names[i]] for i in (x, y)] for trial in tuning["trials"]])
    ax.plot(*trials.T, "o", c="white", mec="black", clip_on=False, label="trials")
    ax.plot(chosen[x], chosen[y], "*", ms=18, c=ACCENT, mec="white", clip_on=False, label="chosen")
    held = ", ".join(f"{name} {chosen[i]:g}" for i, name in enumerate(names) if i not in (x, y))
    ax.set(xlabel=names[x], ylabel=names[y])
    ax.set_title(f"Response surface at {held}" if held else "Response surface", pad=12)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2, frameon=False)
    return ax
