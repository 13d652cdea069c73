"""Shared plotting helpers: axes, escaped labels, and scales for probabilities."""

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import NDArray

from .._io.output import replacing
from .blocks import printable

MAIN, ACCENT, GREY = "#1f6fb2", "#d1495b", "#555555"
_SIZE = (6.8, 4.2)  # inches
# A block diagram is drawn at this scale, so that its text has one size however large it is.
_INCHES_PER_UNIT, _MAX_INCHES = 0.62, 40
# Closer than these to 1 or to 0, a probability is drawn on a log scale of 1 - p or of p.
# Near 1, a float has too few digits left to draw p itself.
_MIN_COMPLEMENT, _MIN_PROBABILITY = 1e-13, 1e-4


class Quantity(NamedTuple):
    """The values along one axis of a plot, with the axis's label, scale and direction."""

    label: str
    values: NDArray[np.float64]
    scale: str = "linear"
    reversed: bool = False


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_SIZE, layout="constrained")[1]


def rendered(draw: Callable[[Axes], object], kind: str) -> bytes:
    """Draw a figure, and return the bytes of an image in the format ``kind``.

    This avoids pyplot, which would look for a window system and keep the figure alive.
    """
    figure, stream = Figure(_SIZE, dpi=150, layout="constrained"), io.BytesIO()
    draw(ax := figure.add_subplot())
    fit_to_diagram(ax)
    figure.savefig(stream, format=kind, bbox_inches="tight")
    return stream.getvalue()


def fit_to_diagram(ax: Axes) -> None:
    """Give the figure of a block diagram the size of that diagram. Leave any other as it is."""
    if not ax.axison and isinstance(ax.figure, Figure):
        size = np.array(ax.viewLim.size)
        width, height = size * min(_INCHES_PER_UNIT, _MAX_INCHES / size.max())
        ax.figure.set_size_inches(max(width, 3.0), height + 0.8)  # with the title and the legend


def save_plot(draw: Callable[[Axes], object], path: Path) -> None:
    image = rendered(draw, path.suffix[1:].lower())
    with replacing(path) as stream:
        stream.write(image)


def plain(text: str) -> str:
    """Escape a name from a file, so that Matplotlib does not read it as mathematics."""
    return printable(text).replace("$", r"\$")


def probability(
    name: str, values: NDArray[np.float64], complements: NDArray[np.float64]
) -> Quantity:
    """Choose a scale that separates probabilities: linear, log, logit, or log of 1 - p."""
    positive = complements[complements > 0]
    if positive.size and complements.min() < _MIN_COMPLEMENT and values.min() > 0:
        lowest = positive.min() / (10 if positive.size < complements.size else 1)
        return Quantity(f"un{name}", np.maximum(complements, lowest), "log", reversed=True)
    if values.min() > 0 and values.max() < 0.5 and values.min() < _MIN_PROBABILITY:
        return Quantity(name, values, "log")
    if values.min() > 0 and 0 < complements.min() < min(0.01, complements.max() / 8):
        return Quantity(name, values, "logit")
    return Quantity(name, values)


def set_axis(ax: Axes, which: str, quantity: Quantity) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.set_xscale if which == "x" else ax.set_yscale)(quantity.scale)
    axis.set_label_text(plain(quantity.label))
    if quantity.reversed:
        axis.set_inverted(True)
    set_ticks(axis, quantity)
    ax.grid(True, alpha=0.3)
    ax.set_axisbelow(True)


def set_ticks(axis: Axis, quantity: Quantity) -> None:
    """Label ticks as plain decimals, such as 0.99999, with no offset or power of ten."""
    if quantity.scale == "logit":
        ticks = _logit_ticks(quantity.values.min(), quantity.values.max())
        axis.set_major_locator(FixedLocator(ticks))
        axis.set_minor_locator(NullLocator())
    if quantity.scale != "log":
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.14g}"))
    if quantity.scale == "linear" and isinstance(axis, XAxis) and abs(quantity.values).max() >= 1e5:
        axis.set_major_locator(MaxNLocator(5))  # Long labels would touch.


def _logit_ticks(low: float, high: float) -> list[float]:
    """Return at most 12 round probabilities, such as 0.9, 0.99 and 0.999, in [low, high]."""
    for steps in ((1, 2, 5), (1,)):
        tails = [step * 10.0**-power for power in range(1, 15) for step in steps]
        ticks = sorted({0.5, *tails, *(1 - tail for tail in tails)})
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) <= 10:
            break
    return ticks[:: math.ceil(len(ticks) / 12) or 1]
